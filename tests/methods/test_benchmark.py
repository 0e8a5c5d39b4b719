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
from benchmarks.structures.crossing import crossing
from benchmarks.structures.frame import frame
from benchmarks.structures.grillage import DEPTHS as GRILLAGE_DEPTHS
from benchmarks.structures.grillage import grillage, member_forces
from benchmarks.structures.lift_off import lift_off
from benchmarks.structures.pile import pile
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


def test_each_bogie_shakes_an_undamped_bridge_as_a_moving_force_does():
    values = {"v": 70.0, "EI": 3e7, "deck": 11.0, "ballast": 7.0, "zeta": 0.0}
    found = crossing({**values, **members("P", [300.0, 0, 200.0, 0, 0, 0])})["acceleration"]
    time, exact = 0.008 * np.arange(250), np.zeros((3, 250))
    for mode in (1, 2):
        natural, forcing = (mode * np.pi / 20) ** 2 * np.sqrt(3e7 / 18), mode * np.pi * 70 / 20
        # A force that leaves the span is one that goes on, and a second that cancels it from then on.
        for load, start in [(300, 0), (-300 * (-1) ** mode, 20), (200, 36), (-200 * (-1) ** mode, 56)]:
            since = (time - start / 70).clip(0)
            wave = forcing * (natural * np.sin(natural * since) - forcing * np.sin(forcing * since))
            shape = np.sin(mode * np.pi * np.array([[0.25], [0.5], [0.75]]))
            exact += shape * 2 * load / (18 * 20) * wave / (natural**2 - forcing**2)
    assert found == pytest.approx(exact.ravel(), abs=0.03 * np.abs(exact).max())


def test_a_bridge_rings_down_at_its_damping_ratio_once_the_train_has_left():
    # The first mode has a period of 25 output times, and is alone at midspan.
    rigidity = 18 * (10 * np.pi) ** 2 * (20 / np.pi) ** 4
    values = {"v": 70.0, "EI": rigidity, "deck": 11.0, "ballast": 7.0, "zeta": 0.02}
    midspan = crossing({**values, **members("P", [300.0, 0, 0, 0, 0, 0])})["acceleration"][250:500]
    decrement = np.log(midspan[50:75].max() / midspan[75:100].max())
    assert decrement == pytest.approx(2 * np.pi * 0.02, rel=0.01)


PILE_INERTIA = np.pi * (0.914**4 - 0.87**4) / 64


def test_a_pile_in_elastic_clay_has_the_moment_of_a_beam_on_an_elastic_foundation(monkeypatch):
    # Under so heavy a cover, the resistance is 9 su D at every depth below the surface.
    monkeypatch.setattr("benchmarks.structures.pile.SUBMERGED_WEIGHT", 1e9)
    values = {**members("su", [100.0] * 5), "H": 10.0, "height": 5.0, "eps50": 0.007, "t": 22.0}
    stress = pile({**values, "scour": 0.375})["stress"][1:12]
    decay = (9 * 100 / (5 * 0.007) / (4 * 2.1e8 * PILE_INERTIA)) ** 0.25
    depth = decay * (0.75 * np.arange(1, 12) - 0.375)
    moment = 10 * np.exp(-depth) * (np.sin(depth) / decay + 5.375 * (np.cos(depth) + np.sin(depth)))
    assert stress == pytest.approx(moment * 0.457 / PILE_INERTIA / 1000, rel=0.02)


def test_a_pile_in_yielded_clay_has_the_largest_moment_that_broms_gives(monkeypatch):
    monkeypatch.setattr("benchmarks.structures.pile.SUBMERGED_WEIGHT", 1e9)
    values = {**members("su", [20.0] * 5), "H": 500.0, "height": 5.0, "eps50": 0.007, "t": 22.0}
    stress = pile({**values, "scour": 1.125})["stress"]
    moment = 500 * (5 + 1.125 + 500 / (9 * 20 * 0.914) / 2)
    assert stress.max() == pytest.approx(moment * 0.457 / PILE_INERTIA / 1000, rel=0.015)


AT_REST = {"W1": 0.0, "W2": 0.0, "ax": 0.0, "ay": 0.0, "az": 0.0, "twist": 0.0}


def test_the_edge_beams_of_a_grillage_without_inner_ones_are_in_four_point_bending():
    walls = members("t", [10.0, 1e-6, 1e-6, 10.0] + [10.0] * 4)
    mises = grillage({**AT_REST, **walls, "W1": 200.0, "W2": 200.0, "az": 0.2})["mises"].reshape(8, 3, 4)
    depth = GRILLAGE_DEPTHS[0]
    inertia = 2 * 0.01 * depth**3 / 12 + 2 * 0.01 * 0.2 * (depth / 2) ** 2
    assert mises[[0, 3], 1] == pytest.approx(1.2 * 200 / 4 * 3 * depth / 2 / inertia / 1000, rel=1e-4)


def test_cuts_through_a_grillage_balance_its_loads_and_its_twist():
    walls = members("t", np.linspace(8, 12, 8))
    end, _ = member_forces({**AT_REST, **walls, "W1": 200.0, "ax": 0.1, "ay": 0.3, "twist": 20.0})
    # The far supports alone act beyond the middle bays. Across, half of the vessel does too.
    assert end[:4, 1, 0].sum() == pytest.approx(-200 * (1.5 + 0.1 * 5) / 9)
    assert end[4:, 1, 0].sum() == pytest.approx(200 * (0.5 + 0.3 * 5 / 2.5) - 200 * (3.75 + 0.3 * 5) / 7.5)
    # Twist alone gives four equal forces at the corners, whose couples the two cuts carry.
    end, torque = member_forces({**AT_REST, **walls, "twist": 20.0})
    about_x = torque[:4, 1].sum() - end[:4, 1, 0] @ (2.5 * np.arange(4))
    about_y = torque[4:, 1].sum() - end[4:, 1, 0] @ (3.0 * np.arange(4))
    assert about_x > 1
    assert about_x / 7.5 == pytest.approx(about_y / 9)
