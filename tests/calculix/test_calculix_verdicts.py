"""Every known way for CalculiX to fail, on the real solver."""

import json
import re

import pytest
from orchestrator_adapters.calculix import Calculix

from orchestrator import InputError
from orchestrator.solving.adapter import LOG, Outcome, Outputs

STEP = "*STEP\n*STATIC\n*CLOAD\nTOP, 3, {{ P }}\n*NODE PRINT, NSET=TOP\nU\n*END STEP\n"
FREE = ("*BOUNDARY\nBASE, 3, 3\n1, 1, 2\n2, 2, 2\n", "")
SLIDING = ("1, 1, 2\n2, 2, 2\n", "")
NLGEOM = ("*STEP\n*STATIC\n", "*STEP, NLGEOM\n*STATIC\n0.25, 1., 0.01, 0.25\n")
PLASTIC = ("*DENSITY", "*PLASTIC\n250., 0.\n*DENSITY")
SOFTENING = ("*DENSITY", "*PLASTIC\n250., 0.\n260., 0.01\n100., 1.\n*DENSITY")
SPRING = (
    "*BOUNDARY\n",
    "*NODE\n9, 1, 1, 2\n*ELEMENT, TYPE=SPRINGA, ELSET=TIE\n2, 7, 9\n"
    "*SPRING, ELSET=TIE, NONLINEAR\n\n-9., -1.\n0., 0.\n1., 1.\n*BOUNDARY\n9, 1, 3\n",
)

STOPPING = {
    "left-over placeholder": ([("{{ P }}", "{{ '{{ P }}' }}")], Outcome.LOST, r"ERROR reading \*CLOAD"),
    "numpy's spelling": ([("{{ P }}", "np.float64(1.5)")], Outcome.LOST, r"ERROR reading \*CLOAD"),
    "missing include": ([("*STEP", "*INCLUDE, INPUT=absent.inp\n*STEP")], Outcome.LOST, "absent.inp"),
    "no convergence": ([NLGEOM, SOFTENING], Outcome.DIVERGED, "smaller than minimum|too many cutbacks"),
    "increment limit": ([NLGEOM, ("NLGEOM", "NLGEOM, INC=2")], Outcome.LOST, "max. # of increments"),
    "plastic collapse": ([PLASTIC], Outcome.DIVERGED, "singular|smaller than minimum|too many cutbacks"),
    "unconstrained": ([FREE], Outcome.LOST, "not held"),
    "free to slide": ([SLIDING, ("TOP, 3,", "TOP, 1,")], Outcome.LOST, "not held"),
    "unconstrained and nonlinear": ([FREE, NLGEOM], Outcome.LOST, "not held"),
    "unconstrained and plastic": ([FREE, PLASTIC], Outcome.LOST, "not held"),
    "NaN load": ([("{{ P }}", "NaN")], Outcome.LOST, "not numbers"),
    "NaN load, nonlinear": ([("{{ P }}", "NaN"), NLGEOM], Outcome.LOST, "not numbers"),
    "no step": ([(STEP, "")], Outcome.LOST, r"no \*STEP"),
}
WARNED_OF = {
    "misspelt keyword": ([("*CLOAD", "*CLAOD")], r"ignored the card \*CLAOD"),
    "blank value": ([("TOP, 3, {{ P }}", "TOP, 3, {{ P }}\n7, 1,")], r"below \*CLOAD is blank"),
    "no load": ([("{{ P }}", "{{ 0 * P }}")], "Every result .* is zero"),
    "nonlinear spring without NLGEOM": ([SPRING], "NONLINEAR, but no .* NLGEOM"),
    "typed number over 20 characters": ([("8e-9", "8.000000000000001e-09")], "over 20 characters"),
}


def edited(cube, edits):
    deck = cube + STEP
    for old, new in edits:
        assert old in deck
        deck = deck.replace(old, new, 1)
    return deck


def verdict_on(solve, template):
    deck = template.replace("{{ P }}", "100.").replace("{{ '100.' }}", "{{ P }}")
    return Calculix().verdict(Outputs(solve(deck)), None)


@pytest.mark.parametrize(("edits", "outcome", "words"), STOPPING.values(), ids=STOPPING)
def test_a_failed_run_gets_its_outcome_and_stops_the_campaign(cube, solve, campaign, edits, outcome, words):
    template = edited(cube, edits)
    verdict = verdict_on(solve, template)
    assert verdict.outcome is outcome
    assert re.search(words, verdict.message)
    if "absent.inp" in template:  # This is noticed before the solver starts.
        with pytest.raises(InputError, match=words):
            campaign(template)
    else:
        result = campaign(template).to_dict()
        assert (result["status"], result["pf"]) == ("stopped", None)
        assert re.search(words, json.dumps(result))


@pytest.mark.parametrize(("edits", "words"), WARNED_OF.values(), ids=WARNED_OF)
def test_a_warning_reaches_the_result_once(cube, campaign, edits, words):
    warnings = campaign(edited(cube, edits)).to_dict()["warnings"]
    assert sum(bool(re.search(words, warning)) for warning in warnings) == 1


def test_an_undefined_print_set_gives_no_number(cube, solve, campaign):
    template = edited(cube, [("PRINT, NSET=TOP", "PRINT, NSET=TIP")])
    assert any("TIP does not exist" in warning for warning in verdict_on(solve, template).warnings)
    with pytest.raises(InputError, match="holds no displacement"):
        campaign(template)


@pytest.mark.parametrize("edits", [[], [NLGEOM], [SPRING, NLGEOM]])
def test_a_sound_run_is_ok_without_warnings(cube, solve, edits):
    verdict = verdict_on(solve, edited(cube, edits))
    assert (verdict.outcome, verdict.warnings) == (Outcome.OK, ())


def test_a_blank_modulus_of_a_ply_is_warned_of(cube, solve):
    constants = "*ELASTIC, TYPE=ENGINEERING CONSTANTS\n9e4, 9e4, , 0.3, , , 4e4, 4e4\n4e4"
    verdict = verdict_on(solve, edited(cube, [("*ELASTIC\n200000., 0.25", constants)]))
    assert any("ENGINEERING CONSTANTS is blank" in warning for warning in verdict.warnings)


def test_an_unused_material_needs_no_constants(cube, solve):
    folder = solve(
        edited(cube, [("*SOLID", "*MATERIAL, NAME=SPARE\n*DENSITY\n1.\n*SOLID"), ("{{ P }}", "1.")])
    )
    assert "SPARE" in (folder / "solver.log").read_text()
    assert not Calculix().verdict(Outputs(folder), 0).warnings


def test_a_free_model_is_noticed_when_only_stresses_are_printed(cube, solve):
    verdict = verdict_on(
        solve, edited(cube, [SLIDING, ("*NODE PRINT, NSET=TOP\nU", "*EL PRINT, ELSET=EALL\nS")])
    )
    assert verdict.outcome is not Outcome.OK or "holds the model in x or y" in verdict.warnings[0]


def test_a_missing_deck_is_lost(solve):
    verdict = Calculix().verdict(Outputs(solve(None)), 0)
    assert verdict.outcome is Outcome.LOST
    assert "cannot open file job.inp" in verdict.message


def test_a_killed_solver_is_lost(cube, solve):
    folder = solve(edited(cube, [("{{ P }}", "1.")]))
    assert Calculix().verdict(Outputs(folder), -9).outcome is Outcome.LOST


def test_a_job_run_by_hand_is_judged_by_its_own_log_or_not_at_all(cube, solve):
    folder = solve(edited(cube, [("{{ P }}", "1.")]))
    for path in list(folder.glob("job.*")):
        path.rename(path.with_stem("bracket"))
    (folder / LOG).rename(folder / "bracket.log")
    assert Calculix().verdict(Outputs(folder), None).outcome is Outcome.OK
    (folder / "bracket.log").unlink()
    assert Calculix().verdict(Outputs(folder, folder / "bracket.dat"), None).outcome is Outcome.UNKNOWN
