"""The results that CalculiX writes, under the names that a study uses, and their components."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter

from orchestrator.errors import did_you_mean
from orchestrator.solving.adapter import MissingResponseError
from orchestrator.solving.responses.response import Response

from ...common.tensors import PRINCIPAL, TENSOR, mises, principal

Component = Callable[[Sequence[float]], float]


def _axial_stress(tensor: Sequence[float]) -> float:
    """A bar has no normal stress across it, so the trace is that along it, whichever way it points."""
    return sum(tensor[:3])


def _axial_strain(tensor: Sequence[float]) -> float:
    return max(principal(0, tensor), principal(2, tensor), key=abs)


def _rotation(column: int, values: Sequence[float]) -> float:
    if len(values) <= column:
        raise MissingResponseError("CalculiX prints rotations only for user elements. Ask for x, y or z.")
    return values[column]


def _columns(*names: str) -> dict[str, Component]:
    return {name: itemgetter(column) for column, name in enumerate(names)}


_SCALAR = _columns("")
_VECTOR = _columns("x", "y", "z") | {"magnitude": lambda values: math.hypot(*values[:3])}
_ROTATIONS = {f"r{axis}": partial(_rotation, column) for column, axis in enumerate("xyz", start=3)}
_PRINCIPAL = {name: partial(principal, rank) for rank, name in enumerate(PRINCIPAL)}
_TENSOR = _columns(*TENSOR) | {"xz": itemgetter(5)} | _PRINCIPAL
_STRESS = {"mises": mises, **_TENSOR, "axial": _axial_stress}
_STRAIN = {"mises": lambda tensor: mises(tensor) / 1.5, **_TENSOR, "axial": _axial_strain}


@dataclass(frozen=True)
class Quantity:
    components: Mapping[str, Component]
    request: str
    """What a deck needs in order to write it."""


QUANTITIES = {
    "displacement": Quantity(_VECTOR | _ROTATIONS, "U below *NODE PRINT or *NODE FILE"),
    "velocity": Quantity(_VECTOR, "V below *NODE PRINT or *NODE FILE"),
    "acceleration": Quantity(_VECTOR, "A below *NODE PRINT or *NODE FILE, which version 2.20 lacks"),
    "reaction": Quantity(_VECTOR, "RF below *NODE PRINT or *NODE FILE"),
    "temperature": Quantity(_SCALAR, "NT below *NODE PRINT or *NODE FILE"),
    "stress": Quantity(_STRESS, "S below *EL PRINT (for elements) or *EL FILE (for nodes)"),
    "strain": Quantity(_STRAIN, "E below *EL PRINT (for elements) or *EL FILE (for nodes)"),
    "plastic_strain": Quantity(_SCALAR, "PEEQ below *EL PRINT (for elements) or *EL FILE (for nodes)"),
    "internal energy": Quantity(_SCALAR, "ELSE below *EL PRINT"),
    "kinetic energy": Quantity(_SCALAR, "ELKE below *EL PRINT"),
    "frequency": Quantity(_SCALAR, "a *FREQUENCY step"),
    "buckling_factor": Quantity(_SCALAR, "a *BUCKLE step"),
}
_RESULTS = [*(name for name in QUANTITIES if " " not in name), "energy", "force"]


def interpret(response: Response) -> tuple[str, Component]:
    """The quantity that holds a response, and what takes its component from a row."""
    result, component = response.result or "", response.component or ""
    if result not in _RESULTS:
        raise MissingResponseError(f"CalculiX has no result '{result}'.{did_you_mean(result, _RESULTS)}")
    if result == "energy":
        if component not in ("internal", "kinetic"):
            raise MissingResponseError("energy needs a component: internal or kinetic.")
        return f"{component} energy", _SCALAR[""]
    quantity = result
    if result == "force":
        quantity = "stress" if component == "axial" else "reaction"
    components = QUANTITIES[quantity].components
    if component in components:
        return quantity, components[component]
    if components is _SCALAR:
        raise MissingResponseError(f"{result} has no components. Leave out 'component: {component}'.")
    known = [*components, *["axial"] * (result == "force")]
    problem = f"has no component '{component}'" if component else "needs a component"
    raise MissingResponseError(f"{result} {problem}. CalculiX has: {', '.join(known)}.")
