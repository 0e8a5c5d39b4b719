"""The solution sequences of the SOL statement, and what case control asks for."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from orchestrator.solving.responses.selection import Selection

MODES = ("3", "103", "SEMODES", "MODES", "MODAL")
BUCKLING = ("5", "105", "SEBUCKL", "BUCKLING")
NONLINEAR_STATIC = ("106", "NLSTATIC")
NONLINEAR = (*NONLINEAR_STATIC, "129", "NLTRAN", "400", "NONLIN", "401", "402", "600", "601")
LINEAR_STATIC = ("1", "101", "SESTATIC", "SESTATICS", "STATICS")
STATIC = (*LINEAR_STATIC, *BUCKLING, *NONLINEAR_STATIC)
NONLINEAR_TRANSIENT = ("129", "159", "NLTRAN")
TRANSIENT = ("109", "112", "SEDTRAN", "SEMTRAN", *NONLINEAR_TRANSIENT)
FREQUENCY_RESPONSE = ("108", "111", "146", "SEDFREQ", "SEMFREQ", "SEAERO")
COMPLEX_MODES = ("107", "110", "145", "SEDCEIG", "SEMCEIG", "SEFLUTTR")
OPTIMISATION = ("200", "DESOPT")

# Nastran reads only the first four letters of a command, or five where two commands share those.
REQUESTS = {
    "DISP": "displacement",
    "VECT": "displacement",
    "VELO": "velocity",
    "ACCE": "acceleration",
    "SPCF": "reaction",
    "THER": "temperature",
    "STRE": "stress",
    "ELST": "stress",
    "STRA": "strain",
    "FORC": "force",
    "ELFO": "force",
    "NLSTR": "plastic_strain",
    "ESE": "energy",
}
AT_NODES = ("displacement", "velocity", "acceleration", "reaction", "temperature")
EVERYTHING = Selection(((0, 2**62),))

_SOLUTION = re.compile(r"\s*SOL[ =]+(\w+)")
_COMMAND = re.compile(r"\s*([A-Z][A-Z0-9]*)\s*(?:\((.*)\))?[\s=,]*(.*)")
_PLOTTING = re.compile(r"OUTPUT\s*\(\s*(?:PLOT|POST|XY|CARD)")
"""The sets below this command are for plots or grid point stresses, and have numbers of their own."""
_CASES = ("SUBC", "SYMC", "SYM", "REPC")
_TITLES = ("TITL", "SUBT", "LABE")
_MOST_LISTED = 1_000_000


class Command(NamedTuple):
    options: str = ""
    """The words in the command's brackets."""
    value: str = ""

    @property
    def is_given(self) -> bool:
        return self.value not in ("", "NONE")

    @property
    def is_text(self) -> bool:
        """Whether the result goes to the F06 or the punch file."""
        return "PLOT" not in self.options or "PRINT" in self.options or "PUNCH" in self.options


@dataclass
class Control:
    """A deck's executive and case control. Whatever stands above the first subcase is under subcase 0."""

    solution: str = ""
    steps: int = 0
    """How many STEP commands divide the subcases of SOL 400."""
    commands: dict[int, dict[str, Command]] = field(default_factory=lambda: {0: {}})
    """Each subcase's commands by their first four letters, and its output requests by their result."""
    sets: dict[int, dict[int, Selection]] = field(default_factory=dict)
    """For each set's number, its definition in each subcase that has one."""
    parameters: dict[str, str] = field(default_factory=dict)

    @property
    def subcases(self) -> list[int]:
        return [subcase for subcase in self.commands if subcase] or [1]

    def command(self, name: str, subcase: int) -> Command:
        return self.commands.get(subcase, {}).get(name, self.commands[0].get(name, Command()))

    def values(self, name: str) -> set[str]:
        """What this command selects in any subcase."""
        return {self.command(name, subcase).value for subcase in self.subcases} - {"", "NONE"}

    def requested(self, result: str, subcase: int) -> Selection | None:
        """The nodes or elements for which a result is asked, if that is known."""
        value = self.command(result, subcase).value
        if result == "plastic_strain" and not value:
            return self.requested("stress", subcase)
        if not value.isdigit():
            return EVERYTHING if value == "ALL" else None
        definitions = self.sets.get(int(value), {})
        return definitions.get(subcase, definitions.get(0))

    def is_load_case(self, subcase: int) -> bool:
        """Whether a subcase finds the structure's response to a load, and not its modes."""
        analysis = self.command("ANAL", subcase).value
        if self.solution in (*MODES, *COMPLEX_MODES) or analysis.startswith(("MODE", "BUCK")):
            return False
        if self.solution in BUCKLING and self.command("METH", subcase).is_given:
            return False
        return any(self.command(name, subcase).is_given for name in ("LOAD", "DLOA", "TEMP"))


def read_control(lines: Iterable[str]) -> Control:
    """Read a deck's lines, or their echo, as far as BEGIN BULK."""
    control, subcase, solution, in_case_control, pending = Control(), 0, "", False, ""
    is_plotting = False
    for line in lines:
        text = line.upper().partition("$")[0].strip()
        if not in_case_control:
            # The release notes at the top of an F06 name other solutions. The deck's comes last.
            solution = found[1] if (found := _SOLUTION.match(text)) else solution
            if in_case_control := text == "CEND":
                control.solution = solution
        elif text.startswith("BEGIN"):
            break
        elif text.startswith(_TITLES) or not text or (pending := f"{pending} {text}").endswith(","):
            continue
        else:
            if pending.startswith((" OUTPUT", " SUBC")):
                is_plotting = _PLOTTING.search(pending) is not None
            if (command := _COMMAND.match(pending)) and not (is_plotting and command[1] == "SET"):
                subcase = _take(control, subcase, command[1], Command(command[2] or "", command[3].strip()))
            pending = ""
    return control


def _take(control: Control, subcase: int, name: str, command: Command) -> int:
    """Note one command, and return the subcase that is open after it."""
    words = re.findall(r"[\w.+-]+", command.value)
    if name[:4] in _CASES and words and words[0].isdigit():
        control.commands.setdefault(int(words[0]), {})
        return int(words[0])
    if name == "SET" and words and words[0].isdigit():
        if members := read_set(words[1:]):
            control.sets.setdefault(int(words[0]), {}).setdefault(subcase, members)
    elif name == "PARAM" and len(words) > 1:
        control.parameters[words[0]] = words[1]
    elif name[:4] == "TEMP" and command.options.strip().startswith(("INIT", "MAT")):
        control.commands[subcase]["reference temperature"] = command
    elif name == "LOADSET":
        control.commands[subcase].setdefault("DLOA", command)
    else:
        control.commands[subcase][REQUESTS.get(name[:5]) or REQUESTS.get(name[:4], name[:4])] = command
        control.steps += name == "STEP"
    return subcase


def read_set(words: list[str]) -> Selection | None:
    """The members of a list such as `1 THRU 9 EXCEPT 4 5 20`, or None if it is not one of ids."""
    if words == ["ALL"]:
        return EVERYTHING
    ranges: list[tuple[int, int]] = []
    last_range, is_excepting = (0, 0), False
    text = " ".join(words)
    items = list(re.finditer(r"(EXCEPT )?(\d+)(?: THRU (\d+)(?: BY ([1-9]\d*))?)?(?: |$)", text))
    if "".join(item[0] for item in items) != text:
        return None
    for item in items:
        first, last = sorted((int(item[2]), int(item[3] or item[2])))
        # The exceptions end at the first id outside the range that they are taken from.
        is_excepting = (is_excepting or bool(item[1])) and last_range[0] <= first <= last_range[1]
        last_range = (first, last) if item[3] and not is_excepting else last_range
        if is_excepting:
            parts = (((start, min(end, first - 1)), (max(start, last + 1), end)) for start, end in ranges)
            ranges = [(start, end) for pair in parts for start, end in pair if start <= end]
        elif item[4] and last - first < _MOST_LISTED:
            ranges += [(number, number) for number in range(first, last + 1, int(item[4]))]
        elif item[4]:
            return None
        else:
            ranges.append((first, last))
    return Selection(tuple(ranges)) if ranges else None
