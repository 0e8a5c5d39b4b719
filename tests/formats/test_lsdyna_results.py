import math
import re
import sys

import numpy as np
import pytest
from orchestrator_adapters.lsdyna import LsDyna

from orchestrator.errors import InputError
from orchestrator.solving.adapter import LOG, CutOffError, MissingResponseError, Outcome, Outputs
from orchestrator.solving.execution.log import collapse_in_log
from orchestrator.solving.responses.inspection import inspect_run
from orchestrator.solving.responses.reading import read_response
from orchestrator.solving.responses.response import Response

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
    listed = [response for response, _ in LsDyna().open(outputs).contents()]
    assert {response.result for response in listed} == {response.split(",")[0] for response, _ in VALUES}
    assert all(math.isfinite(read_response(LsDyna(), outputs, response).number) for response in listed)


def test_a_state_written_twice_counts_once(value, dyna_run):
    text = (dyna_run / "spcforc").read_text()
    (dyna_run / "spcforc").write_text(text + text[text.rindex(" output at") :])
    assert value("lsdyna", dyna_run, "reaction, component: z, over: sum") == 6


def test_a_node_under_two_constraints_keeps_both_forces(value, dyna_run):
    text = (dyna_run / "spcforc").read_text()
    (dyna_run / "spcforc").write_text(text.replace("node=       2", "node=       1"))
    assert value("lsdyna", dyna_run, "reaction, node: 1, component: z, over: sum") == 6


def test_a_line_of_nans_is_not_passed_over(value, dyna_run):
    text = (dyna_run / "elout").read_text()
    (dyna_run / "elout").write_text(re.sub(r"(?m)^   2-  2 .*", "   2-  2 plastic" + "   NaN" * 7, text))
    assert math.isnan(value("lsdyna", dyna_run, "stress, element: 11, component: xx, over: max"))


def test_a_beams_principal_stress_has_both_shears(value, dyna_run):
    text = (dyna_run / "elout").read_text()
    (dyna_run / "elout").write_text(
        text.replace("-3.200000E+01   0.000000E+00   0.0", "-3.2E+01   0.0   12.0")
    )
    assert value("lsdyna", dyna_run, "stress, element: 31, component: min_principal") == -36


@pytest.mark.parametrize(
    ("numbers", "result", "expected"),
    [
        ("3.94784E+03  6.28319E+01  1.00000E+01  1.00000E-01", "frequency", 10),
        ("2.5 0.4", "buckling_factor", 2.5),
    ],
)
def test_an_eigenvalue_run_is_ok_although_its_clock_stands_still(tmp_path, numbers, result, expected):
    (tmp_path / "messag").write_text(f" termination time = 1.0\n{NORMAL} Problem time  =  0.0000E+00\n")
    (tmp_path / "eigout").write_text(
        " r e s u l t s   o f   e i g e n v a l u e   a n a l y s i s:\n problem time =  0.00000E+00\n"
        f"  MODE  EIGENVALUE  RADIANS  CYCLES  PERIOD\n\n  1  {numbers}\n\n MODAL MASS\n  1  7.0  8.0  9.0\n"
    )
    found = inspect_run(tmp_path, "lsdyna", Response(result=result, mode=1))
    assert (found["outcome"], found["value"]) == ("ok", expected)


@pytest.mark.parametrize(("factors", "expected"), [((-1.5, 2.5), 2.5), ((-1.5, -4.0), 4)])
def test_a_negative_buckling_factor_is_no_failure(tmp_path, factors, expected):
    rows = "".join(f" {mode} {factor}\n" for mode, factor in enumerate(factors, 1))
    (tmp_path / "eigout").write_text(f" problem time = 1.0\n MODE EIGENVALUE RADIANS CYCLES PERIOD\n{rows}")
    found = read_response(LsDyna(), Outputs(tmp_path), Response(result="buckling_factor", mode=1))
    assert found.number == expected and "egative" in found.warnings[0]


def test_small_negative_buckling_factors_say_nothing_of_the_load(value, tmp_path):
    rows = " 1 -0.5\n 2 -0.8\n"
    (tmp_path / "eigout").write_text(f" problem time = 1.0\n MODE EIGENVALUE RADIANS CYCLES PERIOD\n{rows}")
    with pytest.raises(InputError, match="too small"):
        value("lsdyna", tmp_path, "buckling_factor, mode: 1")


def test_a_sum_of_magnitudes_is_no_resultant(reading, dyna_run):
    assert "resultant" in reading("lsdyna", dyna_run, "reaction, component: magnitude, over: sum").warnings[0]


def test_reactions_in_different_axes_are_not_added(value, dyna_run):
    (dyna_run / "job.k").write_text("*BOUNDARY_SPC_NODE\n1,0,1,1,1\n2,5,1,1,1\n")
    with pytest.raises(InputError, match="different coordinate systems"):
        value("lsdyna", dyna_run, "reaction, component: z, over: sum")


def test_an_element_deleted_in_the_last_interval_is_no_cut(value, dyna_run):
    before, _, after = (dyna_run / "elout").read_text().rpartition("      21-      3\n")
    (dyna_run / "elout").write_text(before + after.partition("\n")[2])
    assert value("lsdyna", dyna_run, "stress, element: 21, component: xx") == 30


def test_states_before_the_clock_goes_back_do_not_count(value, tmp_path):
    states = [(0, 0), (5, 90), (0, 1), (1, 2), (2, 80), (2, 3)]
    (tmp_path / "glstat").write_text(
        "".join(f" time...... {t:.1f}\n kinetic energy... {e:.1f}\n" for t, e in states)
    )
    assert value("lsdyna", tmp_path, "energy, component: kinetic, at: max") == 3


def test_a_point_that_is_listed_twice_keeps_both_values(value, dyna_run):
    (dyna_run / "elout").write_text(
        (dyna_run / "elout").read_text().replace("2-  2 plastic", "1-  2 *failed")
    )
    assert value("lsdyna", dyna_run, "stress, element: 11, component: xx, over: sum") == 80


def test_a_stress_says_that_it_leaves_resultant_beams_out(dyna_run):
    asked = Response(result="stress", component="mises", over="max")
    assert read_response(LsDyna(), Outputs(dyna_run), asked).warnings == ()
    (dyna_run / "elout").write_text(re.sub(r" +sigma 11.*\n.*", "", (dyna_run / "elout").read_text()))
    assert "leaves out beams" in read_response(LsDyna(), Outputs(dyna_run), asked).warnings[0]


def test_jobs_that_share_a_folder_are_kept_apart(value, tmp_path):
    dynars = pytest.importorskip("dynars")
    for number, ending in ((1, " *** termination time reached ***\n" + NORMAL), (2, ERROR)):
        (tmp_path / f"case{number}.messag").write_text(ending)
        binout = dynars.BinoutEditor()
        for name in ("time", "internal_energy"):
            binout.set(["glstat", "d000001", name], np.array([float(number)]))
        binout.write(str(tmp_path / f"case{number}.binout"))
    paths = [tmp_path / "case1.binout", tmp_path / "case2.messag", tmp_path]
    assert [inspect_run(path, "lsdyna", None)["outcome"] for path in paths] == ["ok", "lost", "lost"]
    assert value("lsdyna", tmp_path, "energy, component: internal, file: case1.binout") == 1
    with pytest.raises(MissingResponseError, match="case1, case2"):
        value("lsdyna", tmp_path, "energy, component: internal")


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
STOP = "*Termination_Node\n"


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
        ({"messag": " *** kill file detected - terminating ****\n" + NORMAL}, 0, Outcome.LOST),
        ({LOG: " Program license has expired\n" + ERROR}, 1, Outcome.NO_LICENCE),
        ({"messag": EARLY, "job.k": DECK}, 0, Outcome.LOST),
        ({"messag": EARLY, "d3hsp": " termination time.......    0.2000E-01\n"}, 0, Outcome.LOST),
        ({"messag": EARLY, LOG: " termination time      = 1.000E-02\n"}, 0, Outcome.OK),
        ({"messag": EARLY, "job.k": DECK + "*TERMINATION_NODE\n"}, 0, Outcome.OK),
        ({"messag": EARLY, "job.k": DECK + "*INCLUDE\nstop.inc\n", "stop.inc": STOP}, 0, Outcome.OK),
        ({"messag": EARLY, "job.k": "*INCLUDE\nend.i\n", "end.i": DECK}, 0, Outcome.LOST),
        ({"messag": EARLY, "job.k": "*PARAMETER\nR end,0.02\n*CONTROL_TERMINATION\n&end"}, 0, Outcome.LOST),
        ({"messag": EARLY, "job.k": f"{DECK}$ *TERMINATION_BODY\n*END\n{STOP}"}, 0, Outcome.LOST),
        ({"messag": EARLY, "job.k": DECK, "old.k": STOP}, 0, Outcome.LOST),
        ({}, 0, Outcome.LOST),
        ({}, None, Outcome.UNKNOWN),
    ],
)
def test_verdicts(tmp_path, files, code, outcome):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert LsDyna().verdict(Outputs(tmp_path), code).outcome is outcome


NOTICE = " *** Warning 30364 (INI+364)\n the negative volume failure criterion is on\n"
ERODED = " *** Warning 40509 (SOL+509)\n negative volume in solid element # 7\n"


@pytest.mark.parametrize(
    ("log", "pattern", "is_diverged"),
    [
        (NOTICE + ERODED + NORMAL, "negative volume", False),
        (NOTICE + ERODED, "(?i)Negative Volume in solid", False),
        (NOTICE + " *** Error 70021 out of memory\n" + ERROR, "negative volume", False),
        (NOTICE + ERODED + ERROR, "negative volume", True),
        (NOTICE + ERODED.replace("Warning", "Error"), "negative volume", True),
        (ERODED + " out-of-range velocities\n" + NORMAL, "negative volume|out-of-range", True),
        (ERODED + NORMAL, "Warning 40509", True),
    ],
)
def test_an_eroded_element_is_no_divergence(tmp_path, log, pattern, is_diverged):
    (tmp_path / LOG).write_text(log)
    assert bool(collapse_in_log(LsDyna(), Outputs(tmp_path), pattern)) == is_diverged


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
