"""What is known of a run beside its tables."""

from functools import cached_property

from orchestrator.errors import InputError
from orchestrator.solving.adapter import MissingResponseError

from ..deck.control import Control
from ..deck.model import Model
from ..job import Job
from .summary import Summary, summarise


class Run:
    def __init__(self, job: Job) -> None:
        self.job = job

    @cached_property
    def _deck(self) -> Model | str:
        """The model, or why there is none."""
        if self.job.deck is None:
            return "it does not lie beside the outputs, under the same name"
        try:
            return Model(self.job.deck)
        except (OSError, ValueError, OverflowError, InputError) as error:
            return f"{self.job.deck.name} cannot be read ({error})"

    @property
    def model(self) -> Model | None:
        return self._deck if isinstance(self._deck, Model) else None

    def model_for(self, purpose: str) -> Model:
        if isinstance(self._deck, str):
            raise MissingResponseError(f"{purpose} needs the deck, and {self._deck}.")
        return self._deck

    @cached_property
    def summary(self) -> Summary:
        return summarise(self.job.f06, self.model.control if self.model else None)

    @property
    def control(self) -> Control:
        return self.summary.control

    def parameter(self, name: str) -> str:
        return (self.model or self.control).parameters.get(name, "")
