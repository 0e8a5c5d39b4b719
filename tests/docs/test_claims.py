"""The manual's figures and citations agree with each other and with the code."""

import re
from pathlib import Path

import pytest

from orchestrator.methods import DEFAULT, NAMES, find_method

ROOT = Path(__file__).parents[2]
CITATION = re.compile(
    r"\b([A-Z][a-z]+)(?:'s)?(?: et al\.| and others)?,? \(?((?:19|20)\d\d)\b(?![-.,]\d)(?:, (\d{4})\))?"
)
WITHOUT_A_LINEAR_ESTIMATE = ("sorm", "response-surface")


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def section(name, heading):
    return page(name).partition(f"\n## {heading}\n")[2].partition("\n## ")[0]


def rows(text):
    """The cells of each table row, by its first cell."""
    lines = [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("| ")]
    return {cells[0].strip("`"): cells[1:] for cells in lines}


def value_of(formula, variables):
    """A sum such as '1,000 + 20n'."""
    terms = formula.replace(",", "").split(" + ")
    return sum(int(term[:-1]) * variables if term.endswith("n") else int(term) for term in terms)


@pytest.mark.parametrize("name", [name for name in NAMES if name not in WITHOUT_A_LINEAR_ESTIMATE])
def test_the_estimated_runs_are_those_of_check(name):
    formulas = rows(section("docs/methods.md", "Which method when"))[name][-1].split(" to ")
    for variables in (2, 20):
        stated = tuple(value_of(formula, variables) for formula in formulas)
        assert stated == find_method(name).typical_runs(variables)


@pytest.mark.parametrize(
    ("headline", "heading"),
    [
        ("4 structures with rival hot spots", "Structures"),
        ("3 structures that were held back", "Structures that were held back"),
        ("7 further structures, some with plasticity, a transient or contact", "Further structures"),
        ("10 hard problems that were held back", "Problems that were held back"),
        ("Grooteman's 14 published problems", "Grooteman's 14 problems"),
        ("13 problems that are hard for surrogates", "Problems that are hard for surrogates"),
    ],
)
def test_the_readme_repeats_the_benchmarks(headline, heading):
    runs, error = rows(section("README.md", "Figures"))[headline]
    _, _, *problems, total = rows(section("docs/benchmarks-kriging.md", heading)).values()
    medians = sorted((cells[0] for cells in problems), key=lambda count: value_of(count, 0))
    assert re.findall(r"[\d,]+", runs)[:2] == [medians[0], medians[-1]]
    assert error == f"{total[1]} RMS; the interval held in {total[3].replace('/', ' of ')} trials"


def test_the_readme_gives_the_worst_trial_of_the_truss():
    *_, (runs, error) = rows(section("README.md", "Figures")).values()
    _, _, *batches = rows(section("docs/benchmarks-kriging.md", "The ten-bar truss")).values()
    assert f" {max(int(cells[1]) for cells in batches)} in the longest" in runs
    assert f"within {max(float(cells[-1]) for cells in batches)} " in error


def test_the_known_failures_include_the_default_method():
    assert DEFAULT in rows(section("docs/methods.md", "Where they are known to fail"))
    assert DEFAULT in rows(section("docs/benchmarks.md", "Known failures"))


def test_every_work_cited_with_a_year_is_in_the_bibliography():
    entries = re.findall(r"^- (.*?) \((\d{4})\)\.", section("docs/theory.md", "Bibliography"), re.MULTILINE)
    listed = {(name, year) for authors, year in entries for name in re.findall(r"\w+", authors)}
    patterns = ("orchestrator/methods/**/*.py", "orchestrator/probability/*.py", "docs/*.md")
    cited = {
        (name, year)
        for pattern in patterns
        for path in ROOT.glob(pattern)
        for name, *years in CITATION.findall(re.sub(r"\s+(?:# )?", " ", path.read_text(encoding="utf-8")))
        for year in filter(None, years)
    }
    assert ("Grooteman", "2011") in cited
    assert cited - listed == set()
