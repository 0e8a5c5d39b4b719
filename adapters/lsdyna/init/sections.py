"""Which fields give the size of a deck's shells and beams."""

import re
from collections.abc import Iterator
from itertools import islice

from orchestrator.solving.adapter_for_init import MOST_NUMBERS, Kind, Number

from ...common.init import value
from .blocks import Block
from .finder import Card, Finder

_OWN_THICKNESS = r"ELEMENT_SHELL(?=.*_(THICKNESS|BETA|MCID))(_(THICKNESS|BETA|MCID|OFFSET))+"
_OTHER_OVERRIDES = r"ELEMENT_SHELL.*_COMPOSITE.*|ELEMENT_BEAM.*_(THICKNESS|SECTION|SCALAR).*|INTEGRATION_BEAM"


class Sections(Finder):
    def take(self, block: Block) -> None:
        if block.name in ("SECTION_SHELL", "SECTION_BEAM"):
            self._add_sections(block)
        elif block.name.startswith("PART_COMPOSITE"):
            self._add_plies(block)

    def finish(self) -> None:
        """A thickness that an element gives itself replaces its section's, so the two have to scale together."""
        own: dict[str, list[Number]] = {}
        for block in self._deck.blocks:
            for part, numbers in self._thicknesses(block) if re.fullmatch(_OWN_THICKNESS, block.name) else ():
                section = self._deck.parts[part].section if part in self._deck.parts else ""
                if numbers and len(own.setdefault(section, [])) <= MOST_NUMBERS:
                    own[section] += numbers
        for section, numbers in own.items():
            self._scale_with_section(section, numbers)
        if names := sorted({b.name for b in self._deck.blocks if re.fullmatch(_OTHER_OVERRIDES, b.name)}):
            self._survey.notes.append(
                f"The sizes on *{', *'.join(names)} override their sections. A section's variable has no effect "
                "on those elements."
            )

    def _scale_with_section(self, section: str, numbers: list[Number]) -> None:
        owner = f"section {section}" if section else "a section"
        lead = f"Some elements override {owner} with their own thickness"
        if section and len(numbers) + 4 <= MOST_NUMBERS:
            name = ("thickness", Kind.DIMENSION, "thickness")
            self._quantity(name, section, f"of section {section}").add(numbers)
            self._survey.notes.append(f"{lead}. Those scale with the section's.")
            return
        if quantity := self._survey.quantities.get(("thickness", section)):
            quantity.matters = False
        self._survey.notes.append(f"{lead}, which stays as it is. The section's has no effect on them.")

    def _thicknesses(self, block: Block) -> Iterator[tuple[str, list[Number]]]:
        """Each element's part and thicknesses. One with midside nodes has a second card of them."""
        lines = block.lines()
        for line in lines:
            element = block.cells(line, (8,) * 10)
            cards = [block.cells(each, (16,) * 5) for each in islice(lines, 2 if value(element, 6) else 1)]
            found = (number for card in cards for number in self._numbers(card, *range(4)))
            yield self._label(element, 1), [number for number in found if number and number.value > 0]
            if "OFFSET" in block.name:
                next(lines, None)

    def _add_plies(self, block: Block) -> None:
        cards = [card for card in islice(block.cards(), 1, None) if not card[0].word.startswith("OPTCARD")]
        part = self._label(cards[0], 0) if cards else ""
        quantity = self._quantity(("ply", Kind.DIMENSION, "ply thickness"), part, f"of part {part}")
        for card in cards[1 + ("CONTACT" in block.name) :]:
            for first in (0,) if "LONG" in block.name else (0, 4):
                self._deck.ply_materials.add(self._label(card, first))
                quantity.add(self._numbers(card, first + 1))

    def _add_sections(self, block: Block) -> None:
        cards = block.cards()
        while len(section := list(islice(cards, block.headings + 2))) == block.headings + 2:
            first, second = section[-2:]
            number = self._label(first, 0)
            symbol, kind, powers = self._section_fields(block, first, second)
            quantity = self._quantity((symbol, kind, symbol), number, f"of section {number}")
            for field, power in powers.items():
                if power == 1 or quantity.numbers:
                    quantity.add(self._numbers(second, field), power)
            if block.name == "SECTION_SHELL" and (value(first, 6) or value(first, 1) > 100):
                return  # Cards of other shapes follow.

    def _section_fields(self, block: Block, first: Card, second: Card) -> tuple[str, Kind, dict[int, int]]:
        """The second card's fields, each with the power of the size that it follows. A beam keeps its shape."""
        form = self._label(first, 1)
        if block.name == "SECTION_SHELL":
            return "thickness", Kind.DIMENSION, dict.fromkeys(range(4), 1)
        if second[0].word.startswith("SECTION"):
            return "size", Kind.DIMENSION, dict.fromkeys(range(1, 7), 1)
        if form in ("", "1", "4", "5", "11"):
            return "size", Kind.DIMENSION, dict.fromkeys(range(4), 1)
        if form in ("2", "12", "13"):  # These resultant beams give their moments of area too.
            return "area", Kind.AREA, {0: 1, 4: 1, 1: 2, 2: 2, 3: 2, 5: 2}
        return "area", Kind.AREA, {0: 1} if form == "3" else {}
