"""What `orchestrate check` makes of its runs at the ends of a sweep's or a design's ranges."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from orchestrator.campaign.cases import Case
from orchestrator.campaign.plan import Plan
from orchestrator.campaign.preflight import acts_outside_model, deck_values, mean_point, place_of_range
from orchestrator.methods.protocol import Array
from orchestrator.solving.adapter import Outcome
from orchestrator.solving.run import Run


@dataclass(frozen=True)
class End:
    """The run at one end of one constant's range, with the variables at their means there."""

    name: str
    at: dict[str, Any]
    run: Run
    margins: Array

    @property
    def label(self) -> str:
        return f"{self.name} = {self.at[self.name]:.10g}"


def end_points(plan: Plan) -> list[dict[str, Any]]:
    return [deck_values(case) for case in plan.open_constants.ends()]


def read_ends(plan: Plan, runs: Sequence[Run]) -> list[End]:
    """`runs` are those of `end_points`."""
    names = plan.open_constants.names

    def read(name: str, case: Case, run: Run) -> End:
        judged, margins = case.limit_states.of_run(mean_point(case.study), run)
        return End(name, {each: case.constants[each] for each in names}, judged, margins)

    twice = [name for name in names for _ in range(2)]
    return [read(*each) for each in zip(twice, plan.open_constants.ends(), runs, strict=True)]


def described(plan: Plan, ends: Sequence[End]) -> list[dict[str, Any]]:
    return [
        {
            "at": end.at,
            "outcome": end.run.outcome.value,
            "responses": end.run.responses,
            "limit_states": dict(zip(plan.study.limit_states, end.margins.tolist(), strict=True)),
        }
        for end in ends
    ]


def end_warnings(plan: Plan, central: Run, margins: Array, ends: Sequence[End]) -> Iterator[str]:
    """A collapse at an end is no mistake, since a range may well reach a structure that is too weak."""
    for end in ends:
        yield from (f"At {end.label}: {each}" for each in end.run.warnings if each not in central.warnings)
        if end.run.outcome is Outcome.LOST:
            yield (
                f"{place_of_range(plan.study, end.name)}: the run at {end.label} was lost. "
                f"Narrow the range, or mend the model. {end.run.error_text}"
            )
    for name in plan.open_constants.names if plan.model_spec else ():
        is_still = all(
            end.run.responses == central.responses and (end.margins == margins).all()
            for end in ends
            if end.name == name
        )
        # Responses that are all zero may start to move only near failure.
        if (
            is_still
            and set(central.responses.values()) != {0}
            and not acts_outside_model(plan.study, plan.open_constants, name)
        ):
            yield (
                f"{place_of_range(plan.study, name)}: no response changes between the ends of the range of "
                f"{name}. Check that the model uses it."
            )
