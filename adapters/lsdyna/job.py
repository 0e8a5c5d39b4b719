"""Which files of a folder are an LS-DYNA run's outputs."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from orchestrator.solving.adapter import LOG, Include, MissingResponseError, Outputs

from ..common.scanning import head, lines_with
from .deck.writing import DECK_SUFFIXES, includes

BINOUT, D3PLOT = "binout", "d3plot"
# The text by which each output is recognised, whatever its file is called.
_SIGNATURES = {
    "nodout": r"n o d a l   p r i n t",
    "elout": r"e l e m e n t   s t r|r e s u l t a n t s   a n d",
    "matsum": r"^ *mat\.#=",
    "rcforc": r"^ *(?i:slave|master|surfa|surfb) +\d+ +time",
    "spcforc": r"^ *(single point constraint forces|node= *\d+ local)",
    "secforc": r"line#1 +section#",
    "rwforc": r"wall# +normal-force",
    "glstat": r"^ *time\.{5}",
    "eigout": r"r e s u l t s   o f   e i g e n",
}
_LOG_NAME = re.compile(rf"(.*\.)?(messag|mes\d{{4}}|d3hsp)|{re.escape(LOG)}", re.IGNORECASE)
_LOG_SIGNATURE = re.compile(r"t e r m i n a t i o n|Licensed to|\*\*\* Error")
_BINOUT_START = bytes([8, 8, 8, 1, 1])
_LINES_SEARCHED = 200_000
"""A legend with a line for each part may come before the first state."""


def kind_of(path: Path) -> str | None:
    """Which result file this is, if it is one."""
    if _LOG_NAME.fullmatch(path.name):
        return None
    start = head(path, 96)
    if d3plot_word_size(start) or (b"\0" in start and D3PLOT in path.name.lower()):
        return D3PLOT
    if b"\0" in start[:16]:
        return BINOUT
    with path.open(encoding="latin-1") as file:
        for line in islice(file, _LINES_SEARCHED):
            if _LOG_SIGNATURE.search(line):
                return None
            for kind, signature in _SIGNATURES.items():
                if re.search(signature, line):
                    return kind
    return next((kind for kind in (*_SIGNATURES, BINOUT, D3PLOT) if kind in path.name.lower()), None)


def d3plot_word_size(start: bytes) -> int:
    """The size of a word in d3plot or one of its kin, whose twelfth word is its type. 0 for other files."""
    for size in (4, 8):
        kind = int.from_bytes(start[11 * size : 12 * size], "little")
        if 0 < kind % 1000 < 30 and kind < 2000 and not start.startswith(_BINOUT_START):
            return size
    return 0


def result_files(folder: Path) -> dict[str, list[Path]]:
    """The files of each kind. A job's name may stand before theirs, and MPP has several binouts."""
    files = sorted(path for path in folder.iterdir() if path.is_file())
    found = {}
    for kind in _SIGNATURES:
        exact = [path for path in files if path.name.lower() == kind]
        alike = [path for path in files if re.fullmatch(rf"(.*\.)?{kind}([._].*)?", path.name.lower())]
        found[kind] = exact or [path for path in alike if len(alike) == 1 and kind_of(path) == kind]
    found[BINOUT] = [path for path in files if re.fullmatch(r"(.*\.)?binout\d*(%\d+)?", path.name.lower())]
    found[D3PLOT] = [
        path for path in files if re.fullmatch(r"(.*\.)?d3plot([a-z]{2})?\d*", path.name.lower())
    ]
    return {kind: paths for kind, paths in found.items() if paths}


def find_deck(outputs: Outputs) -> Path | None:
    """The root deck. For a run made elsewhere, it is the one that the log names, or that no other includes."""
    if outputs.deck is not None:
        return outputs.deck
    files = sorted(filter(Path.is_file, outputs.folder.iterdir()))
    for log in find_logs(outputs.folder, outputs.file)[:2]:
        for line in lines_with(log, "Input file:"):
            name = re.split(r"[\\/]", line.partition("Input file:")[2].strip(" |"))[-1]
            if named := [path for path in files if path.name == name]:
                return named[0]
    decks = [path for path in files if path.suffix.lower() in DECK_SUFFIXES]
    if len(decks) > 1:
        references = (reference for deck in decks for reference in includes(deck.read_bytes()))
        included = {Path(each.name).name.lower() for each in references if isinstance(each, Include)}
        decks = [deck for deck in decks if deck.name.lower() not in included]
    if len(decks) > 1:
        decks = [deck for deck in decks if any(lines_with(deck, "*CONTROL_TERMIN", "*control_termin"))]
    return decks[0] if len(decks) == 1 else None


def find_logs(folder: Path, named: Path | None = None) -> list[Path]:
    """The message files. The main one, which covers the whole run, comes first."""
    if named is not None and kind_of(named) is None and not _LOG_NAME.fullmatch(named.name):
        return [named]
    found = [path for path in folder.iterdir() if _LOG_NAME.fullmatch(path.name) and path.is_file()]
    of_job = [path for path in found if named is not None and _job_name(path) == _job_name(named) != ""]
    return sorted(of_job or found, key=lambda path: (not is_main_log(path), path.name))


def is_main_log(log: Path) -> bool:
    return log.name.lower().endswith(("messag", "mes0000"))


def of_one_job(files: Sequence[Path], named: Path | None) -> list[Path]:
    """Jobs that share a folder, as those of *CASE do, must not be read as parts of one."""
    if named is not None:
        of_job = [path for path in files if _job_name(path) == _job_name(named)]
        return of_job if named in files else [named]
    if len(jobs := sorted(set(map(_job_name, files)))) > 1:
        names = ", ".join(jobs)
        raise MissingResponseError(f"several jobs have results here ({names}). Choose with 'file'.")
    return list(files)


def _job_name(path: Path) -> str:
    return path.name.rpartition(".")[0]
