"""The orchestrate command."""
