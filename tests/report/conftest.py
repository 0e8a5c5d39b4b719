import json
import re
from html.parser import HTMLParser

import numpy as np
import pytest

import orchestrator
from orchestrator.errors import DivergedError

MARKUP = "</title></pre><script>alert(1)</script><img src=x.png> [bold]$x^2$ &amp; \x1b[31m"


class Page(HTMLParser):
    """What a reader sees of a page, and the elements that it is made of."""

    def __init__(self, path):
        super().__init__()
        self.source = path.read_text(encoding="utf-8")
        self.elements, self._pieces = [], []
        self.feed(self.source)
        self.text = " ".join(" ".join(self._pieces).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self._pieces.append(data)

    def values(self, tag, attribute):
        return [found[attribute] for name, found in self.elements if name == tag and attribute in found]

    @property
    def sections(self):
        return self.values("section", "id")

    def has_only_numbers(self):
        shown = " ".join([self.text, *self.values("path", "d")])
        return not re.search(r"(?<![a-z])(nan|inf|None)(?![a-z])", shown)


@pytest.fixture(scope="session")
def read_page():
    return Page


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="session")
def campaign(tmp_path_factory):
    """Runs a study of standard normal x1 ... xn, and gives its results folder."""

    def run(formula="3 - (x1 + x2) / sqrt(2)", count=2, model=None, method="form", **keys):
        out = tmp_path_factory.mktemp("campaign")
        variables = {
            f"x{number + 1}": {"distribution": "normal", "mean": 0, "std": 1} for number in range(count)
        }
        study = {"variables": variables, "limit_states": {"g": formula}, "method": method, **keys}
        orchestrator.run(study, model=model, out=out)
        return out

    return run


@pytest.fixture(scope="session")
def troubled(campaign):
    """Lost and diverged runs, with markup wherever a user or a solver can put it."""

    def model(values):
        if values["x1"] > 2.2:
            raise DivergedError(f"=1+1 {MARKUP}")
        if values["x2"] < -2.5:
            raise RuntimeError(MARKUP)
        return {"total": values["x1"] + values["x2"]}

    return campaign(
        model=model,
        method={"name": "mc", "max_runs": 600},
        name=MARKUP,
        limit_states={"=SUM(A1) <b>": "2.5 - total"},
        run={"retries": 0},
        target_beta=3,
    )


@pytest.fixture
def altered(campaign, tmp_path):
    """Saves a FORM result with some keys replaced, and gives the file."""
    result = json.loads((campaign() / "result.json").read_text(encoding="utf-8"))

    def save(file="saved.json", **keys):
        (tmp_path / file).write_text(json.dumps(result | keys), encoding="utf-8")
        return tmp_path / file

    return save


@pytest.fixture(scope="session")
def drawn():
    """The places, in a chart's own linear units, where the strokes of one style start."""

    def places(chart, style, every_corner=False):
        (shape,) = [shape for shape in chart.shapes if shape.style == style]
        pixels = np.array(re.findall("M" * (not every_corner) + r"(-?[\d.]+) (-?[\d.]+)", shape.path), float)
        across = np.interp(pixels[:, 0], [0, chart.width], [chart.across.low, chart.across.high])
        return across, np.interp(pixels[:, 1], [0, chart.height], [chart.up.high, chart.up.low])

    return places
