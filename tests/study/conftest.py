import os

import pytest

from orchestrator.methods.protocol import Settings
from orchestrator.study import load_study
from orchestrator.text.fields import Integer, Text


class Controlled(Settings):
    control: Text
    pilot: Integer = 10


class Piloted(Settings):
    pilot: Integer = 20


METHODS = {"adis-kriging": Settings, "adis": Piloted, "mc": Settings, "fs": Controlled}


@pytest.fixture(scope="session")
def methods():
    return METHODS


@pytest.fixture(scope="session")
def load_source():
    def load(source, own_model=False, **overrides):
        return load_study(
            source,
            method_settings=METHODS.__getitem__,
            method_names=list(METHODS),
            default_method="adis-kriging",
            solver_names=["calculix", "nastran", "lsdyna", "command", "python"],
            overrides=overrides,
            own_model=own_model,
        )

    return load


@pytest.fixture
def load(load_source, tmp_path, monkeypatch):
    """Loads a dict, or text or bytes as study.yaml, in an empty folder and with no machine settings."""
    monkeypatch.chdir(tmp_path)
    for variable in [name for name in os.environ if name.startswith("ORCHESTRATE_")]:
        monkeypatch.delenv(variable)
    (tmp_path / "settings.yaml").touch()
    monkeypatch.setenv("ORCHESTRATE_SETTINGS", "settings.yaml")

    def load(source, **overrides):
        if isinstance(source, str | bytes):
            (tmp_path / "study.yaml").write_bytes(source.encode() if isinstance(source, str) else source)
            source = "study.yaml"
        return load_source(source, **overrides)

    return load
