"""The probability that a finite-element model fails.

The names in `__all__` are the public interface. Every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orchestrator.errors import DivergedError, InputError, OrchestratorError, SolverError
from orchestrator.version import VERSION

if TYPE_CHECKING:
    from orchestrator.api import Result, run

__version__ = VERSION
__all__ = ["DivergedError", "InputError", "OrchestratorError", "Result", "SolverError", "run"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `orchestrate --help` does not wait for numpy and scipy.
    if name in ("Result", "run"):
        return getattr(import_module("orchestrator.api"), name)
    raise AttributeError(f"module 'orchestrator' has no attribute '{name}'")
