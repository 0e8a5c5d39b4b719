"""What an F06 says about its run as a whole: the analysis, what it was asked to punch, how far it got."""

import re
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from ...common.numbers import reals
from ...common.scanning import lines_with
from ..deck.control import BUCKLING, NONLINEAR_STATIC, REQUESTS

_ECHO_LINES = 20_000
_SOLUTION = re.compile(r"^\s*SOL[ =]+(\w+)")
_COMMAND = re.compile(r"^.\s+\d+\s+([A-Z]{3,})(.*)")
_REQUESTS = REQUESTS | {"STRA": "strain", "FORC": "force", "ELFO": "force"}


@dataclass
class Summary:
    """The summary is empty if there is no F06, or if the F06 does not echo its deck."""

    solution: str = ""
    steps: int = 0
    """How many STEP commands divide the subcases of SOL 400."""
    buckles: bool = False
    """Whether some subcase is a buckling analysis."""
    requests: dict[int, dict[str, str]] = field(default_factory=lambda: {0: {}})
    """Each subcase's output requests, such as '(PUNCH)=ALL'. Those above the first subcase are under 0."""

    @property
    def eigen_results(self) -> tuple[str, ...]:
        """What an eigenvalue stands for. Nastran prints a buckling table with a column of cycles too."""
        if self.solution in BUCKLING:
            return ("buckling_factor", "eigenvalue")
        if self.solution in NONLINEAR_STATIC and self.buckles:
            # This one scales the last load increment, not the load.
            return ("eigenvalue",)
        if self.buckles or not self.solution:
            return ("frequency", "buckling_factor", "eigenvalue")
        return ("frequency", "eigenvalue")

    def request(self, result: str, subcase: int) -> str:
        return self.requests.get(subcase, {}).get(result, self.requests[0].get(result, ""))

    def last_punched_subcase(self, result: str) -> int | None:
        asked = {subcase: self.request(result, subcase) for subcase in self.requests if subcase}
        punched = [case for case, how in asked.items() if "PUNCH" in how and "NONE" not in how]
        return max(punched, default=None)


def summarise(f06: Path | None) -> Summary:
    summary, latest, subcase, in_case_control = Summary(), "", 0, False
    if f06 is None:
        return summary
    with f06.open(encoding="latin-1") as file:
        for line in islice(file, _ECHO_LINES):
            text = line.upper().partition("$")[0]
            if not in_case_control and (solution := _SOLUTION.match(text)):
                # The release notes at the top of the file name other solutions. The deck's comes last.
                latest = solution[1]
            elif text.strip() == "CEND":
                summary.solution, in_case_control = latest, True
            elif in_case_control and "BEGIN BULK" in text:
                break
            elif in_case_control and (command := _COMMAND.match(text)):
                name, rest = command.groups()
                if name.startswith("SUBC") and (number := re.search(r"\d+", rest)):
                    subcase = int(number[0])
                asked = summary.requests.setdefault(subcase, {})
                if name[:4] in _REQUESTS:
                    asked[_REQUESTS[name[:4]]] = "".join(rest.split())
                summary.steps += name == "STEP"
                summary.buckles |= name[:4] in ("ANAL", "PARA") and "BUCK" in rest
    if summary.solution in NONLINEAR_STATIC and not summary.buckles:
        summary.buckles = any(lines_with(f06, "BUCKLING ANALYSIS COMPLETED", "CRITICAL BUCKLING FACTOR"))
    return summary


def last_load_step(f06: Path | None) -> float | None:
    """The last increment in the iteration log of SOL 106 or SOL 400."""
    last = None
    for line in lines_with(f06, "  LOAD STEP  ", "%") if f06 else ():
        if re.match(r"SUBID\s+\d+\s+LOOPID|%\d\.\d+E", line):
            last = reals(line)[0]
    return last
