"""The lug sample's probability of failure and hot spots, by superposition: python -m benchmarks.lug_reference --help

The model is linear, so one CalculiX run for each load gives the stresses under any loads. Nothing here uses
orchestrate: the deck is rendered by plain Jinja, the .frd is read by its columns, and the distributions are scipy's.
"""

import math
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any

import click
import jinja2
import numpy as np
import yaml
from scipy import stats

from benchmarks.structures.mechanics import Array

SAMPLE = Path(__file__).parents[1] / "sample_models" / "lug"
LOADS = ("pull", "shear", "side", "twist", "friction")
MISES = np.block([[1.5 * np.eye(3) - 0.5, np.zeros((3, 3))], [np.zeros((3, 3)), 3 * np.eye(3)]])
"""The square of the von Mises stress, as a quadratic form in xx, yy, zz, xy, yz and zx."""
WIDENING, SCRAMBLINGS, POINTS = 1.7, 8, 2**15
SPOT_RADIUS = 15.0
"""Nodes this near in the lug's plane, on either face, are one hot spot. The two sides of a hole are further apart."""


def solve(values: Mapping[str, float]) -> tuple[list[int], Array, Array]:
    """One run's nodes, their positions and their stresses."""
    jinja = jinja2.Environment(loader=jinja2.FileSystemLoader(SAMPLE), trim_blocks=True)
    jinja.globals.update(pi=math.pi, sin=math.sin, cos=math.cos)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "lug.inp").write_text(jinja.get_template("lug.inp.j2").render(values) + "\n", "ascii")
        subprocess.run(["ccx", "lug"], cwd=folder, check=True, capture_output=True)
        lines = Path(folder, "lug.frd").read_text("ascii").splitlines()
    positions, stresses = _block(lines, "    2C"), _block(lines, " -4  STRESS")
    return list(stresses), np.array([positions[node] for node in stresses]), np.array([*stresses.values()])


def _block(lines: list[str], heading: str) -> dict[int, list[float]]:
    start = next(index for index, line in enumerate(lines) if line.startswith(heading))
    return {
        int(line[3:13]): [float(line[at : at + 12]) for at in range(13, len(line.rstrip()), 12)]
        for line in takewhile(lambda line: not line.startswith(" -3"), lines[start:])
        if line.startswith(" -1")
    }


def distribution(variable: Mapping[str, Any]) -> Any:
    mean = variable["mean"]
    std = variable["std"] if "std" in variable else variable["cov"] * mean
    if variable["distribution"] == "gumbel":
        scale = std * math.sqrt(6) / math.pi
        return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
    if variable["distribution"] == "lognormal":
        spread = 1 + (std / mean) ** 2
        return stats.lognorm(math.sqrt(math.log(spread)), scale=mean / math.sqrt(spread))
    return {"normal": stats.norm}[variable["distribution"]](mean, std)


def probability_by_node(unit: Array, variables: Mapping[str, Any], seed: int) -> Array:
    """The probability that the lug fails with its largest stress at each node. `unit` is (load, node, component).

    The loads are a widened Sobol sample, and the strength is integrated exactly.
    """
    normal = WIDENING * stats.norm.ppf(stats.qmc.Sobol(len(LOADS), seed=seed).random(POINTS))
    weights = (stats.norm.pdf(normal) / stats.norm.pdf(normal, scale=WIDENING)).prod(axis=1)
    tails = stats.norm.sf(normal).clip(max=1 - 1e-16)
    loads = np.column_stack([distribution(variables[name]).isf(tails[:, i]) for i, name in enumerate(LOADS)])
    pairs = np.einsum("anc,bnc->abn", unit @ MISES, unit).reshape(len(LOADS) ** 2, -1)
    products = (loads[:, :, None] * loads[:, None, :]).reshape(POINTS, -1)
    worst = np.concatenate([(block @ pairs).argmax(axis=1) for block in np.split(products, POINTS // 128)])
    peak = np.sqrt((products * pairs.T[worst]).sum(axis=1))
    return np.bincount(worst, weights * distribution(variables["fy"]).cdf(peak), unit.shape[1]) / POINTS


def hot_spots(shares: Array, positions: Array) -> Iterator[tuple[float, int]]:
    """Each one's share, and the index of the node that most often governs in it."""
    left = shares.copy()
    while left.max() > 0:
        worst = int(left.argmax())
        near = np.hypot(*(positions - positions[worst])[:, :2].T) <= SPOT_RADIUS
        yield left[near].sum(), worst
        left[near] = 0


@click.command()
@click.option("-t", "--thickness", type=click.FloatRange(0, min_open=True), help="Default: the study's t.")
def main(thickness: float | None) -> None:
    """Print the lug's probability of failure, and each hot spot with a share of at least 0.5 %."""
    study = yaml.safe_load((SAMPLE / "study.yaml").read_text(encoding="utf-8"))
    t = thickness or study["constants"]["t"]
    runs = [solve({**dict.fromkeys(LOADS, 0.0), name: 1.0, "t": t}) for name in LOADS]
    nodes, positions, _ = runs[0]
    unit = np.array([stresses for _, _, stresses in runs])
    by_node = np.array([probability_by_node(unit, study["variables"], seed) for seed in range(SCRAMBLINGS)])
    pf, error = by_node.sum(axis=1).mean(), stats.sem(by_node.sum(axis=1))
    click.echo(f"t = {t:g}: pf = {pf:.3e} (standard error {error / pf:.1%}), beta = {stats.norm.isf(pf):.3f}")
    for share, worst in sorted(hot_spots(by_node.mean(axis=0) / pf, positions), reverse=True):
        if share >= 0.005:
            click.echo(f"{share:6.1%}  node {nodes[worst]} at {positions[worst].round(1).tolist()}")


if __name__ == "__main__":
    main()
