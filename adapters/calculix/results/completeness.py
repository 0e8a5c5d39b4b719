"""Whether a finished job's files are complete. A .dat has no end mark, so it is compared with the deck."""

from ..deck import mesh
from ..deck.cards import Card, Deck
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
    if not any(card.keyword in _INCREMENTAL for card in deck.steps[-1]):
        return False
    if any(card.parameters.get("FREQUENCY") == "0" or "TIMEPOINTS" in card.parameters for card in deck.cards):
        return False
    requests = _requests(deck)
    if not requests:
        return False
    printed = {(table.quantity, table.set, table.per is Per.SET) for table in (last.tables if last else ())}
    if last is None or not requests <= printed:
        return True
    times = converged_times(job.file(".sta"))
    if times and last.time is not None and last.time < times[max(times)][-1] * (1 - STA_PRECISION):
        return True
    return not deck.is_restart and _lacks_rows(last.tables[-1], deck)


def _requests(deck: Deck) -> set[tuple[str, str, bool]]:
    """Each request's quantity and set, and whether it is a total. A step's cards replace earlier ones."""
    cards: dict[str, list[Card]] = {}
    for step in deck.steps:
        for keyword in _PRINTS:
            cards[keyword] = [card for card in step if card.keyword == keyword] or cards.get(keyword, [])
    requests = set()
    for card in (card for kind in cards.values() for card in kind):
        name = card.parameters.get(_PRINTS[card.keyword], "")
        for label in (label for row in card.rows() for label in row if label in _ALWAYS_PRINTED):
            is_total = label == "RF" and card.parameters.get("TOTALS") in ("YES", "ONLY")
            requests.add((_ALWAYS_PRINTED[label], name, is_total))
    return requests


def _lacks_rows(table: Table, deck: Deck) -> bool:
    if table.per is Per.SET:
        return next(table.rows(), None) is None
    members = mesh.members(deck, table.set or "", of_nodes=table.per is Per.NODE)
    all_print = all(name.startswith(_HAVE_POINTS) for name in deck.element_types)
    if not members or (table.per is not Per.NODE and (deck.named("*MODELCHANGE") or not all_print)):
        return False
    # Sets are printed in the deck's order or sorted, depending on the version.
    ends = {members[-1], max(members)}
    rows = {number: sum(1 for _ in table.rows(number)) for number in (*ends, min(members))}
    if not all(rows[number] for number in ends):  # A set may name elements that do not exist.
        return table.per is Per.NODE or ends <= mesh.elements_of_type(deck, "")
    has_equal_elements = len(deck.element_types) == 1 and not deck.named("*SHELLSECTION", "*BEAMSECTION")
    return table.per is Per.POINT and has_equal_elements and len(set(rows.values()) - {0}) > 1
