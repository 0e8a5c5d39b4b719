"""Which of a deck's quantities become variables and which constants, and under what names."""

import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from orchestrator.solving.adapter_for_init import MOST_NUMBERS, Kind, Number, Quantity
from orchestrator.study.operations import FUNCTIONS
from orchestrator.text.fields import SWITCHES

MAX_VARIABLES = 12
MAX_CONSTANTS = 30
LIMIT = "limit"
_COVS = {
    Kind.LOAD: 0.1,
    Kind.STRENGTH: 0.07,
    Kind.STIFFNESS: 0.03,
    Kind.DIMENSION: 0.02,
    Kind.AREA: 0.04,
    Kind.WEIGHT: 0.05,
    Kind.MASS: 0.03,
    Kind.THERMAL: 0.05,
}
_ANY_COV = 0.05
_TAKEN = {*FUNCTIONS, *SWITCHES, *keyword.kwlist, LIMIT, "pi", "none", "null", "self", "loop"}
_LONGEST_OWNER = 24


@dataclass(frozen=True)
class Parameter:
    """A quantity as the study has it. Its value is positive: signs stay in the deck."""

    name: str
    quantity: Quantity
    cov: float | None
    """The suggested coefficient of variation, or None for a constant."""

    @property
    def is_factor(self) -> bool:
        """Whether this is a scale factor, as for loads of several sizes. A table takes its first entry's value."""
        return self.quantity.kind in (Kind.LOAD, Kind.WEIGHT) and len(self._sizes) > 1

    @property
    def value(self) -> float:
        return 1.0 if self.is_factor else abs(self.size_of(next(iter(self.quantity.numbers))))

    def size_of(self, number: Number) -> float:
        """How far a number lies from the offset, without the round-off of a binary subtraction."""
        return float(Decimal(repr(number.value)) - Decimal(repr(self.quantity.offset)))

    @property
    def meaning(self) -> str:
        return self._description + "; it has no effect here" * (not self.quantity.matters)

    @property
    def _description(self) -> str:
        count, meaning = len(self.quantity.numbers), self.quantity.meaning
        if self.is_factor:
            return f"factor on the {meaning} ({count:,} entries)"
        if len(self._sizes) > 1:
            return (
                f"{meaning}; {count - 1:,} more {'numbers scale' if count > 2 else 'number scales'} with it"
            )
        is_negative = not self.quantity.offset and all(number.value < 0 for number in self.quantity.numbers)
        return meaning + f" ({count:,} entries)" * (count > 1) + "; negative in the deck" * is_negative

    @cached_property
    def _sizes(self) -> set[float]:
        return {abs(self.size_of(number)) for number in self.quantity.numbers}


def choose(quantities: Iterable[Quantity], taken: Iterable[str]) -> tuple[list[Parameter], list[str]]:
    """The parameters, variables first, and notes on what was left out."""
    found = _merged(quantity for quantity in quantities if quantity.numbers or quantity.is_too_long)
    usable = [quantity for quantity in found if not quantity.is_too_long]
    ranked = _round_robin(usable)
    scattered = [quantity for quantity in ranked if quantity.matters and quantity.kind in _COVS]
    variables = scattered[:MAX_VARIABLES] or [quantity for quantity in ranked if quantity.matters][:1]
    others = sorted((q for q in ranked if q not in variables), key=lambda quantity: not quantity.matters)
    names = _names(usable, {*_TAKEN, *taken})
    parameters = [
        *(Parameter(names[q], q, _COVS.get(q.kind, _ANY_COV)) for q in _by_kind(variables)),
        *(Parameter(names[q], q, None) for q in _by_kind(others[:MAX_CONSTANTS])),
    ]
    notes = [
        f"Left in place, with over {MOST_NUMBERS:,} entries: {quantity.meaning}. To vary a load of that size, "
        "scale the one card that applies it (a LOAD combination, an amplitude, a curve)."
        for quantity in found
        if quantity.is_too_long
    ]
    if len(scattered) > MAX_VARIABLES:
        notes.append(
            f"{len(scattered):,} values could scatter. The first {MAX_VARIABLES}, taken from each kind in "
            "turn, are variables: see that they are those that matter."
        )
    if left := Counter(quantity.symbol for quantity in others[MAX_CONSTANTS:]):
        listed = ", ".join(f"{symbol} ({count:,})" for symbol, count in left.most_common(8))
        notes.append(f"{left.total():,} further values stay in the deck as numbers, chiefly: {listed}.")
    return parameters, notes


def _merged(quantities: Iterable[Quantity]) -> list[Quantity]:
    """Quantities that share a number, through a table or a parameter, cannot move apart."""
    owners: dict[tuple[Number, float], Quantity] = {}
    merged: dict[Quantity, None] = {}
    for found in quantities:
        quantity = replace(found, numbers=dict(found.numbers))
        earlier = list(dict.fromkeys(owners[term] for term in quantity.numbers.items() if term in owners))
        first, *rest = [*earlier, quantity]
        merged[first] = None
        for other in rest:
            merged.pop(other, None)
            first.numbers |= other.numbers
            first.matters |= other.matters
            first.is_too_long |= other.is_too_long
            first.meaning = first.meaning.removesuffix(", and others") + ", and others"
        owners |= {term: first for other in (rest or [first]) for term in other.numbers.items()}
    return list(merged)


def _round_robin(quantities: Sequence[Quantity]) -> list[Quantity]:
    """The first of each kind, then the second of each: 500 thicknesses must not crowd out the one load."""
    seen: Counter[tuple[Kind, bool]] = Counter()
    turns = {}
    for quantity in quantities:
        seen[quantity.kind, quantity.matters] += 1
        turns[quantity] = (seen[quantity.kind, quantity.matters], quantity.kind.value)
    return sorted(quantities, key=turns.__getitem__)


def _by_kind(quantities: Iterable[Quantity]) -> list[Quantity]:
    return sorted(quantities, key=lambda quantity: quantity.kind.value)


def _names(quantities: Sequence[Quantity], taken: set[str]) -> dict[Quantity, str]:
    """Name each quantity by its symbol, and add its owner if several quantities have that symbol."""
    counts = Counter(quantity.symbol for quantity in quantities)
    repeats: Counter[str] = Counter()
    names = {}
    for quantity in quantities:
        stem = plain_word(quantity.symbol)
        stem = stem if stem[:1].isalpha() else f"value{stem}"
        if counts[quantity.symbol] > 1 or stem in taken:
            stem = f"{stem}_{plain_word(quantity.owner).lower()[:_LONGEST_OWNER]}".rstrip("_")
        name = stem
        while name in taken or name.lower() in _TAKEN:
            repeats[stem] += 1
            name = f"{stem}_{repeats[stem] + 1}"
        taken.add(name)
        names[quantity] = name
    return names


def plain_word(text: str) -> str:
    """ASCII letters, digits and underscores, which every solver and file system takes."""
    unaccented = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[\W_]+", "_", unaccented).strip("_")
