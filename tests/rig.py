"""A study on the scripted solver, and ways to watch it."""

import json
import math
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import yaml

import orchestrator

TRUE_PF = math.erfc(2.5 / 2) / 2


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)


def digits(result):
    result = result if isinstance(result, dict) else result.to_dict()
    return [result[key] for key in ("status", "pf", "cov", "interval", "design_points")], result["runs"][
        "total"
    ]


class Rig:
    def __init__(self, root):
        self.folder, self.desk = root / "the étude", root / "desk"
        self.folder.mkdir(parents=True)
        self.desk.mkdir()
        self.study, self.out = self.folder / "study.yaml", self.folder / "study.results"
        self.cache = self.folder / ".orchestrate-cache"
        shutil.copy(Path(__file__).with_name("scripted_solver.py"), self.folder / "solver.py")
        (self.folder / "deck.txt.j2").write_text("{{ x }} {{ y }}\n")
        (self.desk / "starts").touch()
        self.plan()
        self.write()

    def write(self, model=(), **keys):
        normal = {"distribution": "normal", "mean": 0, "std": 1}
        study = {
            "variables": {"x": normal, "y": dict(normal)},
            "model": {
                "solver": "command",
                "command": ["python", "-S", "solver.py"],
                "deck": "deck.txt.j2",
                "diverged_if": "collapsed",
                "responses": {"total": {"file": "out.txt", "regex": r"total = (\S+)"}},
                **dict(model),
            },
            "limit_states": {"g": "2.5 - total"},
            "method": {"name": "ds", "max_runs": 60},
            "run": {"workers": 2, "licence_wait": 0.01},
            **keys,
        }
        self.study.write_text(yaml.safe_dump(study, sort_keys=False))

    def plan(self, *rules):
        (self.desk / "next").write_text("\n".join(rules))
        (self.desk / "next").replace(self.desk / "plan")

    def run(self, **overrides):
        return orchestrator.run(self.study, **overrides)

    def launch(self, *arguments):
        command = [sys.executable, "-m", "orchestrator", self.study, "--json", *map(str, arguments)]
        environment = {**os.environ, "SCRIPTED_DESK": str(self.desk)}
        return subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment, text=True
        )

    def finish(self, *arguments):
        output, errors = self.launch(*arguments).communicate()
        assert "Traceback" not in errors
        return json.loads(output)

    @property
    def starts(self):
        """The point of each start so far."""
        return [tuple(line.split()[1:]) for line in (self.desk / "starts").read_text().splitlines()]

    def survivors(self):
        """The solvers and their children that are still alive."""
        listed = [
            path.read_text() for path in (self.desk / "starts", self.desk / "children") if path.exists()
        ]
        alive = []
        for line in "".join(listed).splitlines():
            with suppress(psutil.Error):
                process = psutil.Process(int(line.split()[0]))
                if process.environ().get("SCRIPTED_DESK") == str(self.desk):
                    alive.append(process)
        return alive
