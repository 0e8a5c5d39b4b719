"""Telling an F06's tables apart by their titles and column heads, and reading those of nodes and modes."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from ...common.numbers import PRINTED, real
from ...common.rows import GLOBAL, SCALAR, VECTOR, Query, Row, Unread, named
from ..deck.control import NONLINEAR_STATIC
from .elements import EIGEN_RESULTS, ElementTable, Family, column_count
from .f06_elements import READERS
from .f06_lines import Heading, LayoutError, TableReader, cells
from .f06_modes import Eigenvalues
from .summary import Summary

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
    (Family.PANEL, r"INSHEARPANELS", r"MAXAVG"),
    (Family.MEMBRANE, r"MEMBRANES", r"NORMAL-XNORMAL-YSHEAR-XYSTRESSANGLEMAJORMINOR"),
    (Family.BAR_STATIONS, r"DISTRIBUTIONINBAR", r"STATION"),
    (Family.BAR, r"INBAR|TYPEBAR", r"SA1SA2SA3SA4|BEND-MOMENT"),
    (Family.BEAM, r"INBEAM", r"SXCSXDSXESXFS-MAXS-MIN|WARPING"),
    (Family.SHELL, r"QUADRILATERAL|TRIANGULAR|LAYEREDCOMPOSITE|TYPE(QUAD|TRIA)", _SHELL_HEADS),
    (Family.SOLID, r"SOLID|TYPE(HEXA|PENTA|TETRA)", _SOLID_HEADS),
]
_NOT_PLAIN = re.compile(
    r"\((SOLUTIONSET|POWER|ROOTMEAN|AUTO-?CORR|CUMULATIVE|NUMBEROF|REAL/|MAGNITUDE/)|FREQUENCY"
)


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


def reader_for(heading: Heading, summary: Summary, query: Query) -> TableReader | Unread:
    heading = replace(heading)
    results = results_of(heading.title)
    result = query.result or results[0]
    if results == EIGEN_RESULTS:
        if heading.superelement:
            return Unread(result, "the modes of a superelement", leaves_gap=False)
        return Eigenvalues(heading, summary.eigen_results)
    if other := _other_domain(heading, summary):
        return Unread(result, f"{result} tables of {other}", leaves_gap=False)
    if result == "energy":
        return _Energies(heading, query.number)
    if heading.sort2_id is not None and "SUBCASE" in heading.header:
        inner = reader_for(replace(heading, sort2_id=None), summary, Query(query.result))
        return inner if isinstance(inner, Unread) else _BySubcase(heading, inner, query.number)
    if result in _NODE_TITLES.values():
        return _Vectors(heading, result, query.number)
    return _element_reader(heading, result, query.number)


def _element_reader(heading: Heading, result: str, target: int | None) -> TableReader | Unread:
    text = f"{heading.title} {heading.header}"
    family, _, heads = next((entry for entry in _FAMILIES if re.search(entry[1], text)), (None, "", ""))
    if family is None or not re.search(heads, heading.header) or not column_count(result, family):
        kind = re.search(r"(?<=\()\w+(?=\))|(?<=FORELEMENTTYPE)\w+", text)
        name = f"a table of {'nonlinear ' * heading.title.startswith('NONLINEAR')}{result}"
        return Unread(result, f"{name} in {kind[0]} elements" if kind else f"the table {heading.title}")
    table = ElementTable(result, family, heading.subcase or 1, "MISES" in heading.header)
    return READERS[family](heading, table, target)


def _other_domain(heading: Heading, summary: Summary) -> str:
    """What a table holds, if it does not hold a physical state of the structure."""
    if heading.title.startswith("COMPLEX"):
        return "complex values"
    if heading.domain or "EIGENVECTOR" in heading.title:
        return heading.domain or "mode shapes"
    if "ENERGIES" in heading.title and re.search(r"\bMODE\d", heading.header):
        return "mode shapes"
    if _NOT_PLAIN.search(heading.title + heading.header):
        return "a random, frequency or modal response"
    is_timeless = heading.time is None and heading.sort2_id is None
    if summary.solution in NONLINEAR_STATIC and summary.buckles and is_timeless:
        return "the estimated state at buckling"
    return ""


class _Vectors(TableReader):
    """Six components at a grid point, or one value each for up to six scalar points in a row."""

    def __init__(self, heading: Heading, result: str, target: int | None) -> None:
        super().__init__(heading, target)
        self._result = result

    def read(self, line: str) -> Iterator[Row]:
        ids, words, numbers = cells(line)
        node, time = self.heading.sort2_id, self.heading.time
        if node is not None and numbers:
            time = numbers.pop(0)
        elif ids:
            node = ids[0]
        step = self.heading.subcase or 1
        if node is not None and words[:1] in (["S"], ["E"], ["M"]):
            for offset, value in enumerate(numbers if self.heading.sort2_id is None else numbers[:1]):
                yield Row(self._result, "node", node + offset, {SCALAR: value}, time, step)
        elif node is not None and len(numbers) == len(VECTOR):
            yield Row(self._result, "node", node, named(VECTOR, numbers), time, step)
        else:
            raise LayoutError


class _BySubcase(TableReader):
    """Statics in SORT2: the layout of SORT1, with the subcase where that has the node or element."""

    def __init__(self, heading: Heading, inner: TableReader, target: int | None) -> None:
        super().__init__(heading, target)
        self._inner = inner

    def read(self, line: str) -> Iterator[Row]:
        return (replace(row, number=self.heading.sort2_id, step=row.number) for row in self._inner.read(line))


class _Energies(TableReader):
    """An element's strain energy, its share and its density. The heading has the whole model's."""

    def __init__(self, heading: Heading, target: int | None) -> None:
        super().__init__(heading, target)
        self._totals = [real(total) for total in re.findall(rf"INPROBLEM=({PRINTED})", heading.header)]

    def read(self, line: str) -> Iterator[Row]:
        ids, _, numbers = cells(line)
        if len(ids) != 1 or len(numbers) not in (2, 3):
            raise LayoutError
        time, step = self.heading.time, self.heading.subcase or 1
        yield Row("energy", "element", ids[0], {"internal": numbers[0]}, time, step)
        if self._totals:
            yield Row("energy", GLOBAL, None, {"internal": self._totals.pop()}, time, step)
