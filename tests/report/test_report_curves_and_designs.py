"""What a user reads of a sweep or a design. The margin 200 t - 100 - load has beta = (200 t - 100 - level) / 10."""

import json

import numpy as np
import pytest
from scipy.special import ndtr

import orchestrator
from orchestrator.campaign.progress import runs_left
from orchestrator.methods.protocol import Estimate
from orchestrator.report import curve, design
from orchestrator.report.failure_surface import formula_margin
from orchestrator.report.samples import design_points, read_samples

STUDY = {
    "constants": {"t": 1, "level": 70},
    "variables": {
        "load": {"distribution": "normal", "mean": "level", "std": 8},
        "extra": {"distribution": "normal", "mean": 0, "std": 6},
    },
    "limit_states": {"g": "200*t - 100 - load - extra"},
    "target_beta": 3.5,
}
DESIGN = {"vary": {"t": [0.5, 2]}}


def read(folder):
    return json.loads((folder / "result.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return lambda **keys: orchestrator.run({**STUDY, **keys}, out=tmp_path_factory.mktemp("made"), seed=1).out


@pytest.fixture(scope="module")
def swept(made):
    return made(sweep={"level": [80, 50, 60, 75]})


@pytest.fixture(scope="module")
def designed(made):
    return made(design=DESIGN)


def test_a_sweep_opens_with_its_crossing_and_its_table(cli, swept, read_page):
    lines = cli("status", swept).out.splitlines()
    assert lines[0] == "level = 50 to 60 meets beta 3.5. The target is crossed between 60 and 75."
    rows = [line.split() for line in lines[3:7]]
    assert [row[0] for row in rows] == ["50", "60", "75", "80"]
    assert [float(row[5]) for row in rows] == pytest.approx([5, 4, 2.5, 2], abs=0.03)
    assert [" ".join(row[6:]) for row in rows] == ["met", "met", "not met", "not met"]
    assert lines[8].endswith("at level = 70")
    page = read_page(swept / "report.html")
    assert "level = 50 to 60 meets β 3.5." in page.text
    assert (page.sections[0], page.has_only_numbers()) == ("curve", True)


def test_the_curve_is_drawn_where_it_lies(swept, drawn):
    chart = curve.curve_chart(read(swept))
    assert {shape.style for shape in chart.shapes} == {"band", "target", "curve", "stage"}
    across, up = drawn(chart, "curve", every_corner=True)
    assert across == pytest.approx([50, 60, 75, 80], abs=0.01)
    heights = (up - chart.up.low) / (chart.up.high - chart.up.low)
    assert heights == pytest.approx(chart.up.fraction(ndtr(-np.array([5, 4, 2.5, 2]))), abs=0.01)


def with_points(result, *betas, status="converged", width=1.1):
    points = [
        {"at": {"level": at}, "pf": pf, "beta": beta, "status": status}
        | {"interval": width and [pf / width, pf * width]}
        for at, (beta, pf) in enumerate(zip(betas, ndtr(-np.array(betas)).tolist(), strict=True))
    ]
    return {**result, "curve": points, "status": status}


@pytest.mark.parametrize(
    ("betas", "keys", "sentence"),
    [
        ((5, 4), {}, "level = 0 to 1 meets beta 3.5. The target is not crossed in this range."),
        ((3, 2), {}, "No value of level meets beta 3.5."),
        ((3.5, 2), {}, "No value of level is confirmed to meet beta 3.5. At 0 it is too close to call."),
        (
            (3, 3.5, 4, 3),
            {},
            "level = 2 meets beta 3.5. The target is crossed between 0 and 2 and between 2 and 3. "
            "At 1 it is too close to call.",
        ),
        ((4, 3), {"status": "budget"}, "The sweep of level did not end, so its curve is not confirmed."),
        (
            (4, 3),
            {"status": "approximate", "width": None},
            "level = 0 seems to meet beta 3.5. The target is crossed between 0 and 1. "
            "The curve is an approximation.",
        ),
        (
            (4, 3),
            {"status": "unreliable"},
            "The probability of failure is 3.17e-05 at level = 0 and 1.35e-03 at level = 1. "
            "Some of the curve is unreliable.",
        ),
    ],
)
def test_a_curve_claims_only_what_its_points_show(swept, betas, keys, sentence):
    assert curve.sentence(with_points(read(swept), *betas, **keys)) == sentence


def test_a_curve_stays_an_approximation_when_one_point_is_unreliable(swept):
    result = with_points(read(swept), 4, 3, 2, status="approximate", width=None)
    result["status"] = result["curve"][2]["status"] = "unreliable"
    assert curve.sentence(result) == (
        "level = 0 seems to meet beta 3.5. The target is crossed between 0 and 1. At 2 it is not known. "
        "The curve is an approximation. Some of the curve is unreliable."
    )


@pytest.mark.parametrize("method", ["mc", "form"])
@pytest.mark.parametrize(("other", "safest"), [("100 + extra", "met"), ("1 + extra**2", "not known")])
def test_no_point_meets_the_target_with_a_limit_state_that_cannot_fail(made, method, other, safest):
    keys = {"constants": {"t": 1, "level": 90}, "target_beta": 1.5, "sweep": {"level": [78, 90]}}
    result = read(made(**keys, method=method, limit_states={**STUDY["limit_states"], "other": other}))
    assert [point["verdict"] for point in curve.points(result)] == [safest, "not met"]


def test_the_extremes_of_a_design_are_not_said_to_be_at_the_medians(cli, designed, tmp_path, read_page):
    result = read(designed) | {"extremes": {"peak": {"value": 1.0, "where": {"node": 7}}}}
    (tmp_path / "saved.json").write_text(json.dumps(result), encoding="utf-8")
    cli("report", tmp_path / "saved.json")
    assert "may be far from their medians" in read_page(tmp_path / "saved.html").text


def test_a_design_opens_with_its_values_in_full(cli, designed, read_page):
    t = read(designed)["design"]["values"]["t"]
    assert 1.025 < t < 1.03
    assert cli("status", designed).out.startswith(f"t = {t!r} meets beta 3.5.\n")
    assert f"t = {t!r} meets β 3.5." in read_page(designed / "report.html").text


@pytest.mark.parametrize(
    ("keys", "of_target", "of_design", "sentence"),
    [
        ({}, {}, {}, "t = 12.34449 meets beta 3.5."),
        ({}, {"pf": 1e-4, "beta": 3.71901649}, {}, "t = 12.34449 meets a probability of 0.0001."),
        (
            {"beta": 3.0},
            {"verdict": "not met"},
            {},
            "No design within the bounds was found to meet beta 3.5. The safest is t = 12.34449, with beta 3.00.",
        ),
        (
            {},
            {},
            {"subject_to": [-1], "stated": {"subject_to": ["9 - t"], "target_for": "system"}},
            "No design within the bounds was found to keep 9 - t at 0 or more. The nearest is t = 12.34449.",
        ),
        (
            {"status": "budget"},
            {},
            {},
            "The search for a design did not end. It had come to t = 12.34449, which is not confirmed.",
        ),
        ({"status": "unreliable"}, {}, {}, "t = 12.34449 may meet beta 3.5, but the estimate is unreliable."),
        ({"status": "unreliable", "design": None}, {}, {}, "No design was found. The warnings say why."),
    ],
)
def test_a_design_claims_only_what_was_shown(designed, keys, of_target, of_design, sentence):
    result = read(designed)
    result["design"] |= {"values": {"t": 12.34449}, **of_design}
    result["target"] |= of_target
    assert design.sentence(result | keys) == sentence


def test_a_safe_design_that_breaks_a_constraint_is_not_said_to_be_unsafe(made, read_page):
    text = read_page(made(design={"vary": {"t": [1.1, 2]}, "subject_to": ["1 - t"]}) / "report.html").text
    assert "below that probability, but the design breaks a constraint" in text


def test_a_target_for_each_limit_state_is_not_held_against_the_system(cli, made, read_page):
    folder = made(
        limit_states={"first": "200*t - 100 - load", "second": "160*t - 134.5 - extra"},
        design={**DESIGN, "target_for": "each"},
        constants={"t": 1, "level": 66.375},
    )
    assert read(folder)["interval"][0] > ndtr(-3.5)
    lines = cli("status", folder).out.splitlines()
    assert lines[0].endswith("meets beta 3.5 for each limit state.")
    assert {line.split()[0]: line.split()[6:] for line in lines[3:5]} == {"first": ["met"], "second": ["met"]}
    assert (
        "for each limit state. The whole interval of the least safe" in read_page(folder / "report.html").text
    )


@pytest.mark.parametrize(("made_as", "name"), [("swept", "level"), ("designed", "t")])
def test_charts_hold_only_the_runs_and_the_limit_state_of_the_result(request, made_as, name):
    folder = request.getfixturevalue(made_as)
    result = read(folder)
    samples, margin = read_samples(result, folder / "journal.jsonl"), formula_margin(result)
    assert samples.elsewhere > 0
    assert (len(samples.points) + samples.elsewhere, samples.varied) == (result["runs"]["total"], {name})
    assert samples.margins == pytest.approx(margin(samples.points), abs=1e-6)
    assert margin(design_points(result)) == pytest.approx(0, abs=0.5)


def test_a_design_is_compared_with_a_study_of_its_values(cli, made, designed):
    constants = STUDY["constants"] | read(designed)["design"]["values"]
    found = cli("compare", designed, made(constants=constants), "--json").json
    assert (found["agree"], found["same_problem"], found["warnings"]) == (True, True, [])
    assert not cli("compare", designed, made(method="form"), "--json").json["same_problem"]


def test_curves_are_compared_at_each_value(cli, swept, tmp_path):
    other = read(swept)
    other["curve"][0] |= {"pf": 0.5, "interval": [0.4, 0.6]}
    (tmp_path / "other.json").write_text(json.dumps(other))
    assert "the curves agree at 4 of 4" in cli("compare", swept, swept).out
    assert "the curves do not agree at level = 80" in cli("compare", swept, tmp_path / "other.json").out


@pytest.mark.parametrize("keys", [{"design": DESIGN}, {"sweep": {"level": [60, 80]}}])
def test_a_campaign_with_no_answer_is_shown_reported_and_compared(
    cli, made, swept, read_page, keys, tmp_path
):
    folder = made(**keys, method={"name": "adis-kriging", "max_runs": 2})
    assert read(folder).get("design") is None
    for _ in ("ended by max_runs", "killed"):
        assert "did not end" in cli("status", folder).out.splitlines()[0]
        assert cli("report", folder).code == 0
        page = read_page(folder / "report.html")
        assert ("did not end" in page.text, page.has_only_numbers()) == (True, True)
        assert "cannot be told" in cli("compare", folder, swept, "--html", tmp_path / "both.html").out
        (folder / "status.json").write_text(json.dumps(read(folder) | {"status": "running"}))


@pytest.mark.parametrize(
    ("key", "first", "second"),
    [("design", DESIGN, {"vary": {"t": [0.5, 3]}}), ("sweep", {"level": [60, 80]}, {"level": [60, 85]})],
)
def test_a_changed_range_makes_a_result_out_of_date(cli, tmp_path, read_page, key, first, second):
    path = tmp_path / "study.yaml"
    path.write_text(json.dumps({**STUDY, key: first}))
    folder = orchestrator.run(path).out
    assert cli("status", path, "--json").json["warnings"] == []
    for edited in ({**STUDY, key: second}, STUDY):
        path.write_text(json.dumps(edited))
        (warning,) = cli("report", path, "--json").json["warnings"]
        assert f"has changed since this result was made ({key})" in warning
        assert warning in read_page(folder / "report.html").text


def test_the_runs_left_of_a_sweep_follow_its_points_and_not_one_estimate():
    done = Estimate(1e-3, 0.1, status="converged")
    sweep = Estimate(1e-3, 0.1, curve={1: done, 2: Estimate(None), 3: Estimate(None)})
    assert runs_left(sweep, done=100, target_cov=0.1, max_runs=5000, typical=(50, 200)) == 200


def test_the_runs_left_of_the_default_method_are_not_those_of_its_fall_back():
    def left(done):
        early = Estimate(1e-3, cov=0.5)
        return runs_left(early, done=done, target_cov=0.1, max_runs=5000, typical=(20, 540), is_default=True)

    assert [left(5), left(200)] == [25, 200]
