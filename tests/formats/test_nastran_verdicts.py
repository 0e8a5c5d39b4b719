import shutil

import pytest
from orchestrator_adapters.nastran import Nastran

from orchestrator.solving.adapter import LOG, Launch, Outcome, Outputs

END = "1      * * * END OF JOB * * *\n"
GAVE_UP = " *** USER FATAL MESSAGE 1\n     THE SOLUTION DID NOT CONVERGE.\n"
TITLED = f"1    {'LICENSING BASIS SEISMIC FAILURE STUDY':110}PAGE     1\n"
PIVOT = " *** USER FATAL MESSAGE 9050 (SEKRRS)\n     RUN TERMINATED DUE TO EXCESSIVE PIVOT RATIOS.\n"
MXINC = " *** USER FATAL MESSAGE 6190 (NLITER)\n     *** MXINC EXCEEDED ***\n"


def load_path(*factors, subcases=1):
    echo = "".join(f"      2    SUBCASE {number + 1}\n" for number in range(subcases))
    return f" SOL 106\n CEND\n      1    NLPARM = 1\n{echo}" + "".join(
        " *** USER INFORMATION MESSAGE 6186 (NCONVG)\n"
        f"     SUBID    1     LOOPID    1     LOAD STEP    {factor:.3f}     LOAD FACTOR {factor:.8f}\n"
        for factor in factors
    )


@pytest.mark.parametrize(
    ("f06", "log", "code", "outcome"),
    [
        (" IF THE FLAG IS FATAL, THEN THE RUN WILL BE TERMINATED.\n" + END, "", 0, Outcome.OK),
        (END, "", 139, Outcome.LOST),
        (" *** USER FATAL MESSAGE 4551 (NCONVG)\n" + END, "", 0, Outcome.DIVERGED),
        (" *** JOB DOES NOT CONVERGE AT THE CURRENT TIME STEP\n" + END, "", 0, Outcome.DIVERGED),
        (
            " *** JOB DOES NOT CONVERGE AT THE CURRENT TIME STEP\n *** JOB CONVERGES\n" + END,
            "",
            0,
            Outcome.OK,
        ),
        (" *** USER INFORMATION MESSAGE 6189 (NCONVG)\n" + END, "", 0, Outcome.DIVERGED),
        (" SOL 401\n CEND\n" + GAVE_UP + END, "", 0, Outcome.DIVERGED),
        (" SOL 101\n CEND\n" + GAVE_UP + END, "", 0, Outcome.LOST),
        (" ^^^ USER   FATAL   MESSAGE 9050 (SEKRRS)\n" + END, "", 0, Outcome.LOST),
        (
            " *** USER FATAL MESSAGE 3060\n     OPTION NAST NOT IN APPROVED LIST.\n" + END,
            "",
            0,
            Outcome.NO_LICENCE,
        ),
        (None, "Licensed number of users already reached.\n", 1, Outcome.NO_LICENCE),
        (END, "License checkout failed, trying the next server\n", 0, Outcome.OK),
        (" Copyright MSC and its licensors, who cannot be held liable\n", "", 0, Outcome.LOST),
        (None, "", 0, Outcome.LOST),
        (TITLED + PIVOT + END, "", 0, Outcome.LOST),
        (" SOL 101\n CEND\n      3    $ LICENSE CASE: FAILURE OF A LUG\n" + PIVOT + END, "", 0, Outcome.LOST),
        (PIVOT + TITLED + "     NO LICENCE TO FLY\n" + END, "", 0, Outcome.LOST),
        (
            " SOL 101\n CEND\n" + PIVOT + END,
            "License checkout failed, trying the next server\n",
            0,
            Outcome.LOST,
        ),
        (None, "Input file: /work/licensing_failure/job.bdf\n", 1, Outcome.LOST),
        (" SOL 106\n CEND\n     LOAD STEP =  4.00000E-01\n" + END, "", 0, Outcome.LOST),
        (load_path(0.5, 1.0) + END, "", 0, Outcome.OK),
        (load_path(0.5, 0.997) + END, "", 0, Outcome.LOST),
        (load_path(0.5, 0.8, 0.7) + END, "", 0, Outcome.DIVERGED),
        (load_path(0.5, 1.0, subcases=2) + END, "", 0, Outcome.LOST),
        (load_path(0.5, 0.8, 0.7) + MXINC + END, "", 0, Outcome.DIVERGED),
        (" SOL 400\n CEND\n      1    NLPARM = 1\n%4.00000E-01  8  1\n" + END, "", 0, Outcome.LOST),
        (" SOL 400\n CEND\n      1    NLSTRESS = ALL\n%4.00000E-01  8  1\n" + END, "", 0, Outcome.LOST),
        (None, "", None, Outcome.UNKNOWN),
    ],
)
def test_verdicts(tmp_path, f06, log, code, outcome):
    (tmp_path / LOG).write_text(log)
    if f06 is not None:
        (tmp_path / "job.f06").write_text(f06)
    assert Nastran().verdict(Outputs(tmp_path), code).outcome is outcome


def test_going_on_from_a_step_that_did_not_converge_is_a_warning(tmp_path):
    messages = "".join(f" *** USER INFORMATION MESSAGE {number} (NCONVG)\n" for number in (6193, 6189, 6186))
    (tmp_path / "job.f06").write_text(messages + END)
    verdict = Nastran().verdict(Outputs(tmp_path), 0)
    assert verdict.outcome is Outcome.OK
    assert "had not converged" in verdict.warnings[0]


def test_a_fatal_message_is_quoted(fixtures, tmp_path):
    shutil.copy(fixtures / "nastran95/frame_fatal.f06", tmp_path)
    verdict = Nastran().verdict(Outputs(tmp_path), 0)
    assert verdict.outcome is Outcome.LOST
    assert "UNDEFINED PROPERTY 33" in verdict.message


def test_running_out_of_increments_under_a_rising_load_is_no_collapse(tmp_path):
    (tmp_path / "job.f06").write_text(load_path(0.3, 0.6, 0.9) + MXINC + END)
    verdict = Nastran().verdict(Outputs(tmp_path), 0)
    assert (verdict.outcome, "Raise MXINC" in verdict.message) == (Outcome.LOST, True)


def test_a_job_that_ends_short_of_its_load_says_how_far_it_got(fixtures):
    verdict = Nastran().verdict(Outputs(fixtures / "written", fixtures / "written/stops_short.f06"), None)
    assert (verdict.outcome, "load step 0.216" in verdict.message) == (Outcome.LOST, True)


@pytest.mark.parametrize(
    ("memory", "arguments", "expected"),
    [(5 << 30, (), ["mem=4096mb"]), (None, (), []), (5 << 30, ("MEMORY=2gb",), ["MEMORY=2gb"])],
)
def test_a_run_gets_its_share_of_memory_unless_the_user_sets_it(memory, arguments, expected):
    command = Nastran().command(Launch("nastran", "a.bdf", 1, arguments, (), memory))
    assert [word for word in command if word.lower().startswith("mem")] == expected
