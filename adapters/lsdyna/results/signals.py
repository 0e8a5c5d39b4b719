"""The channel filters of SAE J211-1, and the head injury criterion of FMVSS 208."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orchestrator.errors import InputError
from orchestrator.solving.responses.response import Response

from ..deck.cards import Keywords

Floats = NDArray[np.float64]

CLASSES = (60, 180, 600, 1000)
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
_CONTROL_UNITS = {"SEC": "s", "": "s", "MS": "ms", "MICRO_S": "us"}
_METRES = {"M": 1.0, "": 1.0, "MM": 1e-3, "CM": 1e-2, "IN": 0.0254, "FT": 0.3048}
_GRAVITY = 9.80665
_DESIGN_FREQUENCY = 2.0775
"""The corner frequency of each pass, in multiples of the class (J211-1, appendix C)."""
_SAMPLES_PER_PERIOD = 10
"""J211-1 asks for a sampling rate of ten times the class."""
_JITTER = 1.03
"""An explicit solver writes at the first cycle after each interval has passed."""
_LONGEST_EVENT = 10.0
"""In seconds. A longer run is more likely in other units."""
_MOST_SAMPLES = 1_000_000
_HIC_SAMPLING, _HIC_STEP = 1e-3, 2.5e-5


@dataclass(frozen=True)
class Clock:
    """The times of an output, in seconds."""

    seconds: Floats
    unit: str
    is_assumed: bool

    @classmethod
    def of(cls, times: Floats, response: Response, keywords: Keywords) -> "Clock":
        unit = response.time_unit or _CONTROL_UNITS.get(_deck_units(keywords)[1])
        clock = cls(times * _SECONDS[unit or "s"], unit or "s", unit is None)
        if len(times) < 3 or not (np.diff(times) > 0).all():
            raise InputError("a filter or HIC needs at least three states, at rising times.")
        if clock.is_assumed and clock.duration > _LONGEST_EVENT:
            raise InputError(
                "a filter or HIC needs the deck's unit of time, which the outputs do not hold. "
                "Add 'time_unit: ms', or s or us."
            )
        return clock

    @property
    def duration(self) -> float:
        return float(self.seconds[-1] - self.seconds[0])

    @property
    def warnings(self) -> tuple[str, ...]:
        text = "The deck's unit of time was taken to be the second. Confirm it with 'time_unit: s', or give ms or us."
        return (text,) * self.is_assumed

    def need(self, interval: float, duration: float, user: str) -> None:
        """Refuse an output that is too coarse or too short."""
        gaps, unit = np.diff(self.seconds), _SECONDS[self.unit]
        coarse_share = gaps[gaps > 1.5 * interval].sum() / self.duration
        check = f"If its unit of time is not {self.unit}, give the right 'time_unit'."
        if np.median(gaps) > _JITTER * interval or gaps.max() > 2.1 * interval or coarse_share > 0.1:
            raise InputError(
                f"{user} needs a state at least every {interval / unit:.3g} {self.unit}, and the output has gaps "
                f"of up to {gaps.max() / unit:.3g}. Lower the interval on the deck's *DATABASE keyword. {check}"
            )
        if self.duration < duration:
            raise InputError(
                f"the run lasts {self.duration / unit:.3g} {self.unit}, too short for {user}. {check}"
            )


def _deck_units(keywords: Keywords) -> tuple[str, str]:
    """The units of length and time on *CONTROL_UNITS, which few decks have."""
    for keyword in keywords.named("CONTROL_UNITS"):
        for length, time, *_ in map(keyword.words, keyword.data[:1]):
            return length, time
    return "unknown", "unknown"


def channel_class(name: str) -> int:
    match = re.fullmatch(r"(?:cfc|sae)?[ _-]?(\d+)", name)
    if not match or int(match[1]) not in CLASSES:
        raise InputError(f"there is no filter '{name}'. Write {', '.join(f'cfc{each}' for each in CLASSES)}.")
    return int(match[1])


def filtered(values: Floats, clock: Clock, channel: int) -> Floats:
    """Filter each column forwards and backwards, on even time steps. The result is at the given times."""
    from scipy import signal  # It takes long to import.

    clock.need(1 / (_SAMPLES_PER_PERIOD * channel), 0.5 / channel, f"cfc{channel}")
    times, gaps = clock.seconds, np.diff(clock.seconds)
    # The last state is written at the end time, so its interval may be short.
    is_even = gaps[:-1].max() < 1.25 * gaps[:-1].min()
    step = max(gaps[:-1].mean() if is_even else np.quantile(gaps, 0.1), clock.duration / _MOST_SAMPLES)
    grid = times[0] + step * np.arange(math.ceil(clock.duration / step - 0.01) + 1)
    even = _interpolated(grid, times, values)
    # A Butterworth filter of second order, with its frequency prewarped, has the coefficients of appendix C.
    sections = signal.butter(2, _DESIGN_FREQUENCY * channel, fs=1 / step, output="sos")
    # Each end is mirrored through a point. At the last, a line through the final samples gives that point:
    # the last sample itself would come through with all its noise.
    padding = min(len(grid) - 1, math.ceil(2 / (channel * step)))
    recent = even[-max(2, round(0.25 / (channel * step))) :]
    weights = np.linalg.pinv(np.vander(np.arange(1 - len(recent), 1), 2))[1]
    before, after = 2 * even[0] - even[padding:0:-1], 2 * weights @ recent - even[::-1][1 : padding + 1]
    smooth = signal.sosfiltfilt(sections, np.concatenate([before, even, after]), axis=0, padlen=0)
    return _interpolated(times, grid, smooth[padding:-padding])


def _interpolated(at: Floats, times: Floats, values: Floats) -> Floats:
    return np.stack([np.interp(at, times, column) for column in values.T], axis=1)


def hic_window(response: Response) -> float:
    """In seconds."""
    named = float((response.result or "").removeprefix("hic") or 0)
    if not (named or response.window) or (named and response.window not in (None, named)):
        raise InputError("HIC needs one window. Write 'result: hic15' or hic36, or hic with 'window' in ms.")
    if not 1 <= (window := named or response.window or 0) <= 200:
        raise InputError("'window' is in milliseconds, from 1 to 200, such as 15 or 36.")
    return 1e-3 * window


def gravity(response: Response, clock: Clock, keywords: Keywords) -> float:
    if response.gravity is not None:
        return response.gravity
    if metres := _METRES.get(_deck_units(keywords)[0]):
        return _GRAVITY / metres * _SECONDS[clock.unit] ** 2
    raise InputError(
        "HIC needs the deck's units, which the outputs do not hold. Add 'time_unit', and 'gravity' in those "
        "units: 9.81 for m and s, 9810 for mm and s, 0.00981 for mm and ms, or 386.1 for inches and s."
    )


def head_injury(resultants: Floats, clock: Clock, window: float) -> Floats:
    """For each column of accelerations in g: the largest (t2 - t1) * mean^2.5 over intervals up to the window."""
    clock.need(_HIC_SAMPLING, _HIC_SAMPLING, "HIC")
    times = clock.seconds
    count = math.ceil(window / max(_HIC_STEP, clock.duration / _MOST_SAMPLES * 10))
    step = window / count
    grid = times[0] + step * np.arange(int(clock.duration / step + 1e-6) + 1)
    fine = np.union1d(grid, times)
    values = _interpolated(fine, times, resultants)
    areas = np.cumsum(np.diff(fine)[:, None] * (values[1:] + values[:-1]) / 2, axis=0)
    areas = np.vstack([np.zeros_like(areas[:1]), areas])[np.searchsorted(fine, grid)]
    best = np.zeros(resultants.shape[1])
    for length in range(1, min(count, len(grid) - 1) + 1):
        mean = (areas[length:] - areas[:-length]).max(axis=0) / (length * step)
        best = np.maximum(best, length * step * mean**2.5)
    return best
