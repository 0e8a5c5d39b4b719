"""Whether a finished job's files are complete. A .dat has no end mark, so it is compared with the deck."""

import numpy as np

from ..deck.model import Model
from ..deck.steps import Step, steps_of
from ..job import Job
from . import dat, frd
from .steps import STA_PRECISION, converged_times
from .tables import Frame, Per, Table

_PRINTS = {"*NODEPRINT": "NSET", "*ELPRINT": "ELSET"}
_ALWAYS_PRINTED = {"U": "displacement", "RF": "reaction", "S": "stress", "E": "strain"}
_INCREMENTAL = ("*STATIC", "*DYNAMIC", "*VISCO")
_HAVE_POINTS = ("C3D", "CP", "CAX", "S3", "S4", "S6", "S8", "M3D", "T3D", "T2D", "B2", "B3")


def damaged_file(job: Job) -> str | None:
    """A message if the last bytes of the .dat or the .frd show that it is cut off."""
    if (path := job.output(".dat")) and dat.is_cut_off(path):
        return f"{path.name} is cut off."
    if (path := job.output(".frd")) and not frd.is_closed(path):
        return f"{path.name} is cut off: it lacks its closing line."
    return None


def lacks_its_end(job: Job, last: Frame | None) -> bool:
    """Whether the .dat stops short of what the last step was asked to print. False if that is unclear."""
    deck = job.deck
    if deck is None or not deck.steps or job.output(".dat") is None:
        return False
    step = list(steps_of(deck))[-1]
    if step.procedure.keyword not in _INCREMENTAL:
        return False
    if any(card.parameters.get("FREQUENCY") == "0" or "TIMEPOINTS" in card.parameters for card in deck.cards):
        return False
    requests = _requests(step)
    if not requests:
        return False
    printed = {(table.quantity, table.set, table.per is Per.SET) for table in (last.tables if last else ())}
    if last is None or not requests <= printed:
        return True
    times = converged_times(job.file(".sta"))
    if times and last.time is not None and last.time < times[max(times)][-1] * (1 - STA_PRECISION):
        return True
    return not deck.is_restart and job.model is not None and _lacks_rows(last.tables[-1], job.model)


def _requests(step: Step) -> set[tuple[str, str, bool]]:
    """Each request's quantity and set, and whether it is a total."""
    requests = set()
    for card in (card for card in step.requests if card.keyword in _PRINTS):
        name = card.parameters.get(_PRINTS[card.keyword], "")
        for label in (label for row in card.rows() for label in row if label in _ALWAYS_PRINTED):
            is_total = label == "RF" and card.parameters.get("TOTALS") in ("YES", "ONLY")
            requests.add((_ALWAYS_PRINTED[label], name, is_total))
    return requests


def _lacks_rows(table: Table, model: Model) -> bool:
    deck = model.deck
    if table.per is Per.SET or table.count is None:
        return not len(table.read().ids)
    members = (model.node_set if table.per is Per.NODE else model.element_set)(table.set or "")
    all_print = all(name.startswith(_HAVE_POINTS) for name in deck.element_types)
    if members is None or not len(members):
        return False
    if table.per is not Per.NODE and (deck.named("*MODELCHANGE", "*PRE-TENSIONSECTION") or not all_print):
        return False
    # Sets are printed in the deck's order or sorted, depending on the version.
    ends = [members[-1], members.max()]
    rows = [table.count(number) for number in (*ends, members.min())]
    if not all(rows[:2]):  # A set may name nodes or elements that do not exist.
        return bool(np.isin(ends, model.nodes if table.per is Per.NODE else model.elements()).all())
    has_equal_elements = len(deck.element_types) == 1 and not deck.named("*SHELLSECTION", "*BEAMSECTION")
    return table.per is Per.POINT and has_equal_elements and len(set(rows) - {0}) > 1
