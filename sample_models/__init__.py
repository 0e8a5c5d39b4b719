"""The models that orchestrate example copies."""
