"""CalculiX (ccx)."""

import os
import re
import shutil
from pathlib import Path

from orchestrator.solving.adapter import Adapter, Launch, Outputs, Results

from . import job
from .deck import cards, writing
from .init.values import CalculixSurveyor
from .results import eigenvalues, reading
from .verdict import judge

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
    response_keys = reading.KEYS
    collapse_results = ("load_factor",)

    write_deck = staticmethod(writing.write_deck)
    includes = staticmethod(cards.includes)
    verdict = staticmethod(judge)
    next_stage = staticmethod(job.next_stage)
    result_files = staticmethod(job.result_files)
    second_deck = staticmethod(eigenvalues.second_deck)

    def open(self, outputs: Outputs) -> Results:
        return reading.CalculixResults(outputs)

    def find_executable(self) -> str | None:
        """`ccx` or one of its Windows builds, or else the newest that has its version in its name."""
        return next(filter(None, map(shutil.which, _NAMES)), None) or _newest_versioned()

    def deck_name(self, template: str) -> str:
        return f"{job.NAME}.inp"

    def command(self, launch: Launch) -> list[str]:
        return [launch.executable, "-i", launch.deck.removesuffix(".inp"), *launch.arguments]


def _newest_versioned() -> str | None:
    versions = {
        str(path): (int(match[1]), int(match[2]))
        for folder in os.get_exec_path()
        for path in Path(folder).glob("ccx*")
        if (match := _VERSIONED.fullmatch(path.name)) and shutil.which(str(path))
    }
    return max(versions, key=versions.__getitem__, default=None)
