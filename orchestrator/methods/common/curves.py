"""The estimates at all the values of a sweep, as one."""

from collections.abc import Mapping
from dataclasses import replace

from orchestrator.methods.protocol import Estimate

_WORST_FIRST = ("budget", "unreliable", "approximate", "converged")


def with_curve(found: Mapping[float, Estimate], own: float) -> Estimate:
    """The estimate at the study's own value, with the worst status of any point, and with all their warnings."""
    places: dict[str, list[str]] = {}
    for value, estimate in found.items():
        for warning in estimate.warnings:
            places.setdefault(warning, []).append(f"{value:g}")
    warnings = tuple(
        warning if len(values) == len(found) else f"At {', '.join(values)}: {warning}"
        for warning, values in places.items()
    )
    status = min((estimate.status for estimate in found.values()), key=_WORST_FIRST.index)
    return replace(found[own], status=status, warnings=warnings, curve=dict(found))
