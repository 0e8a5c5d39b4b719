"""The benchmark command and its problems."""

import numpy as np
import pytest
from click.testing import CliRunner

from benchmarks.black_box import BlackBox, choose_problems, read_sets
from benchmarks.methods import Answer, main


def overconfident_rival(box, *, seed, max_runs, calls):
    for _ in range(calls + seed):
        box.margin_at([0.0, 0.0])
    return Answer(0.004207 / 2, (0.002, 0.003), "converged")


def test_every_problem_is_a_valid_study_with_a_name_of_its_own():
    problems = [problem for problems in read_sets().values() for problem in problems]
    assert len({problem.name for problem in problems}) == len(problems)
    for problem in problems:
        box = BlackBox(problem)
        assert np.isfinite(box.margin_at(np.full(len(box.space.names), 0.1)))


def test_the_box_shows_no_formula_and_seven_digits():
    (problem,) = choose_problems(["nlr11"])
    origin = {"x1": 0.0, "x2": 0.0, "x3": 0.0}
    assert BlackBox(problem).study["limit_states"] == {"g1": "margin_g1", "g2": "margin_g2"}
    assert BlackBox(problem)(origin) == {"margin_g1": 5.196152, "margin_g2": 3.0}
    assert BlackBox(problem, merge=True)(origin) == {"margin_system": 5.196152}


def test_the_table_counts_calls_and_shows_a_confident_miss(monkeypatch):
    monkeypatch.setattr("benchmarks.methods.resolve_name", lambda name: overconfident_rival)
    ended = CliRunner().invoke(main, ["some:rival,calls=10", "-p", "nlr04", "--seeds", "3"])
    assert "| nlr04 | 11 | 50.0 % | -50.0 % | 0/3 | 3 converged | 3 |" in ended.output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["adis", "-p", "nrl04"], "Did you mean 'nlr04'"),
        (["adis,safeguard"], "SETTING=VALUE"),
        (["adsi"], "adis"),
    ],
)
def test_a_mistake_gets_a_message(arguments, message):
    ended = CliRunner().invoke(main, arguments)
    assert ended.exit_code == 1
    assert message in ended.output
