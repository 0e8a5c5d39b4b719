"""The package as a user installs it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGES = {
    "orchestrator": "orchestrator",
    "adapters": "orchestrator_adapters",
    "templates": "orchestrator_templates",
    "sample_models": "orchestrator_sample_models",
}


def files(folder):
    return {
        path.relative_to(folder) for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"
    }


def test_the_wheel_holds_everything_and_runs_a_sample(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in PACKAGES:
        shutil.copytree(
            ROOT / name, source / name, ignore=shutil.ignore_patterns("*.results", ".orchestrate-cache")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    flags = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, source], check=True)
    for name, installed in PACKAGES.items():
        assert files(site / installed) == files(source / name)
    assert list(site.glob("*.dist-info/**/LICENSE"))
    assert not (site / "adapters").exists()
    assert not (site / "templates").exists()

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(site)}
        return subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True
        ).stdout

    assert str(site).encode() in python("-c", "import orchestrator_adapters as a; print(a.__file__)")
    python("-m", "orchestrator", "example", "truss")
    checked = json.loads(python("-m", "orchestrator", "check", "truss/study-script.yaml", "--json"))
    assert round(checked["responses"]["stress1"], 4) == 29.8789
