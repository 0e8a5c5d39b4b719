"""The variables and correlations of a result, from the problem as it was stated."""

from typing import Any

from orchestrator.probability.marginal import Marginal
from orchestrator.report.wording import Document
from orchestrator.study.expression import Expression


def constants_of_figures(result: Document) -> dict[str, Any]:
    """The constants that the result's figures are for: those of the study, with the values of its design."""
    return {
        **result["provenance"]["problem"]["constants"],
        **(result.get("design") or {}).get("constants", {}),
    }


def stated_marginal(result: Document, name: str) -> Marginal:
    problem, constants = result["provenance"]["problem"], constants_of_figures(result)
    stated = next(dict(each) for each in problem["variables"] if each["name"] == name)
    del stated["name"]
    distribution = stated.pop("distribution")

    def number(value: Any) -> Any:
        if isinstance(value, str):
            return float(Expression(value, constants)(constants))
        return [number(item) for item in value] if isinstance(value, list) else value

    return Marginal(distribution, **{key: number(value) for key, value in stated.items()})


def stated_pairs(problem: Document) -> tuple[str, list[Any]]:
    """The kind of coefficient, and the pairs. Pearson's are a plain list."""
    correlation = problem["correlation"]
    return (
        (correlation["kind"], correlation["pairs"])
        if isinstance(correlation, dict)
        else ("pearson", correlation)
    )
