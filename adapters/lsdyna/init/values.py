"""Which fields of LS-DYNA's materials scale together, and which values would have no effect."""

import re
from itertools import islice

from orchestrator.solving.adapter_for_init import Kind

from ...common.init import value
from ...common.quantities import DENSITY, MODULUS, POISSON, YIELD, Name
from .blocks import Block
from .finder import Finder
from .loads import Loads
from .sections import Sections

_TANGENT = ("Et", Kind.OTHER, "tangent modulus")
_SHEAR = ("G", Kind.STIFFNESS, "shear modulus")

# Fields are counted from 0 through a material's cards, eight to a card.
_Fields = dict[Name, tuple[int, ...]]
_ELASTIC: _Fields = {DENSITY: (1,), MODULUS: (2,), POISSON: (3,)}
_BILINEAR: _Fields = _ELASTIC | {YIELD: (4,), _TANGENT: (5,)}
_ORTHOTROPIC: _Fields = {DENSITY: (1,), MODULUS: (2, 3, 4, 8, 9, 10)}
_TABULATED = (
    r"PIECEWISE_LINEAR_PLASTICITY(_LOG_INTERPOLATION|_2D)?|MODIFIED_PIECEWISE_LINEAR_PLASTICITY(_RATE)?"
    r"|PLASTICITY_WITH_DAMAGE(_ORTHO)?|024|123|08[12]"
)
_HARDENING_CURVE = 10
_MATERIALS: dict[str, _Fields] = {
    r"ELASTIC|001": _ELASTIC,
    r"PLASTIC_KINEMATIC|003": _BILINEAR,
    _TABULATED: _BILINEAR | {YIELD: (4, *range(24, 32))},
    r"JOHNSON_COOK|015": {DENSITY: (1,), MODULUS: (3, 2), YIELD: (8, 9)},
    r"SIMPLIFIED_JOHNSON_COOK|098": _ELASTIC | {YIELD: (8, 9)},
    r"POWER_LAW_PLASTICITY|018": _ELASTIC | {("K", Kind.STRENGTH, "strength coefficient"): (4,)},
    r"ISOTROPIC_ELASTIC_PLASTIC|012": {DENSITY: (1,), _SHEAR: (2, 5), YIELD: (3,)},
    r"ORTHOTROPIC_ELASTIC|(ENHANCED_)?COMPOSITE_DAMAGE|002|022|05[45]": _ORTHOTROPIC,
    r"RIGID|020|NULL|009": {DENSITY: (1,)},
    r"SPRING_ELASTIC|S01": {("spring", Kind.STIFFNESS, "spring constant"): (1,)},
}


class Values(Finder):
    def add(self) -> None:
        loads, sections = Loads(self._survey, self._deck), Sections(self._survey, self._deck)
        for block in self._deck.blocks:
            name = block.name
            if name.startswith("MAT_") and not name.startswith(("MAT_ADD", "MAT_THERMAL")):
                self._add_material(block)
            elif name in ("ELEMENT_MASS", "ELEMENT_MASS_NODE_SET"):
                mass = self._survey.quantity("mass", "", Kind.MASS, "point mass")
                mass.add(number for card in block.cards() for number in self._numbers(card, 2))
            else:
                sections.take(block)
                loads.take(block)
        sections.finish()
        loads.finish()
        self._note_idle_values()
        self._add_parameters()
        self._survey.note_unread(self._deck.unread)

    def _note_idle_values(self) -> None:
        deck, idle = self._deck, []
        used = {"material": {part.material for part in deck.parts.values()} | deck.ply_materials}
        used["section"] = {part.section for part in deck.parts.values()}
        for quantity in self._survey.quantities.values():
            for kind, labels in used.items() if deck.parts and deck.knows_all_parts else ():
                if quantity.meaning.endswith(f"of {kind} {quantity.owner}") and quantity.owner not in labels:
                    quantity.matters = False
                    idle.append(f"{kind} {quantity.owner}")
        if idle:
            names = ", ".join(list(dict.fromkeys(idle))[:10])
            self._survey.notes.append(f"No part uses {names}, so those values would have no effect.")
        is_static = deck.setting("CONTROL_IMPLICIT_GENERAL", 0) == 1 and not deck.setting(
            "CONTROL_IMPLICIT_DYNAMICS", 0
        )
        if is_static and not deck.has(
            r"LOAD_(BODY|GRAVITY).*|CONTROL_IMPLICIT_(EIGENVALUE|INERTIA.*|MODAL.*)"
        ):
            self._survey.disregard(Kind.MASS)
            self._survey.notes.append(
                "The analysis is static and has no body load, so masses would have no effect."
            )

    def _add_material(self, block: Block) -> None:
        pattern = next((pattern for pattern in _MATERIALS if re.fullmatch(pattern, block.name[4:])), None)
        if pattern is None:
            self._deck.unread.add(f"*{block.name}")
            return
        cells = [cell for card in islice(block.data(), 4) for cell in card[:8]]
        material = self._label(cells, 0)
        curve = self._label(cells, _HARDENING_CURVE) if pattern == _TABULATED else ""
        for name, fields in _MATERIALS[pattern].items():
            # A negative value stands for a curve's number.
            found = [number for number in self._numbers(cells, *fields) if number and number.value > 0]
            if curve and name == YIELD:
                found = [*stresses, *found] if (stresses := list(self._deck.ordinates(curve))) else []
                self._deck.unread |= set() if found else {f"curve {curve}"}
            # A curve, or a table on the material's own cards, replaces the tangent modulus.
            if not (name == _TANGENT and pattern == _TABULATED and (curve or value(cells, 24))):
                self._quantity(name, material, f"of material {material}").add(found)

    def _add_parameters(self) -> None:
        """A quantity that is one parameter takes its name. The other real parameters are offered as they are."""
        quantities = list(self._survey.quantities.values())
        used = {number for quantity in quantities for number in quantity.numbers}
        alone = {next(iter(each.numbers)): each for each in reversed(quantities) if len(each.numbers) == 1}
        for name, cells in self._deck.parameters.reals.items():
            for number in filter(None, (cell.number for cell in cells)):
                if number in alone:
                    alone[number].symbol = name.lower() if len(name) > 1 else name
                elif number not in used:
                    own = self._survey.quantity(name.lower(), "parameter", Kind.OTHER, f"parameter {name}")
                    own.add([number])
        if names := ", ".join(sorted(self._deck.parameters.unresolved)[:10]):
            self._survey.notes.append(
                f"Expressions define {names}. To vary those, make variables of the parameters that they use."
            )
