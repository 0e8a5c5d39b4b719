"""Reading an OP2 file through pyNastran, which holds the tables of one result in memory."""

import contextlib
import io
import math
import re
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from orchestrator.errors import InputError
from orchestrator.solving.adapter import MissingResponseError

from ...common.rows import SCALAR, VECTOR, Query, Row, Unread, cut_off, named
from ...common.scanning import head, tail
from .elements import EIGEN_RESULTS, NONLINEAR_RESULTS, ElementTable, Family, column_count, eigenvalue_rows
from .summary import Summary

_NODE_TABLES = {
    "displacements": "displacement",
    "eigenvectors": "displacement",
    "velocities": "velocity",
    "accelerations": "acceleration",
    "spc_forces": "reaction",
    "temperatures": "temperature",
}
# The family of elements for each of pyNastran's classes.
_FAMILIES = {
    r"RealNonlinearRodArray": Family.NONLINEAR_ROD,
    r"RealNonlinearSpringStressArray": Family.NONLINEAR_SPRING,
    r"RealNonlinearBushArray": Family.NONLINEAR_BUSH,
    r"RealNonlinearPlateArray": Family.NONLINEAR_SHELL,
    r"RealNonlinearSolidArray": Family.NONLINEAR_SOLID,
    r"RealRod(Stress|Strain|Force)Array": Family.ROD,
    r"RealSpring(Stress|Strain|Force)Array": Family.SPRING,
    r"RealC?Bush(Stress|Strain|Force)Array": Family.BUSH,
    r"RealShear(Stress|Strain)Array": Family.PANEL,
    r"RealC?Bar(Stress|Strain|Force)Array": Family.BAR,
    r"RealBar10Nodes(Stress|Strain)Array|RealCBar100ForceArray": Family.BAR_STATIONS,
    r"RealC?Beam(Stress|Strain|Force)Array": Family.BEAM,
    r"RealPlate(Stress|Strain|Force|BilinearForce)Array": Family.SHELL,
    r"RealCompositePlate(Stress|Strain)Array": Family.PLY,
    r"RealSolid(Stress|Strain)Array": Family.SOLID,
}
# The columns of pyNastran's arrays, where they are not simply the first ones.
_STRESS_COLUMNS = {Family.ROD: [0, 2], Family.BAR: [*range(7), *range(8, 14)], Family.SOLID: [*range(6), 9]}
_STATIC, _TRANSIENT, _PRELOAD, _NONLINEAR = 1, 6, 7, 10
_GRID_POINT = 1
_MYSTRAN_START = struct.pack("<8i", 4, 3, 4, 12, 3, 24, 21, 12)
"""Where Nastran writes the run's date, MYSTRAN always writes 24 March 2021."""


def rows(path: Path, summary: Summary, query: Query) -> Iterator[Row | Unread]:
    model = _load(path, query)
    is_mystran = head(path, len(_MYSTRAN_START)) == _MYSTRAN_START
    if query.covers(*EIGEN_RESULTS):
        yield from _modes(model, summary)
    # Nonlinear tables come last, since they repeat the others with less detail.
    for name in sorted(_table_names(model, query), key=lambda name: name.startswith("nonlinear")):
        result = _result_of(name)
        arrays = model.get_result(name)
        for array in sorted(arrays.values(), key=lambda array: array.isubcase) if arrays else ():
            if array.analysis_code not in (_STATIC, _TRANSIENT, _PRELOAD, _NONLINEAR) or array.is_complex:
                kind = "complex values" if array.is_complex else "mode shapes"
                yield Unread(result, f"{result} tables of {kind}", leaves_gap=False)
            elif name in _NODE_TABLES:
                yield from _node_rows(array, result, query)
            elif is_mystran:
                # Its words are not in Nastran's order: a rod's torsion, for one, would be misread.
                tables = "the element tables in MYSTRAN's OP2 (have them printed)"
                yield Unread(result, tables, leaves_gap=False)
            else:
                yield from _element_rows(array, result, query)


def _result_of(name: str) -> str:
    if name.startswith("nonlinear_"):
        return "stress"
    group = name.partition(".")[0]
    return _NODE_TABLES.get(name, group if group in ("stress", "strain", "force") else "")


def _table_names(model: Any, query: Query) -> list[str]:
    return [
        name
        for name in dict.fromkeys(model.get_table_types())
        if _result_of(name)
        and query.covers(*(NONLINEAR_RESULTS if name.startswith("nonlinear_") else [_result_of(name)]))
    ]


def _load(path: Path, query: Query) -> Any:
    try:
        from pyNastran.op2.op2 import OP2
    except ImportError:
        raise InputError(f"Reading {path.name} needs pyNastran: pip install 'fe-orchestrator[op2]'") from None
    _check_end(path)
    model = OP2(debug=None)
    model.log.level = "critical"
    model.stop_on_unclosed_file = False
    shapes = ["eigenvectors"] if query.covers(*EIGEN_RESULTS) else []
    model.set_results([*_table_names(model, query), "eigenvalues", *shapes])
    try:
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            model.read_op2(str(path), combine=True, build_dataframe=False)
    except Exception as error:  # pyNastran has no error class of its own for what it does not know
        cause = str(error).strip().partition("\n")[0][:200]
        raise MissingResponseError(
            f"pyNastran cannot read {path.name} ({cause}). Have the result printed or punched."
        ) from None
    return model


def _check_end(path: Path) -> None:
    """One record holding a zero ends a table, and a second one ends the file."""
    sizes = [struct.pack(f"{order}i", size) for order in "<>" for size in (4, 8)]
    marks = [size + bytes(sum(size)) + size for size in sizes]
    if not tail(path, 32).endswith(tuple(mark * 2 for mark in marks)):
        raise cut_off(path, "it lacks the end mark of a binary OP2 file")


def _modes(model: Any, summary: Summary) -> Iterator[Row]:
    shapes = [array for array in model.eigenvectors.values() if not array.is_complex]
    for array in shapes:
        # Here the file itself says which kind of analysis it was.
        buckles = array.analysis_code != 2
        excluded = "frequency" if buckles else "buckling_factor"
        results = [name for name in summary.eigen_results if name != excluded]
        modes = array.lsdvmns if buckles else array.modes
        for mode, eigenvalue in zip(modes, array.eigrs if buckles else array.eigns, strict=True):
            cycles = math.sqrt(abs(eigenvalue)) / math.tau
            yield from eigenvalue_rows(int(mode), float(eigenvalue), cycles, array.isubcase, results)
    for table in () if shapes else model.eigenvalues.values():
        if type(table).__name__ in ("RealEigenvalues", "BucklingEigenvalues"):
            cycles_of = getattr(table, "cycles", [None] * len(table.mode))
            for mode, eigenvalue, cycles in zip(table.mode, table.eigenvalues, cycles_of, strict=True):
                cycles = cycles and float(cycles)
                yield from eigenvalue_rows(int(mode), float(eigenvalue), cycles, None, summary.eigen_results)


def _states(array: Any) -> Iterator[tuple[float | None, Any]]:
    for time, state in zip(array._times, array.data, strict=True):
        # str() keeps a single-precision 0.05 from becoming 0.05000000074505806.
        yield float(str(time)) if array.analysis_code in (_TRANSIENT, _NONLINEAR) else None, state


def _node_rows(array: Any, result: str, query: Query) -> Iterator[Row]:
    listed = enumerate(array.node_gridtype.tolist())
    nodes = [(index, *node) for index, node in listed if query.number in (None, node[0])]
    for time, state in _states(array):
        for index, node, kind in nodes:
            names = VECTOR if kind == _GRID_POINT and result != "temperature" else (SCALAR,)
            yield Row(result, "node", node, named(names, state[index].tolist()), time, array.isubcase)


def _element_rows(array: Any, result: str, query: Query) -> Iterator[Row | Unread]:
    class_name = type(array).__name__
    family = next((each for pattern, each in _FAMILIES.items() if re.fullmatch(pattern, class_name)), None)
    if family is None or not column_count(result, family):
        yield Unread(query.result or result, f"a table of {result} in {array.element_name} elements")
        return
    table = ElementTable(result, family, array.isubcase, result != "force" and array.is_von_mises)
    columns = None if result == "force" else _STRESS_COLUMNS.get(family)
    listed = enumerate(_points(array, table))
    points = [(index, point) for index, point in listed if query.number in (None, point[0])]
    for time, state in _states(array):
        for index, (element, location, corner) in points:
            numbers = (state[index, columns] if columns else state[index]).tolist()
            if family is Family.BAR:
                yield from table.bar_rows(element, time, numbers)
            elif family is Family.BEAM and result != "force":
                station = float(array.xxb[index])
                yield from table.rows(element, time, [station, *numbers], corner=corner or None)
            else:
                yield from table.rows(element, time, numbers, location, corner)


def _points(array: Any, table: ElementTable) -> list[tuple[int, str, int | None]]:
    """The element, location and corner of each row of an array."""
    if table.family is Family.PLY:
        return [(element, f"ply {ply}", None) for element, ply in array.element_layer.tolist()]
    is_shell = table.family in (Family.SHELL, Family.NONLINEAR_SHELL)
    if getattr(array, "element_node", None) is not None:
        places = array.element_node.tolist()
    else:
        each = array.data.shape[1] // len(array.element)
        places = [(element, 0 if is_shell else None) for element in array.element.repeat(each).tolist()]
    has_fibres = is_shell and table.result != "force"
    return [
        (element, f"fibre {index % 2 + 1}" * has_fibres, corner)
        for index, (element, corner) in enumerate(places)
    ]
