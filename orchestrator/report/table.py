"""runs.csv: a row for each run that the method used."""

import csv
import math
from collections.abc import Sequence
from pathlib import Path

from orchestrator.campaign.run_table import Ledger
from orchestrator.solving.files import replace, temporary_beside


def write_table(path: Path, variables: Sequence[str], ledger: Ledger) -> None:
    responses = list(ledger.responses)
    heads = _distinct(
        [*variables, *responses, *ledger.limit_states, "run", "outcome", "seconds", "key", "message"]
    )
    temporary = temporary_beside(path)
    try:
        # The mark is how a spreadsheet on Windows knows UTF-8. A file in plain ASCII is better off without.
        texts = [*heads, *(run.message for run in ledger.runs)] if ledger.has_model else heads
        encoding = "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"
        with temporary.open("w", encoding=encoding, errors="replace", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(map(_as_text, [*heads[-5:-3], *heads[:-5], *heads[-3:]]))
            for number, row in enumerate(ledger.rows(), start=1):
                run = row.run
                writer.writerow(
                    [
                        number,
                        run.outcome.value,
                        *row.physical.tolist(),
                        *(run.responses.get(name, "") for name in responses),
                        *(value if math.isfinite(value) else "" for value in row.values.tolist()),
                        round(run.seconds, 3),
                        run.key,
                        _as_text(" | ".join(run.message.splitlines())),
                    ]
                )
        replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def _as_text(text: str) -> str:
    """A spreadsheet would take a cell that starts so for a formula."""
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
