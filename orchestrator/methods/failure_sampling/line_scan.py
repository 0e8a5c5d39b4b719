"""The probability of failure along a line in the control variable that may have several roots."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from orchestrator.methods.common.roots import Line, Probe, Root, find_root, is_dip, position_of, slope_between
from orchestrator.methods.failure_sampling.lines import MOST_BISECTIONS, TOLERANCE, Crossing, Finding, mass
from orchestrator.methods.protocol import Array, Search


def scan(line: Line, grid: Array, most_runs: int, tolerance: float = TOLERANCE) -> Search[Finding]:
    """Find every root that the grid shows, and add up the probability of the failing intervals.

    The paper averages over the roots instead, which is wrong. Past the grid's ends, nothing changes.
    """
    probes = yield from line.probe_all(grid)
    left_over = most_runs - len(grid)
    lost = [probe.position for probe in probes if probe.lost]
    if 0 < len(lost) <= min(len(grid) / 2, left_over):
        beside = yield from line.probe_all(np.add(lost, (grid[1] - grid[0]) / 4))
        probes = [probe for probe in probes if not probe.lost] + beside
        left_over -= len(lost)
    if dips := _dips(sorted(probes, key=position_of))[: left_over // 2]:
        probes += yield from line.probe_all(np.array(dips))
        left_over -= len(dips)
    known = sorted((probe for probe in probes if not probe.lost), key=position_of)
    if not known:
        return Finding(math.nan, 0.0, 1.0)
    root_count = sum(left.failed != right.failed for left, right in pairwise(known))
    runs_a_root = min(left_over // max(root_count, 1), MOST_BISECTIONS)
    ends = [replace(known[0], position=-math.inf), *known, replace(known[-1], position=math.inf)]
    pieces: list[Finding] = []
    for left, right in pairwise(ends):
        if left.failed == right.failed:
            pieces.append(_level_piece(left, right, probes))
            continue
        others = [probe for probe in probes if probe is not left and probe is not right]
        root = yield from find_root(line, [left, right, *others], tolerance=tolerance, most_runs=runs_a_root)
        pieces.append(_crossed_piece(left, right, root))
    return _joined(pieces)


def coarse_scan(line: Line, grid: Array, most_runs: int, chance: float) -> Search[Finding]:
    """Scan the line only if its two ends and one random point disagree. For while no root is known."""
    probes = yield from line.probe_all(np.array([grid[0], ndtri(chance), grid[-1]]))
    if any(probe.lost or probe.failed != probes[0].failed for probe in probes):
        return (yield from scan(line, grid, most_runs - len(probes)))
    return _level_piece(replace(probes[0], position=-math.inf), replace(probes[1], position=math.inf), [])


def _dips(probes: list[Probe]) -> list[float]:
    """The bottoms of the dips that are at least half as deep as the margin beside them."""
    found = []
    for left, centre, right in zip(probes, probes[1:], probes[2:], strict=False):
        depths = [abs(probe.margin) for probe in (left, centre, right)]
        if is_dip(left, centre, right) and 2 * depths[1] < max(depths):
            offsets = [probe.position - centre.position for probe in (left, centre, right)]
            square, slope, _ = np.polyfit(offsets, np.divide(depths, max(depths)), 2)
            found.append(centre.position - slope / (2 * square))
    return found


def _level_piece(left: Probe, right: Probe, probes: list[Probe]) -> Finding:
    whole = mass(left.position, right.position)
    if left.failed:
        return Finding(whole, whole, whole, diverged=whole * (max(left.margin, right.margin) == -math.inf))
    hidden = any(probe.lost and left.position < probe.position < right.position for probe in probes)
    return Finding(0.0, 0.0, whole * hidden)


def _crossed_piece(left: Probe, right: Probe, root: Root) -> Finding:
    def failing(edge: float) -> float:
        return mass(edge, right.position) if right.failed else mass(left.position, edge)

    wide, close = slope_between(left, right), slope_between(root.safe, root.failed)
    smooth = math.isfinite(wide + close) and wide / 3 < close < 3 * wide
    crossing = Crossing(root.position, 1 if right.failed else -1, close if smooth else None)
    edges = (root.failed.position, root.safe.position) if root.blocked else (root.position,) * 2
    probability, low, high = map(failing, (root.position, *edges))
    return Finding(probability, low, high, (crossing,), probability * root.diverged)


def _joined(pieces: list[Finding]) -> Finding:
    columns = zip(*((each.probability, each.low, each.high, each.diverged) for each in pieces), strict=True)
    probability, low, high, diverged = (min(sum(column), 1.0) for column in columns)
    return Finding(probability, low, high, tuple(at for piece in pieces for at in piece.crossings), diverged)
