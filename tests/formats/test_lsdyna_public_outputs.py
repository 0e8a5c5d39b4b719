"""Binouts that LS-DYNA wrote. They are not ours to ship, so these tests skip without them."""

from pathlib import Path

import numpy as np
import pytest

FOLDER = Path(__file__).parents[3] / "shared" / "solver-outputs" / "lsdyna"
pytestmark = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="the public solver outputs are not beside the checkout"
)
dynars = pytest.importorskip("dynars")


def test_a_walls_peak_force_is_what_lasso_python_reads(value):
    found = value("lsdyna", FOLDER / "lasso_R12_2_1", "force, wall: 1, component: normal, at: absmax")
    assert found == pytest.approx(137.57063)


def test_a_filtered_wall_force_agrees_with_dynars(value):
    binout = dynars.Binout(str(FOLDER / "lasso_R7_1_2/binout"))
    states = [["rwforc", "forces", name] for name in binout.channels(["rwforc", "forces"]) if name[0] == "d"]
    times, forces = (
        np.ravel([binout.read([*state, name]) for state in states]) for name in ("time", "normal_force")
    )
    # The intervals vary by 15 %, and dynars needs even ones.
    even, step = np.linspace(times[0], times[-1], 5000, retstep=True)
    theirs = dynars.signal.cfc(np.interp(even, times, forces), 60.0, float(step))
    asked = "force, wall: 1, component: normal, filter: cfc60, time_unit: s, at: absmax"
    assert value("lsdyna", FOLDER / "lasso_R7_1_2", asked) == pytest.approx(abs(theirs).max(), rel=0.01)
