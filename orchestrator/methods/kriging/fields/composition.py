"""A limit state's formula over arrays of responses, whole or as a series system of their elements."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orchestrator.methods.protocol import Array, Formula, Rows

NUMBER, ARRAY = "number", "array"
"""The kinds of response, beside the reductions of a Field."""
_NO_ELEMENTS = np.zeros(0, dtype=np.intp)


@dataclass(frozen=True)
class Composition:
    """The formula, with the kind and the length of each response that it uses.

    Arrays of one length make a family. Most formulas fail where any element of a family would fail by itself,
    as `fy - max(abs(stress))` does. They can then be split, and the elements that never govern left out.
    """

    formula: Formula
    kinds: Mapping[str, str]
    lengths: Mapping[str, int]

    @property
    def families(self) -> list[int]:
        """The lengths to split by: those of the responses, or else those of groups of variables."""
        return sorted({*self.lengths.values()} - {1} or self.formula.lengths - {1})

    @property
    def may_split(self) -> bool:
        fields = {name: kind for name, kind in self.kinds.items() if self.lengths[name] > 1}
        reductions = {name: None if kind == ARRAY else kind for name, kind in fields.items()}
        return bool(self.families) and self.formula.splits(reductions, self.families)

    def members(self, family: int | None) -> list[str]:
        """The responses that are cut to a family's elements."""
        return [name for name, length in self.lengths.items() if length == family]

    def shared(self, family: int | None) -> list[str]:
        """The responses that all of a family's elements need whole. With no family, that is every one."""
        return [name for name, length in self.lengths.items() if family is None or length == 1]

    def __call__(
        self,
        physical: Array,
        values: Mapping[str, Array],
        family: int | None = None,
        elements: Rows | None = None,
    ) -> Array:
        """The value (m, 1), or that of each of these elements (m, e) with all other families left out.

        `values` has an array (m, e) for each of `members`, and a whole one for each of `shared`.
        """
        numbers, arrays = {}, {}
        for name, kind in self.kinds.items():
            if self.lengths[name] == family:
                given = values[name][:, :, None]
            else:
                given = values[name][:, None, :] if name in values else np.empty((len(physical), 1, 0))
            if kind == ARRAY:
                arrays[name] = given
            else:
                numbers[name] = _reduced(given, kind)
        cuts = {}
        if family is not None and elements is not None:
            cuts = dict.fromkeys(self.families, _NO_ELEMENTS) | {family: elements}
        margins = self.formula(physical, numbers, arrays, cuts)
        return np.broadcast_to(margins, (len(physical), 1 if elements is None else len(elements)))

    def lowest_elements(self, physical: Array, values: Mapping[str, Array]) -> dict[int, tuple[int, float]]:
        """At one point: each family's lowest element with its value, and under 0 the whole formula's value.

        The families are left out if the formula's value is not the lowest of theirs, so that it does not split.
        """
        whole = float(self(physical, values)[0, 0])
        if np.isnan(
            whole
        ):  # A run that was made for other constants may lie where this formula has no value.
            return dict.fromkeys((0, *self.families), (0, np.inf))
        found = {}
        for family in self.families:
            used = {name: values[name] for name in (*self.members(family), *self.shared(family))}
            margins = self(physical, used, family, np.arange(family))[0]
            found[family] = (int(margins.argmin()), float(margins.min()))
        lowest = np.min([value for _, value in found.values()], initial=np.inf)
        return {0: (0, whole)} | (found if abs(lowest - whole) <= 1e-9 * abs(whole) else {})


def _reduced(values: Array, kind: str) -> Array:
    if kind == "absmax":
        values = np.abs(values)
    if values.shape[-1] == 1:
        return values[..., 0]
    return values.min(axis=-1, initial=np.inf) if kind == "min" else values.max(axis=-1, initial=-np.inf)
