"""Finding the states and lines of nodout, elout, glstat, matsum, rcforc, secforc, rwforc, spcforc and eigout."""

import mmap as mapping
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from mmap import ACCESS_READ, mmap
from pathlib import Path

import numpy as np

from ...common.numbers import PRINTED, real, reals
from ...common.tensors import TENSOR
from .printed import Printed, Table, legend
from .series import (
    BEAM_FORCES,
    BEAM_STRESSES,
    ENERGIES,
    GLOBAL,
    MOTIONS,
    ROTATIONS,
    SCALAR,
    XYZ,
    Series,
    Source,
)

_NUMBER = rb"(?:%s)" % PRINTED.encode()
_REST = rb"[^\r\n]*"
_AT_TIME = rb"at time *(?P<time>%s) *\)" % _NUMBER
_LEGEND_BYTES = 1 << 20
_LARGE = 1 << 24
_RELEASE = getattr(mapping, "MADV_DONTNEED", None)
"""Where the system has this, the pages that have been scanned need not count towards our memory."""

_MOVEMENTS = {
    heading: Table("node", tuple((result, axes, 3 * index) for index, result in enumerate(MOTIONS)))
    for heading, axes in ((b"disp", XYZ), (b"rot", ROTATIONS))
}
_GLSTAT = {name.encode(): component for component, name in ENERGIES.items()} | {
    b"total energy / initial energy": "ratio"
}
_MATSUM = {
    b"inten": "internal",
    b"kinen": "kinetic",
    b"hgeng": "hourglass",
    b"eroded_ie": "eroded_internal",
    b"eroded_ke": "eroded_kinetic",
}


class TextOutput(Source):
    def __init__(self, path: Path, kind: str) -> None:
        self.path, self.kind = path, kind

    @cached_property
    def _printed(self) -> Printed:
        printed = Printed(self.path)
        if self.path.stat().st_size:
            with self.path.open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as text:
                printed.titles.update(legend(text[:_LEGEND_BYTES]))
                READERS[self.kind](text, printed)
        return printed

    @cached_property
    def _series(self) -> list[Series]:
        return list(self._printed.series())

    def series(self, result: str) -> Sequence[Series]:
        return [series for series in self._series if series.result == result]

    def may_end_within_a_state(self) -> bool:
        return self._printed.may_end_within_a_state()


@cache
def _single(entity: str, result: str, components: tuple[str, ...]) -> Table:
    return Table(entity, ((result, components, 0),))


def _time(text: bytes) -> float:
    return real(text.decode())


def _nodout(text: mmap, printed: Printed) -> None:
    heading = re.compile(rb"%s(?:\s*nodal point +x-(?P<kind>disp|rot)[^\n]*\n)?" % _AT_TIME)
    start = text.find(b"at time")
    while start >= 0:
        following = text.find(b"at time", start + 1)
        if found := heading.match(text, start):
            printed.begin(_time(found["time"]))
            if found["kind"]:
                rows = text[found.end() : following if following >= 0 else len(text)]
                _nodal_rows(rows, found.end(), _MOVEMENTS[found["kind"]], printed)
        if _RELEASE is not None and following // _LARGE > start // _LARGE:
            text.madvise(_RELEASE)
        start = following


def _nodal_rows(rows: bytes, offset: int, table: Table, printed: Printed) -> None:
    """Lines of one length are taken as a block, and any others one at a time."""
    count = 0
    if first := re.match(rb"( *\d+)([ -][^\r\n]+)\r?\n", rows):
        width, id_end = first.end(), first.end(1)
        lines = np.frombuffer(rows, np.uint8, len(rows) // width * width).reshape(-1, width)
        last_digits, after = lines[:, id_end - 1] - ord("0"), lines[:, id_end]
        is_alike = (
            (lines[:, -1] == ord("\n")) & (last_digits < 10) & ((after == ord(" ")) | (after == ord("-")))
        )
        alike = len(lines) if is_alike.all() else int(is_alike.argmin())
        with suppress(ValueError):
            ids = _ids(lines[:alike, :id_end].tobytes(), id_end)
            starts = offset + id_end + width * np.arange(alike, dtype=np.int64)
            printed.add_many(table, starts, len(first[2]), ids)
            count = alike * width
    line = re.compile(rb"\s*(\d+)([ -]%s)" % _REST)
    while match := line.match(rows, count):
        printed.add(table, (offset + match.start(2), offset + match.end()), int(match[1]))
        count = match.end()


@lru_cache(maxsize=2)
def _ids(column: bytes, width: int) -> np.ndarray:
    """Every state lists the same nodes, so their ids are converted once."""
    return np.frombuffer(column, f"S{width}").astype(np.int64)


_ELOUT = re.compile(
    rb"(?m)^ *(?:(?P<element>\d+)- *\d+ *\r?$|beam/truss # *= *(?P<beam>\d+)"
    rb"|(?:(?P<point>\d+)(?:- *\d+)? [^\d\n]*?|(?P<surface>lower|upper) +ipt *)?(?P<numbers>[ -]%s%s)"
    rb"|[^\n]*?(?:%s|(?P<heads>sig-xx|eps-xx|sigma 11|resultants +axial|hist\w*ry|muscle)|(?P<axes>materl\(\w+)))"
    % (_NUMBER, _REST, _AT_TIME)
)


def _elout(text: mmap, printed: Printed) -> None:
    heads, family, element, is_local = b"", "", None, True
    seen: Counter[int] = Counter()  # A fully integrated shell may list each point several times.
    for line in _ELOUT.finditer(text):
        if line["numbers"]:
            if element is not None and (
                table := _element_table(heads, family, is_local, bool(line["surface"]))
            ):
                point = int(line["point"] or 1) if not line["surface"] else 1 + (line["surface"] == b"upper")
                seen[point] += 1
                printed.add(table, line.span("numbers"), element, *(point, seen[point])[: len(table.labels)])
            continue
        seen.clear()
        if line["element"]:
            element = int(line["element"])
        elif line["beam"]:
            heads, family, element = b"", "beam", int(line["beam"])
        elif line["time"]:
            heads, element, is_local = b"", None, True
            printed.begin(_time(line["time"]))
        elif line["axes"]:
            is_local = b"global" not in line["axes"]
        else:
            heads = line["heads"].split()[0]
            if heads == b"sig-xx":
                solid = "solid" if line[0].split()[0] == b"ipt" else "thick shell"
                family = "shell" if b"ipt-shl" in line[0] else solid


@cache
def _element_table(heads: bytes, family: str, is_local: bool, is_surface: bool) -> Table | None:
    # A solid has its von Mises stress before the plastic strain, which is headed "yield function".
    results = {
        b"sig-xx": (("stress", TENSOR, 0), ("plastic_strain", SCALAR, 7 if family == "solid" else 6)),
        b"eps-xx": (("strain", TENSOR, 0),),
        b"resultants": (("force", BEAM_FORCES, 0),),
        b"sigma": (("stress", BEAM_STRESSES, 0), ("plastic_strain", SCALAR, 3)),
    }.get(heads)
    if results is None or not family:
        return None
    labels = () if heads == b"resultants" else ("surface",) if is_surface else ("point", "entry")
    return Table("element", results, labels, family, is_local and family != "solid")


def _glstat(text: mmap, printed: Printed) -> None:
    velocity = rb"global x velocity\.+(?P<velocity>(?:%s\s*global [yz] velocity){2}%s)" % (_REST, _REST)
    for line in re.finditer(
        rb"(?m)^ *(?:%s|(?P<name>[a-z][a-z /]*?) *\.\.+(?P<value>%s))" % (velocity, _REST), text
    ):
        if line["velocity"]:
            printed.add(_single(GLOBAL, "velocity", XYZ), line.span("velocity"))
        elif line["name"] == b"time":
            for time in reals(line["value"].decode("latin-1"))[:1]:
                printed.begin(time)
        elif component := _GLSTAT.get(line["name"]):
            printed.add(_single(GLOBAL, "energy", (component,)), line.span("value"))


def _matsum(text: mmap, printed: Printed) -> None:
    part = None
    energy = rb"(?P<name>%s) *=(?P<value> *\S*)" % b"|".join(_MATSUM)
    pattern = rb"\n *time = *(?P<time>%s)|mat\.#= *(?P<part>\d*)|%s|x-rbv=(?P<velocity>%s)"
    for found in re.finditer(pattern % (_NUMBER, energy, _REST), text):
        if found["time"]:
            part = None
            printed.begin(_time(found["time"]))
        elif found["part"] is not None:
            part = int(found["part"]) if found["part"] else None
        elif part is not None and found["name"]:
            printed.add(_single("part", "energy", (_MATSUM[found["name"]],)), found.span("value"), part)
        elif part is not None:
            printed.add(_single("part", "velocity", XYZ), found.span("velocity"), part)


def _rcforc(text: mmap, printed: Printed) -> None:
    table = Table("contact", (("force", XYZ, 0), ("force", ROTATIONS, 4)))
    for line in re.finditer(rb"(?im)^ *(?:slave|surfa) +(\d+) +time *(%s)(%s)" % (_NUMBER, _REST), text):
        printed.begin(_time(line[2]))
        printed.add(table, line.span(3), int(line[1]))


def _secforc(text: mmap, printed: Printed) -> None:
    """A section has a line of forces, one of moments that may name its axes, and one with its centroid."""
    forces, moments = _single("section", "force", XYZ), _single("section", "force", ROTATIONS)
    for lines in re.finditer(rb"(?m)^ *(\d+) +(%s)(%s)(?:\r?\n(%s))?" % (_NUMBER, _REST, _REST), text):
        if len(reals(lines[3].decode("latin-1"))) >= 3 or lines.end(3) == len(text):
            printed.begin(_time(lines[2]))
            printed.add(forces, lines.span(3), int(lines[1]))
            if lines[4]:
                printed.add(moments, lines.span(4), int(lines[1]))


def _rwforc(text: mmap, printed: Printed) -> None:
    """The lines of a wall's segments have no time, and those of force transducers have three ids."""
    table = Table("wall", (("force", ("normal", *XYZ), 0),))
    for line in re.finditer(rb"(?m)^ *(%s) +(\d+)(?=[ -])(?! +\d+ )(%s)" % (_NUMBER, _REST), text):
        printed.begin(_time(line[1]))
        printed.add(table, line.span(3), int(line[2]))


def _spcforc(text: mmap, printed: Printed) -> None:
    """A node that several constraints hold has an entry for each."""
    kinds = {b"forces": XYZ, b"moments": ROTATIONS}
    tables = {kind: Table("node", (("reaction", axes, 0),), ("entry",)) for kind, axes in kinds.items()}
    seen: Counter[tuple[bytes, ...]] = Counter()
    starts = rb"node= *(\d+) +local x,y,z (forces|moments) *=|(output at time)|force resultants"
    for line in re.finditer(rb"\n *(?:%s)(%s)" % (starts, _REST), text):
        if line[1]:
            seen[line[1], line[2]] += 1
            printed.add(tables[line[2]], line.span(4), int(line[1]), seen[line[1], line[2]])
        elif not line[3]:
            printed.add(_single(GLOBAL, "reaction", XYZ), line.span(4))
        elif times := reals(line[4].decode("latin-1")):
            seen.clear()
            printed.begin(times[0])


def _eigout(text: mmap, printed: Printed) -> None:
    """A buckling analysis has the same column heads as one of vibration, but no cycles and periods."""
    vibration = Table("mode", (("frequency", SCALAR, 2), ("eigenvalue", SCALAR, 0)))
    buckling = Table("mode", (("buckling_factor", SCALAR, 0), ("eigenvalue", SCALAR, 0)))
    mode = re.compile(rb"\s*(\d+)( %s)" % _REST)
    for found in re.finditer(rb"problem time(%s)|MODE +EIGENVALUE +RADIANS +CYCLES%s" % (_REST, _REST), text):
        for time in reals((found[1] or b"").decode("latin-1"))[:1]:
            printed.begin(time)
        end = found.end()
        while found[1] is None and (line := mode.match(text, end)):
            table = vibration if len(reals(line[2].decode("latin-1"))) > 2 else buckling
            printed.add(table, line.span(2), int(line[1]))
            end = line.end()


READERS: dict[str, Callable[[mmap, Printed], None]] = {
    "nodout": _nodout,
    "elout": _elout,
    "glstat": _glstat,
    "matsum": _matsum,
    "rcforc": _rcforc,
    "secforc": _secforc,
    "rwforc": _rwforc,
    "spcforc": _spcforc,
    "eigout": _eigout,
}
