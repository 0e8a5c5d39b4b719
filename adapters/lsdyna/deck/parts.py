"""A deck's parts, with what their materials and sections mean for the results."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from orchestrator.text.decoding import decode

from .cards import Keyword, Keywords

Label = int | str
_CARDS_ADDED = {"CONTACT": 1, "PRINT": 1, "REPOSITION": 1, "ATTACHMENT": 1, "FIELD": 1, "INERTIA": 3}


@dataclass(frozen=True)
class Material:
    keyword: str = ""
    title: str = ""

    def is_one_of(self, pattern: str) -> bool:
        return re.fullmatch(pattern, self.keyword.removeprefix("MAT_")) is not None


@dataclass(frozen=True)
class Section:
    title: str = ""
    points: int = 0
    """A shell's integration points through its thickness, or 0 if they are not known."""
    is_layered: bool = False
    """Whether the user has placed those points, as in a composite."""


@dataclass(frozen=True)
class Part:
    title: str
    section_id: Label | None
    material_ids: tuple[Label, ...]
    section: Section
    material: Material

    @property
    def has_no_stress(self) -> bool:
        return self.material.is_one_of("RIGID|020")


@dataclass
class Parts:
    by_id: dict[int, Part] = field(default_factory=dict)
    materials: dict[Label, Material] = field(default_factory=dict)
    sections: dict[Label, Section] = field(default_factory=dict)


def read_parts(keywords: Keywords) -> Parts:
    parts = Parts()
    for keyword in keywords.named(r"MAT_(?!ADD_|THERMAL_|T\d|NONLOCAL).*"):
        for line in keyword.data[:1]:
            label = keyword.label(keyword.words(line)[0], "material")
            parts.materials[label] = Material(keyword.name, keyword.title)
    for keyword in keywords.named("SECTION_.*"):
        parts.sections.update(_sections(keyword))
    for keyword in keywords.named(
        rf"PART(_({'|'.join(_CARDS_ADDED)}|NODES|AVERAGED|COMPOSITE|LONG|TSHELL))*"
    ):
        read = _composite if "COMPOSITE" in keyword.name else _plain
        parts.by_id.update({number: part for number, part in read(keyword, parts) if isinstance(number, int)})
    return parts


def _sections(keyword: Keyword) -> Iterator[tuple[Label, Section]]:
    lines, titled = keyword.lines, int(keyword.name != keyword.spelling)
    cards = {"SECTION_SHELL": 2, "SECTION_BEAM": 2, "SECTION_SOLID": 1}.get(keyword.name, len(lines) + 1)
    row = titled
    while row < len(lines):
        _, form, _, points, _, rule, has_angles, _ = np.nan_to_num(numbers := keyword.numbers(lines[row]))
        is_known = keyword.name == "SECTION_SHELL" and rule >= 0 and np.isfinite(numbers[3])
        points = int(points or 2) if is_known else 0
        title = decode(lines[row - 1]).strip() if titled else ""
        label = keyword.label(keyword.words(lines[row])[0], "other")
        yield label, Section(title, points, keyword.name == "SECTION_SHELL" and bool(has_angles or rule < 0))
        if form > 100 or rule < 0:
            return  # Cards of other shapes may follow.
        row += titled + cards + (-(-points // 8) if has_angles else 0)


def _plain(keyword: Keyword, parts: Parts) -> Iterator[tuple[Label, Part]]:
    lines, row = keyword.lines, 1
    while row < len(lines):
        number, section, material = keyword.words(lines[row])[:3]
        section_id, material_id = keyword.label(section, "other"), keyword.label(material, "material")
        own = parts.sections.get(section_id, Section()), parts.materials.get(material_id, Material())
        title = decode(lines[row - 1]).strip()
        yield keyword.label(number, "part"), Part(title, section_id, (material_id,), *own)
        has_axes = "INERTIA" in keyword.name and keyword.card(row + 1)[4] == 1
        row += 2 + has_axes + sum(count for option, count in _CARDS_ADDED.items() if option in keyword.name)


def _composite(keyword: Keyword, parts: Parts) -> Iterator[tuple[Label, Part]]:
    lines = [line for line in keyword.lines if not line.upper().startswith(b"OPTCARD")]
    columns = slice(1) if "LONG" in keyword.name else slice(0, 8, 4)
    cards = map(keyword.words, lines[2 + ("CONTACT" in keyword.name) :])
    plies = [
        keyword.label(word, "material") for words in cards for word in words[columns] if keyword.number(word)
    ]
    if plies:
        own = Section("", len(plies), is_layered=True), parts.materials.get(plies[0], Material())
        part = Part(decode(lines[0]).strip(), None, tuple(dict.fromkeys(plies)), *own)
        yield keyword.label(keyword.words(lines[1])[0], "part"), part
