"""Whether a response's tables reach the end of the analysis."""

from pathlib import Path

import numpy as np

from orchestrator.solving.responses.response import Moment, Response

from ...common.scanning import cut_off
from ..deck.control import NONLINEAR_TRANSIENT, TRANSIENT
from ..deck.model import Model
from ..deck.properties import number
from .answer import Answer
from .run import Run
from .summary import last_load_step
from .tables import Held

_SLACK = 2.5
"""The last state may lie this many output intervals before the end time. SOL 159 stops one step short of it."""


def check_end_time(held: Held, path: Path, response: Response, run: Run) -> None:
    """A transient that runs out of processor time can end without a fatal message."""
    model, control = run.model, run.control
    if model is None or control.solution not in TRANSIENT or control.values("OTIM"):
        return
    end = 0.0
    for subcase in control.subcases:
        duration, interval = _time_steps(model, control.command("TSTE", subcase).value)
        # The subcases of a nonlinear transient follow one another.
        end = duration + end * (control.solution in NONLINEAR_TRANSIENT)
        # All places count, since small reactions and energies are left out.
        parts = (table.labels["time"][table.labels["subcase"] == subcase] for table in held.tables)
        times = np.unique(np.concatenate([[], *parts]))
        if not (duration and len(times)) or (
            isinstance(response.at, Moment) and response.at.time <= times[-1]
        ):
            continue
        if end - times[-1] > _SLACK * np.diff(times[-3:]).max(initial=interval):
            raise cut_off(path, f"its last state is at time {times[-1]:g}, and the deck asks for {end:g}")


def _time_steps(model: Model, selected: str) -> tuple[float, float]:
    """How long a TSTEP or TSTEPNL card lasts, and its longest interval between outputs."""
    rows = [words[1:4] for words in model.bulk["TSTEPNL"].words() if words[0] == selected]
    for words in (words for words in model.bulk["TSTEP"].words() if words[0] == selected):
        rows += [words[start : start + 3] for start in range(1, len(words) - 2, 8)]
    counts, steps, skips = np.array([[number(word) for word in row] for row in rows]).reshape(-1, 3).T
    return float(counts @ steps), float((steps * np.maximum(abs(skips), 1)).max(initial=0))


def check_punched_to_the_end(found: Answer, punch: Path, response: Response, run: Run) -> None:
    """Compare how far a punch file's tables reach with how far the F06 says that the run got."""
    last = found.blocks[-1]
    subcase, time = last.step or 1, float(np.ravel(np.asarray(last.time))[-1])
    asked = response.subcase if response.subcase is not None else response.step
    if isinstance(response.at, Moment) and response.at.time <= time * (1 + 1e-6):
        return
    requests = {
        each: run.control.command(response.result or "", each) for each in run.control.commands if each
    }
    final = max(
        (each for each, request in requests.items() if "PUNCH" in request.options and request.is_given),
        default=None,
    )
    if asked is None and final is not None and subcase < final:
        raise cut_off(punch, f"it stops before subcase {final}. If that is meant, give 'subcase'")
    is_final = final in (None, subcase) and (asked is None or asked >= run.control.subcases[-1])
    end = last_load_step(run.job.f06) if is_final and not np.isnan(time) else None
    if end is not None and time < end - 1e-3:
        raise cut_off(punch, f"it stops at load step {time:g}, and the run reached {end:g}")
