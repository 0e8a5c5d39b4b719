"""Points that a method asked for together, and their answers as they come in."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orchestrator.campaign.cases import Case
from orchestrator.methods.protocol import Array, Observations
from orchestrator.solving.adapter import Outcome
from orchestrator.solving.run import Run


@dataclass(slots=True)
class Request:
    label: tuple[int, int, int]
    """Phase, search and step. A replay gives the same request the same label."""
    points: Array
    movable: bool = False
    """Whether the journal's points may take the place of these."""
    case: Case | None = None
    """In a sweep or a design, the study at the constants that the points are for."""
    physical: Array = field(init=False)
    values: Array = field(init=False)
    runs: dict[int, Run] = field(default_factory=dict)
    """The runs by row number. A study with no model keeps only its lost runs here."""
    missing: int = field(init=False)

    def __post_init__(self) -> None:
        if not np.isfinite(self.points).all():
            raise RuntimeError("a method asked for a point that is not finite")
        self.missing = len(self.points)

    @property
    def constants(self) -> dict[str, Any]:
        return self.case.constants if self.case else {}

    def observations(self) -> Observations:
        runs = [self.runs.get(row) or Run(Outcome.OK) for row in range(len(self.points))]
        return Observations(self.points.copy(), self.values.copy(), runs)
