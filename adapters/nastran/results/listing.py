"""What a run holds, as responses that are ready to paste into a study."""

from typing import Any

import numpy as np

from orchestrator.solving.responses.response import Response

from .components import components
from .tables import FAILURE_RESULTS, SCALAR, STATE, Table

_PREFERRED = (SCALAR, "mises", "axial", "xx", "magnitude", "internal")


def example(table: Table) -> tuple[Response, str]:
    """A response that reads the table's first place, and a note on its other choices."""
    names, labels = components(table), table.labels
    name = next((name for name in _PREFERRED if name in names), names[0])
    if "x" in names:
        name = "magnitude"
    entity = next((entity for entity in ("element", "node", "mode") if entity in labels), None)
    keys: dict[str, Any] = {entity: int(labels[entity][0])} if entity else {}
    if table.result == "buckling_factor":
        keys["mode"] = 1 if (table.columns[SCALAR] <= 0).any() else keys["mode"]
    if name != SCALAR:
        keys["component"] = name
    if (labels["subcase"] != labels["subcase"][0]).any():
        keys["subcase"] = int(labels["subcase"][0])
    if table.is_complex:
        keys["at"] = "max"
    if table.result in FAILURE_RESULTS:
        keys["over"] = "max" if table.result == "failure_index" else "min"
    elif labels.keys() - {*STATE, entity, "system"}:
        keys["over"] = "max" if name == "mises" else "absmax"
    spans = {
        f"{entity}s": labels.get(entity or ""),
        "plies": labels.get("ply"),
        "subcases": labels["subcase"],
    }
    spans["frequencies" if table.is_complex else "times"] = labels["time"][~np.isnan(labels["time"])]
    distinct = {plural: np.unique(label) for plural, label in spans.items() if label is not None}
    counts = [
        f"{len(seen)} {plural}, {seen[0]:.9g} to {seen[-1]:.9g}"
        for plural, seen in distinct.items()
        if len(seen) > 1
    ]
    note = "; ".join(filter(None, [" ".join(name for name in names if name != SCALAR), *counts]))
    return Response(result=table.result, **keys), note
