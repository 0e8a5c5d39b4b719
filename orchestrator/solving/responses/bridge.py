"""Results from an adapter that gives its numbers one by one."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from orchestrator.solving.adapter import (
    Adapter,
    Block,
    CutOffError,
    MissingResponseError,
    Outputs,
    Reading,
    Results,
)
from orchestrator.solving.responses.places import Places
from orchestrator.solving.responses.response import Response


class Bridge(Results):
    def __init__(self, adapter: Adapter, outputs: Outputs) -> None:
        self._adapter, self._outputs = adapter, outputs

    def blocks(self, response: Response) -> Iterator[Block]:
        for key in ("node", "element", "part", "contact"):
            if not isinstance(getattr(response, key), int | None):
                raise MissingResponseError(f"this solver takes one number for '{key}'.")
        if None not in (response.step, response.subcase) and response.step != response.subcase:
            raise MissingResponseError("give 'step' or 'subcase', not both.")
        readings: list[Reading] = []
        error = None
        try:
            readings.extend(self._adapter.readings(self._outputs, response))
        except (CutOffError, ValueError, IndexError) as caught:
            error = caught
        for (step, time), group in groupby(readings, lambda reading: (reading.step, reading.time)):
            state = list(group)
            places = Places({"location": np.array([reading.place for reading in state])})
            yield Block([reading.value for reading in state], places, time, step)
        if error:
            raise error

    def contents(self) -> Iterable[tuple[Response, str]]:
        return self._adapter.contents(self._outputs)
