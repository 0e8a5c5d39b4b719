"""Finds cut-off outputs by comparing each run with the model's other runs."""

import threading

from orchestrator.errors import InputError
from orchestrator.solving.execution.attempt import Readout
from orchestrator.solving.responses.reduction import AmbiguousResponseError


class EarlierCutOffError(Exception):
    """Outputs that were accepted earlier have turned out to be cut off. The method has to start again."""


class CutOffDetector:
    """A script's output has no end mark. But once one run has held every response, a run that lacks one was
    cut off. Likewise, once one run has ended a file with a line end, every run must.
    """

    def __init__(self) -> None:
        self.holds_responses = False
        self._endings: dict[str, int] = {}
        self._took_cut_off = False
        self._lock = threading.Lock()

    def fault(self, readout: Readout) -> str | None:
        is_refused = isinstance(readout.error, InputError) and not isinstance(
            readout.error, AmbiguousResponseError
        )
        if is_refused and self.holds_responses:
            return f"Other runs held every response, and this one does not. {readout.error}"
        for name, value in readout.values.items():
            if value.ending < self._endings.get(name, value.ending):
                return (
                    f"The file of response '{name}' stops in mid-line, unlike in other runs: it is cut off."
                )
        return None

    def learn(self, readout: Readout) -> None:
        self.holds_responses = True
        with self._lock:
            for name, value in readout.values.items():
                usual = self._endings.get(name, value.ending)
                self._took_cut_off |= value.ending != usual
                self._endings[name] = max(usual, value.ending)

    def check(self) -> None:
        with self._lock:
            if self._took_cut_off:
                self._took_cut_off = False
                raise EarlierCutOffError
