"""A campaign's runs in standard normal space, and the plane that shows them best."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from orchestrator.campaign.journal import Entry, records
from orchestrator.methods.protocol import Array
from orchestrator.report.stated import constants_of_figures
from orchestrator.report.wording import Document
from orchestrator.solving.adapter import Outcome

KINDS = {
    "safe": "structure safe",
    "failed": "structure fails",
    "diverged": "run diverged",
    "lost": "run lost",
}
_MIN_SINE = 0.3
"""If the sine of a mode's angle to the first mode is below this, it would give a second axis of mere noise."""


@dataclass(frozen=True)
class Samples:
    points: Array
    margins: Array
    """NaN for a run that gave no value."""
    kinds: Array
    """For each run, one of the keys of KINDS."""
    elsewhere: int = 0
    """The runs that a sweep or a design made at other constants. They are left out."""
    varied: frozenset[str] = frozenset()
    """The constants that changed between runs, with the deterministic variables that followed them."""


def read_samples(result: Document, journal: Path | None) -> Samples:
    dimension = len(result["variables"])
    model = result["provenance"]["model"]
    divergence_fails = not isinstance(model, dict) or model["on_divergence"] == "failure"
    runs = (
        Entry.from_record(record)
        for record in (records(journal) if journal else ())
        if record["event"] == "run"
    )
    latest = {entry.label: entry for entry in runs if len(entry.point) == dimension}
    wanted = _open_values(result)
    here = [
        each for each in latest.values() if wanted is not None and wanted.items() <= each.constants.items()
    ]
    return Samples(
        np.array([entry.point for entry in here]).reshape(-1, dimension),
        np.array([entry.margin for entry in here], float),
        np.array([_kind(entry, divergence_fails) for entry in here], str),
        len(latest) - len(here),
        frozenset(name for entry in latest.values() for name in entry.constants),
    )


def _open_values(result: Document) -> dict[str, float] | None:
    """The values of the swept or designed constants that the figures are for, or None if there is no design."""
    if "design" in result:
        return dict(result["design"]["values"]) if result["design"] else None
    return {
        name: constants_of_figures(result)[name] for point in result.get("curve", ()) for name in point["at"]
    }


def _kind(entry: Entry, divergence_fails: bool) -> str:
    if entry.margin is not None:
        return "safe" if entry.margin > 0 else "failed"
    return "diverged" if entry.run.outcome is Outcome.DIVERGED and divergence_fails else "lost"


def design_points(result: Document) -> Array:
    names = list(result["variables"])
    rows = [[mode["u"][name] for name in names] for mode in result["design_points"]]
    return np.array(rows, float).reshape(-1, len(names))


def towards_failure(samples: Samples, modes: Array) -> Array:
    """The unit vector to the first design point, or else the way in which the margin falls."""
    valued = np.isfinite(samples.margins)
    candidates = list(modes)
    if valued.sum() > 1:
        points, margins = samples.points[valued], samples.margins[valued]
        scaled = margins / (np.abs(margins).max() or 1.0)
        candidates.append(
            -np.linalg.lstsq(points - points.mean(axis=0), scaled - scaled.mean(), rcond=1e-6)[0]
        )
    candidates.append(np.eye(modes.shape[1])[0])
    return next(each / np.linalg.norm(each) for each in candidates if np.linalg.norm(each) > 1e-9)


def viewing_plane(samples: Samples, modes: Array) -> Array:
    """Two orthonormal rows: towards failure, and towards another mode or else along the runs' widest spread."""
    dimension = modes.shape[1]
    if dimension == 2:
        return np.eye(2)
    first = towards_failure(samples, modes)
    beside = np.eye(dimension) - np.outer(first, first)
    for mode in modes:
        if np.linalg.norm(beside @ mode) > _MIN_SINE * np.linalg.norm(mode):
            return np.array([first, beside @ mode / np.linalg.norm(beside @ mode)])
    spread = beside @ (samples.points.T @ samples.points + np.eye(dimension)) @ beside
    second = np.linalg.eigh(spread)[1][:, -1]
    return np.array([first, second * np.sign(second[np.abs(second).argmax()])])
