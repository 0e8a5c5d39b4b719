"""What an F06 says about its run as a whole: the analysis, what it was asked for, and how far it got."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ...common.numbers import reals
from ...common.scanning import head, lines_with
from ..deck.control import BUCKLING, NONLINEAR_STATIC, Control, read_control

_ECHO_LINES = 20_000
_NUMBERED = re.compile(r".\s+\d+ {2,}(.*)")
_INCREMENT = re.compile(r"SUBID\s+(\d+)\s+LOOPID.*LOAD STEP.*LOAD FACTOR")


@dataclass
class Summary:
    control: Control = field(default_factory=Control)
    """This is empty if there is neither an F06 that echoes its deck, nor the deck."""
    buckles: bool = False
    """Whether some subcase is a buckling analysis."""
    is_mystran: bool = False

    @property
    def eigen_results(self) -> tuple[str, ...]:
        """What an eigenvalue stands for. Nastran prints a buckling table with a column of cycles too."""
        if self.control.solution in BUCKLING:
            return ("buckling_factor", "eigenvalue")
        if self.control.solution in NONLINEAR_STATIC and self.buckles:
            # This one scales the last load increment, not the load.
            return ("eigenvalue",)
        if self.buckles or not self.control.solution:
            return ("frequency", "buckling_factor", "eigenvalue")
        return ("frequency", "eigenvalue")


def is_from_mystran(f06: Path) -> bool:
    return b"MYSTRAN Version" in head(f06)


def summarise(f06: Path | None, of_deck: Control | None = None) -> Summary:
    is_mystran = f06 is not None and is_from_mystran(f06)
    control = read_control(_echo(f06, is_mystran)) if f06 else Control()
    if of_deck and (not control.solution or control.solution == of_deck.solution):
        # The echo may be switched off for a part of case control.
        control = of_deck
    buckles = "BUCKLE" in control.parameters or any("BUCK" in value for value in control.values("ANAL"))
    if f06 and control.solution in NONLINEAR_STATIC and not buckles:
        buckles = any(lines_with(f06, "BUCKLING ANALYSIS COMPLETED", "CRITICAL BUCKLING FACTOR"))
    return Summary(control, buckles, is_mystran)


def _echo(f06: Path, is_mystran: bool) -> Iterator[str]:
    """Nastran numbers the lines of case control, which sets them apart from the heads of its pages."""
    is_numbered = False
    with f06.open(encoding="latin-1") as file:
        for line in islice(file, _ECHO_LINES):
            if not is_numbered:
                yield line
                is_numbered = line.strip() == "CEND" and not is_mystran
            elif numbered := _NUMBERED.match(line):
                yield numbered[1]


class Increment(NamedTuple):
    """An increment in the iteration log of SOL 106."""

    subcase: int
    load_step: float
    load_factor: float
    """The share of the subcase's own load."""


def increments(f06: Path) -> list[Increment]:
    """Those that converged."""
    found, has_converged = [], True
    for line in lines_with(f06, "LOOPID", "MESSAGE 61"):
        if match := _INCREMENT.match(line):
            if has_converged and len(numbers := reals(line)) == 2:
                found.append(Increment(int(match[1]), *numbers))
        elif "MESSAGE 61" in line:
            has_converged = "MESSAGE 6186" in line
    return found


def last_load_step(f06: Path | None) -> float | None:
    """The last increment in the iteration log of SOL 106 or SOL 400."""
    last = None
    for line in lines_with(f06, "  LOAD STEP  ", "%") if f06 else ():
        if re.match(r"SUBID\s+\d+\s+LOOPID|%\d\.\d+E", line):
            last = reals(line)[0]
    return last
