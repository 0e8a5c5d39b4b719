"""Choosing one number from an output, and reading any program's files."""

import pytest

from orchestrator import InputError
from orchestrator.solving.adapter import Adapter, CutOffError, Outputs, Reading
from orchestrator.solving.responses.reading import read_response
from orchestrator.solving.responses.response import Response


class History(Adapter):
    """Two places at four times, in two steps."""

    def readings(self, outputs, response):
        for step, time, values in [(1, 0.5, (1, 3)), (1, 1.0, (-8, 2)), (2, 1.5, (4, 6)), (2, 2.0, (5, 5))]:
            yield from (Reading(value, f"node {place}", time, step) for place, value in enumerate(values))

    def contents(self, outputs):
        return [(Response(result="stress", element=3), "steps 1 and 2")]


@pytest.mark.parametrize(
    ("choice", "number", "time"),
    [
        ({}, 5, 2.0),
        ({"step": 1, "over": "sum"}, -6, 1.0),
        ({"at": "max", "over": "max"}, 6, 1.5),
        ({"at": "min", "over": "mean"}, -3, 1.0),
        ({"at": "absmax", "over": "min"}, 8, 1.0),
        ({"subcase": 1, "over": "absmax"}, 8, 1.0),
        ({"at": {"time": 0.5}, "over": "min"}, 1, 0.5),
        ({"at": {"time": 1.75}, "over": "min"}, 4.5, 1.75),
        ({"at": {"time": 2.001}}, 5, 2.0),
    ],
)
def test_place_and_time_are_chosen_as_asked(choice, number, time):
    value = read_response(History(), None, Response(result="stress", **choice))
    assert (value.number, value.time) == (number, time)


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ({"step": 1}, r"from -8 \(node 0\) to 2 \(node 1\). Add 'over"),
        ({"step": 3}, r"(?s)only in 1, 2.*\{result: stress, element: 3\}"),
        ({"at": {"time": 2.1}}, "runs from 0.5 to 2"),
    ],
)
def test_a_question_with_no_one_answer_is_refused(choice, words):
    with pytest.raises(InputError, match=words):
        read_response(History(), None, Response(result="stress", **choice))


def test_a_garbled_output_is_no_fault_of_ours():
    class Garbled(Adapter):
        def readings(self, outputs, response):
            yield from (Reading(float(word), time=time) for time, word in enumerate(["1.5", "2.#"]))

    assert read_response(Garbled(), None, Response(result="stress"), partial=True).is_partial
    with pytest.raises(CutOffError, match="garbled"):
        read_response(Garbled(), None, Response(result="stress"))


def read(tmp_path, content, **response):
    (tmp_path / "Out.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_response(None, Outputs(tmp_path), Response(file="out.dat", **response)).number


TIP = {"regex": r"tip = (\S+)"}


@pytest.mark.parametrize(
    ("content", "response"),
    [
        ("tip = 9\ntip = -1.25\n", TIP),
        ("tip = -0.125D+01\r\n", TIP),
        ("tip = -0.125+001\n", TIP),
        ("tip = -1,25\n", TIP),
        ("flèche\r\ntip = -1.25\r\n".encode("utf-16"), TIP),
        ("flèche = -1.25, in mm\n".encode("cp1252"), {"regex": r"^flèche = (\S+)"}),
        ("tip = -1.25\ntip = 3\n", {**TIP, "at": "min"}),
        ("tip = -1\ntip = -0.25\n", {**TIP, "over": "sum"}),
        ('\ufeff{"a": {"b": [0, -1.25]}}', {"key": "a.b.1"}),
        ('{"a.b": "-1.25"}', {"key": "a.b"}),
        ('{"a": [-1.25, 4]}', {"key": "a", "at": "min"}),
        ("Beam results\n\ntime;X\n0;-3,5\n1;-1,25\n", {"column": "x", "at": "max"}),
        ("t,x\n0,-1\n2,-1.5\n", {"column": "x", "at": {"time": 1}}),
    ],
)
def test_files_as_programs_write_them(tmp_path, content, response):
    assert read(tmp_path, content, **response) == -1.25


@pytest.mark.parametrize(
    ("content", "response", "error", "words"),
    [
        ("tip = 1.5e-3\n", {"regex": r"tip = ([\d.]+)"}, InputError, "only '1.5' of '1.5e-3'"),
        ("tip = 1,5\n", {"regex": r"tip = ([\d.]+)"}, InputError, "only '1' of '1,5'"),
        ("tip = -1.5\n", {"regex": r"([\d.]+)"}, InputError, "only '1.5' of '-1.5'"),
        ("tip = 12.5\n", {"regex": r"tip.*(\d+\.\d+)"}, InputError, "only '2.5' of '12.5'"),
        ("tip = 1.5e-3\n", {"regex": r"tip.*(\d+)"}, InputError, "only '3' of '1.5e-3'"),
        ("tip = 1,250\n", TIP, InputError, "decimals or thousands"),
        ("tip = ******\n", TIP, CutOffError, "overflowed"),
        ("", TIP, CutOffError, "empty"),
        ('{"tip": 1.2', {"key": "tip"}, CutOffError, "not whole JSON"),
        ('{"tips": 1.2}', {"key": "tip"}, InputError, "Did you mean 'tips'"),
    ],
)
def test_a_doubtful_number_is_never_given(tmp_path, content, response, error, words):
    with pytest.raises(error, match=words):
        read(tmp_path, content, **response)
