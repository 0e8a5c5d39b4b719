"""Section and wall forces, the filters of SAE J211, and the head injury criterion."""

import math

import numpy as np
import pytest
import yaml
from orchestrator_adapters.lsdyna import LsDyna

from orchestrator.errors import InputError
from orchestrator.solving.adapter import CutOffError, Outputs
from orchestrator.solving.responses.reading import read_response
from orchestrator.solving.responses.response import Response

G = 9810.0


def read(folder, response):
    return read_response(LsDyna(), Outputs(folder), Response(**yaml.safe_load(f"{{result: {response}}}")))


def columns(*values, width=12):
    return "".join(f"{value:{width}.5E}" for value in values)


def write_secforc(folder, times, x, y=0.0):
    text = "{BEGIN LEGEND}\n        4     B-pillar 1.5\n{END LEGEND}\n line#1  section#     time\n"
    for time, along, across in np.broadcast(times, x, y):
        for section, factor, axes in ((4, 1, "global system  "), (9, -2, "cs ID =       3")):
            text += f"{section:12}{time:15.5E}   {columns(factor * along, factor * across, 0, 0)}\n"
            text += f"{axes:30}{columns(1, 2, 3 * factor, 0)}\n{'':30}{columns(7, 8, 9, 10)}\n\n"
    (folder / "secforc").write_text(text)


def write_nodout(folder, times, x, y=0.0):
    text = ""
    for time, along, across in np.broadcast(times, x, y):
        text += f" n o d a l   p r i n t   o u t ( at time{time:14.7E} )\n\n nodal point  x-disp\n"
        text += f"{7:9} {columns(*[0] * 6, along, across, *[0] * 4)}\n\n"
    (folder / "nodout").write_text(text)


def test_section_forces(tmp_path):
    write_secforc(tmp_path, [0, 1, 2], [0, 30, 3], [0, 40, 4])
    assert read(tmp_path, "force, section: B-pillar 1.5, component: magnitude, at: max").number == 50
    assert read(tmp_path, "force, section: [4, 9], component: x, over: sum").number == -3
    assert read(tmp_path, "force, section: 9, component: rz").number == -6
    whole = (tmp_path / "secforc").read_bytes()
    for lost in (100, 130, 170, 190):
        (tmp_path / "secforc").write_bytes(whole[:-lost])
        with pytest.raises(CutOffError):
            read(tmp_path, "force, section: 9, component: rz")


def test_wall_forces_beside_segments_and_transducers(tmp_path):
    text = "    time       wall#   normal-force    x-force        y-force        z-force\n"
    for time in (0, 1):
        text += f"{time:12.5E}{3:8}{columns(-5 * time, 3 * time, 0, -4 * time, width=15)}\n"
        text += f"                seg#\n{1:20}{'':15}{columns(9, 9, 9, width=15)}\n"
        text += f"{time:12.5E}{3:11}{1:11}{8:11} {columns(7, 7, 7)}\n"
    (tmp_path / "rwforc").write_text(text)
    found = [
        read(tmp_path, f"force, wall: 3, component: {name}").number for name in ("normal", "x", "magnitude")
    ]
    assert found == [-5, 3, 5]


def test_section_and_wall_forces_in_binout(tmp_path):
    binout = pytest.importorskip("dynars").BinoutEditor()
    binout.set(["secforc", "metadata", "ids"], np.array([9, 4]))
    binout.set(["rwforc", "forces", "metadata", "ids"], np.array([1]))
    binout.set(["rwforc", "forces", "metadata", "setid"], np.array([30]))
    for name, numbers in {"time": [0.0], "y_moment": [1.0, 2.0]}.items():
        binout.set(["secforc", "d000001", name], np.array(numbers))
    for name, numbers in {"time": [0.0], "normal_force": [6.0]}.items():
        binout.set(["rwforc", "forces", "d000001", name], np.array(numbers))
    binout.write(str(tmp_path / "binout"))
    assert read(tmp_path, "force, section: 4, component: ry").number == 2
    assert read(tmp_path, "force, wall: 30, component: normal").number == 6


def history(folder, keys):
    return read(folder, f"force, section: 4, at: each, {keys}").field.values


@pytest.mark.parametrize(("channel", "corner"), [(60, 100), (180, 300), (600, 1000), (1000, 1650)])
def test_gains_lie_in_the_corridors_of_j211(tmp_path, channel, corner):
    """Table 1 of J211-1: +0.5 to -1 dB at the class's frequency, and +0.5 to -4 dB at the corner."""
    times = np.arange(800) / (40 * channel)
    for frequency, low, high in ((channel, -1, 0.5), (corner, -4, -2), (4 * corner, -60, -30)):
        write_secforc(tmp_path, times, np.sin(2 * np.pi * frequency * times))
        found = history(tmp_path, f"component: x, filter: cfc{channel}, time_unit: s")
        assert low < 20 * math.log10(abs(found[200:600]).max()) < high


def pulse(times):
    return 100 * np.exp(-(((times - 0.03) / 0.004) ** 2)) + 20 * np.sin(2 * np.pi * 700 * times)


def test_the_filter_agrees_with_dynars_in_any_unit_and_at_uneven_times(tmp_path):
    times = np.arange(600) * 1e-4
    theirs = pytest.importorskip("dynars").signal.cfc(pulse(times), 60.0, 1e-4)
    write_secforc(tmp_path, 1000 * times, pulse(times))
    ours = history(tmp_path, "component: x, filter: CFC60, time_unit: ms")
    assert ours[200:400] == pytest.approx(theirs[200:400], abs=0.01)
    uneven = np.cumsum(np.random.default_rng(1).uniform(2e-5, 2e-4, 550))
    write_secforc(tmp_path, uneven, pulse(uneven))
    assert history(tmp_path, "component: x, filter: cfc60").max() == pytest.approx(theirs.max(), rel=2e-3)


def test_noise_neither_adds_to_a_magnitude_nor_survives_at_the_end(tmp_path):
    times = np.arange(505) * 1e-4
    write_secforc(tmp_path, times, 10, 50 * np.sin(2 * np.pi * 2500 * times + np.pi / 2) * (times > 0.01))
    found = read(tmp_path, "force, section: 4, component: magnitude, filter: cfc60, at: max")
    assert found.number == pytest.approx(10, rel=0.05)
    assert "taken to be the second" in found.warnings[0]


@pytest.mark.parametrize(
    ("times", "keys", "message"),
    [
        (np.arange(100) * 1e-3, "filter: cfc1000, time_unit: s", "at least every 0.0001 s"),
        (np.r_[0:50, 60:100] * 1e-3, "filter: cfc60", "gaps of up to 0.011"),
        (np.arange(100) * 0.5, "filter: cfc60", "time_unit: ms"),
        (np.arange(100) * 1e-3, "filter: cfc60, time_unit: ms", "too short"),
        (np.arange(100) * 1e-3, "filter: cfc61", "cfc60, cfc180"),
        (np.arange(100) * 1e-3, "time_unit: s", "no effect"),
    ],
)
def test_what_cannot_be_filtered_is_refused(tmp_path, times, keys, message):
    write_secforc(tmp_path, times, 1.0)
    with pytest.raises(InputError, match=message):
        history(tmp_path, f"component: x, {keys}")


def test_hic_of_pulses_with_known_values(tmp_path):
    """A half sine gives 0.4146 A^2.5 T (Chou and Nyquist, 1974), and a long plateau A^2.5 times the window."""
    times = np.arange(501) * 1e-4
    half_sine = 100 * G * np.sin(np.pi * times / 0.02) * (times < 0.02)
    write_nodout(tmp_path, times, 0.6 * half_sine, -0.8 * half_sine)
    found = read(tmp_path, f"hic36, node: 7, gravity: {G}, time_unit: s")
    assert (found.number, found.warnings) == (pytest.approx(0.4146 * 100**2.5 * 0.02, rel=1e-3), ())
    write_nodout(tmp_path, 1000 * times, 50 * G / 1e6)
    for keys, window in (("hic15", 0.015), ("hic, window: 36", 0.036)):
        found = read(tmp_path, f"{keys}, node: 7, gravity: 0.00981, time_unit: ms, filter: cfc1000")
        assert found.number == pytest.approx(50**2.5 * window)


def test_hic_never_guesses_gravity(tmp_path):
    write_nodout(tmp_path, np.arange(200) * 1e-4, 50 * 9806.65)
    with pytest.raises(InputError, match="9810 for mm and s"):
        read(tmp_path, "hic15, node: 7")
    (tmp_path / "job.k").write_text("*CONTROL_UNITS\nmm,sec,mtrc_ton\n")
    assert read(tmp_path, "hic15, node: 7").number == pytest.approx(50**2.5 * 0.015, rel=1e-5)
