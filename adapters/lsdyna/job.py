"""Which files of a folder are an LS-DYNA run's outputs."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from orchestrator.solving.adapter import LOG, MissingResponseError

BINOUT = "binout"
# The text by which each output is recognised, whatever its file is called.
_SIGNATURES = {
    "nodout": r"n o d a l   p r i n t",
    "elout": r"e l e m e n t   s t r|r e s u l t a n t s   a n d",
    "matsum": r"^ *mat\.#=",
    "rcforc": r"^ *(?i:slave|master|surfa|surfb) +\d+ +time",
    "spcforc": r"^ *(single point constraint forces|node= *\d+ local)",
    "glstat": r"^ *time\.{5}",
    "eigout": r"r e s u l t s   o f   e i g e n",
}
_LOG_NAME = re.compile(rf"(.*\.)?(messag|mes\d{{4}}|d3hsp)|{re.escape(LOG)}", re.IGNORECASE)
_LOG_SIGNATURE = re.compile(r"t e r m i n a t i o n|Licensed to|\*\*\* Error")
_LINES_SEARCHED = 200_000
"""A legend with a line for each part may come before the first state."""


def kind_of(path: Path) -> str | None:
    """Which result file this is, if it is one."""
    if _LOG_NAME.fullmatch(path.name):
        return None
    with path.open(encoding="latin-1") as file:
        if "\0" in file.read(16):
            return BINOUT
        file.seek(0)
        for line in islice(file, _LINES_SEARCHED):
            if _LOG_SIGNATURE.search(line):
                return None
            for kind, signature in _SIGNATURES.items():
                if re.search(signature, line):
                    return kind
    return next((kind for kind in (*_SIGNATURES, BINOUT) if kind in path.name.lower()), None)


def result_files(folder: Path) -> dict[str, list[Path]]:
    """The files of each kind. A job's name may stand before theirs, and MPP has several binouts."""
    files = sorted(path for path in folder.iterdir() if path.is_file())
    found = {}
    for kind in _SIGNATURES:
        exact = [path for path in files if path.name.lower() == kind]
        alike = [path for path in files if re.fullmatch(rf"(.*\.)?{kind}([._].*)?", path.name.lower())]
        found[kind] = exact or [path for path in alike if len(alike) == 1 and kind_of(path) == kind]
    found[BINOUT] = [path for path in files if re.fullmatch(r"(.*\.)?binout\d*(%\d+)?", path.name.lower())]
    return {kind: paths for kind, paths in found.items() if paths}


def find_logs(folder: Path, named: Path | None = None) -> list[Path]:
    """The message files. The main one, which covers the whole run, comes first."""
    if named is not None and kind_of(named) is None and not _LOG_NAME.fullmatch(named.name):
        return [named]
    found = [path for path in folder.iterdir() if _LOG_NAME.fullmatch(path.name) and path.is_file()]
    of_job = [path for path in found if named is not None and _job_name(path) == _job_name(named) != ""]
    return sorted(of_job or found, key=lambda path: (not is_main_log(path), path.name))


def is_main_log(log: Path) -> bool:
    return log.name.lower().endswith(("messag", "mes0000"))


def binouts_of_one_job(binouts: Sequence[Path], named: Path | None) -> list[Path]:
    """Jobs that share a folder, as those of *CASE do, must not be read as parts of one."""
    if named is not None:
        of_job = [path for path in binouts if _job_name(path) == _job_name(named)]
        return of_job if named in binouts else [named]
    if len(jobs := sorted(set(map(_job_name, binouts)))) > 1:
        names = ", ".join(jobs)
        raise MissingResponseError(f"several jobs have a binout here ({names}). Choose with 'file'.")
    return list(binouts)


def _job_name(path: Path) -> str:
    return path.name.rpartition(".")[0]
