"""What a design found, for the terminal and the report."""

from collections.abc import Iterator

from orchestrator.report import wording
from orchestrator.report.wording import Document


def is_for_each(result: Document) -> bool:
    """Whether the target is held against each of several limit states, and not against the system."""
    design = result.get("design")
    return design is not None and design["stated"]["target_for"] == "each" and len(result["limit_states"]) > 1


def limit_states(result: Document) -> list[Document]:
    """The limit states that the target is for, each with its name and verdict. The least safe comes first."""
    if not is_for_each(result):
        return []
    rows = [
        {**each, "name": name, "verdict": wording.verdict(result, each)}
        for name, each in result["limit_states"].items()
    ]
    return sorted(rows, key=lambda row: -(row["interval"] or (0, 1))[1])


def sentence(result: Document, beta: str = "beta") -> str:
    """The values are given in full, since any rounding could be to the unsafe side."""
    design, status, target = result["design"], result["status"], result["target"]
    if status in wording.UNFINISHED:
        ending = "has not ended yet" if status == "running" else "did not end"
        last = (
            f" It had come to {wording.values_text(design['values'])}, which is not confirmed."
            if design
            else ""
        )
        return f"The search for a design {ending}.{last}"
    if design is None:
        return "No design was found. The warnings say why."
    values = wording.values_text(design["values"])
    goal = wording.target_text(target, beta) + " for each limit state" * is_for_each(result)
    if broken := [formula for formula, value in _constraints(design) if value is None or value < 0]:
        kept = wording.listed(broken)
        return f"No design within the bounds was found to keep {kept} at 0 or more. The nearest is {values}."
    if target["verdict"] == "not met" and status != "converged":
        return f"No design is confirmed to meet {goal}. The search ended at {values}{_reached(result, beta)}."
    if target["verdict"] == "not met":
        return f"No design within the bounds was found to meet {goal}. The safest is {values}{_reached(result, beta)}."
    if target["verdict"] != "met":
        return (
            f"No design is confirmed to meet {goal}. The search ended at {values}, where {target['reason']}."
        )
    if status != "converged":
        return f"{values} may meet {goal}, but the estimate is unreliable."
    return f"{values} meets {goal}."


def _reached(result: Document, beta: str) -> str:
    worst = next(iter(limit_states(result)), result)
    name = f" for {worst['name']}" if is_for_each(result) else ""
    return "" if worst["beta"] is None else f", with {beta} {worst['beta']:.2f}{name}"


def _constraints(design: Document) -> list[tuple[str, float | None]]:
    formulas = map(wording.formula_text, design["stated"]["subject_to"])
    return list(zip(formulas, design["subject_to"], strict=True))


def rows(result: Document) -> Iterator[tuple[str, str]]:
    """Each constant beside its bounds, then the cost and the constraints."""
    design = result["design"]
    for number, (name, value) in enumerate(design["values"].items()):
        low, high = design["stated"]["vary"][name]
        side = {low: "at the lower end of", high: "at the upper end of"}.get(value, "within")
        bounds = f"{wording.in_full(low)} to {wording.in_full(high)}"
        yield "Design" * (not number), f"{wording.values_text({name: value})}, {side} {bounds}"
    if design["stated"]["minimise"]:
        yield "Cost", f"{wording.formula_text(design['stated']['minimise'])} = {_number(design['cost'])}"
    for number, (formula, value) in enumerate(_constraints(design)):
        yield "Subject to" * (not number), f"{formula} = {_number(value)}, which must be 0 or more"


def _number(value: float | None) -> str:
    return "no value" if value is None else f"{value:.6g}"
