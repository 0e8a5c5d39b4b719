"""The ten-bar truss in numpy: a model that needs no solver, and a check on the CalculiX deck.

As a program it reads truss.json and writes stresses.json. Units: inch, kip, ksi.
"""

import json
from pathlib import Path

import numpy as np

NODES = np.array([(720, 360), (720, 0), (360, 360), (360, 0), (0, 360), (0, 0)], dtype=float)
MEMBERS = np.array([(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)]) - 1
FREE = 8  # x and y of nodes 1 to 4; nodes 5 and 6 are pinned to the wall
LOADED = 1  # y of node 1, the upper tip
MODULUS = 29000.0

SPANS = NODES[MEMBERS[:, 1]] - NODES[MEMBERS[:, 0]]
LENGTHS = np.linalg.norm(SPANS, axis=1)


def _strain_matrix() -> np.ndarray:
    """Each member's strain for a unit value of each free displacement."""
    matrix = np.zeros((len(MEMBERS), len(NODES), 2))
    for member, (start, end) in enumerate(MEMBERS):
        matrix[member, end] = SPANS[member] / LENGTHS[member] ** 2
        matrix[member, start] = -matrix[member, end]
    return matrix.reshape(len(MEMBERS), -1)[:, :FREE]


STRAIN = _strain_matrix()


def solve(values: dict) -> dict:
    """The stress in member 1, given P, A1..A10, fy2..fy10, Et2..Et10 and, if it is not 29,000, E.

    Member 1 stays elastic, since the study compares its stress with its strength. The others are bilinear
    and do not unload. The response is then piecewise linear in the load, and is followed exactly from one
    member's yielding to the next.
    """
    numbers = range(2, len(MEMBERS) + 1)
    modulus = values.get("E", MODULUS)
    volumes = LENGTHS * [values[f"A{number}"] for number in (1, *numbers)]
    strengths = np.array([np.inf, *(values[f"fy{number}"] for number in numbers)])
    hardening = np.array([modulus, *(values[f"Et{number}"] for number in numbers)])

    load = np.zeros(FREE)
    load[LOADED] = -values["P"]
    stresses = np.zeros(len(MEMBERS))
    yielded = np.zeros(len(MEMBERS), dtype=bool)
    remaining = 1.0
    while True:
        tangents = np.where(yielded, hardening, modulus)
        stiffness = STRAIN.T @ ((tangents * volumes)[:, None] * STRAIN)
        rates = tangents * (STRAIN @ np.linalg.solve(stiffness, load))
        with np.errstate(divide="ignore"):
            until_yield = np.where(yielded, np.inf, (strengths - np.sign(rates) * stresses) / abs(rates))
        member = until_yield.argmin()
        if until_yield[member] >= remaining:
            return {"stress1": float(stresses[0] + remaining * rates[0])}
        stresses += until_yield[member] * rates
        remaining -= until_yield[member]
        yielded[member] = True


def main() -> None:
    values = json.loads(Path("truss.json").read_text(encoding="utf-8"))
    Path("stresses.json").write_text(json.dumps(solve(values)), encoding="utf-8")


if __name__ == "__main__":
    main()
