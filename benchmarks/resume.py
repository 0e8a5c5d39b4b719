"""Kill each method's campaign at random moments, and resume it: python -m benchmarks.resume [METHOD ...]

`field` and `design` stand for the default method on a response with several places, without and with a design.
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from orchestrator.methods import DEFAULT, NAMES

KILLS = 20
MAX_RUNS = 300
VARIABLES = 6
SCRIPT = 'tail -n 1 deck.txt >> "$STARTS"; sleep "$NAP"; cp deck.txt out.txt'
DECK = "{{ 3 + 0.1 * (x1 - x2) ** 2 + 0.2 * sin(2 * x3) + 0.02 * x4 ** 3 - sum(x) / sqrt(6) }} {{ x }}\n"
FIELD_DECK = (
    "{% for each in x %}place {{ (each + 0.3 * sum(x) + 0.05 * x1 * x2) / t }}\n{% endfor %}{{ x }} {{ t }}\n"
)
ON_A_FIELD = {"field": {}, "design": {"target_beta": 3, "design": {"vary": {"t": [0.7, 1.5]}}}}


class Campaign:
    def __init__(self, folder: Path, method: str) -> None:
        folder.mkdir()
        self.study, self._starts = folder / "study.yaml", folder / "starts"
        self._starts.touch()
        (folder / "deck.txt.j2").write_text(FIELD_DECK if method in ON_A_FIELD else DECK, encoding="ascii")
        model = {
            "solver": "command",
            "command": ["sh", "-c", SCRIPT],
            "deck": "deck.txt.j2",
            "environment": {"STARTS": str(self._starts), "NAP": "0.01"},
            "responses": {"room": {"file": "out.txt", "regex": r"^(\S+)"}},
        }
        study = {
            "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1, "count": VARIABLES}},
            "model": model,
            "limit_states": {"g": "room"},
            "method": {"name": method, "max_runs": MAX_RUNS, "batch": 3},
        }
        if method in ON_A_FIELD:
            model["responses"] = {"peak": {"file": "out.txt", "regex": r"^place (\S+)", "over": "max"}}
            study |= {"constants": {"t": 1}, "limit_states": {"g": "5 - peak"}, **ON_A_FIELD[method]}
            study["method"] = {"name": DEFAULT, "max_runs": MAX_RUNS, "batch": 3}
        self.study.write_text(yaml.safe_dump(study), encoding="utf-8")

    def launch(self, workers: int) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-m", "orchestrator", str(self.study), "--json", "--workers", str(workers)]
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def finish(self, workers: int) -> dict[str, object]:
        result = json.loads(self.launch(workers).communicate()[0])
        digits = {key: result[key] for key in ("status", "pf", "cov", "interval", "design_points")}
        return {**digits, "runs": result["runs"]["total"]}

    def starts(self) -> list[str]:
        return self._starts.read_text(encoding="ascii").splitlines()


def trial(folder: Path, method: str, most_kills: int = KILLS) -> str:
    whole = Campaign(folder / "whole", method)
    expected = whole.finish(1)
    campaign, chance = Campaign(folder / "killed", method), random.Random(method)
    kills = in_flight = 0
    for moment in sorted(chance.uniform(0, len(whole.starts()) - 1) for _ in range(most_kills)):
        workers, before = chance.randint(1, 4), len(campaign.starts())
        process = campaign.launch(workers)
        while process.poll() is None:
            starts = campaign.starts()
            if len(starts) > before and len(set(starts)) >= moment:
                time.sleep(chance.uniform(0, 0.01))
                break
            time.sleep(0.002)
        if process.poll() is None:
            kills, in_flight = kills + 1, in_flight + workers
        process.kill()
        process.communicate()
    same = campaign.finish(2) == expected
    repeated = len(campaign.starts()) - len(set(campaign.starts()))
    return (
        f"| {method} | {expected['runs']} | {kills} | {'yes' if same else 'NO'} | {repeated} | {in_flight} |"
    )


if __name__ == "__main__":
    print(
        "| method | runs | kills | same digits | runs repeated | workers at the kills |\n|---|---|---|---|---|---|"
    )
    for name in sys.argv[1:] or (*NAMES, *ON_A_FIELD):
        with tempfile.TemporaryDirectory() as scratch:
            print(trial(Path(scratch), name), flush=True)
