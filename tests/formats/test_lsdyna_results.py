import math
import sys

import numpy as np
import pytest
from orchestrator_adapters.lsdyna import LsDyna

from orchestrator.solving.adapter import LOG, CutOffError, MissingResponseError, Outcome, Outputs
from orchestrator.solving.reading import read_response

NORMAL = " N o r m a l    t e r m i n a t i o n\n"
ERROR = " E r r o r   t e r m i n a t i o n\n"
VALUES = [
    ("displacement, node: 7, component: magnitude", 10),
    ("displacement, node: 71, component: rx, at: {time: 0.0015}", 0.15),
    ("displacement, component: z, over: min", -16),
    ("velocity, node: 7, component: y", 1.5e-120),
    ("acceleration, node: 7, component: y, at: absmax", 14),
    ("energy, component: kinetic, at: {time: 0.001}", 6),
    ("energy, component: hourglass", 0.2),
    ("energy, part: 3, component: internal", 6),
    ("energy, component: internal, over: max", 6),
    ("velocity, part: 3, component: z", -3),
    ("force, contact: 4, component: z", 100),
    ("force, contact: 4, component: rx", 4),
    ("reaction, component: z", 6),
    ("reaction, component: z, over: max", 4),
    ("reaction, node: 2, component: ry", -2),
    ("stress, element: 21, component: mises", 60),
    ("plastic_strain, element: 21", 0.006),
    ("stress, element: 11, component: xx, over: min", -120),
    ("stress, component: mises, over: max", 200 * math.sqrt(3)),
    ("plastic_strain, element: 11, over: max", 0.04),
    ("strain, element: 11, component: xx, over: mean", 0.01),
    ("force, element: 31, component: axial", -16),
    ("stress, element: 31, component: axial", -32),
]


@pytest.mark.parametrize(("response", "expected"), VALUES)
def test_text_outputs(value, fixtures, response, expected):
    assert value("lsdyna", fixtures / "lsdyna", response) == pytest.approx(expected, abs=0, rel=1e-9)


def test_any_name_and_line_ends(value, fixtures, tmp_path):
    (tmp_path / "tip.txt").write_bytes(
        (fixtures / "lsdyna/nodout").read_bytes().replace(b"\n", b"\r\n").rstrip()
    )
    assert value("lsdyna", tmp_path / "tip.txt", "displacement, node: 71, component: rx") == 0.2


def test_every_listed_response_can_be_read(fixtures):
    outputs = Outputs(fixtures / "lsdyna")
    listed = [response for response, _ in LsDyna().contents(outputs)]
    assert {response.result for response in listed} == {response.split(",")[0] for response, _ in VALUES}
    assert all(math.isfinite(read_response(LsDyna(), outputs, response).number) for response in listed)


def test_a_state_written_twice_counts_once(value, dyna_run):
    text = (dyna_run / "spcforc").read_text()
    (dyna_run / "spcforc").write_text(text + text[text.rindex(" output at") :])
    assert value("lsdyna", dyna_run, "reaction, component: z, over: sum") == 6


def test_a_missing_last_state_spoils_only_what_depends_on_it(value, dyna_run):
    text = (dyna_run / "glstat").read_text()
    (dyna_run / "glstat").write_text(text[: text.rindex(" dt of cycle")])
    assert value("lsdyna", dyna_run, "energy, component: kinetic, at: {time: 0.001}") == 6
    with pytest.raises(CutOffError, match=r"last state is at time 0\.001"):
        value("lsdyna", dyna_run, "energy, component: kinetic")


def test_a_missing_component_lists_the_others(value, fixtures):
    with pytest.raises(MissingResponseError, match="It has: kinetic, internal"):
        value("lsdyna", fixtures / "lsdyna", "energy")


def test_binout_split_by_mpp(value, tmp_path):
    dynars = pytest.importorskip("dynars")
    first, second = dynars.BinoutEditor(), dynars.BinoutEditor()
    first.set(["rcforc", "metadata", "ids"], np.array([4, 4]))
    first.set(["rcforc", "metadata", "side"], np.array([0, 1]))
    second.set(["nodout", "metadata", "ids"], np.array([7, 71]))
    for k in range(3):
        states = [
            (first, ["rcforc"], {"z_force": [50.0 * k, -50.0 * k]}),
            (second, ["nodout"], {"z_displacement": [-4.0 * k, -8.0 * k]}),
            (
                first,
                ["elout", "shell"],
                {"ids": [11, 12], "nip": [2, 1], "sig_xx": [1.0 * k, 2.0 * k, 4.0 * k]},
            ),
            (second, ["elout", "solid"], {"ids": [21], "sig_xx": [8.0 * k]}),
        ]
        for file, branch, channels in states:
            for name, numbers in {"time": [k * 1e-3], **channels}.items():
                file.set([*branch, f"d{k + 1:06d}", name], np.array(numbers))
    first.write(str(tmp_path / "binout0000"))
    second.write(str(tmp_path / "binout0003"))
    assert value("lsdyna", tmp_path, "force, contact: 4, component: z") == 100
    assert value("lsdyna", tmp_path / "binout0000", "displacement, node: 71, component: z") == -16
    assert value("lsdyna", tmp_path, "stress, element: 11, component: xx, over: sum") == 6
    assert value("lsdyna", tmp_path, "stress, component: xx, over: sum") == 30
    (tmp_path / "binout0003").write_bytes((tmp_path / "binout0003").read_bytes()[:-40])
    with pytest.raises(CutOffError):
        value("lsdyna", tmp_path, "displacement, node: 71, component: z")


EARLY = NORMAL + " Problem time       =    1.0000E-02\n"
DECK = "*CONTROL_TERMINATION\n$ end\n      0.02\n"


@pytest.mark.parametrize(
    ("files", "code", "outcome"),
    [
        ({"messag": " no errors\n" + NORMAL}, 0, Outcome.OK),
        ({"mes0000": NORMAL, "mes0001": ""}, 0, Outcome.OK),
        ({"messag": NORMAL}, 139, Outcome.LOST),
        ({"messag": " Licensed to: nobody\n"}, 0, Outcome.LOST),
        ({"messag": " *** Error 40509 (SOL+509)\n negative volume\n" + ERROR}, 0, Outcome.LOST),
        (
            {"messag": " FATAL ERROR: Nonlinear solver failed to find equilibrium.\n" + ERROR},
            0,
            Outcome.DIVERGED,
        ),
        ({LOG: " *** Error 70022 (OTH+22)\n"}, 1, Outcome.NO_LICENCE),
        ({LOG: "ANSYS LICENSE MANAGER ERROR: all licenses are in use\n" + ERROR}, 1, Outcome.NO_LICENCE),
        ({"messag": " *** termination due to mass increase ***\n" + NORMAL}, 0, Outcome.LOST),
        ({"messag": EARLY, "job.k": DECK}, 0, Outcome.LOST),
        ({"messag": EARLY, "d3hsp": " termination time.......    0.2000E-01\n"}, 0, Outcome.LOST),
        ({"messag": EARLY, LOG: " termination time      = 1.000E-02\n"}, 0, Outcome.OK),
        ({"messag": EARLY, "job.k": DECK + "*TERMINATION_NODE\n"}, 0, Outcome.OK),
        ({}, 0, Outcome.LOST),
        ({}, None, Outcome.UNKNOWN),
    ],
)
def test_verdicts(tmp_path, files, code, outcome):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert LsDyna().verdict(Outputs(tmp_path), code).outcome is outcome


STAND_IN = """
import sys
deck = open(sys.argv[1].removeprefix("i=")).read().splitlines()
assert open("parts/mesh.k").read() == "*NODE\\n"
force = float(deck[deck.index("*LOAD_NODE_POINT") + 1][30:40])
with open("glstat", "w") as file:
    file.write(f" time......... 1.00000E+00\\n internal energy...{force:14.5E}\\n")
open("messag", "w").write(" *** termination time reached ***\\n N o r m a l    t e r m i n a t i o n\\n")
"""


def test_a_study_runs_through_a_stand_in(cli, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/mesh.k").write_text("*NODE\n")
    (tmp_path / "stand_in.py").write_text(STAND_IN)
    (tmp_path / "job.k.j2").write_text(
        "*INCLUDE\nparts/mesh.k\n*LOAD_NODE_POINT\n" + "         1" * 3 + "{{ P }}\n"
    )
    (tmp_path / "study.yaml").write_text(f"""
variables: {{P: {{distribution: normal, mean: 40, std: 4}}}}
model:
  solver: lsdyna
  launcher: ['{sys.executable}', -S]
  executable: stand_in.py
  deck: job.k.j2
  responses: {{work: {{result: energy, component: internal}}}}
limit_states: {{g: 50 - work}}
""")
    assert cli(tmp_path / "study.yaml", "--method", "form", "--workers", 1, "--json").json[
        "beta"
    ] == pytest.approx(2.5, abs=1e-3)
