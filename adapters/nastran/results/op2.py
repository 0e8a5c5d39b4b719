"""Reading an OP2 file through pyNastran, which holds its tables in memory."""

import contextlib
import io
import mmap
import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.errors import InputError
from orchestrator.solving.adapter import MissingResponseError

from ...common.scanning import cut_off, head, tail
from .elements import NONLINEAR_RESULTS, column_count, element_tables, failure_tables, mode_table, node_tables
from .summary import Summary
from .tables import (
    EIGEN_RESULTS,
    FAILURE_RESULTS,
    NO_CORNER,
    SOME_SYSTEM,
    STATIC_CODES,
    TIMED_CODES,
    Array,
    Family,
    Held,
    Labels,
    Table,
    Unread,
    unread_elements,
)

_NODE_TABLES = {
    "displacements": "displacement",
    "eigenvectors": "displacement",
    "velocities": "velocity",
    "accelerations": "acceleration",
    "spc_forces": "reaction",
    "temperatures": "temperature",
}
_GROUPS = {
    "failure_indices": "failure_index",
    **{name: name for name in ("stress", "strain", "force", "strength_ratio")},
}
# The family of elements for each of pyNastran's classes, less the Real or Complex at its start.
_FAMILIES = {
    r"NonlinearRodArray": Family.NONLINEAR_ROD,
    r"NonlinearSpringStressArray": Family.NONLINEAR_SPRING,
    r"NonlinearBushArray": Family.NONLINEAR_BUSH,
    r"NonlinearPlateArray": Family.NONLINEAR_SHELL,
    r"NonlinearSolidArray": Family.NONLINEAR_SOLID,
    r"Rod(Stress|Strain|Force)Array": Family.ROD,
    r"Spring(Stress|Strain|Force)Array": Family.SPRING,
    r"C?Bush(Stress|Strain|Force)Array": Family.BUSH,
    r"Fast(Stress|Strain)Array|CFastForceArrayMSC": Family.FASTENER,
    r"CWeldForceArray(MSC)?|CFastForceArrayNX": Family.WELD,
    r"Shear(Stress|Strain)Array": Family.PANEL,
    r"C?Bar(Stress|Strain|Force)Array": Family.BAR,
    r"Bar10Nodes(Stress|Strain)Array|CBar100ForceArray": Family.BAR_STATIONS,
    r"C?Beam(Stress|Strain|Force)Array": Family.BEAM,
    r"Plate(VM)?(Stress|Strain|Force|BilinearForce|2Force)Array": Family.SHELL,
    r"CompositePlate(Stress|Strain)Array": Family.PLY,
    r"Solid(Stress|Strain)Array": Family.SOLID,
}
# The columns of pyNastran's real arrays, where they are not simply the first ones.
_STRESS_COLUMNS = {Family.ROD: [0, 2], Family.BAR: [*range(7), *range(8, 14)], Family.SOLID: [*range(6), 9]}
_STATES = (*STATIC_CODES, *TIMED_CODES)
_GRID_POINT = 1
_MYSTRAN_START = struct.pack("<8i", 4, 3, 4, 12, 3, 24, 21, 12)
"""Where Nastran writes the run's date, MYSTRAN always writes 24 March 2021."""
_HEADER_WORDS = 146
_FORCES, _STRESSES = 4, 5


class Op2:
    def __init__(self, path: Path, summary: Summary) -> None:
        self.path, self._summary = path, summary

    @cached_property
    def _whole(self) -> Any:
        """All results at once. If pyNastran fails at one of them, the others can still be read one by one."""
        with contextlib.suppress(MissingResponseError):
            return _load(self.path, [*_NODE_TABLES.values(), *_GROUPS.values()])

    def read(self, result: str) -> Held:
        if result == "energy":
            return Held()
        if result in (*NONLINEAR_RESULTS, *FAILURE_RESULTS) and head(self.path, 32) == _MYSTRAN_START:
            # Its words are not in Nastran's order: a rod's torsion, for one, would be misread.
            return Held(
                unread=[Unread("the element tables in MYSTRAN's OP2 (have them printed)", leaves_gap=False)]
            )
        model = self._whole or _load(self.path, [result])
        if result in EIGEN_RESULTS:
            return Held.of(result, _modes(model, result) if result in self._summary.eigen_results else ())
        found: list[Table | Unread] = []
        types = set()
        # Nonlinear tables come last, since they repeat the others with less detail.
        for name in sorted(_table_names(model, [result]), key=lambda name: name.startswith("nonlinear")):
            for key, array in (model.get_result(name) or {}).items():
                types.add(getattr(array, "element_type", None))
                found += _tables(name, key, array)
        found = [_with_systems(each, model) if isinstance(each, Table) else each for each in found]
        skipped = sorted(_element_types(self.path, result) - types)
        return Held.of(
            result, [*found, *(unread_elements(result, _type_name(model, code)) for code in skipped)]
        )


def _type_name(model: Any, code: int) -> str:
    from pyNastran.op2.op2_interface.msc_tables import MSC_ELEMENTS
    from pyNastran.op2.op2_interface.nx_tables import NX_ELEMENTS

    return f"{(NX_ELEMENTS if model.is_nx else MSC_ELEMENTS).get(code) or ''} (type {code})".strip()


def _with_systems(table: Table, model: Any) -> Table:
    """The file's table of grid points shows whether some node has an output system of its own."""
    grids = model.op2_results.bgpdt
    has_systems = table.family is Family.NODE and grids and np.any(grids.nid_cp_cd_ps > 0)
    return table.labelled(system=SOME_SYSTEM) if has_systems else table


def _result_of(name: str) -> str:
    """pyNastran files Simcenter's harmonic stresses under modal contributions."""
    group = name.rpartition("_")[2] if name.startswith("modal_contribution.") else name.partition(".")[0]
    return "stress" if name.startswith("nonlinear_") else _NODE_TABLES.get(name, _GROUPS.get(group, ""))


def _table_names(model: Any, results: Sequence[str]) -> list[str]:
    return [
        name
        for name in dict.fromkeys(model.get_table_types())
        if set(NONLINEAR_RESULTS if name.startswith("nonlinear_") else [_result_of(name)]) & set(results)
    ]


def _load(path: Path, results: Sequence[str]) -> Any:
    try:
        from pyNastran.op2.op2 import OP2
    except ImportError:
        raise InputError(f"Reading {path.name} needs pyNastran: pip install 'fe-orchestrator[op2]'") from None
    _check_end(path)
    model = OP2(debug=None)
    model.log.level = "critical"
    model.stop_on_unclosed_file = False
    model.set_results([*_table_names(model, results), "eigenvalues", "eigenvectors", "bgpdt"])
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


def _element_types(path: Path, result: str) -> set[int]:
    """The types that the file's own headers list for a result. pyNastran skips some of them without a word."""
    start = head(path, 4)
    order, size = "<" if start[0] else ">", sum(start)
    word = "q" if size == 8 else "i"
    mark = struct.pack(f"{order}i{word}ii", size, _HEADER_WORDS, size, _HEADER_WORDS * size)
    types = set()
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        at = 0
        while (at := data.find(mark, at + 1)) >= 0:
            words = struct.unpack_from(f"{order}23{word}", data, at + len(mark))
            analysis, table, is_strain, is_thermal = (
                words[0] // 10,
                words[1] % 1000,
                words[10] & 10,
                words[22] == 1,
            )
            held = {_FORCES: "force", _STRESSES: "strain" if is_strain else "stress"}.get(table)
            if held == result and analysis in _STATES and not is_thermal:
                types.add(words[2])
    return types


def _modes(model: Any, result: str) -> Iterator[Table]:
    shapes = [array for array in model.eigenvectors.values() if not array.is_complex]
    for array in shapes:
        # Here the file itself says which kind of analysis it was.
        buckles = array.analysis_code != 2
        if result != ("frequency" if buckles else "buckling_factor"):
            modes, eigenvalues = (array.lsdvmns, array.eigrs) if buckles else (array.modes, array.eigns)
            yield mode_table(result, array.isubcase, np.array(modes, int), np.array(eigenvalues, float))
    for table in () if shapes else model.eigenvalues.values():
        cycles = getattr(table, "cycles", None)
        is_known = type(table).__name__ in ("RealEigenvalues", "BucklingEigenvalues")
        if is_known and (cycles is not None or result != "frequency"):
            yield mode_table(result, 0, np.array(table.mode, int), table.eigenvalues, cycles)


def _tables(name: str, key: object, array: Any) -> Iterator[Table | Unread]:
    result = _result_of(name)
    if array.analysis_code not in _STATES or array.table_name in ("OESMC1", "OSTRMC1"):
        yield Unread(f"{result} tables of mode shapes", leaves_gap=False)
        return
    numbers = array.data.reshape(-1, array.data.shape[2])
    if name in _NODE_TABLES:
        labels = _labels(array, key, node=array.node_gridtype[:, 0], kind=array.node_gridtype[:, 1])
        yield from node_tables(result, labels, numbers, labels.pop("kind") == _GRID_POINT)
    elif result in FAILURE_RESULTS:
        labels = _labels(array, key, element=array.element_layer[:, 0], ply=array.element_layer[:, 1])
        yield from failure_tables(
            result, labels, numbers[:, 0], numbers[:, 1 if result == "failure_index" else 2]
        )
    else:
        yield from _elements(array, key, result, numbers)


def _labels(array: Any, key: object, **places: Array) -> dict[str, Array]:
    states, count = array.data.shape[:2]
    is_timed = array.analysis_code in TIMED_CODES
    # str() keeps a single-precision 0.05 from becoming 0.05000000074505806.
    times = np.array([float(str(time)) if is_timed else np.nan for time in array._times])
    labels = {name: np.tile(label, states) for name, label in places.items()}
    labels |= {"subcase": np.full(states * count, array.isubcase, np.int32), "time": times.repeat(count)}
    if superelement := re.search(r"SUPERELEMENT ([1-9]\d*)", str(key)):
        labels["superelement"] = np.full(states * count, int(superelement[1]))
    return labels


def _elements(array: Any, key: object, result: str, numbers: Array) -> Iterator[Table | Unread]:
    kind = re.sub("^(Real|Complex)", "", type(array).__name__)
    family = next((each for pattern, each in _FAMILIES.items() if re.fullmatch(pattern, kind)), None)
    if family is None or not column_count(result, family):
        yield unread_elements(result, array.element_name)
        return
    is_complex = np.iscomplexobj(numbers)
    if result != "force" and family in _STRESS_COLUMNS and not is_complex:
        numbers = numbers[:, _STRESS_COLUMNS[family]]
    elif result != "force" and family is Family.BEAM:
        numbers = np.column_stack([np.tile(array.sd if is_complex else array.xxb, len(array.data)), numbers])
    elif result != "force" and family is Family.SHELL and is_complex:
        numbers = np.column_stack([np.tile(array.fiber_distance, len(array.data)), numbers])
    if is_complex and family not in (Family.BAR, Family.WELD):
        numbers = numbers[:, : column_count(result, family, is_complex=True)]
    labels = _labels(array, key, **_places(array, result, family))
    yield from element_tables(
        result, family, labels, numbers, has_mises=result != "force" and array.is_von_mises
    )


def _places(array: Any, result: str, family: Family) -> Labels:
    if family is Family.PLY:
        return {"element": array.element_layer[:, 0], "ply": array.element_layer[:, 1]}
    count, is_shell = array.data.shape[1], family in (Family.SHELL, Family.NONLINEAR_SHELL)
    if getattr(array, "element_node", None) is not None:
        elements, nodes = array.element_node.T
        places = {
            "element": elements,
            "corner": np.where(nodes, nodes, NO_CORNER) if family is Family.BEAM else nodes,
        }
    else:
        places = {"element": array.element.repeat(count // len(array.element))}
        places |= {"corner": np.zeros(count, int)} if is_shell else {}
    return places | ({"fibre": np.arange(count) % 2 + 1} if is_shell and result != "force" else {})
