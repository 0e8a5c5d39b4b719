"""The files of earlier jobs that a CalculiX deck reads."""

from collections.abc import Sequence
from pathlib import Path

from orchestrator.solving.adapter_for_init import Survey
from orchestrator.solving.decks.deck import find_path

from ..deck.cards import Card
from ..job import NAME

_USES_MODES = ("*MODALDYNAMIC", "*STEADYSTATEDYNAMICS", "*COMPLEXFREQUENCY")


def add_further_files(survey: Survey, cards: Sequence[Card], deck: Path) -> None:
    """CalculiX finds these by the job's name."""
    for suffix, content in _earlier_results(cards).items():
        wanted = deck.with_suffix(suffix)
        if path := find_path(deck.parent, wanted.name):
            survey.further_files[NAME + suffix] = path
            note = f"Every run reads the same {content} from {path.name}, whatever the variables are."
            survey.notes.append(note)
        else:
            survey.notes.append(
                f"The deck reads {content} from {wanted.name}, which is not there. Put it beside the study as "
                f"{NAME}{suffix}, and list it under 'files'."
            )


def _earlier_results(cards: Sequence[Card]) -> dict[str, str]:
    files, has_modes = {}, False
    for card in cards:
        has_modes |= card.parameters.get("STORAGE") == "YES"
        if card.keyword in _USES_MODES and not has_modes:
            files[".eig"] = "modes"
        elif card.keyword == "*RESTART" and "READ" in card.parameters:
            files[".rin"] = "saved state"
        elif card.keyword == "*VIEWFACTOR" and "READ" in card.parameters and "INPUT" not in card.parameters:
            files[".vwf"] = "view factors"
    return files
