"""The benchmark command and its problems."""

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.integrate import solve_ivp
from scipy.linalg import sqrtm

from benchmarks.black_box import BlackBox, choose_problems, read_sets
from benchmarks.methods import Answer, main, run_trial
from benchmarks.references import reference_pf
from benchmarks.structures.beams import arch
from benchmarks.structures.frame import frame
from benchmarks.structures.lift_off import lift_off
from benchmarks.structures.pipe import pipe
from benchmarks.structures.plate import plate
from benchmarks.structures.pulse import MASS, STIFFNESS, TIMES, pulse
from benchmarks.structures.trusses import tower


def overconfident_rival(box, *, seed, max_runs, calls):
    for _ in range(calls + seed):
        box.margin_at([0.0, 0.0])
    return Answer(0.004207 / 2, (0.002, 0.003), "converged")


def test_every_problem_is_a_valid_study_with_a_name_of_its_own():
    problems = [problem for problems in read_sets().values() for problem in problems]
    assert len({problem.name for problem in problems}) == len(problems)
    for problem in problems:
        box = BlackBox(problem)
        assert np.isfinite(box.margin_at(np.full(len(box.space.names), 0.1)))


def test_the_box_shows_no_formula_and_seven_digits():
    (problem,) = choose_problems(["nlr11"])
    origin = {"x1": 0.0, "x2": 0.0, "x3": 0.0}
    assert BlackBox(problem).study["limit_states"] == {"g1": "margin_g1", "g2": "margin_g2"}
    assert BlackBox(problem)(origin) == {"margin_g1": 5.196152, "margin_g2": 3.0}
    assert BlackBox(problem, merge=True)(origin) == {"margin_system": 5.196152}


def test_the_table_counts_calls_and_shows_a_confident_miss(monkeypatch):
    monkeypatch.setattr("benchmarks.methods.resolve_name", lambda name: overconfident_rival)
    ended = CliRunner().invoke(main, ["some:rival,calls=10", "-p", "nlr04", "--seeds", "3"])
    assert "| nlr04 | 11 | 50.0 % | -50.0 % | 0/3 | 3 converged | 3 |" in ended.output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["adis", "-p", "nrl04"], "Did you mean 'nlr04'"),
        (["adis,safeguard"], "SETTING=VALUE"),
        (["adsi"], "adis"),
    ],
)
def test_a_mistake_gets_a_message(arguments, message):
    ended = CliRunner().invoke(main, arguments)
    assert ended.exit_code == 1
    assert message in ended.output


def test_the_box_of_a_structure_gives_its_field_and_shows_its_formula():
    (problem,) = choose_problems(["bracket"])
    values = {"P": 1000.0, "N": 100.0, "L": 300.0, "b": 21.0, "h": 40.0, "fy": 355.0}
    box, merged = BlackBox(problem), BlackBox(problem, merge=True)
    assert box.study["limit_states"] == {"g": "fy - max(stress)"}
    assert box(values)["stress"][[0, 49]].tolist() == [53.69048, 0.170068]
    assert merged.study["limit_states"] == {"system": "margin_system"}
    assert merged(values) == {"margin_system": 301.3095}


def test_a_problem_that_is_only_a_formula_in_view_counts_its_runs():
    (problem,) = choose_problems(["min_of_group"])
    assert run_trial(problem, 0, method="mc", max_runs=50).runs == 50


@pytest.mark.parametrize(
    "problem", choose_problems(["structures", "held_back_structures"]), ids=lambda p: p.name
)
def test_a_structure_gives_the_same_for_a_block_of_samples_as_for_each(problem):
    box = BlackBox(problem)
    points = 2 * np.random.default_rng(0).standard_normal((12, len(box.space.names)))
    assert box.exact_margins(points) == pytest.approx([box.margin_at(point) for point in points], rel=1e-6)


def test_the_sampling_of_references_agrees_with_quadrature():
    (problem,) = choose_problems(["min_of_group"])
    pf, cov, _ = reference_pf(problem, target_cov=0.02)
    assert cov <= 0.02
    assert pf == pytest.approx(4.698e-4, rel=3 * cov)


def members(name, values):
    return {f"{name}{number + 1}": value for number, value in enumerate(values)}


def test_an_even_plate_has_the_edge_moment_of_the_series_solution():
    # For sides of 1.1 to 1, the moment amid the long edge is 0.058 p b^2. The coarse mesh gives 12 % less.
    mises = plate({**members("t", [10.0] * 16), "p": 0.1, "px": 0.0, "py": 0.0})["mises"]
    exact = 6 * 0.058 * 0.1 * 900**2 / 10**2 * np.sqrt(1 - 0.3 + 0.3**2)
    assert 0.85 * exact < mises.max() < exact


def test_a_force_along_the_last_leg_bends_and_twists_the_root_of_the_pipe():
    values = {**members("F", [0, 0, 1000.0]), **members("M", [0.0] * 3), **members("t", [5.0] * 3), "p": 0.0}
    modulus = np.pi * (114.3**4 - 104.3**4) / 32 / 114.3
    top = pipe(values)["mises"][6]
    assert top == pytest.approx(1000 * np.sqrt(900**2 + 0.75 * 700**2) / modulus)


def test_the_yielded_bars_of_the_tower_carry_the_wind():
    values = {
        **members("fy", [355.0] * 10),
        **members("H", [200.0, 200.0]),
        **members("V", [140.0] * 2),
        "Et": 4e3,
    }
    strain = tower(values)["strain"]
    stress = 4e3 * strain + (210e3 - 4e3) * strain.clip(-355 / 210e3, 355 / 210e3)
    assert np.abs(strain).max() > 0.01
    assert (stress[2] - stress[3]) * 620 * 3000 / np.hypot(3000, 3500) == pytest.approx(400e3)


def test_a_parabolic_arch_carries_its_dead_load_by_thrust():
    values = {
        "G": 25.0,
        "rise": 5.0,
        "h": 0.7,
        "A": 0.026,
        "P1": 0,
        "P2": 0,
        "left": 8,
        "right": 22,
        "T1": 0,
        "T2": 0,
    }
    crown = arch(values)["s1"][[30, 91]]
    assert crown.mean() == pytest.approx(-25 * 30**2 / (8 * 5) / 0.026 / 1000, rel=0.01)


def test_a_beam_lifts_off_the_bearings_that_would_have_to_pull():
    # On its middle bearing alone, it has two equal spans, and the moment there is -3 P L / 32 for P amid one.
    values = {
        **members("gap", [1e3, 1e3, 0, 1e3, 1e3]),
        **members("P", [0, 10.0, 0, 0, 0, 0]),
        "G": 0.0,
        "k": 1e10,
    }
    assert lift_off(values)["stress"][36] == pytest.approx(-3 * 10 * 9 / 32 / 0.557, rel=1e-4)
    lifted = lift_off({**values, "gap4": 0.0, "gap5": 0.0})["stress"]
    assert lifted[36] == pytest.approx(-3 * 10 * 9 / 32 / 0.557, rel=1e-4)


def test_the_columns_of_a_frame_with_rigid_beams_share_the_wind():
    values = {**members("Q", [0.0] * 8), **members("c", [1.0] * 4), **members("b", [1e6] * 4)}
    stress = frame({**values, "W": 30.0, "G": 0.0, "lean": 0.0, "footing": 1e12})["stress"]
    # Overturning loads the outer columns, so the middle one has little but its moment.
    assert stress[2] == pytest.approx(30 * 3.4 / 3 * 1.8 / 1.38, rel=0.03)


def test_the_response_to_a_pulse_agrees_with_integration_in_time():
    values = {**members("k", [1.0] * 5), **members("m", [1.0] * 5), "a": 2.5, "Tp": 0.45, "zeta": 0.05}
    drift = np.eye(5) - np.eye(5, k=-1)
    stiffness = drift.T @ np.diag(STIFFNESS) @ drift / MASS
    damping = 2 * 0.05 * sqrtm(stiffness)

    def rates(time, state):
        ground = 2.5 * np.sin(2 * np.pi * min(time / 0.45, 1))
        return np.r_[state[5:], -ground - damping @ state[5:] - stiffness @ state[:5]]

    moved = solve_ivp(rates, (0, 1.5), np.zeros(10), t_eval=TIMES, rtol=1e-7, atol=1e-10).y[:5]
    assert pulse(values)["drift"] == pytest.approx((100 * drift @ moved / 3.2).ravel(), abs=1e-4)
