"""The fields of LS-DYNA's keywords. Nearly all are eight of ten columns; this lists the others."""

import re
from enum import Enum
from functools import cache

from ...common.fixed_fields import Layout


class FreeForm(Enum):
    """Lines that have no layout."""

    TEXT = "a title or a file name"
    FORMULA = "an expression"
    UNKNOWN = "the widths depend on other fields"


Card = Layout | FreeForm
PARAMETER = re.compile(r"PARAMETER(_LOCAL|_MUTABLE|_NOECHO)*")
NOT_KEYWORD_FILES = ("_BINARY", "_STAMPED", "_NASTRAN", "_COMPENSATION", "_WD", "_UNITCELL")
"""The options with which *INCLUDE names a file of another format."""


def _tens(kinds: str = "") -> Layout:
    return Layout((10,) * 8, kinds)


_POINT = Layout((8, 16, 16, 16, 8, 8), "irrr")
_CONNECTIVITY = Layout((8,) * 10, "i" * 10)
_HEADING = Layout((10, 70), "i")

_IRREGULAR = (
    r"ELEMENT_.*|NODE_(SCALAR.*|TO_TARGET_VECTOR)|CONSTRAINED_POINTS|LOAD_SEISMIC_SSI.*",
    r"INITIAL_(STRESS|STRAIN)_(T?SHELL|SOLID|BEAM).*|INITIAL_PWP_NODAL_DATA",
    r"(AIRBAG(_SHELL)?|INITIAL_FOAM)_REFERENCE_GEOMETRY.*|ALE_STRUCTURED_MESH_CONTROL_POINTS",
    r"BOUNDARY_(PRESCRIBED_FINAL_GEOMETRY|FREE_FIELD_GROUND_MOTION.*)|EOS_(005|RATIO_OF_POLYNOMIALS)",
    r"DEFINE_CURVE_(ENTITY|TRIM|COMPENSATION|BOX|DRAWBEAD|FLD|TRIAXIAL).*",
    r"DEFINE_(ELEMENT_GENERALIZED.*|TARGET_BOUNDARY)",
)

# For each pattern of keywords: its first cards, then those that repeat. The first that matches is used.
# r is a real, i an integer, ? either.
_CARDS: dict[str, tuple[list[Card], list[Card]]] = {
    r"TITLE|COMMENT|KEYWORD.*|INCLUDE(_PATH.*)?|CASE.*": ([], [FreeForm.TEXT]),
    r"INCLUDE_TRANSFORM": ([FreeForm.TEXT, _tens("i" * 7), _tens("i"), _tens("rrr?i")], [_tens("i")]),
    r"INCLUDE_.*": ([FreeForm.TEXT], [_tens()]),
    r"PARAMETER_EXPRESSION.*": ([], [FreeForm.FORMULA]),
    r"DEFINE_(CURVE_)?FUNCTION": ([_tens("i")], [FreeForm.FORMULA]),
    r"NODE(_RIGID_SURFACE)?|(AIRBAG|INITIAL_FOAM)_REFERENCE_GEOMETRY": ([], [_POINT]),
    r"ELEMENT_(SHELL|SOLID|TSHELL|BEAM|PLOTEL)": ([], [_CONNECTIVITY]),
    r"ELEMENT_(MASS(_NODE_SET)?|SPH)": ([], [Layout((8, 8, 16, 8), "iiri")]),
    r"ELEMENT_MASS_PART(_SET)?": ([], [Layout((8, 16, 16, 16), "irri")]),
    r"ELEMENT_DISCRETE": ([], [Layout((8, 8, 8, 8, 8, 16, 8, 16), "iiiiirir")]),
    r"ELEMENT_INERTIA": ([], [Layout((8, 8, 8), "iii"), _tens("r" * 7)]),
    r"ELEMENT_SEATBELT": ([], [Layout((8, 8, 8, 8, 8, 16, 8, 8), "iiiiirii")]),
    r"ELEMENT_SEATBELT_.*": ([], [_tens()]),
    r"PART_MOVE": ([], [Layout((8, 16, 16, 16, 8, 8), "irrrii")]),
    "|".join(_IRREGULAR): ([], [FreeForm.UNKNOWN]),
    r"DEFINE_CURVE(_3858|_5434A)?": ([_tens("iirrrrii")], [Layout((20, 20), "rr")]),
    r"DEFINE_TABLE(_[23]D)?": ([_tens("irr")], [Layout((20, 20), "ri")]),
    r"DEFINE_FUNCTION_TABULATED": ([_HEADING, FreeForm.TEXT], [Layout((20, 20), "rr")]),
    r"EOS_(TABULATED(_COMPACTION)?|00[89])": ([_tens("irrr")], [Layout((16,) * 5, "rrrrr")]),
    r"CONTROL_SOLID": ([_tens(), _CONNECTIVITY], [_tens()]),
    r"CONTROL_TERMINATION": ([], [_tens("rirrri")]),
    r"PART": ([], [FreeForm.TEXT, _tens("i" * 8)]),
    r"PART_(INERTIA|CONTACT|COMPOSITE|REPOSITION|PRINT|AVERAGED).*": ([FreeForm.TEXT], [_tens()]),
    r"SECTION_SHELL": ([_tens("iir??iii"), _tens("rrrr")], [_tens()]),
    r"MAT_(ELASTIC|001|RIGID|020)": ([_tens("irrr")], [_tens()]),
    r"MAT_(PLASTIC_KINEMATIC|003|PIECEWISE_LINEAR_PLASTICITY|024)": ([_tens("irrrrrr")], [_tens()]),
    r"(MAT|EOS|SECTION)_.*|HOURGLASS": ([_tens("i")], [_tens()]),
    r"LOAD_NODE_(POINT|SET)": ([], [_tens("iiiriiii")]),
    r"LOAD_BODY_R?[XYZ]": ([], [_tens("irirrri")]),
    r"INITIAL_VELOCITY_NODE": ([], [_tens("irrrrrri")]),
    r"BOUNDARY_SPC_(NODE|SET)|DATABASE_HISTORY_(NODE|BEAM|T?SHELL|SOLID)(_SET)?": ([], [_tens("i" * 8)]),
    r"SET_(NODE|PART|SHELL)_LIST": ([_tens("i")], [_tens("i" * 8)]),
    r"DATABASE_(NODOUT|ELOUT|GLSTAT|MATSUM|RCFORC|SPCFORC|BINARY_D3PLOT)": ([_tens("r")], [_tens()]),
    r".*": ([], [_tens()]),
}


def without_heading(keyword: str) -> str:
    """The keyword without the options that only add a heading."""
    return re.sub(r"(?<=.)_(TITLE|ID)(?=_|$)", "", keyword)


def card_of(keyword: str, index: int) -> Card:
    """The card on a keyword's data line, counted from 0."""
    first, repeated = _cards_of(keyword)
    return first[index] if index < len(first) else repeated[(index - len(first)) % len(repeated)]


@cache
def _cards_of(keyword: str) -> tuple[list[Card], list[Card]]:
    name, titled = re.subn(r"_TITLE(?=_|$)", "", keyword)
    name, numbered = re.subn(r"_ID(?=_|$)", "", name)
    first, repeated = next(cards for pattern, cards in _CARDS.items() if re.fullmatch(pattern, name))
    if not (titled or numbered):
        return first, repeated
    heading = _HEADING if numbered or name.startswith("CONTACT") else FreeForm.TEXT
    if name.startswith("DATABASE_HISTORY"):
        return [], [heading]
    # Where a keyword's items each have a heading, only the first heading is certain.
    return [heading, *first], repeated if first or repeated == [FreeForm.UNKNOWN] else [_tens()]
