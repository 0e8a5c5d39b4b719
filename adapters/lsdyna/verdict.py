"""How an LS-DYNA run ended, and at what time."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.solving.adapter import LOG, Outcome, Outputs, Verdict

from ..common.licences import solver_denial
from ..common.numbers import reals
from ..common.scanning import Span, line_after, lines_with
from .deck.cards import Keywords
from .job import find_deck, find_logs, is_main_log, result_files

TIME_ROUNDING = 1e-4
"""The log prints times with five digits."""

_WORDS = ("t e r m i n", "erminat", "*** Error", "Problem time", "find equilibrium", " dt ", "BEGIN implicit")
_GAVE_UP = re.compile(r"sense switch|kill|mass|energy|time ?step|cycle|cpu")
_CYCLE = re.compile(r"\d+ t +\S+ +dt +(\S+)")
_STOP = re.compile(
    r"(?i)(\*\*\* *)?termination due to|\*\*\*(?! *(warning|termination time reached)).*terminat"
)


@dataclass
class Termination:
    """What the logs say about how the run ended."""

    is_normal: bool = False
    is_error: bool = False
    reached_end: bool = False
    has_no_equilibrium: bool = False
    is_implicit: bool = False
    has_criteria: bool = False
    """Whether the deck has a *TERMINATION keyword, which may stop the run early."""
    time: float | None = None
    planned_time: float | None = None
    cycle_time: float = 0.0
    stops: list[str] = field(default_factory=list)
    """The reasons given for stopping."""
    errors: list[tuple[Path, str]] = field(default_factory=list)

    def take(self, log: Path, line: str) -> None:
        letters = line.replace(" ", "")
        self.is_normal |= letters.startswith("Normaltermination")
        self.is_error |= letters.startswith("Errortermination")
        self.reached_end |= "termination time reached" in line
        self.has_no_equilibrium |= "failed to find equilibrium" in line
        self.is_implicit |= line.startswith("BEGIN implicit")
        if line.startswith("*** Error"):
            self.errors += [(log, line)] * (len(self.errors) < 3)
        elif _STOP.match(line):
            self.stops.append(line.strip("* "))
        elif cycle := _CYCLE.match(line):
            self.cycle_time = next(iter(reals(cycle[1])), 0.0)
        elif line.startswith("Problem time") and reals(line):
            self.time = reals(line)[0]
        elif re.match(r"termination time[ .]*=? +[\d.]", line) and self.planned_time is None:
            self.planned_time = next(iter(reals(line.rpartition(" ")[2])), None)


def read_termination(outputs: Outputs) -> Termination:
    ending = Termination()
    for log in find_logs(outputs.folder, outputs.file):
        if ending.is_normal and ending.reached_end and not is_main_log(log):
            break
        for line in lines_with(log, *_WORDS):
            ending.take(log, line)
    if ending.is_normal and not ending.reached_end:
        keywords = Keywords.of(find_deck(outputs))
        ending.has_criteria = keywords.has("TERMINATION_.*")
        if ending.planned_time is None and (end := keywords.setting("CONTROL_TERMINATION", 0, 0)) > 0:
            ending.planned_time = end
    return ending


def overrule_divergence(outputs: Outputs, pattern: str, found: str) -> bool:
    """A negative volume is an instability only if it ends the run. Otherwise the element is just deleted.

    Every eroding contact also prints a notice with those words. A pattern that names a warning is meant.
    """
    if not re.search(r"(?i)negative.vol|40509", found):
        return False
    ending = read_termination(outputs)
    is_fatal = ending.is_error or any("40509" in line for _, line in ending.errors)
    for _, piece in Span(outputs.folder / LOG).pieces():
        text = piece.decode("latin-1")
        for match in re.finditer(pattern, text, re.MULTILINE):
            if not re.search(r"(?i)negative.vol|40509", match[0]) or "warning" in match[0].lower():
                return False
            message = text[max(0, match.start() - 400) : match.end()].rpartition("***")[2]
            if is_fatal and "Warning 30364" not in message:
                return False
    return True


def judge(outputs: Outputs, exit_code: int | None) -> Verdict:
    logs = find_logs(outputs.folder, outputs.file)
    if not logs and exit_code is None:
        return Verdict(Outcome.UNKNOWN, "There is no messag file to say how the run ended.")
    ending = read_termination(outputs)
    if ending.is_normal and not ending.is_error:
        if exit_code:
            return Verdict(Outcome.LOST, f"LS-DYNA ended with exit code {exit_code}.")
        return _after_normal_end(ending, logs[0].parent)
    was_stopped = any("sense switch" in stop for stop in ending.stops)
    if ending.is_error and ending.has_no_equilibrium and not was_stopped:
        return Verdict(Outcome.DIVERGED, "The nonlinear solver failed to find equilibrium.")
    if denial := solver_denial(logs):
        return Verdict(Outcome.NO_LICENCE, denial)
    causes = dict.fromkeys([*(_in_full(*error) for error in ending.errors), *ending.stops])
    how = "Error termination." if ending.is_error else "The log stops before LS-DYNA's termination message."
    return Verdict(Outcome.LOST, "\n".join([how, *causes]))


def _after_normal_end(ending: Termination, folder: Path) -> Verdict:
    """LS-DYNA also calls it normal when it gives up over added mass or the time step, or is told to stop."""
    if ending.reached_end:
        return Verdict(Outcome.OK)
    time, planned = ending.time, ending.planned_time
    is_short = time is not None and planned is not None and time < planned * (1 - TIME_ROUNDING)
    # An eigenvalue analysis ends without advancing the clock.
    if not ending.stops and (not is_short or "eigout" in result_files(folder)):
        return Verdict(Outcome.OK)
    gave_up = any(_GAVE_UP.search(stop.lower()) for stop in ending.stops)
    if not gave_up and ending.has_criteria:
        return Verdict(Outcome.OK, warnings=("A *TERMINATION keyword stopped the run before its end time.",))
    when = f" at time {time:g}, before its end time of {planned:g}" if is_short else " before its end time"
    lines = [f"LS-DYNA ended normally, but{when}.", *dict.fromkeys(ending.stops)]
    return Verdict(Outcome.LOST, "\n".join(lines))


def _in_full(log: Path, message: str) -> str:
    return " ".join(f"{message} {line_after(log, message)}".split())
