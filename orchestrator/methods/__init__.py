"""The reliability methods, one module each, and the parts that they share."""

from importlib import import_module

from orchestrator.methods.protocol import Method

NAMES = (
    "adis-kriging",
    "adis",
    "ds",
    "fs",
    "mc",
    "adaptive",
    "directional-importance",
    "arbis",
    "form",
    "sorm",
    "importance",
    "subset",
    "response-surface",
)
DEFAULT = "adis-kriging"


def find_method(name: str) -> Method:
    """The method with one of NAMES."""
    method: Method = import_module(f"{__name__}.{name.replace('-', '_')}").METHOD
    return method
