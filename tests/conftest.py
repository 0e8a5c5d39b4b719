import gc
import json
import os
from dataclasses import dataclass

import pytest

from orchestrator.cli import main
from tests.rig import Rig


def pytest_collection_modifyitems(items):
    """The files that wait longest go first, so that the others fill their waits."""
    items.sort(key=lambda item: item.path.name not in ("test_cluster.py", "test_queues.py"))


def pytest_collection_finish():
    """The collected tests and their imports stay for good, so the garbage collector need not go through them."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def no_user_settings(tmp_path_factory):
    """The settings of whoever runs the tests must not reach them, except where their solvers are."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("ORCHESTRATE_")]:
            if not name.endswith("_EXECUTABLE"):
                patch.delenv(name)
        settings = tmp_path_factory.mktemp("settings") / "settings.yaml"
        settings.write_text("{}\n")
        patch.setenv("ORCHESTRATE_SETTINGS", str(settings))
        yield


@dataclass
class Ended:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs the command in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Ended(ending.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def rig(tmp_path, monkeypatch):
    made = Rig(tmp_path)
    monkeypatch.setenv("SCRIPTED_DESK", str(made.desk))
    return made
