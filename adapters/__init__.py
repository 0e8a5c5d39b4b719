"""One adapter for each solver, found through the orchestrator.adapters entry points."""
