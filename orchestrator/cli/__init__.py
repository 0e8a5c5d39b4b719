"""The orchestrate command. Each command imports what it needs when it runs, so that --help is quick."""

from orchestrator.cli.group import main

__all__ = ["main"]
