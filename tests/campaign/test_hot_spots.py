"""Each limit state's probability, and the grouping of places into hot spots."""

import numpy as np
import pytest
from scipy.special import ndtr

import orchestrator
from benchmarks.failure_map import block, on_nodes
from orchestrator.campaign.hot_spots import hot_spots_of
from orchestrator.campaign.model_map import ResponseMap
from orchestrator.solving.responses.field import Field
from orchestrator.solving.responses.mesh import Elements, Mesh, Shape
from orchestrator.solving.responses.places import Places

VARIABLES = {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "ab"}
TWO = {"variables": VARIABLES, "limit_states": {"near": "2 - a", "far": "2.4 - b"}, "seed": 1}
EXACT = {"near": ndtr(-2), "far": ndtr(-2.4)}


@pytest.mark.parametrize(
    "method", ["mc", "importance", "adaptive", "form", "sorm", "response-surface", "adis-kriging"]
)
def test_each_limit_state_has_its_own_probability(method):
    result = orchestrator.run(TWO, method=method, target_cov=0.04).to_dict()
    for name, exact in EXACT.items():
        found = result["limit_states"][name]
        assert found["pf"] == pytest.approx(exact, rel=0.2)
        assert ndtr(-found["beta"]) == pytest.approx(found["pf"])
        assert (found["interval"] is None) == (result["interval"] is None)
        low, high = found["interval"] or (0, 1)
        assert low < exact < high
    assert result["hot_spots"] == []


@pytest.mark.parametrize(("method", "is_known"), [("mc", True), ("importance", False), ("form", False)])
def test_a_member_of_a_parallel_system_is_given_only_where_the_runs_cover_it(method, is_known):
    study = TWO | {"limit_states": {"near": "1 - a", "far": "1.2 - b"}, "system": "parallel"}
    found = orchestrator.run(study, method=method).to_dict()["limit_states"]["near"]
    assert found["pf"] == (pytest.approx(ndtr(-1), rel=0.1) if is_known else None)


def test_form_gives_each_limit_state_when_the_medians_fail():
    study = TWO | {"limit_states": {"near": "-1 - a", "far": "-0.5 - b"}, "system": "parallel"}
    found = orchestrator.run(study, method="form").to_dict()["limit_states"]
    assert [found[name]["beta"] for name in EXACT] == pytest.approx([-1, -0.5], abs=0.01)


def test_a_single_limit_state_has_the_system_s_figures_and_unknown_ones_are_null():
    result = orchestrator.run(TWO | {"limit_states": {"g": "2 - a"}}, method="ds").to_dict()
    assert result["limit_states"] == {"g": {key: result[key] for key in ("pf", "beta", "interval")}}
    unknown = orchestrator.run(TWO, method="ds").to_dict()["limit_states"]
    assert unknown == {name: {"pf": None, "beta": None, "interval": None} for name in EXACT}


def test_an_array_from_python_has_a_hot_spot_for_each_rival():
    def model(x):
        return {"stress": np.array([0.1 * x["a"], x["a"], x["b"] - 0.2, -3.0])}

    result = orchestrator.run(TWO | {"limit_states": {"g": "3 - max(stress)"}}, model=model).to_dict()
    assert [spot["where"] for spot in result["hot_spots"]] == [{"index": 1}, {"index": 2}]
    assert result["hot_spots"][0]["share"] == pytest.approx(ndtr(-3) / (ndtr(-3) + ndtr(-3.2)), abs=0.04)


def shares_of(found, mesh=None):
    return sorted((spot["share"] for spot in hot_spots_of(found, mesh)), reverse=True)


def with_peaks(mesh, peaks, between=0.0):
    """The nodes nearest to these points govern, with these shares."""
    pf, shares = np.full(len(mesh.nodes), between), np.zeros(len(mesh.nodes))
    for point, share in peaks.items():
        row = np.linalg.norm(mesh.coordinates - point, axis=1).argmin()
        pf[row], shares[row] = 1e-3, share
    return on_nodes(mesh, pf, shares)


@pytest.mark.parametrize(
    ("other", "between", "expected"),
    [
        pytest.param((21, 1, 0), 0, [1.0], id="in one element"),
        pytest.param((22, 0, 0), 0, [0.6, 0.4], id="near, with a dip between"),
        pytest.param((22, 0, 0), 8e-4, [1.0], id="near, with no dip"),
        pytest.param((40, 0, 0), 8e-4, [0.6, 0.4], id="far apart"),
        pytest.param((20, 0, 4), 0, [1.0], id="opposite faces of the plate"),
        pytest.param((24, 0, 0), 0, [0.6, 0.4], id="as near, on one face"),
        pytest.param((20, 20, 0), 0, [0.6, 0.4], id="opposite edges"),
    ],
)
def test_places_of_a_solid_join_where_an_engineer_would_join_them(other, between, expected):
    plate = block(60, 20, 4)
    assert shares_of(with_peaks(plate, {(20, 0, 0): 0.6, other: 0.4}, between), plate) == expected


def test_the_top_and_the_bottom_of_a_square_bar_stay_apart():
    bar = block(60, 4, 4)
    assert shares_of(with_peaks(bar, {(20, 2, 0): 0.6, (20, 2, 4): 0.4}), bar) == [0.6, 0.4]


@pytest.mark.parametrize(
    ("bars", "expected"),
    [
        pytest.param([(1, 2), (2, 3)], [1.0], id="one beam"),
        pytest.param([(1, 2), (2, 4)], [0.6, 0.4], id="a corner"),
        pytest.param([(1, 2), (2, 3), (2, 4)], [0.6, 0.4], id="a chord with a post"),
    ],
)
def test_bars_join_only_within_one_member(bars, expected):
    ids = np.arange(1, len(bars) + 1)
    coordinates = np.array([[0.0, 0, 0], [1, 0, 0], [2, 0, 0], [1, 1, 0]])
    mesh = Mesh(np.arange(1, 5), coordinates, (Elements(Shape.LINE, ids, np.array(bars)),))
    shares = np.array([0.6, 0.4, 0])[: len(bars)]
    field = Field(shares, places=Places({"element": ids}))
    assert shares_of(ResponseMap("s", "g", field, shares, shares), mesh) == expected


def test_the_points_and_times_of_one_element_are_one_hot_spot_named_by_the_worst():
    places = Places({"element": np.array([7, 7, 9]), "point": np.array([1, 2, 1])})
    shares = np.array([0.1, 0, 0.25, 0.2, 0.45, 0])
    field = Field(shares, places=places, states=Places({"time": np.array([0.5, 1.0])}))
    spots = hot_spots_of(ResponseMap("s", "g", field, shares, shares), None)
    assert [(spot["where"], spot["share"]) for spot in spots] == [
        ({"element": 7, "point": 2, "time": 1.0}, 0.75),
        ({"element": 9, "point": 1, "time": 0.5}, 0.25),
    ]


def test_neighbours_in_an_array_join_only_on_a_smooth_curve():
    curve, shares = np.sin(np.linspace(0, 6, 60)), np.zeros(60)
    shares[[14, 15, 45]] = 0.5, 0.3, 0.2
    assert shares_of(ResponseMap("s", "g", Field(curve), shares, shares)) == [0.8, 0.2]
    members = Field(np.random.default_rng(0).permutation(curve))
    assert shares_of(ResponseMap("s", "g", members, shares, shares)) == [0.5, 0.3, 0.2]


def test_mirror_images_have_equal_shares_and_other_places_keep_theirs():
    def model(x):
        load = 10 + x["a"]
        return {"stress": np.array([load, 0.5 * load, load * (1 - 1e-6), 10 + 0.9 * x["b"], load - 0.1])}

    result = orchestrator.run(TWO | {"limit_states": {"g": "13 - max(stress)"}}, model=model).to_dict()
    shares = {spot["where"]["index"]: spot["share"] for spot in result["hot_spots"]}
    other = ndtr(-3 / 0.9) / (ndtr(-3) + ndtr(-3 / 0.9))
    assert shares == pytest.approx({0: (1 - other) / 2, 2: (1 - other) / 2, 3: other}, abs=0.04)
