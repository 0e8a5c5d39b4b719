"""What the numbers of a node's, an element's or a mode's result mean. The readers of all files use this."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...common.tensors import TENSOR
from .tables import MIDDLE, SCALAR, TOP, VECTOR, Array, Family, Labels, Table, named, taken

IN_PLANE = ("xx", "yy", "xy")
_SECTION = ("moment1", "moment2", "shear1", "shear2", "axial", "torque")
_FORCES = {
    Family.ROD: ("axial", "torque"),
    Family.SPRING: ("axial",),
    Family.BUSH: VECTOR,
    Family.FASTENER: VECTOR,
    Family.BAR: _SECTION,
    Family.WELD: _SECTION,
    Family.BAR_STATIONS: ("", *_SECTION),
    Family.BEAM: ("", *_SECTION, "warping"),
    Family.SHELL: (*IN_PLANE, "mxx", "myy", "mxy", "qx", "qy"),
}
# An empty name is a column that is not offered. Bars and beams start with their four recovery points.
# HDF5 and complex tables lack the last columns, which follow from the others.
_STRESSES = {
    Family.ROD: ("axial", "torsion"),
    Family.SPRING: ("axial",),
    Family.BUSH: VECTOR,
    Family.FASTENER: VECTOR,
    Family.PANEL: ("max_shear", "xy"),
    Family.BAR: ("c", "d", "e", "f", "axial", "max", "min"),
    Family.BAR_STATIONS: ("", "c", "d", "e", "f", "axial", "max", "min"),
    Family.BEAM: ("", "c", "d", "e", "f", "max", "min"),
    Family.SHELL: ("", *IN_PLANE, "", "max_principal", "min_principal", "mises"),
    Family.MEMBRANE: (*IN_PLANE, "", "max_principal", "min_principal", ""),
    Family.PLY: (*IN_PLANE, "interlaminar_xz", "interlaminar_yz", "", "max_principal", "min_principal"),
    Family.SOLID: (*TENSOR, "mises"),
}
_COMPLEX_STRESSES = {Family.BEAM: 5, Family.SHELL: 4, Family.PLY: 5, Family.SOLID: 6}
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
        "stress": {"xx": 1, "yy": 2, "zz": 3, "xy": 4},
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


def column_count(result: str, family: Family, *, is_complex: bool = False) -> int:
    """How many numbers one point has, or 0 if they are not known."""
    if family in _NONLINEAR:
        return 1 + max(max(columns.values()) for columns in _NONLINEAR[family].values())
    if is_complex and result != "force" and family in _COMPLEX_STRESSES:
        return _COMPLEX_STRESSES[family]
    return len((_FORCES if result == "force" else _STRESSES).get(family, ()))


def element_tables(
    result: str, family: Family, labels: Labels, numbers: Array, *, has_mises: bool = False
) -> Iterator[Table]:
    """`numbers` has a row for each point, or for each bar. The last column may be a shear in place of von Mises."""
    if family in _NONLINEAR:
        if family is Family.NONLINEAR_SHELL:
            # Only a shell in plane strain has a stress across its plane.
            numbers = np.where(np.isnan(numbers) & (np.arange(numbers.shape[1]) == 3), 0, numbers)
        for each, columns in _NONLINEAR[family].items():
            yield Table(each, family, labels, {name: numbers[:, column] for name, column in columns.items()})
        return
    if family in (Family.BAR, Family.WELD):
        labels, numbers = _by_end(result, labels, numbers)
    elif family in (Family.BAR_STATIONS, Family.BEAM):
        labels = {**labels, "station": numbers[:, 0].real}
    table = Table(
        result, family, labels, named((_FORCES if result == "force" else _STRESSES)[family], numbers)
    )
    table = table if has_mises else table.without("mises")
    if family is Family.SHELL and result == "strain":
        yield from _with_curvatures(table, numbers[:, 0])
    elif "c" in table.columns:
        yield from _with_recovery_points(table)
    else:
        yield table


def repeated(labels: Labels, count: int, **within: Array) -> Labels:
    """The labels of `count` points for each row, with further labels that tell those apart."""
    rows = len(labels["subcase"])
    inner = {name: np.broadcast_to(label, (rows, count)).ravel() for name, label in within.items()}
    return {**{name: label.repeat(count) for name, label in labels.items()}, **inner}


def _by_end(result: str, labels: Labels, numbers: Array) -> tuple[Labels, Array]:
    """A bar's ends share some numbers. Its stresses come without the margins of safety."""
    if result == "force":
        ends = [[0, 1, 4, 5, 6, 7], [2, 3, 4, 5, 6, 7]]
    elif numbers.shape[1] == 9:
        ends = [[0, 1, 2, 3, 4], [5, 6, 7, 8, 4]]
    else:
        ends = [[*range(7)], [7, 8, 9, 10, 4, 11, 12]]
    return repeated(labels, 2, end=np.arange(2)), numbers[:, ends].reshape(-1, len(ends[0]))


def _with_curvatures(table: Table, distances: Array) -> Iterator[Table]:
    """Unless the deck asks for FIBER strains, a shell's second row holds its curvatures, and is marked by -1."""
    is_curvature = (table.labels["fibre"] == TOP) & (distances == -1)
    is_middle = np.roll(is_curvature, -1)
    yield table.labelled(fibre=np.where(is_middle, MIDDLE, table.labels["fibre"])).take(~is_curvature)
    bent = table.take(is_curvature).labelled(fibre=MIDDLE)
    yield Table(
        table.result, table.family, bent.labels, {f"k{name}": bent.columns[name] for name in IN_PLANE}
    )


def _with_recovery_points(table: Table) -> Iterator[Table]:
    # A CBEAM's points include the axial part already, and it has no column for that.
    points = np.stack([table.columns[point] + table.columns.get("axial", 0) for point in "cdef"], axis=1)
    if table.is_complex:
        extremes = {"max": np.abs(points).max(axis=1) + 0j}
    else:
        extremes = {"max": points.max(axis=1), "min": points.min(axis=1)}
    yield Table(table.result, table.family, table.labels, {**extremes, **table.without(*"cdef").columns})
    yield Table(
        table.result, table.family, repeated(table.labels, 4, point=np.arange(4)), {"xx": points.ravel()}
    )


def node_tables(result: str, labels: Labels, numbers: Array, is_grid: Array) -> Iterator[Table]:
    """A grid point has six components. A scalar point, or a temperature, has only the first."""
    is_grid = is_grid & (result != "temperature")
    yield Table(result, Family.NODE, labels, named(VECTOR, numbers)).take(is_grid)
    yield Table(result, Family.NODE, taken(labels, ~is_grid), {SCALAR: numbers[~is_grid, 0]})


def failure_tables(result: str, labels: Labels, of_ply: Array, of_bond: Array) -> Iterator[Table]:
    """The bond above a ply is a place of its own. It is NaN where there is none."""
    yield Table(result, Family.PLY, labels, {SCALAR: of_ply, "ply": of_ply})
    bonds = Table(result, Family.PLY, labels, {SCALAR: of_bond, "bond": of_bond})
    yield bonds.take(~np.isnan(of_bond)).labelled(bond=1)


def mode_table(
    result: str, subcases: Array | int, modes: Array, eigenvalues: Array, cycles: Array | None = None
) -> Table:
    """Subcase 0 stands for one that the file does not name."""
    labels = {
        "subcase": np.broadcast_to(subcases, len(modes)),
        "time": np.full(len(modes), np.nan),
        "mode": modes,
    }
    cycles = np.sqrt(np.abs(eigenvalues)) / (2 * np.pi) if cycles is None else cycles
    # Nastran prints a positive frequency even for a negative eigenvalue.
    cycles = np.copysign(cycles, eigenvalues)
    return Table(result, Family.MODE, labels, {SCALAR: cycles if result == "frequency" else eigenvalues})
