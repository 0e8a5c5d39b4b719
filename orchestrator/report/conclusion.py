"""The report's opening: the answer in a sentence, whether to trust it, and why."""

from collections.abc import Iterator
from dataclasses import dataclass

from orchestrator.campaign.verdict import BREAKS_CONSTRAINT, SUSPECT
from orchestrator.report import curve, design
from orchestrator.report.wording import (
    BETA,
    UNFINISHED,
    Document,
    counted,
    duration,
    interval_text,
    percent,
    quantity,
    typeset_probability,
)

_HEADLINES = {
    "converged": ("good", "Yes. The estimate has converged, with no warnings."),
    "approximate": ("caution", "Only as an approximation. Check it with another method."),
    "budget": ("bad", "Not yet. The campaign reached its limit before it converged."),
    "unreliable": ("bad", "No. The method found a reason to doubt its own answer."),
    "stopped": ("bad", "No. The campaign was stopped by an error."),
    "interrupted": ("bad", "Not yet. The campaign was interrupted before it converged."),
    "running": ("bad", "Not yet. The campaign was still running when this page was made."),
}


@dataclass(frozen=True)
class Trust:
    level: str
    """good, caution or bad."""
    headline: str
    reasons: list[str]
    warnings: list[str]


def answer(result: Document) -> str:
    if "design" in result:
        return design.sentence(result, BETA)
    return curve.sentence(result, BETA, typeset_probability) if "curve" in result else _probability(result)


def figures_sentence(result: Document) -> str:
    """Under the answer of a sweep or a design, this says what the report's other figures are of."""
    if "curve" in result:
        place = f"At {curve.own_value(result)}, the study's own value"
    elif result.get("design"):
        place = "At these values" + ", for all limit states together" * design.is_for_each(result)
    else:
        return ""
    sentence = _probability(result)
    return f"{place}, {sentence[0].lower()}{sentence[1:]}"


def _probability(result: Document) -> str:
    pf, interval = result["pf"], interval_text(result, typeset_probability)
    so_far = " so far" * (result["status"] in UNFINISHED)
    if pf is None:
        return f"There is no estimate of the probability of failure after {counted(result['runs']['total'], 'run')}."
    if pf == 0:
        bound = f" The probability of failure is {interval}, with 95% confidence." if interval else ""
        return f"No failure was seen{so_far}.{bound}"
    figure = typeset_probability(pf)
    if result["status"] == "converged":
        return f"The probability of failure is {figure}{_odds(pf)}."
    if result["status"] == "approximate":
        return f"The probability of failure is approximately {figure}."
    return f"The probability of failure is estimated at {figure}{so_far or ', which is unreliable'}."


def _odds(pf: float) -> str:
    return f", about 1 in {float(f'{1 / pf:.2g}'):,.0f}" if 1e-9 <= pf <= 0.1 else ""


def target_sentence(result: Document) -> str:
    target, judged = result["target"], next(iter(design.limit_states(result)), result)
    interval, for_each = judged["interval"], design.is_for_each(result)
    if target.get("reason") == BREAKS_CONSTRAINT:
        reason = "The interval is below that probability, but the design breaks a constraint."
    elif target["verdict"] != "too close to call":
        whose = f" of the least safe, {judged['name']}," if for_each else ""
        side = "below" if target["verdict"] == "met" else "above"
        reason = f"The whole interval{whose} is {side} that probability."
    elif target.get("reason") == SUSPECT:
        reason = "A limit state is in doubt, so the interval cannot decide it. See the warnings."
    elif judged["pf"] is None or not interval:
        reason = "There is no interval to judge it by."
    elif interval[0] <= target["pf"] <= interval[1]:
        reason = "It lies inside the interval. More runs may decide it."
    else:
        reason = "Only a finished campaign can decide it."
    probability = typeset_probability(target["pf"]) + ", for each limit state" * for_each
    return f"The target is {BETA} = {target['beta']:.3g}, a probability of {probability}. {reason}"


def trust(result: Document) -> Trust:
    level, headline = _HEADLINES[result["status"]]
    if result["status"] == "unreliable" and result["pf"] == 0:
        level, headline = "caution", "Only as an upper bound, since no run failed."
    if level == "good" and (count := len(result["warnings"])):
        warnings = "the warning" if count == 1 else f"the {count} warnings"
        level = "caution"
        headline = f"The estimate has converged, but settle {warnings} below before you sign."
    if level == "good" and _is_likely(result):
        level = "caution"
    reasons = [*_precision(result), *_surrogate(result), *_runs(result), *_going_on(result)]
    return Trust(level, headline, reasons, result["warnings"])


def _precision(result: Document) -> Iterator[str]:
    if result["status"] == "approximate":
        yield "This method assumes a simple shape for the limit state, and cannot measure its own error."
    elif result["pf"] and result["cov"] is not None:
        asked = result["provenance"]["settings"]["target_cov"]
        yield (
            f"The estimate's coefficient of variation is {quantity(100 * result['cov'], 3)}%; "
            f"the study asks for {quantity(100 * asked, 3)}% or less."
        )
    if result["pf"] and result["interval"] and result["status"] in UNFINISHED:
        yield "Before convergence the interval is itself rough: the answer may end up outside it, most often above."
    if _is_likely(result):
        yield "Failure is more likely than not. Check the sign of each limit state: failure is where it is 0 or less."


def _is_likely(result: Document) -> bool:
    """A curve may rightly reach certain failure, so it is suspect only if all its points do."""
    return all((each["pf"] or 0) > 0.5 for each in (result, *result.get("curve", ())))


def _surrogate(result: Document) -> Iterator[str]:
    details = result["details"]
    if details.get("answer_from") != "surrogate" or not result["pf"]:
        return
    probes, checks = details.get("audit_probes", 0), details.get("audit_checks", 0)
    if not probes + checks:
        yield "The answer comes from a surrogate fitted to the runs. No run has yet been spent on testing it."
        return
    yield (
        f"The answer comes from a surrogate fitted to the runs. It was tested by {counted(checks, 'run')} on its "
        f"failure surface and {counted(probes, 'probe')} for other failure modes. A small failure region that no "
        "run came near can still be missed."
    )


def _runs(result: Document) -> Iterator[str]:
    runs = result["runs"]
    if runs["diverged"]:
        share = f", which make {percent(result['diverged_share'])} of the probability" if result["pf"] else ""
        yield f"{runs['diverged']:,} of {counted(runs['total'], 'run')} diverged. These count as failures{share}."
    if runs["total"] and not runs["lost"]:
        yield "No run was lost." if runs["diverged"] else "No run diverged or was lost."


def _going_on(result: Document) -> Iterator[str]:
    if progress := result.get("progress"):
        if progress["seconds_left"] is not None:
            yield f"It had roughly {duration(progress['seconds_left'])} to go."
        yield from (f"It was held up: {reason}" for reason in progress["waiting"])
    elif result["status"] == "interrupted" and "progress" in result:
        yield "Its process ended without writing a result. Repeat the command to go on from here."
