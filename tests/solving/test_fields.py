"""The arrays behind responses, where their extremes lie, and the keys that choose places."""

import itertools

import numpy as np
import pytest
from pydantic import ValidationError

from orchestrator import InputError
from orchestrator.solving.adapter import Adapter, Block, Results
from orchestrator.solving.responses.mesh import Elements, Mesh, Shape
from orchestrator.solving.responses.places import Places
from orchestrator.solving.responses.reading import RunReader, as_typed
from orchestrator.solving.responses.response import Response
from orchestrator.study.response_option import load_response

REDUCE = {"max": np.max, "min": np.min, "absmax": lambda values: np.abs(values).max()}
NODES = Places({"node": np.array([1, 2, 3])})
STEPS = [Block([1, -7, 3], NODES, 1.0, 1), Block([4, 2, -5], NODES, 2.0, 2)]


def strip(shape):
    """Three elements in a row along x. Nodes 1 to 4 lie on one edge, and 5 to 8 on the other."""
    nodes = np.arange(1, 9)
    coordinates = np.array([[x, y, 0.0] for y in (0, 1) for x in range(4)])
    corners = np.array([[1, 2, 6, 5]]) + np.arange(3)[:, None]
    ends = corners[:, :2] if shape is Shape.LINE else corners
    return Mesh(nodes, coordinates, (Elements(shape, np.array([11, 12, 13]), ends),))


def read(blocks, mesh=None, held=(), loaded=(), result="stress", **keys):
    class Given(Results):
        def blocks(self, response):
            return blocks

        def mesh(self):
            return mesh

        def supports(self):
            return held

        def point_loads(self):
            return loaded

    class Solver(Adapter):
        title = "The solver"
        response_keys = ("node", "element", "step")

        def open(self, outputs):
            return Given()

    return RunReader(Solver(), None).read(Response(result=result, **keys))


@pytest.mark.parametrize("states", [1, 3, 40])
@pytest.mark.parametrize("over", ["max", "min", "absmax", "sum", "mean"])
def test_a_field_reduces_to_exactly_the_number(states, over):
    values = np.random.default_rng(states).normal(size=(states, 3))
    of_state = {**REDUCE, "sum": np.sum, "mean": np.mean}[over]
    for at, as_one in itertools.product(REDUCE, (True, False)):
        times = np.arange(states) + 1.0
        rows = [Block(row, NODES, time) for row, time in zip(values, times, strict=True)]
        value = read([Block(values, NODES, times)] if as_one else rows, over=over, at=at)
        assert value.number == pytest.approx(REDUCE[at]([of_state(row) for row in values]), rel=1e-12)
        for field in filter(None, (value.field, value.field.coarser)):
            assert REDUCE[field.reduction](field.values) == value.number


def test_few_states_are_all_kept_with_their_signs_and_many_give_peaks():
    field = read(STEPS, over="absmax", at="max").field
    assert (field.values.tolist(), field.coarser.values.tolist()) == ([1, -7, 3, 4, 2, -5], [4, -7, -5])
    assert field.where(5) == {"node": 3, "step": 2, "time": 2.0}
    long = read([Block(np.outer(np.arange(13), [1, -2, 3]), NODES, np.arange(13))], over="absmax", at="max")
    assert (long.field.values.tolist(), long.field.layout) == ([12, -24, 36], field.coarser.layout)


@pytest.mark.parametrize("over", list(REDUCE))
def test_between_two_times_the_field_still_gives_the_number(over):
    value = read(STEPS, over=over, at={"time": 1.5})
    assert value.number == {"max": 3.5, "min": -6, "absmax": 6}[over] == REDUCE[over](value.field.values)


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({"over": "each", "step": 1}, [1, -7, 3]),
        ({"over": "each", "at": "absmax"}, [4, 7, 5]),
        ({"over": "each", "at": {"time": 1.5}}, [2.5, -2.5, -1]),
        ({"over": "sum", "at": "each"}, [-3, 1]),
        ({"over": "each", "at": "each"}, [1, -7, 3, 4, 2, -5]),
    ],
)
def test_each_gives_an_array_and_no_number(keys, values):
    value = read(STEPS, **keys)
    assert (value.number, value.field.reduction, value.field.values.tolist()) == (None, None, values)


def test_places_that_change_with_time():
    blocks = [STEPS[0], Block([9, 2], NODES.take(np.array([0, 2])), 2.0, 1)]
    field = read(blocks, over="max", at="max").field
    assert (field.where(3), field.coarser.values.tolist()) == ({"node": 1, "time": 2.0}, [3, 9])
    with pytest.raises(InputError, match="not the same at all times"):
        read(blocks, over="each", at="max")


def test_blocks_of_one_state_are_joined():
    history = Block([[1], [2]], Places({"element": [7], "ply": [2]}), [1.0, 2.0])
    value = read([history, Block([5], Places({"element": [8]}), 1.0)], over="sum", at="each")
    assert value.field.values.tolist() == [6, 2]


def test_histories_written_at_different_rates_end_at_the_last_time():
    seldom = Block([[1], [2]], Places({"node": [1]}), [1.0, 2.0])
    often = Block([[10], [15], [20]], Places({"node": [2]}), [1.0, 1.5, 2.0])
    value = read([seldom, often], over="sum")
    assert (value.number, value.time) == (22, 2)


def test_a_deleted_element_is_skipped_and_keeps_its_place():
    values = np.ma.masked_array([[-1, -9, -2], [-4, 99, -6]], [[0, 0, 0], [0, 1, 0]])
    blocks = [Block(values, NODES, [1.0, 2.0])]
    numbers = {over: read(blocks, over=over).number for over in ("max", "min", "absmax", "sum", "mean")}
    assert numbers == {"max": -4, "min": -6, "absmax": 6, "sum": -10, "mean": -5}
    assert read(blocks, over="max").field.layout == read(STEPS, over="max").field.layout
    assert read(blocks, over="each").field.values.tolist() == [-4, -9, -6]
    assert read([Block(values[:, 1:2], Places({"node": [2]}), [1.0, 2.0])]).number == -9
    alone = [Block(np.ma.masked_array([0, 5, 0], [1, 0, 1]), NODES)]
    assert [read(alone, over=over).where for over in ("max", "min")] == [{"node": 2}] * 2


def test_the_layout_tells_other_places_and_times_but_not_a_time_step():
    def layout(times, places=NODES):
        return read([Block(np.ones((3, 3)), places, times)], over="max", at="max").field.layout

    assert layout([0, 0.05, 0.1]) == layout([0, 0.04999, 0.09998]) != layout([0, 0.07, 0.1])
    assert layout([0, 0.05, 0.1]) != layout([0, 0.05, 0.1], NODES.take(np.array([1, 0, 2])))


def test_a_large_field_is_small_and_shares_its_places():
    values = np.random.default_rng(0).normal(size=50_000)
    first, second = (read([Block(values, Places({"node": np.arange(50_000)}))], over="max") for _ in range(2))
    assert (first.number, first.field.values.nbytes) == (values.max(), 200_000)
    assert first.field.values.max() == np.float32(first.number)
    assert first.field.places is second.field.places


def test_an_extreme_says_where_it_lies():
    assert read(STEPS, strip(Shape.QUAD), over="min", at="min").where == {
        "node": 2,
        "position": [1, 0, 0],
        "step": 1,
        "time": 1.0,
    }
    points = [Block([1, 5], Places({"element": [11, 13], "point": [4, 2]}))]
    where = read(points, strip(Shape.QUAD), over="max").where
    assert where == {"element": 13, "point": 2, "position": [2.5, 0.5, 0]}


@pytest.mark.parametrize("places", [NODES, Places({"element": [11, 12, 13]})])
@pytest.mark.parametrize(
    ("values", "keys", "words"),
    [
        ([9, 5, 1], {"held": [1, 5]}, "a support"),
        ([-9, 5, 1], {"loaded": [1], "over": "absmax"}, "a point load"),
        ([5, 9, 1], {"held": [1, 5]}, None),
        ([9, 8.99, 8.98], {"held": [1, 5]}, None),
        ([1, 5, 9], {"held": [1, 5], "over": "min"}, None),
        ([9, 5, 1], {"held": [1, 5], "result": "reaction"}, None),
        ([9, 5, 1], {"loaded": [1], "result": "displacement"}, None),
        ([9, 5, 1], {"held": [1], "mesh": strip(Shape.LINE)}, None),
    ],
)
def test_only_a_concentration_at_a_support_or_a_load_is_warned_of(places, values, keys, words):
    warnings = read([Block(values, places)], **{"mesh": strip(Shape.QUAD), "over": "max", **keys}).warnings
    assert [words in text and "'exclude'" in text for text in warnings] == [True] * bool(words)


def test_a_key_that_the_reader_does_not_know_is_refused():
    with pytest.raises(InputError, match="takes no 'ply'"):
        read(STEPS, ply=2, over="max")


@pytest.mark.parametrize("typed", ["[1, 2, 100-180]", "[2, 1, 100 THRU 180]", "'1-2, 100 to 180'"])
def test_lists_and_ranges_as_engineers_type_them(typed):
    response = load_response(f"result: stress, element: {typed}")
    ids = np.array([0, 1, 2, 3, 99, 100, 180, 181])
    assert ids[response.selection("element").contains(ids)].tolist() == [1, 2, 100, 180]
    assert response.selection("element").missing([1, 2]) == ["100-180"]
    assert load_response(as_typed(response)) == response


@pytest.mark.parametrize("typed", [3, 3.0, "3", "3.0", "+3"])
def test_a_whole_number_is_an_id_and_no_name(typed):
    assert Response(result="energy", part=typed).part == 3
    assert Response(result="stress", material=1.4301).material == "1.4301"


def test_a_load_factor_is_not_taken_for_a_time():
    """They differ in any step that is not the first, or whose period is not 1."""
    with pytest.raises(ValidationError):
        Response(result="stress", at={"load_factor": 0.5})
    assert Response(result="stress", at={"frequency": 50}).at.time == 50


def test_exclude_takes_sets_ids_and_kinds():
    response = load_response("result: stress, exclude: [FIX, 3, 5-9]")
    assert (response.excluded()["set"].names, response.excluded()["id"].ranges) == (
        ("FIX",),
        ((3, 3), (5, 9)),
    )
    assert load_response(as_typed(response)) == response
    assert load_response("result: stress, exclude: {set: 5}").excluded()["set"].ranges == ((5, 5),)


@pytest.mark.parametrize("element", ["9-1", [], "web", 1.5, [[1]], 10**30])
def test_what_names_no_element_is_refused(element):
    with pytest.raises(ValidationError):
        Response(result="stress", element=element)
