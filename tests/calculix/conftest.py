import subprocess

import pytest
import yaml
from orchestrator_adapters.calculix import Calculix

import orchestrator
from orchestrator.solving.adapter import LOG, Outputs
from orchestrator.solving.responses.reading import read_response
from orchestrator.solving.responses.response import Response

# A unit cube on rollers: a force F on each top node gives a stress of 4 F, and a stretch of 4 F / 200,000.
CUBE = """\
*NODE, NSET=NALL
1, 0, 0, 0
2, 1, 0, 0
3, 1, 1, 0
4, 0, 1, 0
5, 0, 0, 1
6, 1, 0, 1
7, 1, 1, 1
8, 0, 1, 1
*ELEMENT, TYPE=C3D8, ELSET=EALL
1, 1, 2, 3, 4, 5, 6, 7, 8
*NSET, NSET=BASE, GENERATE
1, 4
*NSET, NSET=TOP
5, 6, 7, 8
*MATERIAL, NAME=STEEL
*ELASTIC
200000., 0.25
*DENSITY
8e-9
*SOLID SECTION, ELSET=EALL, MATERIAL=STEEL
*BOUNDARY
BASE, 3, 3
1, 1, 2
2, 2, 2
"""


@pytest.fixture(scope="session")
def cube():
    return CUBE


@pytest.fixture(scope="session")
def ccx():
    return Calculix().find_executable() or pytest.skip("CalculiX is not installed")


@pytest.fixture(scope="session")
def solve(ccx, tmp_path_factory):
    """Runs a deck on real CalculiX, and gives its folder."""

    def solve(deck, folder=None):
        folder = folder or tmp_path_factory.mktemp("job")
        if deck is not None:
            (folder / "job.inp").write_text(deck, encoding="latin-1")
        with (folder / LOG).open("wb") as log:
            subprocess.run([ccx, "-i", "job"], cwd=folder, stdout=log, stderr=log, check=False)
        return folder

    return solve


@pytest.fixture(scope="session")
def value():
    """Reads a response from a folder, with its place, meaning and warnings."""
    return lambda folder, **keys: read_response(Calculix(), Outputs(folder), Response(**keys), partial=True)


@pytest.fixture(scope="session")
def states():
    """The step, time and values of each state that a response has."""

    def states(outputs, **keys):
        for block in Calculix().open(outputs).blocks(Response(**keys, at="each")):
            yield block.step, block.time, list(block.values)

    return states


@pytest.fixture
def campaign(ccx, tmp_path):
    """Runs a study of a few runs on a template with one variable, P, of about 100."""

    def campaign(template, **model):
        (tmp_path / "model.inp.j2").write_text(template, encoding="utf-8")
        lift = {"result": "displacement", "node": 7, "component": "z"}
        study = {
            "variables": {"P": {"distribution": "normal", "mean": 100, "std": 1}},
            "model": {"solver": "calculix", "deck": "model.inp.j2", "responses": {"lift": lift}, **model},
            "limit_states": {"margin": "1 - lift"},
            "method": {"name": "mc", "max_runs": 2},
            "run": {"workers": 1, "retries": 0},
        }
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(study), encoding="utf-8")
        return orchestrator.run(tmp_path / "study.yaml")

    return campaign
