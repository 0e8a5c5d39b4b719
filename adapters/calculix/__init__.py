"""CalculiX (ccx)."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from mmap import mmap
from pathlib import Path

from orchestrator.solving.adapter import Adapter, Include, Launch, Outputs, Placeholder, Reading, Verdict
from orchestrator.solving.responses.response import Response

from . import job, verdict
from .deck import cards, writing
from .init.values import CalculixSurveyor
from .job import Job
from .results import listing, reading

_NAMES = ("ccx", "ccx_static", "ccx_dynamic", "ccx_MT", "CalculiX")
_VERSIONED = re.compile(r"ccx_?(\d)\.?(\d+)(?:_MT)?(?:\.exe)?", re.IGNORECASE)


class Calculix(Adapter):
    title = "CalculiX"
    surveyor = CalculixSurveyor()
    how_to_get = (
        "On Debian and Ubuntu: sudo apt install calculix-ccx. "
        "Elsewhere: conda install -c conda-forge calculix, or see https://www.dhondt.de."
    )
    version_arguments = ("-v",)

    def find_executable(self) -> str | None:
        """`ccx` or one of its Windows builds, or else the newest that has its version in its name."""
        folders = [Path(folder) for folder in os.get_exec_path()]
        plain = (shutil.which(name) for name in _NAMES)
        return next(filter(None, plain), None) or _newest_versioned(folders)

    def deck_name(self, template: str) -> str:
        return f"{job.NAME}.inp"

    def write_deck(self, pieces: Sequence[str | Placeholder]) -> str:
        return writing.write_deck(pieces)

    def includes(self, deck: bytes | mmap) -> Iterable[Include]:
        return cards.includes(deck)

    def command(self, launch: Launch) -> list[str]:
        return [launch.executable, "-i", launch.deck.removesuffix(".inp"), *launch.arguments]

    def verdict(self, outputs: Outputs, exit_code: int | None) -> Verdict:
        return verdict.verdict(Job.find(outputs), exit_code)

    def next_stage(self, folder: Path) -> bool:
        return job.next_stage(folder)

    def result_files(self, folder: Path) -> Iterable[Path]:
        return job.result_files(folder)

    def readings(self, outputs: Outputs, response: Response) -> Iterator[Reading]:
        if response.file is not None:
            outputs = Outputs(outputs.folder, outputs.folder / response.file)
        return reading.readings(Job.find(outputs), response)

    def contents(self, outputs: Outputs) -> Iterable[tuple[Response, str]]:
        return listing.contents(Job.find(outputs))


def _newest_versioned(folders: list[Path]) -> str | None:
    versions = {
        str(path): (int(match[1]), int(match[2]))
        for folder in folders
        for path in folder.glob("ccx*")
        if (match := _VERSIONED.fullmatch(path.name)) and shutil.which(str(path))
    }
    return max(versions, key=versions.__getitem__, default=None)
