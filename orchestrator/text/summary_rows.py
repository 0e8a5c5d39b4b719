"""Rows of a table that sum up the others. Taken for one more place or step, they give a wrong extreme."""

import math
import re
from collections.abc import Sequence

_TOTAL = re.compile(
    r"\b(?:(?:sub)?totals?|totale|totaal|totalt|sum|summe|summa|somme|suma|somma|gesamt|overall)\b|[\u03a3\u2211]",
    re.IGNORECASE,
)
_STATISTIC = re.compile(
    r"\W*(?:all|mean|average|avg|median|max|maximum|min|minimum|absmax|std|stdev|sd|count|rms|envelope|resultant"
    r"|mittel|mittelwert|moyenne)(?: values?| dev)?\W*",
    re.IGNORECASE,
)
_SAME_SUM = 1e-4


def summary_row(labels: Sequence[str], numbers: Sequence[float], *, is_first: bool) -> int | None:
    """The index of such a row, judged by one column of labels. `is_first` if that column starts the row."""
    named = [row for row, label in enumerate(labels) if _TOTAL.search(label) or _STATISTIC.fullmatch(label)]
    if named and len(labels) - len(named) >= 2:
        return named[0]
    if len(labels) < 3:
        return None
    blank = [row for row, label in enumerate(labels) if not label]
    # Blanks between labels are a spreadsheet's way to repeat the label above.
    is_at_an_end = blank in ([0], list(range(len(labels) - len(blank), len(labels))))
    if is_first and blank and is_at_an_end and 2 * len(blank) < len(labels):
        return blank[0]
    # A word in any language stands out below labels such as N1, N2 and N3, if its number is their sum.
    *shapes, last = (re.sub(r"\d+", "1", label) for label in labels)
    stands_out = len(set(shapes)) == 1 and "1" in shapes[0] and last != shapes[0]
    is_sum = sum(map(bool, numbers[:-1])) > 1 and math.isclose(
        sum(numbers[:-1]), numbers[-1], rel_tol=_SAME_SUM
    )
    return len(labels) - 1 if stands_out and is_sum else None
