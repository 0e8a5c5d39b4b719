"""Choosing one number from an output, and reading any program's files."""

import pytest

from orchestrator import InputError
from orchestrator.solving.adapter import Adapter, Block, CutOffError, Outputs, Results
from orchestrator.solving.responses import file_responses
from orchestrator.solving.responses.places import Places
from orchestrator.solving.responses.reading import RunReader, read_response
from orchestrator.solving.responses.response import Response


class History(Adapter, Results):
    """Two places at four times, in two steps."""

    def open(self, outputs):
        return self

    def blocks(self, response):
        for step, time, values in [(1, 0.5, (1, 3)), (1, 1.0, (-8, 2)), (2, 1.5, (4, 6)), (2, 2.0, (5, 5))]:
            yield Block(values, Places({"node": [0, 1]}), time, step)

    def contents(self):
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
    class Garbled(History):
        def blocks(self, response):
            yield from (Block([float(word)], time=time) for time, word in enumerate(["1.5", "2.#"]))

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
        ("t,n,x\n0,1,9\n1,1,-1\n0,2,9\n1,2,-0.25\n", {"column": "x", "at": {"time": 1}, "over": "sum"}),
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


LOOSE = r"tip.*?(\d+\.\d+)"


@pytest.mark.parametrize(
    ("line", "regex", "whole"),
    [
        *((f"tip{mark}-12.5", LOOSE, "-12.5") for mark in ",(|;[>_"),
        ("tip-12.5", LOOSE, "-12.5"),
        ("tip = \u221212.5", LOOSE, "\u221212.5"),
        *((f"tip = 1{mark}234.5", LOOSE, f"1{mark}234.5") for mark in ", '_\u00a0\u202f"),
        ("tip = 1,234,567.5", LOOSE, "1,234,567.5"),
        *((f"tip = 1{mark}234.5 N", r"tip = (\S+)", f"1{mark}234.5") for mark in " \u00a0\u202f"),
        ("tip = -12 345 678", r"tip = (\S+)", "-12 345 678"),
        ("tip = 1'234.5", r"tip = ([\d.]+)", "1'234.5"),
        ("tip = 1.234,5", r"tip = ([\d.]+)", "1.234,5"),
        ("tip = 12,5", r"tip.*\b(\d+)", "12,5"),
        ("tip = .5", r"tip.*?(\d+)", ".5"),
        ("tip = 0.15-100", r"tip = ([\d.]+)", "0.15-100"),
        ("tip = 12.5-", r"tip = ([\d.]+)", "12.5-"),
        ("tip = 1.5 E+03", r"tip = (\S+)", "1.5 E+03"),
        ("tip = 1.5 x 10^3", r"tip = (\S+)", "1.5 x 10^3"),
        ("tip = 1.5e-3", r"tip.*(-\d+)", "1.5e-3"),
    ],
)
def test_a_part_of_a_number_is_refused(tmp_path, line, regex, whole):
    with pytest.raises(InputError, match="takes only") as error:
        read(tmp_path, f"{line}\n", regex=regex)
    assert f"of '{whole}'" in str(error.value)


@pytest.mark.parametrize(
    ("line", "regex"),
    [
        ("7,125.0", r"^7,(\S+)"),
        ("7,125.0", r"^\d+,\s*([^,]+)$"),
        ("7,125.0", r"^(?:[^,]*,){1}([\d.]+)"),
        ("7,125.0", r"^7[,;]([\d.]+)"),
        ("node 7 125.0", r"node 7 (\S+)"),
        ("node 7 125.0", r"node\s+\d+\s+(\S+)"),
        ("node 7 125.0", r"^(?:\S+\s+){2}(\S+)"),
        ("node 7 125.0", r"^node[,\s]+7[,\s]+(\S+)"),
        ("node 7 125.0", r"(?<=7 )(\S+)"),
        ("node 7 125.0", r"node 7\s+?(\S+)"),
        ("tip 125 300.5", r"tip (\S+) \S+"),
        ("tip 125  300", r"tip (\S+)"),
        ("tip 125.0 300", r"tip (\S+)"),
        ("tip,125.000,3.125", r"tip,([\d.]+)"),
        ("run-125", r"run-(\d+)"),
        ("tip - 125.0 mm", LOOSE),
        ("tip of node 1207 125.0", LOOSE),
        ("1.250E+02-3.000E+00", r"^(\d\.\d+E.\d\d)"),
    ],
)
def test_a_number_beside_another_is_read(tmp_path, line, regex):
    assert read(tmp_path, f"{line}\n", regex=regex) == 125


def test_a_table_is_parsed_once_for_all_its_columns(tmp_path, monkeypatch):
    (tmp_path / "o.csv").write_text("t,a,b\n0,1,2\n1,3,4\n")
    parses, real = [], file_responses.read_table
    monkeypatch.setattr(file_responses, "read_table", lambda *given: parses.append(1) or real(*given))
    reader = RunReader(None, Outputs(tmp_path))
    numbers = [reader.read(Response(file="o.csv", column=name, at="max")).number for name in "aB"]
    assert (numbers, len(parses)) == ([3, 4], 1)


def test_a_column_of_two_tables_is_refused_whatever_was_read_before(tmp_path):
    (tmp_path / "o.csv").write_text("t,a\n0,9\n\nt,a,b\n0,1,2\n")
    reader = RunReader(None, Outputs(tmp_path))
    assert reader.read(Response(file="o.csv", column="b")).number == 2
    with pytest.raises(InputError, match="both be the header"):
        reader.read(Response(file="o.csv", column="a"))


def test_a_text_file_takes_no_place(tmp_path):
    with pytest.raises(InputError, match="takes no 'node'"):
        read(tmp_path, "tip = 1\n", node=5, **TIP)


def test_a_run_that_floods_its_log_is_lost_and_the_campaign_goes_on(rig, monkeypatch):
    monkeypatch.setattr(file_responses, "LARGEST_FILE", 10_000)
    (rig.folder / "solver.py").write_text(
        "x = float(open('deck.txt').read().split()[0])\nprint('Cutting back\\n' * 1000 * (x > 1), 'x =', x)\n"
    )
    rig.write(model={"responses": {"total": {"file": "solver.log", "regex": r"x = (\S+)"}}}, seed=1)
    runs = rig.run(method="mc", max_runs=20).runs
    assert runs.total == 20 > runs.lost > 0


def test_read_shows_an_array_and_the_place_of_an_extreme(tmp_path, cli):
    (tmp_path / "o.csv").write_text("node,F\nN1,10\nN2,35\nN3,30\n")
    command = ["read", tmp_path, "--solver", "command", "--response"]
    assert cli(*command, "file: o.csv, column: F, over: max", "--json").json["where"] == {"item": 2}
    assert "where: item 2" in cli(*command, "file: o.csv, column: F, over: max").out
    assert cli(*command, "file: o.csv, column: F, over: each", "--json").json["value"] == [10, 35, 30]
    assert "values: 3, from 10 to 35" in cli(*command, "file: o.csv, column: F, at: each").out
