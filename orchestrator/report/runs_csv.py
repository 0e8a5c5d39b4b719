"""runs.csv: a row for each run that the method used."""

import csv
import math
from collections.abc import Sequence
from pathlib import Path

from orchestrator.campaign.run_table import RunTable
from orchestrator.solving.files import replacing


def write_table(path: Path, variables: Sequence[str], run_table: RunTable) -> None:
    responses = list(run_table.responses)
    constants = list({name: None for given in run_table.constants for name in given})
    heads = _distinct(
        [
            *constants,
            *variables,
            *responses,
            *run_table.limit_states,
            "run",
            "outcome",
            "seconds",
            "key",
            "message",
        ]
    )
    with replacing(path) as temporary:
        # The mark is how a spreadsheet on Windows knows UTF-8. A file in plain ASCII is better off without.
        texts = [*heads, *(run.message for run in run_table.runs)] if run_table.has_model else heads
        encoding = "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"
        with temporary.open("w", encoding=encoding, errors="replace", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(map(_as_text, [*heads[-5:-3], *heads[:-5], *heads[-3:]]))
            for number, row in enumerate(run_table.rows(), start=1):
                run = row.run
                writer.writerow(
                    [
                        number,
                        run.outcome.value,
                        *(run_table.constants[number - 1].get(name, "") for name in constants),
                        *row.physical.tolist(),
                        *(run.responses.get(name, "") for name in responses),
                        *(value if math.isfinite(value) else "" for value in row.values.tolist()),
                        round(run.seconds, 3),
                        run.key,
                        _as_text(" | ".join(run.message.splitlines())),
                    ]
                )


def _as_text(text: str) -> str:
    """Escape text that a spreadsheet would otherwise take for a formula."""
    return (
        f"'{text}"
        if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
        else text
    )


def _distinct(names: Sequence[str]) -> list[str]:
    """A limit state may have the name of a variable or a response."""
    taken: dict[str, None] = {}
    for name in names:
        while name in taken:
            name += "_"
        taken[name] = None
    return list(taken)
