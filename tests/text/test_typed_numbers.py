from pathlib import Path

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from orchestrator.text.decoding import decode
from orchestrator.text.fields import Bytes, FilePath, Flag, Integer, Number, Seconds, Text

READ = {
    Number: {
        "2e2": 200.0,
        "2.0D+2": 200.0,
        "15%": 0.15,
        "7 %": 0.07,
        "010": 10.0,
        "1_000": 1e3,
        "\u22125": -5.0,
    },
    Integer: {"1e6": 10**6, 1e6: 10**6, "10 000": 10**4, np.int64(3): 3, str(2**100): 2**100},
    Seconds: {"10 min": 600.0, "2h": 7200.0, "1h30m": 5400.0, 90: 90.0, "1:30:00": 5400.0, "1d2h": 93600.0},
    Bytes: {"4 GB": 4 * 10**9, "1.5gib": 3 * 2**29, "500M": 5 * 10**8, "1e6": 10**6},
    Flag: {"Yes": True, "off": False, 1: True, False: False},
    Text: {5: "5", 0.5: "0.5", True: "true", "010": "010"},
    FilePath: {"mesh\\a b.inp": "mesh/a b.inp", Path("a/b"): "a/b"},
}


@pytest.mark.parametrize(("kind", "cases"), READ.items(), ids=range(len(READ)))
def test_fields_take_values_as_typed(kind, cases):
    for typed, expected in cases.items():
        value = TypeAdapter(kind).validate_python(typed)
        assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("kind", "typed", "reason"),
    [
        (Number, True, "not a number"),
        (Number, "30,5", "decimal comma. Write 30.5"),
        (Number, "1.234,5", "Write 1234.5"),
        (Number, "1,234", "1.234 or 1234"),
        (Number, "2.1+11", r"write 2.1e\+11"),
        (Number, "40 kN", "no unit"),
        (Number, "1:30", "not a number"),
        (Number, "nan", "not a number"),
        (Number, float("inf"), "finite"),
        (Number, "1e999", "too large"),
        (Integer, 1.5, "whole"),
        (Integer, "5.000", "5 or 5000"),
        (Integer, "1e99999", "too large"),
        (Seconds, "1:30", "hours or minutes"),
        (Seconds, "1,5 h", "decimal comma"),
        (Seconds, "1h30", "not a duration"),
        (Seconds, 0, "greater than 0"),
        (Bytes, "4 GG", "not a size"),
        (Flag, "maybe", "neither"),
        (Text, ["a"], "not a list"),
        (FilePath, "mesh\new", "single quotes"),
    ],
)
def test_fields_refuse_with_a_reason(kind, typed, reason):
    with pytest.raises(ValidationError, match=reason):
        TypeAdapter(kind).validate_python(typed)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252"],
)
def test_decode(encoding, line_end):
    for text in ("Träger € µ\nx = 1\n", "1\n", "12"):
        assert decode(text.replace("\n", line_end).encode(encoding)) == text


def test_decode_drops_padding_and_survives_a_cut():
    assert decode(b"x = 1\r\n\x1a") == "x = 1\n"
    assert decode(b"x = 1\n" + bytes(500)) == "x = 1\n"
    assert decode("x = 12".encode("utf-16")[:-1]) == "x = 1\ufffd"
    assert decode(b"") == ""
