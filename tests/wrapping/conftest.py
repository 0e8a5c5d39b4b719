from itertools import count

import pytest
import yaml

from orchestrator.solving.registry import find_adapter


class Desk:
    """A folder of decks, with `init` and `render` run on it as a user would."""

    def __init__(self, root, cli):
        self.root, self.cli = root, cli
        self.model, self.out = root / "modèle 1", root / "studies" / "first"
        self._renders = count()

    def write(self, name, content):
        path = self.model / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def init(self, name, content, *flags):
        ended = self.cli("init", self.write(name, content), "--out", self.out, "--json", *flags)
        assert ended.code == 0, ended.err
        return ended.json

    @property
    def study(self):
        return yaml.safe_load((self.out / "study.yaml").read_text("utf-8"))

    @property
    def response(self):
        (response,) = self.study["model"]["responses"].values()
        return response

    def render(self, **values):
        """The rendered root deck."""
        folder = self.root / f"rendered{next(self._renders)}"
        settings = [word for name, value in values.items() for word in ("--set", f"{name}={value}")]
        ended = self.cli("render", self.out / "study.yaml", "--out", folder, "--json", *settings)
        assert ended.code == 0, ended.err
        model = self.study["model"]
        return folder / find_adapter(model["solver"]).deck_name(model["deck"].removesuffix(".j2"))


@pytest.fixture
def desk(tmp_path, cli):
    return Desk(tmp_path, cli)
