"""How a Nastran or MYSTRAN run ended. Both exit with 0, and print their last line, after a fatal error."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from orchestrator.solving.adapter import Outcome, Outputs, Verdict

from ..common.licences import solver_denial
from ..common.scanning import line_after, lines_with
from .deck.control import NONLINEAR
from .job import Job, find_job
from .results.summary import summarise

_FATAL = re.compile(
    r"[01]?\s*(?:(?:\*\*\*|\^\^\^)\s*(?:USER|SYSTEM|DMAP)?\s*FATAL\s+(?:MESSAGE|ERROR)"
    r"|\*(?:\w+-)?ERROR\b|\*FATAL\b)"
)
_NO_CONVERGENCE = re.compile(r"MESSAGE\s+(4551|6190)\b")
_GAVE_UP = re.compile(r"^(?!.*(EIGEN|LANCZOS)).*(CONVERGE|DIVERGE|BISECTION)")
_INCREMENT = re.compile(r"\*\*\* JOB .*CONVERGE|.*MESSAGE\s+(6186|6189|6190|6193)\b")
_CONVERGED = re.compile(r"JOB CONVERGES|MESSAGE\s+6186")
_END = re.compile(r"1?\s*\* \* \* END OF JOB \* \* \*|>> MYSTRAN END")
_WARNINGS = {
    "MESSAGE 4698": "Nastran found the stiffness matrix nearly singular (message 4698). Check the supports.",
    "MESSAGE 6189": "Nastran went on from a load step that had not converged (message 6189). See MAXDIV.",
}
_WORDS = ("FATAL", "ERROR", "END OF JOB", "MYSTRAN END", "*** JOB ", "MESSAGE 4698", "MESSAGE 61")


def judge(outputs: Outputs, exit_code: int | None) -> Verdict:
    job = find_job(outputs)
    verdict = _judge_f06(job.f06, exit_code) if job.f06 else None
    if verdict and verdict.outcome is Outcome.OK:
        return replace(verdict, warnings=(*verdict.warnings, *_ignored_by_mystran(job)))
    if verdict and verdict.outcome is Outcome.DIVERGED:
        return verdict
    if denial := solver_denial([*job.logs, *filter(None, [job.f06])]):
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
            message = _in_full(f06, line)
            diverged = _NO_CONVERGENCE.search(line + last_increment) or (
                _GAVE_UP.search(message) and summarise(f06).solution in NONLINEAR
            )
            return Verdict(Outcome.DIVERGED if diverged else Outcome.LOST, message)
        last_increment = line if _INCREMENT.match(line) else last_increment
        warnings |= {warning: None for sign, warning in _WARNINGS.items() if sign in line}
        ended = ended or _END.match(line) is not None
    if not ended:
        return Verdict(Outcome.LOST, f"{f06.name} stops before the end of the job.")
    if last_increment and not _CONVERGED.search(last_increment):
        return Verdict(Outcome.DIVERGED, _in_full(f06, last_increment))
    if exit_code:
        return Verdict(Outcome.LOST, f"The solver ended with exit code {exit_code}.")
    return Verdict(Outcome.OK, warnings=tuple(warnings))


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
    return list(dict.fromkeys(warnings))
