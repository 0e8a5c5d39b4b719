"""Runs after each CalculiX stage: withdraws overloaded nails, and writes the deck for the next stage.

CalculiX cannot stop when a force is reached. So a stage runs ahead to the end of the wind, and if a nail was
overloaded on the way, the stage is repeated as far as that moment. There the nail is removed, and the
analysis goes on in short increments for as long as more nails follow.
"""

import json
from itertools import combinations
from pathlib import Path

STATE = Path("withdrawn.json")
TICKS = 20
"""Time is counted in ticks: so many lie between two points of the wind. A short increment is one tick."""

Tensions = dict[int, dict[str, float]]


def read_tensions(tick: float) -> Tensions:
    """For each increment of the last stage, each nail's tension: minus the reaction at its truss."""
    tensions: Tensions = {}
    for words in map(str.split, Path("job.dat").read_text(encoding="latin-1").splitlines()):
        if words[:1] == ["forces"]:
            now = tensions.setdefault(round(float(words[-1]) / tick), {})
        elif len(words) == 4 and words[0].isdigit():
            now[words[0]] = -float(words[3]) if "E" in words[3] else 0.0  # No E is written below 1E-99.
    return tensions


def first_overload(tensions: Tensions, strengths: dict[str, float]) -> tuple[int, list[str]]:
    """When nails are first overloaded, and which. If none is, the end of the stage."""
    for time, tension in tensions.items():
        if nails := [nail for nail, strength in strengths.items() if tension[nail] > strength]:
            return time, nails
    return max(tensions), []


def hold_the_panel(nails: set[str]) -> bool:
    """Nails in one line are a hinge: the panel swings open, which small displacements cannot follow."""
    places = [divmod(int(nail) - 101, 10) for nail in nails]
    return any(
        (x2 - x1) * (y3 - y1) != (x3 - x1) * (y2 - y1)
        for (x1, y1), (x2, y2), (x3, y3) in combinations(places, 3)
    )


def write_restart(saved_step: int, ticks: int, tick: float, nails: list[str]) -> None:
    cards = [
        f"*RESTART, READ, STEP={saved_step}",
        "*STEP, INC=10000",
        "*DYNAMIC, DIRECT, ALPHA=-0.3",
        f"{min(ticks, TICKS) * tick:.12g}, {ticks * tick:.12g}",
        *(["*MODEL CHANGE, TYPE=ELEMENT, REMOVE", *nails] if nails else []),
        "*RESTART, WRITE",
        "*NODE PRINT, NSET=TRUSSES",
        "RF",
        "*END STEP",
    ]
    Path("restart.inp").write_text("\n".join(cards) + "\n", encoding="ascii")


def main() -> None:
    panel = json.loads(Path("nails.json").read_text(encoding="utf-8"))
    tick, end = panel["wind_interval"] / TICKS, panel["wind_points"] * TICKS
    # The saved step that the last stage went on from, and the time at which that step ended.
    state = {"step": 1, "time": TICKS, "withdrawn": {}}
    if STATE.exists():
        state = json.loads(STATE.read_text(encoding="utf-8"))
    standing = {nail: limit for nail, limit in panel["strengths"].items() if nail not in state["withdrawn"]}
    tensions = read_tensions(tick)
    time, nails = first_overload(tensions, standing)

    if state["time"] < time < max(tensions):
        if Path("job.rin").exists():
            Path("job.rout").unlink()  # The same start serves again.
        nails, ticks = [], time - state["time"]
    else:
        state["step"] += time > state["time"]
        state["time"] = time
        state["withdrawn"].update(dict.fromkeys(nails, round(time * tick, 9)))
        # One tick after a withdrawal; then on to the wind's next point; then to its end.
        ticks = 1 if nails else min(-time % TICKS or end, end - time)
    left = standing.keys() - nails
    state["nails_left"] = len(left) if hold_the_panel(left) else 0
    if state["nails_left"] and ticks > 0:
        write_restart(state["step"], ticks, tick, nails)
    STATE.write_text(json.dumps(state), encoding="utf-8")


if __name__ == "__main__":
    main()
