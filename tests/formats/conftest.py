import shutil
from pathlib import Path

import pytest
import yaml

from orchestrator.solving.adapter import Outputs
from orchestrator.solving.decks.template import Templates
from orchestrator.solving.registry import find_adapter
from orchestrator.solving.responses.reading import read_response
from orchestrator.solving.responses.response import Response

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture(scope="session")
def fixtures():
    return FIXTURES


@pytest.fixture(scope="session")
def render(tmp_path_factory):
    """Renders a template's text for a solver."""
    path = tmp_path_factory.mktemp("templates") / "deck.j2"

    def rendered(solver, text, **values):
        path.write_bytes(text.encode("latin-1"))
        return Templates(find_adapter(solver), path.parent).render(path, values).decode("latin-1")

    return rendered


@pytest.fixture(scope="session")
def reading():
    """Reads a response, given as in a study but without its braces, from a file or folder."""

    def read(solver, path, response):
        outputs = Outputs(path) if path.is_dir() else Outputs(path.parent, path)
        asked = Response(**yaml.safe_load(f"{{result: {response}}}"))
        return read_response(find_adapter(solver), outputs, asked)

    return read


@pytest.fixture(scope="session")
def value(reading):
    return lambda solver, path, response: reading(solver, path, response).number


@pytest.fixture
def dyna_run(tmp_path):
    return Path(shutil.copytree(FIXTURES / "lsdyna", tmp_path / "run"))
