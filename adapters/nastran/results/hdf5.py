"""Reading MSC Nastran's HDF5 file. Its tables have the words of the item codes, less those that follow from others."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.errors import InputError
from orchestrator.solving.adapter import MissingResponseError

from ...common.scanning import cut_off
from ..deck.control import BUCKLING, MODES, NONLINEAR_STATIC
from .elements import NONLINEAR_RESULTS, element_tables, failure_tables, mode_table, node_tables, repeated
from .summary import Summary
from .tables import (
    CENTRE,
    EIGEN_RESULTS,
    NO_CORNER,
    STATIC_CODES,
    TIMED_CODES,
    Array,
    Family,
    Held,
    Labels,
    LayoutError,
    Table,
    Unread,
    carried,
    looked_up,
    taken,
    unread_elements,
)

_NODE_TABLES = {
    "displacement": "DISPLACEMENT",
    "velocity": "VELOCITY",
    "acceleration": "ACCELERATION",
    "reaction": "SPC_FORCE",
    "temperature": "TEMPERATURE",
}
_GROUPS = {"stress": "STRESS", "strain": "STRAIN", "force": "ELEMENT_FORCE"}
_SHELLS = r"(QUAD[48R]?|TRIA[36R])"
_SOLIDS = r"(HEXA|PENTA|TETRA|PYRAM?)"
# For the tables of each name: their family, and their fields. Fields with a bar between them are alternatives.
_FORCES = {
    r"ROD|CONROD|TUBE": (Family.ROD, "AF TRQ"),
    r"ELAS\d": (Family.SPRING, "F"),
    r"BUSH": (Family.BUSH, "FX FY FZ MX MY MZ"),
    r"FAST": (Family.FASTENER, "FX FY FZ MX MY MZ"),
    r"BAR": (Family.BAR, "BM1A BM2A BM1B BM2B TS1 TS2 AF TRQ"),
    r"WELD[CP]?": (Family.WELD, "BM1A BM2A BM1B BM2B TS1 TS2 AF TRQ"),
    r"BARS": (Family.BAR_STATIONS, "SD BM1 BM2 TS1 TS2 AF TRQ"),
    r"BEAM": (Family.BEAM, "SD BM1 BM2 TS1 TS2 AF TTRQ WTRQ"),
    rf"{_SHELLS}(_CN)?": (Family.SHELL, "MX MY MXY BMX BMY BMXY TX TY"),
}
_STRESSES = {
    r"ROD|CONROD|TUBE": (Family.ROD, "A|AS T|TS"),
    r"ELAS\d": (Family.SPRING, "S"),
    r"BUSH": (Family.BUSH, "TX TY TZ RX RY RZ"),
    r"FAST": (Family.FASTENER, "TX TY TZ RX RY RZ"),
    r"SHEAR": (Family.PANEL, "TMAX TAVG"),
    r"BAR": (Family.BAR, "X1A X2A X3A X4A AX X1B X2B X3B X4B"),
    r"BARS": (Family.BAR_STATIONS, "SD XC XD XE XF AX"),
    r"BEAM": (Family.BEAM, "SD XC XD XE XF"),
    rf"{_SHELLS}(_CN)?": (Family.SHELL, "FD1 X1 Y1 XY1|TXY1 FD2 X2 Y2 XY2|TXY2"),
    rf"{_SHELLS}_COMP": (Family.PLY, "X1 Y1 T1 L1 L2"),
    _SOLIDS: (Family.SOLID, "X Y Z TXY TYZ TZX"),
    r"(ROD|CONROD|TUBE)_NL": (Family.NONLINEAR_ROD, "AS SE TE EPS ECS LTS"),
    r"ELAS\d_NL": (Family.NONLINEAR_SPRING, "F S"),
    r"BUSH_NL": (Family.NONLINEAR_BUSH, "FX FY FZ STX STY STZ ETX ETY ETZ MX MY MZ SRX SRY SRZ ERX ERY ERZ"),
    rf"{_SHELLS}_NL": (
        Family.NONLINEAR_SHELL,
        " ".join(f"FD{n} SX{n} SY{n} - TXY{n} ES{n} EPS{n} ECS{n} EX{n} EY{n} - ETXY{n}" for n in (1, 2)),
    ),
    rf"{_SOLIDS}_NL": (Family.NONLINEAR_SOLID, "SX SY SZ SXY SYZ SZX SE EPS ECS EX EY EZ EXY EYZ EZX"),
}
_FREQUENCY = 5
_SUBTOTAL = 100_000_000
"""This stands in place of an element's number on the row that adds up one type's energies."""


class Hdf5:
    def __init__(self, path: Path, summary: Summary) -> None:
        self.path, self._summary = path, summary

    def read(self, result: str) -> Held:
        try:
            import h5py
        except ImportError:
            raise InputError(
                f"Reading {self.path.name} needs h5py: pip install 'fe-orchestrator[hdf5]'"
            ) from None
        try:
            with h5py.File(self.path, "r", locking=False) as file:
                if "NASTRAN/RESULT/DOMAINS" not in file:
                    raise MissingResponseError(
                        f"{self.path.name} is HDF5, but holds no results of MSC Nastran."
                    )
                return Held.of(result, _Contents(file["NASTRAN"], self._summary).tables(result))
        except OSError:
            raise cut_off(self.path, "it cannot be opened as an HDF5 file") from None
        except (KeyError, ValueError, LayoutError):
            raise MissingResponseError(
                f"{self.path.name} holds its {result} in a layout that is not known. Have it printed or punched."
            ) from None


class _Contents:
    def __init__(self, root: Any, summary: Summary) -> None:
        self._root, self._summary = root, summary
        self._domains = np.sort(root["RESULT/DOMAINS"][:], order="ID")

    def tables(self, result: str) -> Iterator[Table | Unread]:
        if result in EIGEN_RESULTS:
            yield from self._modes(result)
        elif result in _NODE_TABLES:
            yield from self._nodes(result)
        elif result == "energy":
            yield from self._energies()
        elif result == "failure_index":
            yield from self._failure_indices()
        elif result in NONLINEAR_RESULTS:
            for name, dataset in self._group(_GROUPS.get(result, "none")).items():
                if not name.endswith("_NL") and not (
                    result == "force" and re.search("_COMP|FLUX|HBDY", name)
                ):
                    yield from self._elements(result, name, dataset[:])
            for name, dataset in self._group("STRESS").items():
                # Of the nonlinear tables, only those of springs and bushes hold forces.
                if name.endswith("_NL") and (result != "force" or name.startswith(("ELAS", "BUSH"))):
                    yield from self._elements("stress", name, dataset[:])

    def _group(self, name: str) -> Any:
        return self._root.get(f"RESULT/ELEMENTAL/{name}", {})

    def _domains_of(self, rows: Array) -> Array:
        return self._domains[np.searchsorted(self._domains["ID"], rows["DOMAIN_ID"])]

    def _states(self, rows: Array) -> tuple[Array, dict[str, Array]]:
        """The rows that hold a physical state of the final design, and their labels."""
        domains = self._domains_of(rows)
        # Heat transfer adds 1000 to the code of its analysis.
        analysis = domains["ANALYSIS"] % 1000
        is_state = np.isin(analysis, (*STATIC_CODES, *TIMED_CODES)) & (domains["RANDOM"] == 0)
        is_state &= domains["DESIGN_CYCLE"] == domains["DESIGN_CYCLE"].max(initial=0)
        times = np.where(np.isin(analysis, STATIC_CODES), np.nan, domains["TIME_FREQ_EIGR"])
        labels = {"subcase": np.maximum(domains["SUBCASE"], 1), "time": times}
        labels |= {
            name: domains[key]
            for name, key in (("step", "STEP"), ("superelement", "SE"))
            if domains[key].any()
        }
        return rows[is_state], taken(labels, is_state)

    def _nodes(self, result: str) -> Iterator[Table | Unread]:
        tables, inputs = self._root.get("RESULT/NODAL", {}), self._root.get("INPUT/NODE", {})
        scalars = [int(id_) for name in ("SPOINT", "EPOINT") if name in inputs for id_ in inputs[name]["ID"]]
        if result == "displacement" and any(name.startswith("EIGENVECTOR") for name in tables):
            yield Unread("displacement tables of mode shapes", leaves_gap=False)
        for name in (name for name in tables if name.removesuffix("_CPLX") == _NODE_TABLES[result]):
            rows, labels = self._states(tables[name][:])
            fields = "VALUE" if result == "temperature" else "X Y Z RX RY RZ"
            numbers = _numbers(rows, fields, is_complex=name.endswith("_CPLX"))
            if "GRID" in inputs:
                labels["system"] = looked_up(rows["ID"], inputs["GRID"]["ID"], inputs["GRID"]["CD"])
            yield from node_tables(
                result, labels | {"node": rows["ID"]}, numbers, ~np.isin(rows["ID"], scalars)
            )

    def _elements(self, result: str, name: str, rows: Array) -> Iterator[Table | Unread]:
        kind = name.removesuffix("_CPLX")
        rows, labels = self._states(rows)
        if not len(rows):
            yield Unread(f"{result} tables of mode shapes", leaves_gap=False)
            return
        layouts = _FORCES if result == "force" else _STRESSES
        try:
            (family, fields), *_ = (
                layout for pattern, layout in layouts.items() if re.fullmatch(pattern, kind)
            )
            numbers = _numbers(rows, fields, is_complex=kind != name)
        except ValueError:
            yield unread_elements(result, kind)
            return
        places, numbers = _points(family, rows, labels | {"element": rows["EID"]}, numbers)
        if result != "force" and family in (Family.SHELL, Family.NONLINEAR_SHELL):
            places, numbers = (
                repeated(places, 2, fibre=np.array([1, 2])),
                numbers.reshape(2 * len(numbers), -1),
            )
        yield from element_tables(result, family, places, numbers)

    def _failure_indices(self) -> Iterator[Table | Unread]:
        datasets = [*self._group("FAILURE_INDEX").items(), *self._group("ELEMENT_FORCE").items()]
        for name, dataset in (each for each in datasets if "FP" in each[1].dtype.names):
            if not {"EID", "LAMID", "FB"} <= set(dataset.dtype.names):
                yield unread_elements("failure_index", name)
                continue
            rows, labels = self._states(dataset[:])
            # -1 stands for the element of the row before, and for a bond that is not there.
            labels |= {"element": carried(rows["EID"], rows["EID"] > 0), "ply": rows["LAMID"]}
            yield from failure_tables(
                "failure_index", labels, rows["FP"], np.where(rows["FB"] < 0, np.nan, rows["FB"])
            )

    def _energies(self) -> Iterator[Table]:
        if "STRAIN_ELEM" not in (group := self._group("ENERGY")):
            return
        rows = group["STRAIN_ELEM"][:]
        # In a frequency response the energy may be a mean, an amplitude or a peak, and the file does not say which.
        rows, labels = self._states(rows[self._domains_of(rows)["ANALYSIS"] != _FREQUENCY])
        each = Table("energy", Family.ELEMENT, labels | {"element": rows["ID"]}, {"internal": rows["ENERGY"]})
        yield each.take(rows["ID"] != _SUBTOTAL)
        first = np.unique(rows["DOMAIN_ID"], return_index=True)[1]
        kinds = np.sort(group["IDENT"][:], order="IDENT")
        totals = kinds["ETOTAL"][np.searchsorted(kinds["IDENT"], rows["IDENT"][first])]
        yield Table("energy", Family.MODEL, taken(labels, first), {"internal": totals})

    def _modes(self, result: str) -> Iterator[Table]:
        solution = str(np.ravel(self._root.attrs.get("SOL", ""))[0])
        excluded = ["frequency"] * (solution in BUCKLING)
        excluded += ["buckling_factor"] * (solution in (*MODES, *NONLINEAR_STATIC, "111", "112"))
        if (
            result in excluded
            or result not in self._summary.eigen_results
            or "RESULT/SUMMARY/EIGENVALUE" not in self._root
        ):
            return
        rows = self._root["RESULT/SUMMARY/EIGENVALUE"][:]
        domains = self._domains_of(rows)
        is_final = domains["DESIGN_CYCLE"] == domains["DESIGN_CYCLE"].max(initial=0)
        # Residual vectors, and the modes of a fluid or a superelement, are not the structure's.
        is_kept = is_final & (rows["RESFLG"] == 0) & (rows["FLDFLG"] == 0) & (domains["SE"] == 0)
        rows, given = rows[is_kept], domains["SUBCASE"][is_kept]
        # The summary may leave out the subcase, which the mode shapes then name.
        of_shapes = dict(
            zip(self._domains["TIME_FREQ_EIGR"].tolist(), self._domains["SUBCASE"].tolist(), strict=True)
        )
        subcases = np.where(
            given, given, [of_shapes.get(value, 0) if value else 0 for value in rows["EIGEN"].tolist()]
        )
        yield mode_table(result, subcases if subcases.all() else 0, rows["MODE"], rows["EIGEN"], rows["FREQ"])


def _numbers(rows: Array, fields: str, *, is_complex: bool) -> Array:
    """The fields along the last axis, with zeros for a '-'. Raises ValueError if the table lacks one."""
    held = rows.dtype.names or ()
    columns = []
    for names in (field.split("|") for field in fields.split()):
        pairs = [
            rows[f"{name}R"] + 1j * rows[f"{name}I"] for name in names if is_complex and f"{name}I" in held
        ]
        first, *_ = [0.0] if names == ["-"] else pairs + [rows[name] for name in names if name in held]
        columns.append(first)
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def _points(family: Family, rows: Array, labels: Labels, numbers: Array) -> tuple[Labels, Array]:
    """One row for each corner or station, where a table has them side by side."""
    if family is Family.PLY:
        return {**labels, "ply": rows["PLY"]}, numbers
    if numbers.ndim == 2:
        is_shell = family in (Family.SHELL, Family.NONLINEAR_SHELL)
        return repeated(labels, 1, corner=np.array(CENTRE)) if is_shell else labels, numbers
    corners = np.where(rows["GRID"], rows["GRID"], NO_CORNER)
    # Stations and corners that were not asked for are filled with zeros.
    is_used = rows["GRID"] != 0
    if family is Family.BEAM:
        is_used |= rows["SD"] != 0
    else:
        corners[:, 0], is_used[:, 0] = CENTRE, True
    return taken(repeated(labels, corners.shape[1], corner=corners), is_used.ravel()), numbers[is_used]
