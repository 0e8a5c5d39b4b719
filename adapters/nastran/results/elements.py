"""What the numbers of an element's result mean. The F06, punch and OP2 readers all use this."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from ...common.rows import SCALAR, VECTOR, Row, named
from ...common.tensors import TENSOR


class Family(Enum):
    """Elements whose results have the same columns."""

    ROD = auto()
    SPRING = auto()
    BUSH = auto()
    PANEL = auto()
    BAR = auto()
    BAR_STATIONS = auto()
    BEAM = auto()
    SHELL = auto()
    MEMBRANE = auto()
    PLY = auto()
    SOLID = auto()
    NONLINEAR_ROD = auto()
    NONLINEAR_SPRING = auto()
    NONLINEAR_BUSH = auto()
    NONLINEAR_SHELL = auto()
    NONLINEAR_SOLID = auto()


_IN_PLANE = ("xx", "yy", "xy")
_SECTION = ("moment1", "moment2", "shear1", "shear2", "axial", "torque")
_FORCES = {
    Family.ROD: ("axial", "torque"),
    Family.SPRING: ("axial",),
    Family.BUSH: VECTOR,
    Family.BAR: _SECTION,
    Family.BAR_STATIONS: ("", *_SECTION),
    Family.BEAM: ("", *_SECTION, "warping"),
    Family.SHELL: (*_IN_PLANE, "mxx", "myy", "mxy", "qx", "qy"),
}
# An empty name is a column that is not offered. Bars and beams start with their four recovery points.
_STRESSES = {
    Family.ROD: ("axial", "torsion"),
    Family.SPRING: ("axial",),
    Family.BUSH: VECTOR,
    Family.PANEL: ("max_shear", "xy"),
    Family.BAR: ("c", "d", "e", "f", "axial", "max", "min"),
    Family.BAR_STATIONS: ("", "c", "d", "e", "f", "axial", "max", "min"),
    Family.BEAM: ("", "c", "d", "e", "f", "max", "min"),
    Family.SHELL: ("", *_IN_PLANE, "", "max_principal", "min_principal", "mises"),
    Family.MEMBRANE: (*_IN_PLANE, "", "max_principal", "min_principal", ""),
    Family.PLY: (*_IN_PLANE, "interlaminar_xz", "interlaminar_yz", "", "max_principal", "min_principal"),
    Family.SOLID: (*TENSOR, "mises"),
}
# A nonlinear table holds several results. For each, the column of each component.
_NONLINEAR: dict[Family, dict[str, Mapping[str, int]]] = {
    Family.NONLINEAR_ROD: {
        "stress": {"axial": 0, "torsion": 5},
        "strain": {"axial": 2},
        "plastic_strain": {SCALAR: 3},
    },
    Family.NONLINEAR_SPRING: {"force": {"axial": 0}, "stress": {"axial": 1}},
    Family.NONLINEAR_BUSH: {
        result: dict(zip(VECTOR, (first + offset for offset in (0, 1, 2, 9, 10, 11)), strict=True))
        for result, first in (("force", 0), ("stress", 3), ("strain", 6))
    },
    Family.NONLINEAR_SHELL: {
        "stress": {"xx": 1, "yy": 2, "xy": 4},
        "strain": {"xx": 8, "yy": 9, "xy": 11},
        "plastic_strain": {SCALAR: 6},
    },
    Family.NONLINEAR_SOLID: {
        "stress": dict(zip(TENSOR, range(6), strict=True)),
        "strain": dict(zip(TENSOR, range(9, 15), strict=True)),
        "plastic_strain": {SCALAR: 7},
    },
}
NONLINEAR_RESULTS = ("stress", "strain", "plastic_strain", "force")
EIGEN_RESULTS = ("frequency", "buckling_factor", "eigenvalue")
_WITH_STATION = (Family.BAR_STATIONS, Family.BEAM)


def column_count(result: str, family: Family) -> int:
    """How many numbers one point has, or 0 if they are not known."""
    if family in _NONLINEAR:
        return 1 + max(max(columns.values()) for columns in _NONLINEAR[family].values())
    return len((_FORCES if result == "force" else _STRESSES).get(family, ()))


@dataclass
class ElementTable:
    """One result of one family of elements, in one subcase."""

    result: str
    family: Family
    step: int
    has_mises: bool = False
    """Whether a column holds the von Mises stress. Otherwise it holds the maximum or the octahedral shear."""

    def rows(
        self,
        element: int,
        time: float | None,
        numbers: Sequence[float],
        location: str = "",
        corner: int | None = None,
    ) -> Iterator[Row]:
        """The rows of one point."""
        if self.family in _WITH_STATION:
            location = f"station {numbers[0]:.3f}"
        is_nonlinear = self.family in _NONLINEAR
        for result, values, point in self._values(numbers, location):
            where = f"{location}, {point}" if location and point else location or point
            yield Row(result, "element", element, values, time, self.step, where, corner, is_nonlinear)

    def bar_rows(self, element: int, time: float | None, numbers: Sequence[float]) -> Iterator[Row]:
        """A CBAR's ends share some numbers. Its stresses come without the margins of safety."""
        if self.result == "force":
            ends = [*numbers[:2], *numbers[4:8]], numbers[2:8]
        else:
            ends = [*numbers[:7]], [*numbers[7:11], numbers[4], *numbers[11:13]]
        for name, end in zip(("end A", "end B"), ends, strict=True):
            yield from self.rows(element, time, end, name)

    def _values(self, numbers: Sequence[float], location: str) -> Iterator[tuple[str, dict[str, float], str]]:
        if self.family in _NONLINEAR:
            for result, columns in _NONLINEAR[self.family].items():
                yield result, {name: numbers[column] for name, column in columns.items()}, ""
            return
        values = named((_FORCES if self.result == "force" else _STRESSES)[self.family], numbers)
        if not self.has_mises:
            values.pop("mises", None)
        if (
            self.family is Family.SHELL
            and self.result == "strain"
            and (location, numbers[0]) == ("fibre 2", -1)
        ):
            # Unless the deck asks for FIBER strains, a shell's second row holds its curvatures.
            # A first row at -1 is the lower face of a shell that is 2 thick.
            values = {f"k{name}": values[name] for name in _IN_PLANE}
        recovered = {point: values.pop(point) for point in "cdef" if point in values}
        yield self.result, values, ""
        for point, bending in recovered.items():
            # A CBEAM's points include the axial part already, and it has no column for that.
            yield self.result, {"xx": bending + values.get("axial", 0.0)}, f"point {point.upper()}"


def eigenvalue_rows(
    mode: int, eigenvalue: float, cycles: float | None, step: int | None, results: Sequence[str]
) -> Iterator[Row]:
    for result in results:
        value = cycles if result == "frequency" else eigenvalue
        if value is not None:
            yield Row(result, "mode", mode, {SCALAR: value}, step=step)
