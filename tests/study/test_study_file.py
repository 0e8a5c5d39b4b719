import contextlib
import json
import pickle
import re
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from orchestrator.errors import InputError
from orchestrator.study.response_option import load_response
from orchestrator.study.schema import json_schema

SMALL = "variables:\n  x: {distribution: normal, mean: 1, std: 1}\nlimit_states:\n  g: 3 - x\n"
FULL = """\
name: Träger
seed: 1
variables:
  P: {distribution: normal, mean: 200, cov: 0.15}
  A: {distribution: lognormal, mean: 2, std: 0.1, count: 3}
correlation:
  - [A1, A2, 0.5]
constants: {E: 2.1e+11, n: 4}
model:
  solver: lsdyna
  deck: decks/truss.k.j2
  timeout: 10 min
  responses:
    stress: {result: stress, element: 1, at: {time: 0.02}}
limit_states:
  a: E - stress
  b: sum(A) - P
system: {parallel: [a, b]}
method: {name: adis, max_runs: 2000}
run: {workers: 2}
target_beta: 3
"""


def facts(study):
    return (
        study.name,
        study.seed,
        study.definition,
        study.model,
        study.method,
        study.method_settings,
        study.run,
    )


def test_a_whole_study(load, tmp_path):
    study = load(FULL)
    assert (study.name, study.seed, study.folder) == ("Träger", 1, tmp_path)
    assert study.space.names == ("P", "A1", "A2", "A3") and study.groups == {"A": ("A1", "A2", "A3")}
    assert study.space.marginals[0].std == 30
    assert study.space.cholesky[2, 1] == pytest.approx(0.5, abs=1e-3)
    assert study.system([1, 2]) == 2
    assert (study.model.timeout, study.method_settings.max_runs, study.run.workers) == (600, 2000, 2)
    assert study.target_pf == pytest.approx(1.3499e-3, rel=1e-4)
    assert study.where("model", "deck") == "study.yaml, line 11"
    assert json.loads(json.dumps(study.definition)) == study.definition
    assert pickle.loads(pickle.dumps(study.limit_states))["a"]({"E": 3, "stress": 1}) == 2


def test_defaults(load):
    study = load(SMALL + "correlation:\nconstants:\nmodel:\nmethod:\nrun:\n")
    assert (study.name, study.seed, study.method) == ("study", 0, "adis-kriging")
    assert study.model is None and study.target_pf is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_saved_on_windows(load, encoding):
    assert facts(load(FULL.replace("\n", "\r\n").encode(encoding))) == facts(load(FULL))


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        *(("200,", f"{number},") for number in ("2e2", "2.0D+2", "0200", "2_00", "'200'", "+200.")),
        ("0.15", "15%"),
        ("2.1e+11", "2.1e11"),
        ("2000", "2e3"),
        ("lognormal", "Log-Normal"),
        ("lsdyna", "LS-DYNA"),
        ("adis", "ADIS"),
        ("parallel", "Parallel"),
        ("decks/truss.k.j2", r"decks\truss.k.j2"),
        ("decks/truss.k.j2", r'"decks\truss.k.j2"'),
        ("decks/truss.k.j2", r'"decks\\truss.k.j2"'),
        ("  P: ", "\u00a0\u00a0P:\u00a0"),
        ("E - stress", "E-stress  # a remark"),
        ("seed: 1\n", "seed: 1\n\t\n"),
        ("name: Träger", "```yaml\n---\nname: Träger"),
        ("[A1, A2, 0.5]", "[A2,A1,50%]"),
    ],
)
def test_as_people_type_it(load, clean, typed):
    assert facts(load(FULL.replace(clean, typed))) == facts(load(FULL))


def test_as_programs_write_it(load):
    values = yaml.safe_load(FULL)
    for source in (values, json.dumps(values), yaml.safe_dump(values, sort_keys=False)):
        assert facts(load(source)) == facts(load(FULL))


def test_a_dict_may_hold_numpy_numbers_tuples_and_paths(load):
    values = yaml.safe_load(FULL.replace("2.1e+11", "2.1e11"))
    values["variables"]["P"]["mean"] = np.float32(200)
    values["constants"]["n"] = values["seed"] = np.int64(4)
    values["correlation"] = (("A1", "A2", np.float64(0.5)),)
    values["model"]["deck"] = Path("decks/truss.k.j2")
    assert facts(load(values)) == facts(load(FULL, seed=4))


@pytest.mark.parametrize(
    "name", ["lambda", "yield", "E", "no", "on", "null", "gamma", "pi", "µ", "Höhe", "in"]
)
def test_awkward_names(load, name):
    study = load(SMALL.replace("x", name))
    assert study.space.names == (name,)
    assert study.limit_states["g"]({name: 1.0}) == 2


def test_constants(load):
    typed = "{a: 010, b: 1_000, c: 5e-5, d: 15%, e: '7', f: 1:30, g: [1,2,3], h: True, i: 2024-01-02, j: NO}"
    constants = load(SMALL + f"constants: {typed}").constants
    expected = [10, 1000, 5e-5, 0.15, "7", "1:30", [1, 2, 3], True, "2024-01-02", "NO"]
    assert json.dumps(list(constants.values())) == json.dumps(expected)
    assert not constants["j"]


def test_text_stays_as_typed(load):
    model = load(
        SMALL
        + r"""model:
  solver: command
  command: [run, 010, 1.10, no, true, "C:\temp\new", "a\tb"]
  executable: "C:\Users\me\ccx.exe"
  responses: {s: {file: out, regex: "s = (\S+)\b"}}
"""
    ).model
    assert model.command == ("run", "010", "1.10", "no", "true", r"C:\temp\new", "a\tb")
    assert model.executable == "C:/Users/me/ccx.exe"
    assert model.responses["s"].regex == r"s = (\S+)\b"


def test_aliases_merges_and_commas_within_braces(load):
    study = load(
        "variables:\n  a: &steel {distribution: normal, mean: 1, std: 2}\n  b: {mean: 5, <<: *steel}\n"
        "limit_states: {g: max(a, min(b, 1,7)) - 1, h: a}"
    )
    assert [(marginal.mean, marginal.std) for marginal in study.space.marginals] == [(1, 2), (5, 2)]
    assert study.limit_states["g"]({"a": 0, "b": 3}) == 0 and len(study.limit_states) == 2


@pytest.mark.parametrize(
    ("clean", "typed", "line", "message"),
    [
        ("seed: 1", "name: again", 2, "'name' is given twice, here and in line 1"),
        ("seed", "sead", 2, "Did you mean 'seed'"),
        ("  solver", "\tsolver", 10, "tab"),
        ("cov: 0.15", "std: 30,5", 4, "decimal comma. Write 30.5"),
        ("cov: 0.15", "std: 15%", 4, "write 'cov'"),
        ("cov: 0.15", "cov: 15", 4, "Write 15% or 0.15"),
        ("cov: 0.15", "cov:0.15", 4, "a colon, a space"),
        ("cov: 0.15", "cov: yes", 4, "not a number"),
        ("cov: 0.15", "cov: 0.15, uper: 300", 4, "Did you mean 'upper'"),
        ("cov: 0.15}", "cov: 0.15", 4, "not closed"),
        ("lognormal", "lognorml", 5, "Did you mean 'lognormal'"),
        ("A2, 0.5", "A2, 0,5", 7, "decimal comma"),
        ("A2, 0.5", "A2, 1", 7, "use one variable"),
        ("A2, 0.5", "A1, 0.5", 7, "itself"),
        ("A2, 0.5", "A, 0.5", 7, "is a group"),
        ("0.5]", "0.5]\n  - [A2, A1, 0.4]", 8, "given twice"),
        ("0.5]", "0.9]\n  - [A2, A3, 0.9]", 6, "among A1, A2, A3"),
        ("n: 4", "n: 4,5", 8, "decimal comma"),
        ("n: 4", "n: [1,5, 2,5]", 8, "decimal comma"),
        ("n: 4", "n: 1 200 300", 8, "one number or several"),
        ("n: 4", "A2: 4", 8, r"already a variable \(study.yaml, line 5\)"),
        ("n: 4", "stress: 4", 14, "already a constant"),
        ("n: 4", "a-b: 4", 8, "a name is"),
        ("2.1e+11", "210 GPa", 16, "without quotes or a unit"),
        ("lsdyna", "lsdina", 10, "Did you mean 'lsdyna'"),
        ("element", "elment", 14, "Did you mean 'element'"),
        ("{time: 0.02}", "{time: soon}", 14, "at.time: 'soon' is not a number"),
        ("E - stress", "E - stres", 16, "Did you mean 'stress'"),
        ("E - stress", "E - stress^2", 16, "not a power"),
        ("E - stress", "stress < E", 16, "is a condition"),
        ("[a, b]", "[a]", 18, "leaves out b"),
        ("[a, b]", "[a, bb]", 18, "Did you mean 'b'"),
        ("adis", "adsi", 19, "Did you mean 'adis'"),
        ("adis", "fs", 19, "needs 'control'"),
        ("max_runs", "maxruns", 19, "Did you mean 'max_runs'"),
        ("workers: 2", "workers: 0", 20, "at least 1"),
        ("seed: 1", "target_pf: 1e-3", 2, "not both"),
        ("Träger", "!!python/name:os.getcwd", 1, "tag"),
        ("run:", "---\nrun:", 21, "second document"),
    ],
)
def test_a_mistake_is_named_with_its_line(load, clean, typed, line, message):
    with pytest.raises(InputError, match=rf"study\.yaml, line {line}: .*{message}"):
        load(FULL.replace(clean, typed, 1))


def test_all_mistakes_at_once_and_none_that_merely_follow(load):
    text = (
        FULL.replace("seed", "sead").replace("200,", "2,5,").replace("10 min", "soon").replace("- P", "- Q")
    )
    with pytest.raises(InputError) as caught:
        load(text)
    assert re.findall(r"line (\d+):", str(caught.value)) == ["2", "4", "12", "17"]


def test_a_python_model_gives_the_unknown_names(load):
    assert load(FULL.replace("- stress", "- other"), own_model=True).model is None
    python = SMALL.replace("3 - x", "3 - other") + "model: {solver: python, function: 'model.py:run'}\n"
    assert load(python).limit_states["g"].names == {"other"}
    with pytest.raises(InputError, match="Write false, or put it in quotes"):
        load(python + "constants: {nonlinear: no}")


def chain(length, width):
    links = (f"  a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * width)}]\n" for n in range(length))
    return SMALL + "constants:\n  a0: &a0 [1]\n" + "".join(links)


OVERSIZED = {
    "1,000,000 bytes": SMALL + "#" * 10**6,
    "50,000 values": chain(20, 9),
    "30 levels": chain(100, 1),
    "of 30 levels": SMALL + "constants: " + "[" * 2000,
    "2,000 variables": SMALL.replace("std: 1", "std: 1, count: 1e9"),
    "100,000 characters": SMALL + "  h: " + "x+" * 60_000 + "x",
    "5,000 names": SMALL + "constants:\n" + "".join(f"  c{n}: 1\n" for n in range(5000)),
    "first 40 mistakes": SMALL + "".join(f"key{n}: 1\n" for n in range(100)),
}


@pytest.mark.parametrize("limit", OVERSIZED)
def test_limits(load, limit):
    with pytest.raises(InputError, match=limit):
        load(OVERSIZED[limit])


def test_what_is_no_study(load, tmp_path):
    endless = {}
    endless["constants"] = endless
    cases = {"empty": "", "not a study": "GRID 1", "folder": tmp_path, "30 levels": endless}
    cases |= {"Did you mean 'study.yaml'": Path("stduy.yaml"), "workbook": b"PK\x03\x04", "a dict": 5}
    for message, source in cases.items():
        with pytest.raises(InputError, match=message):
            load(source)


fuzzed = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
SCRAPS = [*"\n\t ,:-[]{}&*!|>'\"#%\\?\0\u2028", "", "<<: ", "&a ", "*a", "1e400", "null", "\n  ", "- "]


@fuzzed
@given(st.lists(st.tuples(st.integers(0, len(FULL)), st.integers(0, 6), st.sampled_from(SCRAPS)), max_size=3))
def test_a_mangled_file_raises_only_our_error(load, edits):
    text = FULL
    for start, length, scrap in edits:
        text = text[:start] + scrap + text[start + length :]
    with contextlib.suppress(InputError):
        assert load(text).limit_states


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from([*SCRAPS, "P", "series", b"x"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["name", "series", 1]), inner)
    ),
    max_leaves=4,
)


@fuzzed
@given(st.data(), ANYTHING)
def test_any_value_in_any_place_raises_only_our_error(load, data, value):
    study = yaml.safe_load(FULL)
    holders = list(places(study))
    holder, key = holders[data.draw(st.integers(0, len(holders) - 1))]
    holder[key] = value
    with contextlib.suppress(InputError):
        assert load(study).limit_states


def test_schema(methods):
    schema = json_schema(methods)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(json.loads(json.dumps(schema)))
    validator.validate(yaml.safe_load(FULL.replace("0.15", "15%").replace("2000", "2e3")))
    for clean in ("seed", "cov", "element", "max_runs", "workers", "parallel", "adis"):
        assert not validator.is_valid(yaml.safe_load(FULL.replace(clean, "wrong")))


def test_a_response_on_the_command_line():
    for text in ("{result: Stress, node: 5}", "result: stress, node: 5", "'{result: stress, node: 5}'"):
        assert load_response(text).model_dump(exclude_unset=True) == {"result": "stress", "node": 5}
    with pytest.raises(InputError, match=r"^--response: nod: unknown key\. Did you mean 'node'"):
        load_response("{result: stress, nod: 5}")
