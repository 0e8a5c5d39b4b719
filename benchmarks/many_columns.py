"""The processor time of a study whose responses are 20, or 200, columns of one table of 200 rows.

Run it as: python benchmarks/many_columns.py. Each study is 5 runs of FORM. It needs awk, and Linux or macOS.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

REPEATS = 3
MODEL = r"""{
  for (i = 0; i < n; i++) printf "c%d%s", i, (i < n - 1 ? "," : "\n") > "out.csv"
  for (t = 1; t <= 200; t++)
    for (i = 0; i < n; i++) printf "%.8e%s", $1 * t / 200 * (1 - i / 1000), (i < n - 1 ? "," : "\n") > "out.csv"
}"""


def seconds(columns: int) -> float:
    """For the whole command, with its start and the model's own time."""
    responses = {f"y{i}": {"file": "out.csv", "column": f"c{i}", "at": "max"} for i in range(columns)}
    command = ["awk", "-v", f"n={columns}", "-f", "model.awk", "in.txt"]
    study = {
        "variables": {"load": {"distribution": "normal", "mean": 10, "std": 1}},
        "model": {"solver": "command", "command": command, "deck": "in.txt.j2", "responses": responses},
        "limit_states": {"g": f"13 - max({', '.join(responses)})"},
        "method": "form",
        "run": {"workers": 1},
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, text in {
            "model.awk": MODEL,
            "in.txt.j2": "{{ load }}\n",
            "study.yaml": json.dumps(study),
        }.items():
            Path(folder, name).write_text(text, encoding="ascii")
        before = os.times()
        subprocess.run(
            [sys.executable, "-m", "orchestrator", "study.yaml"], cwd=folder, check=True, capture_output=True
        )
        after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


if __name__ == "__main__":
    few, many = (min(seconds(count) for _ in range(REPEATS)) for count in (20, 200))
    print(f"20 columns {few:.2f} s, 200 columns {many:.2f} s: {many / few:.2f} times")
