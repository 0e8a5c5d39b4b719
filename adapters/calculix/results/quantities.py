"""The results that CalculiX writes, under the names that a study uses, and their components."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from orchestrator.errors import did_you_mean
from orchestrator.solving.adapter import MissingResponseError
from orchestrator.solving.responses.response import Response

from ...common.tensors import PRINCIPAL, TENSOR, mises, principal
from ..arrays import Floats, unit

_PHASES = np.linspace(0, 2 * np.pi, 120, endpoint=False)


@dataclass(frozen=True)
class Component:
    take: Callable[[Floats], Floats]
    """Gives a number for each row."""
    is_linear: bool = False
    is_norm: bool = False
    """Whether its square is a quadratic form, as for a magnitude or the von Mises stress."""
    depends_on_axes: bool = False

    def amplitude(self, real: Floats, imaginary: Floats, *, lowest: bool = False) -> Floats:
        """The peak over one cycle of a harmonic response. Its parts need not peak at the same moment."""
        if self.is_linear or self.is_norm:
            first, second, both = (self.take(part) ** 2 for part in (real, imaginary, real + imaginary))
            peak: Floats = np.sqrt((first + second + np.hypot(first - second, both - first - second)) / 2)
            return peak
        cycle = np.array([self.take(np.cos(phase) * real - np.sin(phase) * imaginary) for phase in _PHASES])
        peak = cycle.min(axis=0) if lowest else cycle.max(axis=0)
        return peak


def _column(column: int, rows: Floats) -> Floats:
    if column >= rows.shape[1]:
        raise MissingResponseError("CalculiX prints rotations only for user elements. Ask for x, y or z.")
    return rows[:, column]


def _columns(*names: str, first: int = 0, axes: bool = True) -> dict[str, Component]:
    return {
        name: Component(partial(_column, column), is_linear=True, depends_on_axes=axes)
        for column, name in enumerate(names, start=first)
    }


def _length(vectors: Floats) -> Floats:
    length: Floats = np.sqrt(np.einsum("ij,ij->i", vectors[:, :3], vectors[:, :3]))
    return length


def _axial_strain(tensors: Floats) -> Floats:
    lowest, highest = principal(0, tensors), principal(2, tensors)
    return np.where(np.abs(lowest) >= np.abs(highest), lowest, highest)


def _along_normal(first: int, rows: Floats) -> Floats:
    along: Floats = np.sum(rows[:, first : first + 3] * unit(rows[:, 6:]), axis=1)
    return along


def _across_normal(first: int, rows: Floats) -> Floats:
    return _length(np.cross(rows[:, first : first + 3], unit(rows[:, 6:])))


_SCALAR = _columns("", axes=False)
_VECTOR = _columns("x", "y", "z") | {"magnitude": Component(_length, is_norm=True)}
_TENSOR = (
    _columns(*TENSOR)
    | _columns("xz", first=5)
    | {name: Component(partial(principal, rank)) for rank, name in enumerate(PRINCIPAL)}
)
_STRESS = {
    "mises": Component(mises, is_norm=True),
    **_TENSOR,
    # A bar has no normal stress across it, so the trace is that along it, whichever way it points.
    "axial": Component(lambda tensors: tensors[:, :3].sum(axis=1), is_linear=True),
}
_STRAIN = {
    "mises": Component(lambda tensors: mises(tensors) / 1.5, is_norm=True),
    **_TENSOR,
    "axial": Component(_axial_strain),
}
_SECTION = {
    **_VECTOR,
    **_columns("rx", "ry", "rz", first=3),
    "axial": Component(partial(_along_normal, 0)),
    "shear": Component(partial(_across_normal, 0)),
    "torque": Component(partial(_along_normal, 3)),
    "bending": Component(partial(_across_normal, 3)),
}
BEAM_FORCES = _columns("shear1", "shear2", "axial", "torque", "moment1", "moment2", axes=False)
"""What SECTION FORCES puts in the place of a beam's stresses."""


@dataclass(frozen=True)
class Quantity:
    components: Mapping[str, Component]
    label: str
    """Its name in an output request."""
    cards: str = "*NODE PRINT or *NODE FILE"

    @property
    def request(self) -> str:
        """What a deck needs in order to write it."""
        return f"{self.label} below {self.cards}" if self.label else self.cards


_OF_ELEMENTS = "*EL PRINT or *EL FILE"
QUANTITIES = {
    "displacement": Quantity(_VECTOR | _columns("rx", "ry", "rz", first=3), "U"),
    "velocity": Quantity(_VECTOR, "V"),
    "acceleration": Quantity(_VECTOR, "A", "*NODE PRINT or *NODE FILE, which version 2.20 lacks"),
    "reaction": Quantity(_VECTOR, "RF"),
    "temperature": Quantity(_SCALAR, "NT"),
    "stress": Quantity(_STRESS, "S", _OF_ELEMENTS),
    "strain": Quantity(_STRAIN, "E", _OF_ELEMENTS),
    "mechanical_strain": Quantity(_STRAIN, "ME", _OF_ELEMENTS),
    "plastic_strain": Quantity(_SCALAR, "PEEQ", _OF_ELEMENTS),
    "internal energy": Quantity(_SCALAR, "ELSE", "*EL PRINT"),
    "kinetic energy": Quantity(_SCALAR, "ELKE", "*EL PRINT"),
    "contact_pressure": Quantity(_SCALAR, "CSTR", "*CONTACT PRINT or *CONTACT FILE"),
    "section": Quantity(_SECTION, "SOF", "*SECTION PRINT"),
    "frequency": Quantity(_SCALAR, "", "a *FREQUENCY step"),
    "buckling_factor": Quantity(_SCALAR, "", "a *BUCKLE step"),
}
IN_ELEMENTS = ("stress", "strain", "mechanical_strain", "plastic_strain")
_RESULTS = [
    *(name for name in QUANTITIES if " " not in name and name != "section"),
    *("energy", "force", "bolt_force", "load_factor"),
]


def interpret(response: Response) -> tuple[str, Component]:
    """The quantity that holds a response, and what takes its component from the rows."""
    result, component = response.result or "", response.component or ""
    if result not in _RESULTS:
        raise MissingResponseError(f"CalculiX has no result '{result}'.{did_you_mean(result, _RESULTS)}")
    if result == "energy":
        if component not in ("internal", "kinetic"):
            raise MissingResponseError("energy needs a component: internal or kinetic.")
        return f"{component} energy", _SCALAR[""]
    quantity, components = result, QUANTITIES[result].components if result in QUANTITIES else _SCALAR
    if result == "force" and response.section is not None:
        quantity, components = "section", _SECTION
    elif result == "force":
        quantity, components = "stress" if component in BEAM_FORCES else "reaction", _VECTOR | BEAM_FORCES
    elif result == "bolt_force":
        quantity, component = "reaction", "" if component == "axial" else component
    if component in components:
        return quantity, components[component]
    if components is _SCALAR:
        raise MissingResponseError(f"{result} has no components. Leave out 'component: {component}'.")
    problem = f"has no component '{component}'" if component else "needs a component"
    raise MissingResponseError(f"{result} {problem}. CalculiX has: {', '.join(components)}.")
