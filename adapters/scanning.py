"""Finding lines in files that are too large to hold or to walk line by line."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from mmap import mmap
from pathlib import Path

_BLOCK = 1 << 22
_TROUBLE = (
    r"denied|fail|unable|cannot|can't|could not|not available|unavailable|exceeded|already reached|in use"
    r"|expired|not enough|insufficient"
)
_DENIAL = re.compile(
    rf"Error 70022|NOT IN APPROVED LIST|\bno (\w+ )?licen[sc]e|licen[sc]e (\w+ )?error"
    rf"|licen[sc](?!or).*\b({_TROUBLE})|\b({_TROUBLE}).*licen[sc](?!or)",
    re.IGNORECASE,
)


def line_matches(text: bytes | mmap, pattern: bytes) -> Iterator[re.Match[bytes]]:
    """Each match at the start of a line, in any letter case."""
    # A leading newline lets `re` skip ahead, which is several times faster than ^ in multi-line mode.
    if first := re.compile(rb"(?:\xef\xbb\xbf)?(?i:%s)" % pattern).match(text):
        yield first
    yield from re.compile(rb"\n(?i:%s)" % pattern).finditer(text, first.end() if first else 0)


def lines_with(path: Path, *words: str) -> Iterator[str]:
    """The lines of a file that hold any of these words, in order. A file that is absent has none."""
    if not path.is_file():
        return
    with path.open(encoding="latin-1") as file:
        while block := file.read(_BLOCK) + file.readline(_BLOCK):
            starts = {block.rfind("\n", 0, found) + 1 for word in words for found in _places(block, word)}
            for start in sorted(starts):
                end = block.find("\n", start)
                yield block[start : end if end >= 0 else None].strip()


def _places(block: str, word: str) -> Iterator[int]:
    found = -1
    while (found := block.find(word, found + 1)) >= 0:
        yield found


def line_after(path: Path, text: str) -> str:
    """What follows the first line that reads so. A message's words mostly stand below its number."""
    with path.open(encoding="latin-1") as file:
        return next((after for line, after in pairwise(file) if line.strip() == text), "")


def licence_denial(logs: Iterable[Path]) -> str | None:
    """The line in which a solver or its licence manager turned the run away, if there is one."""
    words = ("icens", "ICENS", "icenc", "70022", "APPROVED LIST")
    return next((line for log in logs for line in lines_with(log, *words) if _DENIAL.search(line)), None)
