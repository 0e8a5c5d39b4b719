"""Which entries of a deck's load cards make up one load. The order of a card's lines has no say."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from orchestrator.solving.adapter_for_init import Number

from ...common.quantities import Name

_MOST_SEPARATE_LOADS = 4
"""More numbered nodes or elements than this carry one load that is spread over them."""
_NODAL_SHARES = (1, 2, 4)
"""The ratios of the nodal forces that stand for an even load on an element's edge or face."""
_T = TypeVar("_T")


class Entry(NamedTuple):
    """One value on a load card."""

    name: Name
    place: str
    """A node, an element, a set or a surface."""
    label: str
    """A degree of freedom or a face."""
    direction: str
    """Empty for a pressure, a flux or a temperature."""
    number: Number
    offset: float = 0.0
    """The value at which it is no load."""

    @property
    def target(self) -> tuple[str, str, str]:
        return self.place, self.label, self.direction

    @property
    def size(self) -> float:
        return self.number.value - self.offset


@dataclass(eq=False)
class Load:
    """Entries of one kind and one step."""

    entries: list[Entry]
    amplitude: str = ""
    title: str = ""
    """The name that a preprocessor gave it."""
    earlier: "Load | None" = None
    """The load of an earlier step that this one continues."""
    targets: set[tuple[str, str, str]] = field(init=False)

    def __post_init__(self) -> None:
        self.targets = {entry.target for entry in self.entries}

    @property
    def kind(self) -> tuple[Name, str, float]:
        return self.entries[0].name, self.amplitude, self.entries[0].offset

    def of(self, entries: Iterable[Entry], earlier: "Load | None" = None) -> "Load":
        return Load(list(entries), self.amplitude, self.title, earlier)


def grouped(items: Iterable[_T], key: Callable[[_T], Hashable]) -> list[list[_T]]:
    groups: dict[Hashable, list[_T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def loads_of_step(blocks: Sequence[Load], before: Sequence[Load], *, is_added: bool) -> list[Load]:
    """The loads in a step's blocks of lines. `before` are those of the earlier steps, the latest first.

    A perturbation's loads are added to the earlier ones, so a new value there is a new load.
    """
    repeats: list[Load] = []
    parts: list[Load] = []
    by_amplitude = _pooled(blocks, lambda block: block.kind)
    for block in _pooled(by_amplitude, lambda block: (block.kind[0], block.kind[2])):
        rest = _without_repeats(block, before, repeats)
        parts += [block.of(entries) for entries in ([rest] if block.title else _apart(rest)) if entries]
    loads = [_joined(alike) for alike in grouped(parts, _shared_size)]
    loads = [_joined(each) for alike in grouped(loads, _sizes) for each in _in_balance(alike)]
    taken = {(load.earlier, target) for load in repeats for target in load.targets}
    for load in () if is_added else loads:
        same_place = (each for each in before if _may_continue(load, each) and load.targets <= each.targets)
        free = (each for each in map(_first, same_place) if (each, min(load.targets)) not in taken)
        load.earlier = next(free, None)
        taken |= {(load.earlier, target) for target in load.targets}
    return repeats + loads


def _first(load: Load) -> Load:
    return load.earlier or load


def _joined(loads: Sequence[Load]) -> Load:
    amplitude = loads[0].amplitude if len({load.amplitude for load in loads}) == 1 else "their amplitudes"
    return Load([entry for load in loads for entry in load.entries], amplitude, loads[0].title)


def _pooled(blocks: Sequence[Load], key: Callable[[Load], Hashable]) -> list[Load]:
    """Some programs write a card for each node or face of a load, and Mecway even an amplitude."""

    def is_single(block: Load) -> bool:
        places = {entry.place for entry in block.entries}
        return not block.title and len(places) == 1 and places.pop().isdecimal()

    groups = grouped(blocks, lambda block: key(block) if is_single(block) else block)
    return [
        block
        for group in groups
        for block in ([_joined(group)] if len(group) > _MOST_SEPARATE_LOADS else group)
    ]


def _may_continue(load: Load, earlier: Load) -> bool:
    (name, _, offset), (earlier_name, _, earlier_offset) = load.kind, earlier.kind
    are_named_apart = load.title and earlier.title and load.title != earlier.title
    return (name, offset) == (earlier_name, earlier_offset) and not are_named_apart


def _without_repeats(block: Load, before: Sequence[Load], repeats: list[Load]) -> list[Entry]:
    """Move to `repeats` the lines that state an earlier load again, as a step with OP=NEW must."""
    rest = block.entries
    for earlier in before:
        if earlier.targets <= block.targets and _may_continue(block, earlier):
            wanted = {(entry.target, entry.size) for entry in earlier.entries}
            if wanted <= {(entry.target, entry.size) for entry in rest}:
                again = (entry for entry in rest if (entry.target, entry.size) in wanted)
                repeats.append(block.of(again, _first(earlier)))
                rest = [entry for entry in rest if (entry.target, entry.size) not in wanted]
    return rest


def _apart(entries: list[Entry]) -> list[list[Entry]]:
    """The loads in one block. The components at one place are one force, and equal forces are one load."""
    places = grouped(entries, lambda entry: entry.place if entry.label.isdecimal() else entry.target)
    single = [place for place in places if not place[0].place.isdecimal()]
    spread = []
    for alike in _by_direction([place for place in places if place[0].place.isdecimal()]):
        if _is_spread(alike):
            spread.append([entry for place in alike for entry in place])
        else:
            single += alike
    equal = grouped(single, lambda place: frozenset((entry.direction, abs(entry.size)) for entry in place))
    return spread + [[entry for place in alike for entry in place] for alike in equal]


def _by_direction(places: list[list[Entry]]) -> list[list[list[Entry]]]:
    """Places belong together if they share a direction, or are linked through others that do."""
    linked: dict[str, frozenset[str]] = {}
    for directions in {frozenset(entry.direction for entry in place) for place in places}:
        together = directions.union(*(linked.get(direction, ()) for direction in directions))
        linked |= dict.fromkeys(together, together)
    return grouped(places, lambda place: linked[place[0].direction])


def _is_spread(places: list[list[Entry]]) -> bool:
    sizes = [math.hypot(*(entry.size for entry in place)) for place in places]
    if len(sizes) > _MOST_SEPARATE_LOADS:
        return True
    return len(sizes) > 2 and all(round(size / min(sizes), 2) in _NODAL_SHARES for size in sizes)


def _shared_size(load: Load) -> Hashable:
    """One pressure, temperature or gravity is often given on several cards, one for each part."""
    values = {(entry.direction, entry.size) for entry in load.entries}
    is_body_load = load.entries[0].label in ("GRAV", "CENTRIF")
    is_shared = len(values) == 1 and (is_body_load or not (load.title or load.entries[0].direction))
    return (load.kind, *values) if is_shared else load


def _sizes(load: Load) -> Hashable:
    return load.kind, frozenset(entry.direction for entry in load.entries), f"{abs(_total(load)):.4g}"


def _total(load: Load) -> float:
    return math.fsum(entry.size for entry in load.entries)


def _in_balance(loads: list[Load]) -> list[list[Load]]:
    """Equal and opposite forces are a couple, or hold each other in balance, and cannot scatter apart."""
    are_opposed = loads[0].entries[0].direction and min(map(_total, loads)) < 0 < max(map(_total, loads))
    return [loads] if are_opposed else [[load] for load in loads]
