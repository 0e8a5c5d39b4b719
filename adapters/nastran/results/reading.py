"""One run's results, from whichever of its F06, punch, OP2 and HDF5 files holds them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from numpy.typing import ArrayLike

from orchestrator.errors import InputError, did_you_mean
from orchestrator.solving.adapter import Block, CutOffError, MissingResponseError, Outputs, Results
from orchestrator.solving.responses.mesh import Mesh
from orchestrator.solving.responses.response import Response

from ..deck.control import AT_NODES
from ..job import find_job
from . import laminates
from .answer import Answer, answer
from .choice import choose
from .elements import NONLINEAR_RESULTS
from .endings import check_end_time, check_punched_to_the_end
from .f06 import F06
from .hdf5 import Hdf5
from .listing import example
from .meanings import without_repeats
from .modes import mode_blocks
from .op2 import Op2
from .punch import Punch
from .run import Run
from .tables import EIGEN_RESULTS, FAILURE_RESULTS, Held, ResultFile

_RESULTS = (*AT_NODES, *NONLINEAR_RESULTS, *FAILURE_RESULTS, "energy", *EIGEN_RESULTS)
_PLACES = ("node", "element", "set", "material", "property", "part", "exclude")
KEYS = (*_PLACES, "ply", "surface", "mode", "subcase", "step")
_OF_LAMINATES = "It needs STRESS = ALL, a failure theory on the PCOMP and strengths on the MAT8"
_CURES = {
    "failure_index": f"{_OF_LAMINATES}.",
    "strength_ratio": f"{_OF_LAMINATES}, and PARAM,SRCOMPS,YES. It is read from the F06 or the OP2.",
}


class NastranResults(Results):
    def __init__(self, outputs: Outputs) -> None:
        self._outputs = outputs
        self._opened: dict[Path, ResultFile] = {}
        self._held: dict[tuple[Path, str], Held] = {}
        self._runs: dict[str, Run] = {}

    @cached_property
    def _run(self) -> Run:
        return Run(find_job(self._outputs))

    def blocks(self, response: Response) -> Iterator[Block]:
        _check_keys(response)
        run, files = self._files(response.file)
        result = response.result or ""
        choice = None if result in EIGEN_RESULTS else choose(response, run)
        best: tuple[Answer, Held, ResultFile] | None = None
        refusals: list[InputError] = []
        unread: list[str] = []
        for file in files:
            try:
                held = self._read(run, file, result)
                unread += [each.name for each in held.unread]
                if choice is None:
                    blocks = [block for table in held.tables for block in mode_blocks(table, response, run)]
                    found = Answer(blocks, [], []) if blocks else None
                else:
                    _check_steps(file, response, run, held)
                    found = answer(held, response, choice, run, is_text=isinstance(file, F06 | Punch))
            except InputError as error:
                # What an earlier file did hold says more than a later one's being unreadable.
                is_unreadable = (file.path, result) not in self._held
                refusals += [] if unread and is_unreadable else [error]
                continue
            if held.cut and not (found or best):
                raise held.cut
            if found and (best is None or (not held.cut and len(found.gaps) < len(best[0].gaps))):
                best = found, held, file
            if best and not any(gap.may_be_in_another_file for gap in best[0].gaps):
                break
        if best is None:
            if not refusals and _is_plotted(result, run):
                self._refuse_lost_hdf5()
            raise refusals[0] if refusals else _absence(response, run, unread)
        yield from best[0].blocks
        if best[1].cut:
            raise best[1].cut
        check_end_time(best[1], best[2].path, response, run)
        if isinstance(best[2], Punch) and best[0].tables:
            check_punched_to_the_end(best[0], best[2].path, response, run)

    def _files(self, name: str | None) -> tuple[Run, list[ResultFile]]:
        """The file that a response or the user names, or else all of them."""
        run, path = self._run, self._outputs.file
        if name is not None:
            path = self._outputs.folder / name
            if not path.is_file():
                if path.suffix.lower() == ".h5":
                    self._refuse_lost_hdf5()
                raise MissingResponseError(f"the run has no file {name}.")
            if path not in run.job.results:
                if name not in self._runs:
                    self._runs[name] = Run(find_job(replace(self._outputs, file=path)))
                run = self._runs[name]
        job = run.job
        readers = ((job.f06, F06), (job.punch, Punch), (job.op2, Op2), (job.hdf5, Hdf5))
        return run, [
            self._opened.setdefault(each, reader(each, run.summary))
            for each, reader in readers
            if each and (each == path or path not in job.results)
        ]

    def _refuse_lost_hdf5(self) -> None:
        """A cached run that was kept without the file is then solved again."""
        run = self._run
        if self._outputs.deck and run.model and run.model.writes_hdf5 and not (run.job.hdf5 or run.job.op2):
            raise CutOffError("The deck asks for an HDF5 file, which is missing.")

    def _read(self, run: Run, file: ResultFile, result: str) -> Held:
        if (file.path, result) not in self._held:
            if result in FAILURE_RESULTS and run.summary.is_mystran and isinstance(file, F06):
                stresses = self._read(run, file, "stress")
                is_laminated = any("ply" in table.labels for table in stresses.tables)
                held = (
                    laminates.failures(result, stresses, run.model_for(f"MYSTRAN's {result}"))
                    if is_laminated
                    else Held()
                )
            else:
                held = file.read(result)
            if result == "failure_index" and isinstance(file, Op2):
                ratios = self._read(run, file, "strength_ratio")
                held.tables = [laminates.without_overflow(table, ratios, run.model) for table in held.tables]
            self._held[file.path, result] = replace(held, tables=without_repeats(held.tables, run))
        return self._held[file.path, result]

    def contents(self) -> Iterator[tuple[Response, str]]:
        run, files = self._files(None)
        notes: dict[Response, str] = {}
        errors: list[Exception] = []
        for file in files:
            for result in _RESULTS:
                try:
                    tables = self._read(run, file, result).tables
                except (InputError, CutOffError) as error:
                    errors.append(error)
                    continue
                for table in tables:
                    notes.setdefault(*example(table))
        if errors and not notes:
            raise errors[0]
        yield from notes.items()

    def mesh(self) -> Mesh | None:
        return self._run.model.mesh if self._run.model else None

    def supports(self) -> ArrayLike:
        return self._run.model.supports() if self._run.model else ()

    def point_loads(self) -> ArrayLike:
        return self._run.model.point_loads() if self._run.model else ()


def _check_keys(response: Response) -> None:
    result = response.result or ""
    if result not in _RESULTS:
        raise MissingResponseError(
            f"'{result}' is not read from this solver.{did_you_mean(result, _RESULTS)}"
        )
    if response.mode is not None and result not in EIGEN_RESULTS:
        raise MissingResponseError("mode shapes have an arbitrary scale, and are not read.")
    allowed = ["mode"] if result in EIGEN_RESULTS else [*_PLACES]
    allowed += ["ply"] * (result in ("stress", "strain", *FAILURE_RESULTS))
    allowed += ["surface"] * (result in ("stress", "strain", "plastic_strain"))
    if given := [
        key
        for key in (*_PLACES, "ply", "surface")
        if key not in allowed and getattr(response, key) is not None
    ]:
        raise MissingResponseError(f"{result} is not found by '{given[0]}'. It takes: {', '.join(allowed)}.")
    if result in EIGEN_RESULTS and response.component is not None:
        raise MissingResponseError(f"{result} has no component '{response.component}'. Leave that out.")


def _check_steps(file: ResultFile, response: Response, run: Run, held: Held) -> None:
    if response.step is not None and run.control.steps > 1 and isinstance(file, Punch | Op2) and held.tables:
        raise MissingResponseError(
            f"{file.path.name} does not number the steps of SOL 400, so choose with 'at'."
        )


def _is_plotted(result: str, run: Run) -> bool:
    requests = [run.control.command(result, subcase) for subcase in run.control.subcases]
    return any(each.is_given and not each.is_text for each in requests)


def _absence(response: Response, run: Run, unread: list[str]) -> MissingResponseError:
    result = response.result or ""
    if unread:
        tables = "; ".join(list(dict.fromkeys(unread))[:5])
        return MissingResponseError(f"that {result} was not found. These are not read: {tables}.")
    cure = _CURES.get(result, "")
    if _is_plotted(result, run) and not (run.job.op2 or run.job.hdf5):
        cure = "The deck asks for it with PLOT, and the run has no OP2 or HDF5 file. Add PRINT, or PARAM,POST,-1."
    elif response.ply is not None and not cure:
        cure = "An F06 has only the plies with SOUT = YES."
    return MissingResponseError(f"that {result} is not in the output. {cure}".strip())
