"""The progress of a campaign, and an estimate of the runs that remain."""

from dataclasses import dataclass
from typing import Protocol

from orchestrator.methods.protocol import Estimate

CURVE_OR_DESIGN = 2
"""On one surrogate, a sweep or a design costs about this many ordinary campaigns."""
_USUAL_OVER_FEWEST = 1.5
"""Most campaigns of the default method end near the low end of its range. The high end is that of its fall-back."""


@dataclass(frozen=True)
class Progress:
    done: int
    running: int
    pf: float | None
    beta: float | None
    cov: float | None
    seconds: float
    seconds_left: float | None
    """This is only a rough estimate."""
    waiting: list[str]
    """Why runs are held up, if they are."""
    provisional: str = ""
    """Words that take the place of a `cov` which does not yet measure the progress."""


class Observer(Protocol):
    """Follows a campaign. `notice` may be called from any thread."""

    def progress(self, progress: Progress) -> None: ...

    def notice(self, text: str) -> None: ...


def provisional(estimate: Estimate) -> str:
    """A surrogate's cov is held at a floor until its audit has ended, so its steps' runs say more."""
    details = estimate.details
    if details.get("answer_from") != "surrogate":
        return ""
    if estimate.curve:  # The details are those of one value only.
        return "provisional"
    audit = details["audit_probes"] + details["audit_checks"]
    return f"provisional after {details['learning_runs']} learning and {audit} audit runs"


def runs_left(
    estimate: Estimate,
    *,
    done: int,
    target_cov: float,
    max_runs: int,
    typical: tuple[int, int],
    is_default: bool = False,
) -> float:
    """Assume that the error falls as 1 / sqrt(runs). Surrogates do better, so the typical count is a cap."""
    low, high = typical
    expected = _USUAL_OVER_FEWEST * low if is_default else (low * high) ** 0.5
    if estimate.curve or estimate.constants is not None:  # One point's precision says little of the whole.
        finished = sum(point.status != "budget" for point in estimate.curve.values())
        expected = (
            done * len(estimate.curve) / finished if finished else max(CURVE_OR_DESIGN * expected, 1.5 * done)
        )
    elif estimate.cov:
        expected = min(done * (estimate.cov / target_cov) ** 2, max(expected, 2 * done))
    return min(max(expected, low, 1.1 * done), max_runs) - min(done, max_runs)
