"""LS-DYNA, in its SMP and MPP builds."""

import re
import shutil
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path, PurePath
from typing import Any

from orchestrator.solving.adapter import LOG, Adapter, Launch, Outputs, Results

from ..common.placeholders import format_keeping_small
from . import job
from .deck import writing
from .init.outputs import LsDynaSurveyor
from .results.reading import LsDynaResults
from .verdict import judge, overrule_divergence

_EXECUTABLES = ("ls-dyna", "lsdyna", "lsdyna_dp", "lsdyna_sp", "ls-dyna_smp_d", "ls-dyna_smp_s", "ls971")


class LsDyna(Adapter):
    title = "LS-DYNA"
    surveyor = LsDynaSurveyor()
    how_to_get = "It is commercial, from Ansys."
    response_keys = (
        *("node", "element", "set", "part", "material", "property", "exclude", "ply", "surface"),
        *("contact", "section", "wall", "mode", "step", "subcase"),
        *("filter", "window", "time_unit", "gravity"),
    )

    write_deck = staticmethod(writing.write_deck)
    includes = staticmethod(writing.includes)
    verdict = staticmethod(judge)
    overrule_divergence = staticmethod(overrule_divergence)
    include_text = staticmethod(writing.include_text)

    def find_executable(self) -> str | None:
        return next(filter(None, map(shutil.which, _EXECUTABLES)), None)

    def deck_name(self, template: str) -> str:
        # LS-DYNA splits its command line at blanks, commas and =.
        name = re.sub(r"[^A-Za-z0-9_.-]", "_", template)
        return name if PurePath(name).suffix.lower() in writing.DECK_SUFFIXES else f"{name}.k"

    def filters(self) -> Mapping[str, Callable[..., Any]]:
        return {"format": format_keeping_small}

    def command(self, launch: Launch) -> list[str]:
        is_mpp = any(re.search(r"mpirun|mpiexec|srun|aprun", PurePath(word).name) for word in launch.launcher)
        has_ncpu = any(argument.lower().startswith("ncpu") for argument in launch.arguments)
        cores = [] if is_mpp or has_ncpu else [f"ncpu={launch.cores}"]
        return [launch.executable, f"i={launch.deck}", *cores, *launch.arguments]

    def result_files(self, folder: Path) -> Iterable[Path]:
        messages = [log for log in job.find_logs(folder)[:1] if "mes" in log.name and log.name != LOG]
        return [*messages, *(path for paths in job.result_files(folder).values() for path in paths)]

    def open(self, outputs: Outputs) -> Results:
        return LsDynaResults(outputs)
