"""How the limit states combine into the failure of the structure."""

from collections.abc import Collection, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orchestrator.study.entry import Entry, nearest
from orchestrator.study.validation import validate
from orchestrator.text.fields import Text

_COMBINE: dict[str, np.ufunc] = {"series": np.minimum, "parallel": np.maximum}
_EXAMPLE = "{series: [a, {parallel: [b, c]}]}"


class System:
    """A series fails when any of its members does, and a parallel system when all do.

    `structure` is 'series', 'parallel', or a nested form such as {"series": ["a", {"parallel": ["b", "c"]}]}.
    """

    def __init__(self, structure: str | dict[str, Any], limit_states: Sequence[str]) -> None:
        self.structure = {structure: list(limit_states)} if isinstance(structure, str) else structure
        self._columns = {name: column for column, name in enumerate(limit_states)}

    def __call__(self, values: ArrayLike) -> NDArray[np.float64]:
        """The system's margin (...,) from its limit states' (..., k). NaN stays NaN."""
        return np.array(self._margin(self.structure, np.asarray(values, float)))[()]

    @property
    def is_series(self) -> bool:
        """Whether each limit state fails the structure by itself."""
        return bool((self(1 - 2 * np.eye(len(self._columns))) <= 0).all())

    def _margin(self, member: str | dict[str, Any], values: NDArray[np.float64]) -> Any:
        if isinstance(member, str):
            return values[..., self._columns[member]]
        ((kind, members),) = member.items()
        return reduce(_COMBINE[kind], [self._margin(inner, values) for inner in members])


def read_system(entry: Entry, limit_states: Sequence[str]) -> System:
    if isinstance(entry.value, dict):
        used: set[str] = set()
        before = len(entry.mistakes)
        structure = _read_member(entry, dict.fromkeys(limit_states), used)
        if len(entry.mistakes) == before and (unused := [name for name in limit_states if name not in used]):
            entry.report(
                f"it leaves out {', '.join(unused)}. Add each limit state to the system, or remove it"
            )
        return System(structure, limit_states)
    kind = str(entry.value if entry.given else "series").strip().lower()
    if kind not in _COMBINE:
        hint = nearest(kind, _COMBINE)
        entry.report(f"it must be series, parallel, or nested as in {_EXAMPLE}.{hint * hint.endswith('?')}")
    return System(kind, limit_states)


def _read_member(entry: Entry, limit_states: Collection[str], used: set[str]) -> Any:
    if not isinstance(entry.value, dict):
        name = validate(entry, Text) if entry.given else ""
        if name is not None and name not in limit_states:
            entry.report(f"there is no limit state '{name}'.{nearest(name, limit_states)}")
        used.add(name)
        return name
    if len(entry.value) != 1:
        entry.report(f"one key is needed here, 'series' or 'parallel', as in {_EXAMPLE}")
        return {}
    (key,) = entry.value
    if key.lower() not in _COMBINE:
        entry[key].report_unknown(_COMBINE)
    elif entry[key].value in (None, []):
        entry[key].report("it needs at least one member")
    return {key.lower(): [_read_member(member, limit_states, used) for member in entry[key].items("[a, b]")]}
