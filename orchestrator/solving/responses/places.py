"""Where the values of a field lie."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

NO_ID = -1
"""The id of a place to which a label does not apply. In a label of words, the empty text does this."""


@dataclass(frozen=True, eq=False)
class Places:
    """Without labels, this is one place: the whole model."""

    labels: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """Arrays of ids or words, one entry for each place, by names such as element, node, point and ply."""
    positions: NDArray[np.floating] | None = None
    """A row of x, y and z for each place. Where there is none, or it is NaN, the mesh supplies it."""

    def __post_init__(self) -> None:
        # An array of objects could be neither hashed nor stored.
        arrays = {name: np.asarray(label) for name, label in self.labels.items()}
        plain = {
            name: label.astype(str) if label.dtype.kind in "OS" else label for name, label in arrays.items()
        }
        object.__setattr__(self, "labels", plain)

    def __len__(self) -> int:
        return next((len(label) for label in self.labels.values()), 1)

    def take(self, index: NDArray[Any]) -> "Places":
        """The places that a mask or an array of indices picks."""
        labels = {name: label[index] for name, label in self.labels.items()}
        return Places(labels, None if self.positions is None else self.positions[index])

    def where(self, index: int) -> dict[str, Any]:
        """One place as plain data, such as {"node": 116, "position": [0, 30, 1]}."""
        found = {name: label.item(index) for name, label in self.labels.items()}
        found = {name: value for name, value in found.items() if str(value) not in (str(NO_ID), "", "nan")}
        if self.positions is not None and np.isfinite(self.positions[index]).all():
            found["position"] = rounded(self.positions[index])
        return found

    @cached_property
    def digest(self) -> str:
        """Equal for the same places in the same order, even if the geometry has moved them."""
        digest = hashlib.sha256()
        for name, label in sorted(self.labels.items()):
            digest.update(f"{name} {label.dtype.str} {len(label)}".encode() + label.tobytes())
        return digest.hexdigest()[:32]


def joined(parts: Sequence[Places]) -> Places:
    """Several groups of places, one after another. They need not have the same labels."""
    if len(parts) == 1:
        return parts[0]
    kinds = {name: label.dtype.kind for part in parts for name, label in part.labels.items()}
    labels = {
        name: np.concatenate(
            [part.labels.get(name, np.full(len(part), "" if kind == "U" else NO_ID)) for part in parts]
        )
        for name, kind in kinds.items()
    }
    if all(part.positions is None for part in parts):
        return Places(labels or {"item": np.arange(1, len(parts) + 1)})
    rows = [np.full((len(part), 3), np.nan) if part.positions is None else part.positions for part in parts]
    return Places(labels, np.concatenate(rows))


def rounded(position: NDArray[np.floating]) -> list[float]:
    """Coordinates without the digits that single precision or a mean adds."""
    return [float(f"{coordinate:.7g}") + 0.0 for coordinate in position]


def in_words(where: Mapping[str, Any]) -> str:
    """A place for a message, such as 'element 3, point 2, at (0, 30, 1)'."""
    words = [_label_in_words(name, value) for name, value in where.items() if name != "position"]
    if "position" in where:
        words.append(f"at ({', '.join(f'{coordinate:g}' for coordinate in where['position'])})")
    return ", ".join(words) or "the whole model"


def _label_in_words(name: str, value: Any) -> str:
    if name == "location":
        return str(value)
    name = "from the deck's node" if name == "deck_node" else name
    return f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"


def shared(places: Places) -> Places:
    """These places without their positions, as the one object that all fields with them refer to."""
    return _in_use.setdefault(places.digest, Places(places.labels))


_in_use: WeakValueDictionary[str, Places] = WeakValueDictionary()
