"""Reading nodout, elout, glstat, matsum, rcforc, spcforc and eigout.

Each reader gives the time of a state, and then that state's rows.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from ...common.numbers import PRINTED, real, reals
from ...common.rows import GLOBAL, SCALAR, VECTOR, Query, Row, cut_off, named
from ...common.tensors import TENSOR

Item = float | Row

MOTIONS = ("displacement", "velocity", "acceleration")
BEAM_FORCES = ("axial", "shear1", "shear2", "moment1", "moment2", "torque")
BEAM_STRESSES = ("xx", "xy", "zx")
# For each component of energy, the name in glstat and in binout, where it has underscores.
ENERGIES = {
    "kinetic": "kinetic energy",
    "internal": "internal energy",
    "total": "total energy",
    "hourglass": "hourglass energy",
    "sliding": "sliding interface energy",
    "spring": "spring and damper energy",
    "damping": "system damping energy",
    "external": "external work",
    "eroded_kinetic": "eroded kinetic energy",
    "eroded_internal": "eroded internal energy",
}

_GLSTAT = {name: ("energy", component) for component, name in ENERGIES.items()} | {
    "total energy / initial energy": ("energy", "ratio"),
    **{f"global {axis} velocity": ("velocity", axis) for axis in "xyz"},
}
_MATSUM = {
    "inten": ("energy", "internal"),
    "kinen": ("energy", "kinetic"),
    "hgeng": ("energy", "hourglass"),
    "eroded_ie": ("energy", "eroded_internal"),
    "eroded_ke": ("energy", "eroded_kinetic"),
    **{f"{axis}-rbv": ("velocity", axis) for axis in "xyz"},
}
_AT_TIME = re.compile(rf"at time *({PRINTED}) *\)")
_COMPLETE_NUMBER = re.compile(r"\dE[+-]\d\d$")
_ELEMENT = re.compile(r" *(\d+)- *\d+\s*$| *beam/truss # *= *(\d+)")
_POINT = re.compile(r" *(\d+|lower|upper)[ -]")
_CONTACT = re.compile(r" *(slave|master|surfa|surfb) +(\d+) +time(.*)", re.IGNORECASE)
_SUPPORT = re.compile(r" *node= *(\d+) +local x,y,z (forces|moments) *=(.*)")


def _lines(path: Path) -> Iterator[str]:
    """The file's lines, without a last word that may have been cut short."""
    with path.open(encoding="latin-1") as file:
        for line in file:
            yield line if line[-1] == "\n" or _COMPLETE_NUMBER.search(line) else re.sub(r"\S+$", "", line)


def _at_least(count: int, text: str, path: Path) -> list[float]:
    numbers = reals(text)
    if len(numbers) < count:
        raise cut_off(path, f"the line '{' '.join(text.split())[:60]}' is short")
    return numbers


def _nodout(path: Path, query: Query) -> Iterator[Item]:
    axes: tuple[str, ...] = ()
    label = "" if query.number is None else str(query.number)
    for line in _lines(path):
        text = line.lstrip()
        if text[:1].isdigit():
            if axes and text.startswith(label) and (node := re.match(r"\d+", text)):
                numbers = _at_least(9, text[node.end() :], path)
                for index, result in enumerate(MOTIONS):
                    yield Row(result, "node", int(node[0]), named(axes, numbers[3 * index :]))
        elif text.startswith("nodal point"):
            axes = VECTOR[:3] if "x-disp" in text else VECTOR[3:] if "x-rot" in text else ()
        elif text:
            axes = ()
            if time := _AT_TIME.search(text):
                yield real(time[1])


def _elout(path: Path, query: Query) -> Iterator[Item]:
    table, family, element = "", "", None
    for line in _lines(path):
        if start := _ELEMENT.match(line):
            element = int(start[1] or start[2])
            table, family = ("", "beam") if start[2] else (table, family)
        elif time := _AT_TIME.search(line):
            table, element = "", None
            yield real(time[1])
        elif heads := re.search(r"sig-xx|eps-xx|sigma 11|resultants +axial|hist\w*ry|muscle", line):
            table = heads[0].split()[0]
            if table == "sig-xx":
                solid = "solid" if line.split()[0] == "ipt" else "thick shell"
                family = "shell" if "ipt-shl" in line else solid
        elif table and element is not None and query.number in (None, element) and re.search(PRINTED, line):
            point = _POINT.match(line)
            location = f"{family} point {point[1]}" if point and table != "resultants" else family
            for result, values in _element_values(table, family, line, path):
                yield Row(result, "element", element, values, location=location)


def _element_values(table: str, family: str, line: str, path: Path) -> Iterator[tuple[str, dict[str, float]]]:
    if table == "sig-xx":
        numbers = _at_least(6, line, path)
        yield "stress", named(TENSOR, numbers)
        # A solid has its von Mises stress before the plastic strain, which is headed "yield function".
        for strain in numbers[7:8] if family == "solid" else numbers[6:7]:
            yield "plastic_strain", {SCALAR: strain}
    elif table == "eps-xx":
        yield "strain", named(TENSOR, _at_least(6, line, path))
    elif table == "resultants":
        yield "force", named(BEAM_FORCES, _at_least(6, line, path))
    elif table == "sigma":
        numbers = _at_least(4, line, path)
        yield "stress", named(BEAM_STRESSES, numbers) | {"axial": numbers[0]}
        yield "plastic_strain", {SCALAR: numbers[3]}


def _glstat(path: Path, query: Query) -> Iterator[Item]:
    for line in _lines(path):
        name, _, rest = line.partition("..")
        name = name.strip()
        if (name == "time" or name in _GLSTAT) and (numbers := reals(rest.lstrip("."))):
            if name == "time":
                yield numbers[0]
            else:
                yield Row(_GLSTAT[name][0], GLOBAL, None, {_GLSTAT[name][1]: numbers[0]})


def _matsum(path: Path, query: Query) -> Iterator[Item]:
    part = None
    for line in _lines(path):
        if "mat.#" in line:
            number = re.search(r"mat\.#= *(\d+)", line)
            part = int(number[1]) if number else None
        if line.lstrip().startswith("time ="):
            part = None
            yield from reals(line)[:1]
        elif part is not None and query.number in (None, part):
            for name, value in re.findall(rf"([\w-]+) *= *({PRINTED})", line):
                if name in _MATSUM:
                    yield Row(_MATSUM[name][0], "part", part, {_MATSUM[name][1]: real(value)})


def _rcforc(path: Path, query: Query) -> Iterator[Item]:
    for line in _lines(path):
        if contact := _CONTACT.match(line):
            numbers = _at_least(4, contact[3], path)
            yield numbers[0]
            if contact[1].lower() in ("slave", "surfa"):
                values = named(("", *VECTOR[:3], "", *VECTOR[3:]), numbers)
                yield Row("force", "contact", int(contact[2]), values)


def _spcforc(path: Path, query: Query) -> Iterator[Item]:
    """A node that several constraints hold has an entry for each."""
    label = "" if query.number is None else str(query.number)
    seen: Counter[tuple[str, ...]] = Counter()
    for line in _lines(path):
        if line.startswith(" node="):
            if query.entity != GLOBAL and label in line and (support := _SUPPORT.match(line)):
                node, kind, numbers = support.groups()
                seen[node, kind] += 1
                values = named(VECTOR[:3] if kind == "forces" else VECTOR[3:], _at_least(3, numbers, path))
                yield Row("reaction", "node", int(node), values, location=f"entry {seen[node, kind]}")
        elif "output at time" in line:
            seen.clear()
            yield from reals(line)[:1]
        elif "force resultants" in line:
            yield Row("reaction", GLOBAL, None, named(VECTOR, _at_least(3, line, path)))


def _eigout(path: Path, query: Query) -> Iterator[Item]:
    """A buckling analysis has the same column heads as one of vibration, but no cycles and periods."""
    in_table = False
    for line in _lines(path):
        words = line.split()
        if "problem time" in line:
            yield from reals(line)[:1]
        elif in_table and words[:1] and words[0].isdigit():
            numbers = _at_least(1, line, path)
            results = {"frequency": numbers[2]} if len(numbers) > 2 else {"buckling_factor": numbers[0]}
            for result, value in (results | {"eigenvalue": numbers[0]}).items():
                yield Row(result, "mode", int(words[0]), {SCALAR: value})
        elif words:
            in_table = words[:4] == ["MODE", "EIGENVALUE", "RADIANS", "CYCLES"]


READERS: dict[str, Callable[[Path, Query], Iterator[Item]]] = {
    "nodout": _nodout,
    "elout": _elout,
    "glstat": _glstat,
    "matsum": _matsum,
    "rcforc": _rcforc,
    "spcforc": _spcforc,
    "eigout": _eigout,
}
