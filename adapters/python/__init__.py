"""A Python function as the model. Each call has a process of its own, so it can be timed out or sent away."""

from pathlib import Path

from orchestrator.solving.adapter import Launch, Outcome, Outputs, Verdict
from orchestrator.solving.decks.deck import VALUES
from orchestrator.solving.specification import RESPONSES

from ..command import Command
from . import call


class Python(Command):
    title = "The function"

    def command(self, launch: Launch) -> list[str]:
        return [launch.executable, "-B", call.__file__, *launch.arguments, VALUES, RESPONSES]

    def verdict(self, outputs: Outputs, exit_code: int | None) -> Verdict:
        collapse = Path(outputs.folder, call.DIVERGED)
        if exit_code == 0 and collapse.is_file():
            return Verdict(Outcome.DIVERGED, collapse.read_text(encoding="utf-8"))
        return super().verdict(outputs, exit_code)
