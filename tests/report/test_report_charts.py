import numpy as np
import pytest

from orchestrator.report.chart import Axis
from orchestrator.report.convergence import convergence_chart
from orchestrator.report.resistance import resistance_chart
from orchestrator.report.samples import Samples, read_samples
from orchestrator.report.source import open_result
from orchestrator.report.space_charts import space_charts


def charts_of(out):
    source = open_result(out)
    return space_charts(source.result, read_samples(source.result, source.folder.journal))


@pytest.mark.parametrize("values", [[0, 0], [5, 5], [2.1e11, 2.1e11 + 300], [-3e-9, 1e-9], [-1e150, 1e150]])
def test_an_axis_has_a_few_ticks_that_read_as_their_values(values):
    axis = Axis.around("", values)
    ticks = axis.ticks()
    assert 3 <= len(ticks) <= 10
    for value, label in ticks:
        assert float("".join(label.split())) == pytest.approx(value, abs=1e-3 * (axis.high - axis.low))


def test_a_formulas_limit_state_is_drawn_where_it_is(campaign, drawn):
    (chart,) = charts_of(campaign("3 - x2 - 0.2 * x1**2", method={"name": "mc", "max_runs": 10}))
    across, up = drawn(chart, "limit")
    assert up == pytest.approx(3 - 0.2 * across**2, abs=0.02)
    across, up = drawn(chart, "failing")
    assert (up > 3 - 0.2 * across**2 - 0.2).all()


def test_a_formula_over_a_group_is_cut_by_the_plane(campaign, drawn):
    variables = {"A": {"distribution": "normal", "mean": 0, "std": 1, "count": 4}}
    plane, _ = charts_of(campaign("5 - sum(A)", variables=variables))
    assert drawn(plane, "limit")[0] == pytest.approx(2.5, abs=0.02)


def test_a_models_limit_state_is_interpolated_between_its_runs(campaign, drawn):
    def model(values):
        return {"margin": 1 - values["x1"] + 0.5 * values["x2"]}

    (chart,) = charts_of(campaign("margin", model=model, method={"name": "mc", "max_runs": 100}))
    across, up = drawn(chart, "limit")
    assert across == pytest.approx(1 + 0.5 * up, abs=0.01)


def test_the_projection_parts_the_safe_runs_from_the_failed(campaign, drawn):
    plane, margins = charts_of(campaign("2 - (x1 - x3 + x4 + x6) / 2", 6, method="importance"))
    assert drawn(plane, "design")[0] == pytest.approx([2], abs=0.03)
    assert drawn(plane, "safe")[0].max() < 2.03
    assert drawn(plane, "failed")[0].min() > 1.97
    across, up = drawn(margins, "safe")
    assert up == pytest.approx(2 - across, abs=0.05)


def test_many_runs_make_a_small_drawing_that_keeps_the_rare_failures(campaign, drawn):
    result = open_result(campaign("3.5 - x1", 3)).result
    points = np.random.default_rng(1).normal(size=(20_000, 3))
    margins = 3.5 - points[:, 0]
    charts = space_charts(result, Samples(points, margins, np.where(margins > 0, "safe", "failed")))
    assert sum(len(shape.path) for chart in charts for shape in chart.shapes) < 400_000
    assert len(drawn(charts[0], "failed")[0]) == (margins <= 0).sum() > 0


def test_the_resistance_is_in_the_control_variables_units(campaign, drawn):
    variables = {
        "R": {"distribution": "uniform", "lower": 200, "upper": 260},
        "S": {"distribution": "normal", "mean": 150, "std": 30},
    }
    out = campaign("R - S", variables=variables, method={"name": "fs", "control": "S"})
    chart = resistance_chart(open_result(out).result)
    roots, _ = drawn(chart, "root")
    assert 198 < roots.min() < 210 < roots.max() < 262
    across, up = drawn(chart, "band", every_corner=True)
    assert np.diff(across) @ up[1:] == pytest.approx(1, abs=0.4)


def test_convergence_shows_the_last_estimate_and_the_target(troubled):
    result = open_result(troubled).result
    chart = convergence_chart(result)
    assert chart.holds(result["runs"]["total"], [*result["interval"], result["target"]["pf"]]).all()
