"""The limit states and hot spots of a result, for the terminal and the report. The release wrote neither."""

from collections.abc import Iterator

from orchestrator.report import wording
from orchestrator.report.wording import Document, plain_probability
from orchestrator.solving.responses.places import in_words

MAX_LIMIT_STATES = 30
_IN_TERMINAL = 6


def limit_states(result: Document) -> list[tuple[str, Document]]:
    """The likeliest first. There are none if the study has only one, or the method can tell of none."""
    found = result.get("limit_states", {})
    if len(found) < 2 or all(each["pf"] is None for each in found.values()):
        return []
    return sorted(found.items(), key=lambda pair: 1 if pair[1]["pf"] is None else -pair[1]["pf"])


def place_text(found: Document) -> str:
    return in_words(found["where"])


def terminal_rows(result: Document) -> Iterator[tuple[str, str]]:
    states = limit_states(result)
    for number, (name, each) in enumerate(states[:_IN_TERMINAL]):
        beta = "" if each["beta"] is None else f", beta {each['beta']:.2f}"
        interval = wording.interval_text(each, plain_probability)
        estimate = wording.estimate_text(each, plain_probability)
        yield (
            "Limit states" * (not number),
            f"{name}: {estimate}{beta}" + (interval and f"  (95 %: {interval})"),
        )
    if further := states[_IN_TERMINAL:]:
        yield "", f"and {wording.counted(len(further), 'further limit state')}, in the report"
    spots = result.get("hot_spots", [])
    for number, spot in enumerate(spots[:_IN_TERMINAL], start=1):
        share = f"{'roughly ' * spot['rough']}{wording.percent(spot['share'])}"
        yield f"Hot spot {number}", f"{share} of pf: {spot['response']}, {place_text(spot)}"
    if further := spots[_IN_TERMINAL:]:
        share = wording.percent(sum(spot["share"] for spot in further))
        yield "", f"and {wording.counted(len(further), 'further hot spot')}, with {share} of pf"
