"""An output that is cut off anywhere, beside a whole log, is never ok with a wrong value."""

import shutil

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator.errors import OrchestratorError
from orchestrator.solving.responses.inspection import inspect_run
from orchestrator.solving.responses.response import Response

CASES = [
    ("written/nonlinear.f06", "displacement, node: 12, component: y"),
    ("written/nonlinear.pch", "displacement, node: 12, component: rz"),
    ("written/nonlinear.pch", "displacement, component: x, over: max, at: max"),
    ("nastran95/frame_transient.f06", "stress, component: axial, over: max"),
    ("lsdyna/nodout", "displacement, node: 71, component: rx"),
    ("lsdyna/nodout", "displacement, component: z, over: min, at: {time: 0.0015}"),
    ("lsdyna/glstat", "energy, component: internal, at: max"),
    ("lsdyna/matsum", "energy, component: internal, over: sum"),
    ("lsdyna/rcforc", "force, contact: 4, component: rx"),
    ("lsdyna/spcforc", "reaction, component: z, over: sum"),
    ("lsdyna/elout", "stress, component: mises, over: max"),
    ("lsdyna/elout", "plastic_strain, element: 11, over: max"),
]


@pytest.mark.parametrize(("file", "response"), CASES)
def test_a_cut_never_gives_ok_and_a_wrong_value(fixtures, tmp_path, file, response):
    shutil.copytree((fixtures / file).parent, tmp_path, dirs_exist_ok=True)
    path, whole = tmp_path / (fixtures / file).name, (fixtures / file).read_bytes()
    solver = "lsdyna" if file.startswith("lsdyna") else "nastran"
    asked = Response(**yaml.safe_load(f"{{result: {response}}}"))
    right = inspect_run(path, solver, asked)
    assert right["outcome"] == "ok"
    line_ends = [index + 1 for index, byte in enumerate(whole) if byte == ord("\n")]

    @settings(max_examples=50, derandomize=True, deadline=None)
    @given(st.integers(0, len(whole)).map(lambda lost: len(whole) - lost) | st.sampled_from(line_ends[::-1]))
    def check(size):
        path.write_bytes(whole[:size])
        try:
            found = inspect_run(path, solver, asked)
        except OrchestratorError:
            return
        assert found["outcome"] != "ok" or found["value"] == right["value"]

    check()
