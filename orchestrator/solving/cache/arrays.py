"""The fields of a cache entry: their description as JSON, and their arrays in one compressed file."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.solving.responses.field import Field
from orchestrator.solving.responses.places import Places, shared


class Packer:
    """Gathers the arrays of several fields. Places that they have in common are written once."""

    def __init__(self) -> None:
        self.data = bytearray()
        self._places: dict[str, dict[str, Any]] = {}

    def add(self, field: Field) -> dict[str, Any]:
        return {
            "values": self._array(field.values),
            "reduction": field.reduction,
            "layout": field.layout,
            "coarser": field.coarser and self.add(field.coarser),
            "places": self._labels(field.places),
            "states": self._labels(field.states),
        }

    def _labels(self, places: Places) -> dict[str, Any]:
        if places.digest not in self._places:
            self._places[places.digest] = {name: self._array(label) for name, label in places.labels.items()}
        return self._places[places.digest]

    def _array(self, array: NDArray[Any]) -> list[Any]:
        start = len(self.data)
        self.data += array.tobytes()
        return [array.dtype.str, len(array), start]


def unpack(record: Mapping[str, Any], data: bytes) -> Field:
    def array(dtype: str, count: int, start: int) -> NDArray[Any]:
        # A view would keep the whole file in memory.
        return np.frombuffer(data, np.dtype(dtype), count, start).copy()

    def places(labels: Mapping[str, Any]) -> Places:
        return shared(Places({name: array(*label) for name, label in labels.items()}))

    coarser = record["coarser"] and unpack(record["coarser"], data)
    return Field(
        array(*record["values"]),
        record["reduction"],
        record["layout"],
        coarser,
        places(record["places"]),
        places(record["states"]),
    )
