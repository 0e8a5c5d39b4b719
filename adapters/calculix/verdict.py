"""How a run ended. CalculiX exits with 0 after some failures, and finishes some meaningless models."""

import math
import re
from dataclasses import replace

import numpy as np

from orchestrator.solving.adapter import CutOffError, Outcome, Outputs, Verdict

from ..common.scanning import head
from .deck.checks import deck_warnings, unused_materials
from .deck.supports import free_directions, hinge_warnings
from .job import Job
from .log import Log
from .results import completeness
from .results.files import SUFFIXES, Files, last_state
from .results.steps import converged_times
from .results.tables import Frame

_NO_CONVERGENCE = re.compile(
    "increment size smaller than minimum|too many cutbacks|too many iterations needed|seems to diverge"
)
_SUSPECT_RATIO, _RIGID_BODY_RATIO = 1e2, 1e6
"""Displacements of these multiples of the model's size give a warning, or count as rigid-body motion."""
_OFTEN_ZERO = {"plastic_strain", "contact_pressure"}
_SIZE_WITHOUT_DECK = 1e3
_NOT_NUMBERS = "The results are not numbers (NaN). Check the deck's values."
_UNCONSTRAINED = (
    "The model is not held against moving freely. Check *BOUNDARY, and that its parts are joined."
)


def judge(outputs: Outputs, exit_code: int | None) -> Verdict:
    job = Job.find(outputs)
    if job.log is None:
        damage = completeness.damaged_file(job)
        return Verdict(Outcome.UNKNOWN, "There is no log to judge the run by.", (damage,) if damage else ())
    log = Log.read(job.log)
    warnings = (*_log_warnings(job, log), *(dict.fromkeys(deck_warnings(job.deck)) if job.deck else ()))
    if not log.finished or log.errors or exit_code:
        return Verdict(*_why_it_stopped(job, log, exit_code), warnings)
    warnings += tuple(hinge_warnings(job.model)) if job.model else ()
    try:
        verdict = _judge_results(job, _last_states(job, log))
    except CutOffError as error:
        verdict = Verdict(Outcome.LOST, str(error))
    return replace(verdict, warnings=warnings + verdict.warnings)


def _log_warnings(job: Job, log: Log) -> list[str]:
    """CalculiX also warns of constants that are missing from a material which no element has."""
    unused = [f"assigned to material {name} in" for name in unused_materials(job.deck)] if job.deck else []
    return [warning for warning in log.warnings if not any(words in warning for words in unused)]


def _why_it_stopped(job: Job, log: Log, exit_code: int | None) -> tuple[Outcome, str]:
    is_singular = b"singular" in head(job.folder / "spooles.out") and not log.errors
    if not is_singular and not (log.errors and _NO_CONVERGENCE.search(log.errors[0])):
        ending = "" if exit_code is None else f", with exit code {exit_code}"
        return Outcome.LOST, "\n".join(log.errors[:3]) or f"CalculiX stopped before the job's end{ending}."
    message = "The stiffness matrix became singular." if is_singular else f"{log.errors[0].rstrip('.')}."
    mistake = _why_it_is_no_collapse(job, log)
    return (Outcome.LOST, f"{message} {mistake}") if mistake else (Outcome.DIVERGED, message)


def _why_it_is_no_collapse(job: Job, log: Log) -> str | None:
    """A structure that collapses has carried some load, if only in its first, elastic iteration."""
    if not log.iterates:
        return _UNCONSTRAINED
    if len(job.stages) > 1 or converged_times(job.file(".sta")):
        return None
    displacement = log.first_displacement or 0.0
    if math.isnan(displacement):
        return _NOT_NUMBERS
    lacks_supports = job.model is not None and free_directions(job.model.deck)
    return _UNCONSTRAINED if lacks_supports or _exceeds(job, displacement, _RIGID_BODY_RATIO) else None


def _last_states(job: Job, log: Log) -> list[Frame]:
    """The last increment in the .dat and in the .frd. Raises CutOffError if either file is incomplete."""
    if job.output(".dat") is None and job.only is None:
        raise CutOffError(f"{job.file('.dat').name} is missing.")
    if damage := completeness.damaged_file(job):
        raise CutOffError(damage)
    printed, filed = last_state(job, ".dat"), last_state(job, ".frd")
    if not log.dropped_requests and completeness.lacks_its_end(job, printed):
        raise CutOffError(f"{job.file('.dat').name} is cut off: it lacks some of what the last step prints.")
    return [state for state in (printed, filed) if state]


def _judge_results(job: Job, states: list[Frame]) -> Verdict:
    if job.deck and not job.deck.steps:
        return Verdict(Outcome.LOST, "The deck has no *STEP, so nothing was solved.")
    largest = _largest_values(states)
    # A fluid network's flows and pressures are written as if they were displacements.
    is_network = job.deck is not None and "D" in job.deck.element_types
    displacement = 0.0 if is_network else largest.get("displacement", 0.0)
    if not math.isfinite(displacement) or (largest and not any(map(math.isfinite, largest.values()))):
        return Verdict(Outcome.LOST, _NOT_NUMBERS)
    if _exceeds(job, displacement, _SUSPECT_RATIO):
        if _exceeds(job, displacement, _RIGID_BODY_RATIO):
            return Verdict(Outcome.LOST, f"Displacements reach {displacement:.1e}. {_UNCONSTRAINED}")
        warning = "Displacements exceed a hundred times the model's size. Check its supports and units."
    elif largest.keys() - _OFTEN_ZERO and not any(largest.values()):
        warning = "Every result of the last increment is zero. Check that the loads were read."
    elif not states and not any(Files(job).listing(suffix).frames for suffix in SUFFIXES):
        warning = "CalculiX wrote no results. Ask for them with *NODE PRINT, *EL PRINT or *NODE FILE."
    else:
        return Verdict(Outcome.OK)
    return Verdict(Outcome.OK, warnings=(warning,))


def _largest_values(states: list[Frame]) -> dict[str, float]:
    """The largest displacement. Other quantities are read only until one has a value that is not zero."""
    largest: dict[str, float] = {}
    tables = [table for state in states for table in state.tables if table.quantity != "section"]
    for table in sorted(tables, key=lambda table: table.quantity != "displacement"):
        if table.quantity != "displacement" and any(0 < size < math.inf for size in largest.values()):
            break
        if len(values := table.read().values):
            size = float(np.hypot.reduce(np.abs(values), axis=1).max())
            size = math.inf if math.isnan(size) else size
            largest[table.quantity] = max(largest.get(table.quantity, 0.0), size)
    return largest


def _exceeds(job: Job, displacement: float, sizes: float) -> bool:
    """Whether a displacement is more than `sizes` times the model's size."""
    size = job.model.size_up_to(displacement / sizes) if job.model and displacement else 0.0
    return displacement > sizes * (size or _SIZE_WITHOUT_DECK)
