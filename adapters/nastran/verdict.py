"""How a Nastran or MYSTRAN run ended. Both exit with 0, and print their last line, after a fatal error."""

import re
from itertools import pairwise
from pathlib import Path

from orchestrator.solving.adapter import Outcome, Verdict

from ..scanning import licence_denial, lines_with
from .job import Job

_FATAL = re.compile(
    r"[01]?\s*(?:(?:\*\*\*|\^\^\^)\s*(?:USER|SYSTEM|DMAP)?\s*FATAL\s+(?:MESSAGE|ERROR)|\*(?:\w+-)?ERROR\b)"
)
_NO_CONVERGENCE = re.compile(r"MESSAGE\s+(4551|6190)\b")
_END = re.compile(r"1?\s*\* \* \* END OF JOB \* \* \*|>> MYSTRAN END")
_SINGULAR = "Nastran found the stiffness matrix nearly singular (message 4698). Check the supports."


def judge(job: Job, exit_code: int | None) -> Verdict:
    words = (
        "FATAL",
        "ERROR",
        "END OF JOB",
        "MYSTRAN END",
        "*** JOB ",
        "MESSAGE 4698",
        "MESSAGE 4551",
        "MESSAGE 6190",
    )
    fatal, last_increment, ended, is_singular = "", "", False, False
    for line in lines_with(job.f06, *words) if job.f06 else ():
        if _NO_CONVERGENCE.search(line) and not fatal and (_FATAL.match(line) or "6190" in line):
            return Verdict(Outcome.DIVERGED, _in_full(job.f06, line))
        if _FATAL.match(line):
            fatal = fatal or line
        elif line.startswith("*** JOB "):
            last_increment = line
        elif "MESSAGE 4698" in line:
            is_singular = True
        ended = ended or _END.match(line) is not None
    if ended and not fatal:
        if "DOES NOT CONVERGE" in last_increment:
            return Verdict(Outcome.DIVERGED, last_increment)
        if exit_code:
            return Verdict(Outcome.LOST, f"The solver ended with exit code {exit_code}.")
        return Verdict(Outcome.OK, warnings=(*[_SINGULAR] * is_singular, *_ignored_by_mystran(job)))
    if denial := licence_denial([*job.logs, *filter(None, [job.f06])]):
        return Verdict(Outcome.NO_LICENCE, denial)
    if fatal:
        return Verdict(Outcome.LOST, _in_full(job.f06, fatal))
    if job.f06:
        return Verdict(Outcome.LOST, f"{job.f06.name} stops before the end of the job.")
    if exit_code is None:
        return Verdict(Outcome.UNKNOWN, "There is no F06 file to say how the run ended.")
    return Verdict(Outcome.LOST, "The solver wrote no F06 file.")


def _in_full(f06: Path | None, message: str) -> str:
    """A message's number is on one line, and its words mostly on the next."""
    assert f06 is not None
    with f06.open(encoding="latin-1") as file:
        following = next((after for line, after in pairwise(file) if line.strip() == message), "")
    return " ".join(f"{message.lstrip('0 ')} {following if following.startswith('    ') else ''}".split())


def _ignored_by_mystran(job: Job) -> list[str]:
    """MYSTRAN passes over cards that it does not know, and says so only in its .ERR file."""
    warnings = []
    for log in job.logs:
        if log.suffix.lower() != ".err":
            continue
        with log.open(encoding="latin-1") as file:
            for before, line in pairwise(file):
                if "PRIOR ENTRY NOT PROCESSED" in line:
                    name = re.match(r"\s*([\w+*]*)", before.removeprefix("ECHO: loadb"))
                    warnings.append(f"MYSTRAN ignored the card {name[1].rstrip('*') if name else ''}.")
                elif ignored := re.search(r"PARAMETER NAMED (\w+)\s+NOT RECOGNIZED", line):
                    warnings.append(f"MYSTRAN ignored the card PARAM {ignored[1]}.")
    return list(dict.fromkeys(warnings))
