"""The reliability methods, with a folder for each family. protocol.py is the interface that they all have.

A method's module bears the method's name. The other modules of a folder are that family's parts, and
common/ holds the parts that several families use. Two methods borrow from another family: arbis its line
search from directional/, and importance its design points from approximation/.
"""

from importlib import import_module

from orchestrator.methods.protocol import Method

_FOLDERS = {
    "adis-kriging": "kriging",
    "adis": "directional",
    "ds": "directional",
    "fs": "failure_sampling",
    "mc": "sampling",
    "adaptive": "sampling",
    "directional-importance": "directional",
    "arbis": "sampling",
    "form": "approximation",
    "sorm": "approximation",
    "importance": "sampling",
    "subset": "sampling",
    "response-surface": "approximation",
}
NAMES = tuple(_FOLDERS)
DEFAULT = "adis-kriging"


def find_method(name: str) -> Method:
    """The method with one of NAMES."""
    method: Method = import_module(f"{__name__}.{_FOLDERS[name]}.{name.replace('-', '_')}").METHOD
    return method
