"""Any program as the model. Its responses are read from the text files that it writes."""

from orchestrator.solving.adapter import (
    Adapter,
    Launch,
    Outcome,
    Outputs,
    Verdict,
)
from orchestrator.solving.decks.template import write_plainly
from orchestrator.solving.execution.log import log_tail

from .common.licences import program_denial

_CRASHES = {code for signal in (4, 8, 9, 11) for code in (-signal, 128 + signal)} | {0xC0000005}
"""SIGILL, SIGFPE, SIGKILL and SIGSEGV, as Python and a shell give them, and an access violation on Windows."""


class Command(Adapter):
    title = "The command"
    response_keys = ()
    write_deck = staticmethod(write_plainly)

    def find_executable(self) -> str | None:
        return None

    def deck_name(self, template: str) -> str:
        return template

    def command(self, launch: Launch) -> list[str]:
        return [launch.executable, *launch.arguments]

    def verdict(self, outputs: Outputs, exit_code: int | None) -> Verdict:
        if exit_code is None:
            return Verdict(Outcome.UNKNOWN, "Only its exit code tells how a command ended.")
        if exit_code == 0:
            return Verdict(Outcome.OK)
        if exit_code not in _CRASHES and (denial := program_denial(log_tail(outputs.folder))):
            return Verdict(Outcome.NO_LICENCE, denial)
        return Verdict(Outcome.LOST, f"{self.title} ended with exit code {exit_code}.")
