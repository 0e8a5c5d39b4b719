"""Telling an F06's tables apart by their titles and column heads, and reading those of nodes and energies."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...common.numbers import PRINTED, real
from ..deck.control import NONLINEAR_STATIC
from .elements import node_tables
from .f06_elements import Layout, read_elements
from .f06_lines import Lines, within
from .f06_pages import Heading
from .summary import Summary
from .tables import (
    EIGEN_RESULTS,
    FAILURE_RESULTS,
    SCALAR,
    Family,
    LayoutError,
    Table,
    Unread,
    taken,
    unread_elements,
)

# Titles and column heads are compared without their blanks.
_NODE_TITLES = {
    r"DISPLACEMENT(VECTOR|S$)|(CYCLES=.*)?(REAL)?EIGENVECTOR": "displacement",
    r"VELOCITYVECTOR": "velocity",
    r"ACCELERATIONVECTOR": "acceleration",
    r"FORCESOFSINGLE-?POINTCONSTRAINT|SPCFORCES": "reaction",
    r"TEMPERATUREVECTOR": "temperature",
}
_ELEMENT_TITLES = {
    r"(ELEMENT)?STRESS(ESIN|DISTRIBUTION|ESFOR|ESAT)": "stress",
    r"(ELEMENT)?STRAIN(SIN|DISTRIBUTION|SFOR)": "strain",
    r"FORCE(SIN|DISTRIBUTION|SACTING)|ELEMENTENGINEERINGFORCES": "force",
    r"ELEMENTSTRAINENERGIES$": "energy",
    r"FAILUREINDICESFORLAYERED": "failure_index",
    r"STRENGTHRATIOSFORLAYERED": "strength_ratio",
}
_SHELL_HEADS = (
    r"(DISTANCE|CURVATURE)NORMAL-XNORMAL-YSHEAR-XYANGLEMAJORMINOR"
    r"|FXFYFXYMXMYMXY(QXQY|VXVY)|NXXNYYNXYMXXMYYMXYQXQY"
)
_SOLID_HEADS = r"NORMALSHEARPRINCIPAL|-XX\S+-YY\S+-ZZ\S+-XY\S+-YZ\S+-ZX"
# The first family that the title or header names is used, provided that the column heads are as expected.
_FAMILIES = [
    (Family.NONLINEAR_ROD, r"NONLINEAR.*INROD", r"AXIALSTRESSEQUIVALENTTOTALSTRAIN"),
    (Family.NONLINEAR_SPRING, r"NONLINEAR.*SPRING", r"FORCESTRESS"),
    (Family.NONLINEAR_BUSH, r"NONLINEAR.*INBUSHEL", r"FORCE-XFORCE-YFORCE-ZSTRESS-TX"),
    (Family.NONLINEAR_SHELL, r"NONLINEAR.*IN(QUADRI|TRIANG)", r"FIBER.*XYZXYSTRESS"),
    (Family.NONLINEAR_SOLID, r"NONLINEAR.*SOLID", r"XYZXYYZZXSTRESS"),
    (None, r"NONLINEAR|HYPERELASTIC|AXISYM|PLANESTR", ""),
    (Family.PLY, r"(STRESSES|STRAINS)INLAYEREDCOMPOSITE", r"NORMAL-1NORMAL-2SHEAR-12SHEAR\S+ANGLEMAJORMINOR"),
    (Family.ROD, r"INROD|TYPEROD", r"AXIAL"),
    (Family.SPRING, r"SCALARSPRINGS|TYPEELAS", r""),
    (Family.BUSH, r"INBUSHEL|TYPEBUSH", r"FORCE-X|-TX|XEYEZE|(STRESS|STRAIN)-1"),
    (Family.FASTENER, r"INFASTENER.*FORCE-X", r"FORCE-XFORCE-YFORCE-ZMOMENT-X"),
    (Family.WELD, r"FORCESIN(WELD|C?FAST)", r"BEND-MOMENTEND-A"),
    (Family.PANEL, r"INSHEARPANELS", r"MAXAVG"),
    (Family.MEMBRANE, r"MEMBRANES", r"NORMAL-XNORMAL-YSHEAR-XYSTRESSANGLEMAJORMINOR"),
    (Family.BAR_STATIONS, r"DISTRIBUTIONINBAR", r"STATION"),
    (Family.BAR, r"INBAR|TYPEBAR", r"SA1SA2SA3SA4|BEND-MOMENT"),
    (Family.BEAM, r"INBEAM", r"SXCSXDSXESXFS-MAXS-MIN|WARPING"),
    (Family.SHELL, r"QUADRILATERAL|TRIANGULAR|LAYEREDCOMPOSITE|TYPE(QUAD|TRIA)", _SHELL_HEADS),
    (Family.SOLID, r"SOLID|HEDRON|TYPE(HEXA|PENTA|TETRA)", _SOLID_HEADS),
]
_COMPLEX_HEADS = {
    Family.PLY: r"NORMAL-1NORMAL-2SHEAR-12",
    Family.BAR: r"LOCATION|BEND-MOMENT",
    Family.BEAM: r"SXCSXDSXESXF|LENGTHCDEF|WARPING",
    Family.SHELL: r"NORMAL-XNORMAL-YSHEAR-XY|FXFYFXYMXMYMXY",
    Family.SOLID: r"NORMAL-XNORMAL-YNORMAL-ZSHEAR-XYSHEAR-YZSHEAR-ZX",
}
_NOT_PLAIN = re.compile(r"\((SOLUTIONSET|POWER|ROOTMEAN|AUTO-?CORR|CUMULATIVE|NUMBEROF)")


@lru_cache(maxsize=256)
def results_of(title: str) -> tuple[str, ...]:
    """The results that a table of this title may hold. Most titles have none."""
    if title == "REALEIGENVALUES":
        return EIGEN_RESULTS
    if title.startswith("NONLINEARFORCESAND"):
        return ("force", "stress", "strain")
    if title.startswith("NONLINEARSTRESSES"):
        return ("stress", "strain", "plastic_strain")
    plain = title.removeprefix("COMPLEX")
    titles = _NODE_TITLES | _ELEMENT_TITLES
    return next(((result,) for pattern, result in titles.items() if re.match(pattern, plain)), ())


def layout_of(heading: Heading, summary: Summary) -> Layout | Unread:
    result = results_of(heading.title)[0]
    if other := _other_domain(heading, summary):
        return Unread(f"{result} tables of {other}", leaves_gap=False)
    # Statics in SORT2 have the layout of SORT1, with the subcase in place of the node or element.
    is_sort2 = heading.sort2_id is not None and "SUBCASE" not in heading.header
    return _layout(result, heading.title, heading.header, is_sort2)


@lru_cache(maxsize=256)
def _layout(result: str, title: str, header: str, is_sort2: bool) -> Layout | Unread:
    is_complex, text = title.startswith("COMPLEX"), f"{title} {header}"
    if result in _NODE_TITLES.values() or result == "energy":
        return Layout(
            result, Family.ELEMENT if result == "energy" else Family.NODE, header, is_sort2, is_complex
        )
    if result in FAILURE_RESULTS and re.search(r"FORPLY.*FORBONDING.*FORELEMENT", header):
        return Layout(result, Family.PLY, header, is_sort2, is_complex)
    family, _, heads = next((entry for entry in _FAMILIES if re.search(entry[1], text)), (None, "", ""))
    if family and result not in FAILURE_RESULTS:
        layout = Layout(result, family, header, is_sort2, is_complex)
        if layout.count and re.search(_COMPLEX_HEADS.get(family, heads) if is_complex else heads, header):
            return layout
    if kind := re.search(r"(?<=\()\w+(?=\))|(?<=FORELEMENTTYPE)\w+", text):
        return unread_elements(f"{'nonlinear ' * title.startswith('NONLINEAR')}{result}", kind[0])
    return Unread(f"the table {title}")


def _other_domain(heading: Heading, summary: Summary) -> str:
    """What a table holds, if it does not hold a physical state of the structure."""
    is_harmonic = heading.domain == "FREQUENCY" or "FREQUENCY" in heading.header
    if heading.domain == "EIGENVALUE" or "EIGENVECTOR" in heading.title:
        return "mode shapes"
    if "ENERGIES" in heading.title and re.search(r"\bMODE\d", heading.header):
        return "mode shapes"
    if heading.title.startswith("COMPLEX") and not is_harmonic:
        return "complex modes"
    if _NOT_PLAIN.search(heading.title + heading.header) or is_harmonic != heading.title.startswith(
        "COMPLEX"
    ):
        return "a random or modal response"
    is_timeless = heading.time is None and heading.sort2_id is None
    if summary.control.solution in NONLINEAR_STATIC and summary.buckles and is_timeless:
        return "the estimated state at buckling"
    return ""


def read_table(layout: Layout, lines: Lines) -> Iterator[Table]:
    """Raises LayoutError."""
    entity = "node" if layout.family is Family.NODE else "element"
    state = dict(lines.state)
    is_by_subcase = "sort2_id" in state and not layout.is_sort2
    if layout.is_sort2:
        state[entity] = state.pop("sort2_id")
    read = {Family.NODE: _nodes, Family.ELEMENT: _energies}.get(layout.family, read_elements)
    for table in read(layout, replace(lines, state=state)):
        if is_by_subcase and entity in table.labels:
            labels = {**table.labels, "subcase": table.labels[entity]}
            labels[entity] = labels.pop("sort2_id")
            table = replace(table, labels=labels)
        yield table


def _nodes(layout: Layout, lines: Lines) -> Iterator[Table]:
    """Six components at a grid point, or one value each for up to six scalar points in a row."""
    lines = layout.paired(lines)
    if layout.is_sort2:
        lines, times = lines.without_first(lines["count"] > 0)
        lines = replace(lines, state={**lines.state, "time": times})
    elif lines["leading"].all():
        lines = replace(lines, state={**lines.state, "node": lines.id()})
    else:
        raise LayoutError
    grids, scalars = lines.take(~lines["is_scalar"]), lines.take(lines["is_scalar"])
    # MYSTRAN prints each node's output system after its number.
    labels = {**grids.state, **({"system": grids.id(1)} if "COORD" in layout.header else {})}
    yield from node_tables(layout.result, labels, grids.numbers(6), np.ones(len(grids["count"]), bool))
    counts = np.minimum(scalars["count"], 1 if layout.is_sort2 or "sort2_id" in lines.state else 6)
    labels = taken(scalars.state, np.arange(len(counts)).repeat(counts))
    labels["node"] = labels["node"] + within(counts)
    values = lines.reals[scalars["first"].repeat(counts) + within(counts)]
    yield Table(layout.result, Family.NODE, labels, {SCALAR: values})


def _energies(layout: Layout, lines: Lines) -> Iterator[Table]:
    """An element's strain energy, its share and its density. The heading has the whole model's."""
    if (lines["ids"] != 1).any() or (lines["count"] > 3).any():
        raise LayoutError
    energies = lines.numbers(2, exactly=False)[:, 0]
    yield Table("energy", Family.ELEMENT, {**lines.state, "element": lines.id()}, {"internal": energies})
    if total := re.search(rf"INPROBLEM=({PRINTED})", layout.header):
        _, rows = np.unique(
            np.nan_to_num([lines.state["subcase"], lines.state["time"]]), axis=1, return_index=True
        )
        yield Table(
            "energy", Family.MODEL, taken(lines.state, rows), {"internal": np.full(len(rows), real(total[1]))}
        )
