"""How a Nastran or MYSTRAN run ended. Both exit with 0, and print their last line, after a fatal error."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile, islice, pairwise, takewhile
from pathlib import Path

from orchestrator.solving.adapter import Outcome, Outputs, Verdict

from ..common.licences import LICENCE_WORDS, denial_among
from ..common.numbers import reals
from ..common.scanning import line_after, lines_with
from .deck.cards import included_files
from .deck.control import NONLINEAR, NONLINEAR_STATIC
from .job import Job, find_job
from .results.summary import Increment, increments, is_from_mystran, last_load_step, summarise

_FATAL = re.compile(
    r"[01]?\s*(?:(?:\*\*\*|\^\^\^)\s*(?:USER|SYSTEM|DMAP)?\s*FATAL\s+(?:MESSAGE|ERROR)"
    r"|\*(?:\w+-)?ERROR\b|\*FATAL\b)"
)
_NO_CONVERGENCE = re.compile(r"MESSAGE\s+4551\b")
_OUT_OF_INCREMENTS = re.compile(r"MESSAGE\s+6190\b")
_GAVE_UP = re.compile(r"^(?!.*(EIGEN|LANCZOS)).*(CONVERGE|DIVERGE|BISECTION)")
_INCREMENT = re.compile(r"\*\*\* JOB .*CONVERGE|.*MESSAGE\s+(6186|6189|6190|6193)\b")
_CONVERGED = re.compile(r"JOB CONVERGES|MESSAGE\s+6186")
_END = re.compile(r"1?\s*\* \* \* END OF JOB \* \* \*|>> MYSTRAN END")
_WARNINGS = {
    "MESSAGE 4698": "Nastran found the stiffness matrix nearly singular (message 4698). Check the supports.",
    "MESSAGE 6189": "Nastran went on from a load step that had not converged (message 6189). See MAXDIV.",
}
_WORDS = ("FATAL", "ERROR", "END OF JOB", "MYSTRAN END", "*** JOB ", "MESSAGE 4698", "MESSAGE 61")
_USERS_TEXT = re.compile(
    r"\s*\d*\s*(?:\$|ECHO:|(?:SUB)?TITLE\b|LABEL\b|INCLUDE\b)|1.* PAGE +\d+\s*$|.*[/\\]\S*icen", re.I
)
"""Echoed comments, titles and paths may speak of licences and failures."""
_MESSAGE_LINES = 12
_FULL_LOAD = 1 - 1e-4


def judge(outputs: Outputs, exit_code: int | None) -> Verdict:
    job = find_job(outputs)
    if nested := _include_missed_by_mystran(job):
        return Verdict(
            Outcome.LOST,
            f"MYSTRAN did not read '{nested}', since it reads no INCLUDE within an included file. "
            "Move that statement to the root deck.",
        )
    verdict = _judge_f06(job.f06, exit_code) if job.f06 else None
    if verdict and verdict.outcome is Outcome.OK:
        return replace(verdict, warnings=(*verdict.warnings, *_ignored_by_mystran(job)))
    if verdict and verdict.outcome is Outcome.DIVERGED:
        return verdict
    if denial := denial_among(line for line in _solvers_words(job) if not _USERS_TEXT.match(line)):
        return Verdict(Outcome.NO_LICENCE, denial)
    if verdict:
        return verdict
    if exit_code is None:
        return Verdict(Outcome.UNKNOWN, "There is no F06 file to say how the run ended.")
    return Verdict(Outcome.LOST, "The solver wrote no F06 file.")


def _judge_f06(f06: Path, exit_code: int | None) -> Verdict:
    last_increment, ended = "", False
    warnings: dict[str, None] = {}
    for line in lines_with(f06, *_WORDS):
        if _FATAL.match(line):
            return _judge_fatal(f06, line, last_increment)
        last_increment = line if _INCREMENT.match(line) else last_increment
        warnings |= {warning: None for sign, warning in _WARNINGS.items() if sign in line}
        ended = ended or _END.match(line) is not None
    if not ended:
        return Verdict(Outcome.LOST, f"{f06.name} stops before the end of the job.")
    if last_increment and not _CONVERGED.search(last_increment):
        return _judge_increment(f06, last_increment)
    if exit_code:
        return Verdict(Outcome.LOST, f"The solver ended with exit code {exit_code}.")
    return _short_of_full_load(f06) or Verdict(Outcome.OK, warnings=tuple(warnings))


def _judge_fatal(f06: Path, line: str, last_increment: str) -> Verdict:
    if _OUT_OF_INCREMENTS.search(line + last_increment):
        return _judge_increment(f06, line if _OUT_OF_INCREMENTS.search(line) else last_increment)
    message = _in_full(f06, line)
    diverged = _NO_CONVERGENCE.search(line) or (
        _GAVE_UP.search(message) and summarise(f06).control.solution in NONLINEAR
    )
    return Verdict(Outcome.DIVERGED if diverged else Outcome.LOST, message)


def _judge_increment(f06: Path, line: str) -> Verdict:
    """To run out of increments says nothing of the structure, unless its load had begun to fall."""
    if _OUT_OF_INCREMENTS.search(line) and not _has_passed_peak(increments(f06)):
        cure = "The load had not passed a peak, so this is no collapse. Raise MXINC on the NLPCI card."
        return Verdict(Outcome.LOST, f"{_in_full(f06, line)} {cure}")
    return Verdict(Outcome.DIVERGED, _in_full(f06, line))


def _has_passed_peak(path: list[Increment]) -> bool:
    factors = [0.0, *(each.load_factor for each in path if each.subcase == path[-1].subcase)]
    return any(later < earlier for earlier, later in pairwise(factors))


def _short_of_full_load(f06: Path) -> Verdict | None:
    """A nonlinear run can end as usual before its last subcase does."""
    control = summarise(f06).control
    is_static = control.solution in NONLINEAR_STATIC
    # Without NLSTEP or a time step, each subcase and step ends at a whole number.
    is_counted = not control.values("NLST") | control.values("TSTE")
    has_load_steps = (is_static or control.solution in ("400", "NONLIN")) and is_counted
    path = increments(f06) if is_static or has_load_steps else []
    if is_static and path:
        last = path[-1]
        due = [subcase for subcase in control.subcases if control.command("NLPA", subcase).is_given]
        if last.load_factor < _FULL_LOAD or last.load_step < len(due or control.subcases) - 0.5:
            message = f"The job ended at load step {last.load_step:g}, before the whole load was applied."
            if _has_passed_peak(path):
                return Verdict(Outcome.DIVERGED, f"{message} The load had passed a peak.")
            return Verdict(Outcome.LOST, f"{message} Look for a time limit or a DMAP alter that stops it.")
    step = None
    if has_load_steps and not path:
        printed = [line for line in lines_with(f06, "LOAD STEP =") if line.startswith("LOAD STEP =")]
        step = last_load_step(f06) or next(iter(reals("".join(printed[-1:]))), None)
    if step and 1e-3 < step % 1 < 1 - 1e-3:
        return Verdict(
            Outcome.LOST, f"The job ended at load step {step:g}, before the whole load was applied."
        )
    return None


def _solvers_words(job: Job) -> Iterator[str]:
    """The lines that may report a denial. A run that had read its deck gives one as its fatal message."""
    fatal = next((line for line in lines_with(job.f06, *_WORDS) if _FATAL.match(line)), "") if job.f06 else ""
    has_begun = job.f06 is not None and bool(summarise(job.f06).control.solution)
    for log in () if fatal and has_begun else job.logs:
        yield from lines_with(log, *LICENCE_WORDS)
    if job.f06 is None:
        return
    with job.f06.open(encoding="latin-1") as file:
        rest = dropwhile(lambda line: line.strip() != fatal, file) if fatal else file
        # Below a page's first line stand the user's subtitle and label.
        words = takewhile(lambda line: not (_USERS_TEXT.match(line) and line[0] == "1"), rest)
        yield from (line.strip() for line in islice(words, _MESSAGE_LINES if fatal else 200))


def _include_missed_by_mystran(job: Job) -> str | None:
    if not (job.f06 and job.deck and is_from_mystran(job.f06)):
        return None
    read = {line.rpartition("FROM FILE:")[2].strip() for line in lines_with(job.f06, "INCLUDED FROM FILE:")}
    folder = job.deck.parent
    for *_, path in included_files(job.deck, job.deck.read_bytes(), folder) if read else ():
        for *_, name, _ in included_files(path, path.read_bytes(), folder) if path else ():
            if name not in read:
                return name
    return None


def _in_full(f06: Path, message: str) -> str:
    following = line_after(f06, message)
    return " ".join(f"{message.lstrip('0 ')} {following if following.startswith('    ') else ''}".split())


def _ignored_by_mystran(job: Job) -> list[str]:
    """MYSTRAN passes over cards that it does not know, and says so only in its .ERR file."""
    warnings = []
    for log in (log for log in job.logs if log.suffix.lower() == ".err"):
        with log.open(encoding="latin-1") as file:
            for before, line in pairwise(file):
                if "PRIOR ENTRY NOT PROCESSED" in line:
                    name = re.match(r"\s*([\w+*]*)", before.removeprefix("ECHO: loadb"))
                    warnings.append(f"MYSTRAN ignored the card {name[1].rstrip('*') if name else ''}.")
                elif ignored := re.search(r"PARAMETER NAMED (\w+)\s+NOT RECOGNIZED", line):
                    warnings.append(f"MYSTRAN ignored the card PARAM {ignored[1]}.")
    # It says the same of an INCLUDE statement that it has followed.
    return [warning for warning in dict.fromkeys(warnings) if not warning.endswith(" INCLUDE.")]
