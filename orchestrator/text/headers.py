"""Where a table starts, and what separates its cells."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from orchestrator.errors import InputError, did_you_mean
from orchestrator.text.cell_numbers import is_number

BLANKS = " "
WIDE_BLANKS = "  "
WHOLE_LINE = ""
"""These three are separators too, beside the delimiters."""

_DELIMITERS = "\t;,|"
_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|\S+)(?:\s+(?:\[[^]]{0,30}]|\([^)]{0,30}\)))?""")
_UNIT = re.compile(r"\s*(\[[^]]*]|\([^)]*\))$")
_MAX_UNIT_ROWS = 3
_MAX_CANDIDATES = 200


class TableError(InputError):
    """The message starts with the line, if there is one. The caller knows the file."""

    def __init__(self, line: int, reason: str) -> None:
        super().__init__(f"line {line}: {reason}" if line else reason)
        self.line, self.reason = line, reason

    def __reduce__(self) -> tuple[type, tuple[int, str]]:
        return TableError, (self.line, self.reason)


@dataclass(frozen=True)
class Header:
    line: int
    separator: str
    cells: list[str]
    first_data: int | None
    """The line of the first row of numbers below it, if that row has a fitting count of cells."""

    def score(self) -> tuple[bool, bool, bool, int]:
        """Rank this line as a header. A title, or a line such as 'load, 5', may hold a wanted word too."""
        named = sum(map(bool, self.cells))
        delimited = named > 1 and self.separator in _DELIMITERS
        return not any(map(is_number, self.cells)), delimited, self.first_data is not None, named


def bare_name(heading: str) -> str:
    """The heading in lower case, without any unit in brackets."""
    return _UNIT.sub("", _folded(heading))


def _folded(heading: str) -> str:
    return " ".join(heading[:500].casefold().split())


def matching_columns(name: str, headings: Sequence[str]) -> list[int]:
    """The columns with exactly this name. Failing that, letter case is ignored, and then a unit too."""
    for spelling, wanted in ((str, name), (_folded, _folded(name)), (bare_name, _folded(name))):
        if found := [column for column, heading in enumerate(headings) if spelling(heading) == wanted]:
            return found
    return []


def is_filler(line: str) -> bool:
    """An empty row, a rule or a comment."""
    return not line.strip(' \t,;|"-=+_:`\u00a0') or line.lstrip().startswith(("# ", "##"))


def split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        cells = _WORD.findall(line) if re.search(r"""["'(\[]""", line) else line.split()
    elif separator in (WIDE_BLANKS, WHOLE_LINE):
        cells = re.split(r"\s{2,}", line.strip()) if separator else [line]
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    return [unquoted(cell) for cell in cells]


def unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "'\"" else cell


def find_header(lines: Sequence[str], wanted: Collection[str]) -> Header:
    """Raises TableError unless one line clearly is the header."""
    declared = re.fullmatch(r'"?sep=(.)"?[,; \t]*', lines[0], re.IGNORECASE)
    separators = [declared[1]] if declared and declared[1] != '"' else [*_DELIMITERS, BLANKS, WIDE_BLANKS]
    separators.append(WHOLE_LINE)
    candidates = list(islice(_candidates(lines, wanted, separators), _MAX_CANDIDATES))
    if not candidates:
        raise TableError(0, _no_header(lines, wanted))
    best = max(candidates, key=Header.score)
    for rival in candidates:
        heads_data = rival.first_data is not None and rival.score()[0] >= best.score()[0]
        if (
            rival is not best
            and heads_data
            and (_heads_other_rows(rival, best) or rival.score() == best.score())
        ):
            first, second = sorted((best.line, rival.line))
            raise TableError(
                second, f"this line and line {first} could both be the header. Keep one table a file"
            )
    return best


def _heads_other_rows(rival: Header, best: Header) -> bool:
    earlier, later = sorted((rival, best), key=lambda header: header.line)
    return (
        earlier.first_data is not None
        and earlier.first_data < later.line
        and rival.score()[1] >= best.score()[1]
    )


def _candidates(lines: Sequence[str], wanted: Collection[str], separators: Sequence[str]) -> Iterator[Header]:
    """Each line that names all the wanted columns, split in the way that suits it best."""
    words = [word for name in wanted for word in name.casefold().split()]
    for number, line in enumerate(lines, 1):
        folded = line.casefold()
        if not all(word in folded for word in words):
            continue
        readings = [
            Header(number, separator, cells, _first_data(lines, number, separator, cells))
            for separator in separators
            for cells in [_headings(line, separator, wanted)]
            if _is_split_well(cells, separator) and all(matching_columns(name, cells) for name in wanted)
        ]
        if readings:
            yield max(readings, key=lambda header: (header.first_data is not None, header.score()[1:]))


def _is_split_well(cells: Sequence[str], separator: str) -> bool:
    """Blanks do not part the cells of 't, x': a ragged row below it could pass for decimal commas."""
    if separator in (BLANKS, WIDE_BLANKS) and any(cell.endswith((",", ";")) for cell in cells):
        return False
    return len(cells) > 1 or separator == WHOLE_LINE


def _headings(line: str, separator: str, wanted: Collection[str]) -> list[str]:
    """numpy and gnuplot put a # before the header."""
    if any(name.startswith("#") for name in wanted):
        return split(line, separator)
    return split(re.sub(r"^ *# *", "", line), separator)


def _first_data(lines: Sequence[str], header_line: int, separator: str, headings: list[str]) -> int | None:
    below = (index for index in range(header_line, len(lines)) if not is_filler(lines[index]))
    for index in islice(below, _MAX_UNIT_ROWS + 1):
        cells = split(lines[index], separator)
        if any(map(is_number, cells)):
            fits = len(cells) == len(headings) or filled_width(cells) == filled_width(headings)
            return index + 1 if fits else None
    return None


def filled_width(cells: Sequence[str]) -> int:
    """The count of cells without the empty ones at the end."""
    return next((width for width in range(len(cells), 0, -1) if cells[width - 1]), 0)


def _no_header(lines: Sequence[str], wanted: Collection[str]) -> str:
    if all(map(is_filler, lines)):
        return "the table is empty"
    cells = (cell for line in lines[:50] for cell in re.split(r"[\t;,|]|\s{2,}", line[:2000]))
    words = dict.fromkeys(word for cell in cells for word in (unquoted(cell), *cell.split()))
    names = [word for word in words if word and not is_number(word)]
    missing = next((name for name in wanted if not matching_columns(name, names)), None)
    if missing is None:
        return f"no line names the columns {', '.join(wanted)}, parted by commas, semicolons, tabs or blanks"
    return f"there is no column '{missing}'.{did_you_mean(missing, names)}"
