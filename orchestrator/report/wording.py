"""Figures and phrases that the terminal and the pages share."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from orchestrator.campaign.findings import reliability_index
from orchestrator.campaign.verdict import INSIDE, judge

Document = Mapping[str, Any]
"""The content of a result.json."""

STATUS = {
    "converged": "converged",
    "approximate": "approximate: this method gives no interval, so check it with another",
    "budget": "budget: NOT converged",
    "unreliable": "UNRELIABLE: see the warnings",
    "stopped": "STOPPED before its end",
    "interrupted": "interrupted: not converged",
    "running": "running",
}
UNFINISHED = ("budget", "stopped", "interrupted", "running")
UNKNOWN = "not known"
TIMES, MINUS, BETA = "\N{MULTIPLICATION SIGN}", "\N{MINUS SIGN}", "\N{GREEK SMALL LETTER BETA}"
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def plain_probability(pf: float) -> str:
    """Write a probability in ASCII, which any terminal can show."""
    return f"{pf:.2e}" if pf else "0"


def typeset_probability(pf: float) -> str:
    if pf in (0, 1):
        return f"{pf:.0f}"
    if pf > 0.999:
        return f"1 {MINUS} {typeset_probability(1 - pf)}"
    if pf >= 0.01:
        return f"{pf:#.3g}"
    mantissa, exponent = f"{pf:.2e}".split("e")
    return f"{mantissa}\xa0{TIMES}\xa0{power_of_ten(int(exponent))}"


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPT) if exponent else "1"


def quantity(value: float, digits: int = 4) -> str:
    """Write a number, with no exponent in the range in which engineers use none."""
    return (
        f"{value:,.0f}".replace(",", "\u202f")
        if 10**digits <= abs(value) < 1e7
        else f"{value + 0:.{digits}g}"
    )


def in_full(value: float) -> str:
    """The shortest text that gives the same number when it is typed into a study."""
    return repr(value + 0).removesuffix(".0")


def values_text(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {in_full(value)}" for name, value in values.items())


def formula_text(formula: str) -> str:
    """The result has a space between any two tokens."""
    return re.sub(r"(?<=[(\[]) | (?=[)\],])|(?<=\w) (?=[(\[])| (?=\*\*)|(?<=\*\*) ", "", formula)


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def estimate_text(result: Document, write: Callable[[float], str]) -> str:
    if result["pf"] == 0 and result["interval"]:
        return "no failure seen"
    return write(result["pf"]) if result["pf"] else "no estimate"


def interval_text(result: Document, write: Callable[[float], str]) -> str:
    """The interval as text. It is empty if there is no interval, or if it runs from 0 to about 1."""
    low, high = result["interval"] or (0, 1)
    if low == 0:
        return "" if high > 0.999 else f"below {write(high)}"
    return f"{write(low)} to {write(high)}"


def figure_cells(result: Document, write: Callable[[float], str]) -> list[str]:
    """The probability, its interval and beta, for a row of a table."""
    beta = "" if result["beta"] is None else f"{result['beta']:.2f}"
    return [estimate_text(result, write), interval_text(result, write), beta]


def beta_interval_text(result: Document) -> str:
    if not interval_text(result, plain_probability):
        return ""
    high, low = map(reliability_index, result["interval"] or (None, None))
    if low is None or high is None:
        return f"above {low:.2f}" if low is not None else "" if high is None else f"below {high:.2f}"
    return f"{low:.2f} to {high:.2f}"


def target_text(target: Document, beta: str) -> str:
    """The target as it was stated, since a rounded beta would claim more than was shown."""
    if abs(target["beta"] - round(target["beta"], 4)) < 1e-9:
        return f"{beta} {round(target['beta'], 4):g}"
    return f"a probability of {target['pf']:.10g}"


def verdict(result: Document, part: Document) -> str:
    """The verdict on one point of a curve or one limit state, by the rules of the result's own."""
    target = result["target"]
    found, reason = judge(target["pf"], part["interval"], result["status"], is_suspect="suspect" in target)
    return found if reason in (None, INSIDE) else UNKNOWN


def runs_text(result: Document) -> str:
    runs, progress = result["runs"], result.get("progress")
    if progress:
        return f"{progress['done']:,} done, {progress['running']} running, in {duration(progress['seconds'])}"
    kinds = [f"{runs[kind]:,} {kind}" for kind in ("solved", "cached", "diverged", "lost") if runs[kind]]
    counts = f" ({', '.join(kinds)})" if kinds else ""
    unused = f", and {runs['unused']} solved but not needed" if runs["unused"] else ""
    earlier = result["provenance"].get("learned_runs")
    learnt = f", after {earlier:,} of an earlier campaign" if earlier else ""
    return f"{runs['total']:,}{counts}{unused}, in {duration(result['provenance']['seconds'])}{learnt}"


def by_importance(result: Document) -> list[tuple[str, float]]:
    known = [(name, share) for name, share in result["importance"].items() if share is not None]
    return sorted(known, key=lambda pair: -pair[1])


def fit_text(fit: Document) -> str:
    method = (
        "The distribution is the predictive one, which is wider than the tests because they are limited in number."
        if fit["method"] == "predictive"
        else "The distribution has the moments of the tests, and does not allow for their number."
    )
    moments = f"a mean of {fit['mean']:.4g} and a standard deviation of {fit['std']:.4g}"
    return f"{counted(fit['tests'], 'test')}, with {moments}. {method}"


def status_text(result: Document) -> str:
    is_bound = result["status"] == "unreliable" and result["pf"] == 0
    return "unreliable: only an upper bound, since no run failed" if is_bound else STATUS[result["status"]]
