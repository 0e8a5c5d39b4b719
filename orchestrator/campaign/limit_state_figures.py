"""The probability of each limit state by itself, for result.json."""

from typing import Any

from orchestrator.campaign.findings import figures
from orchestrator.methods.protocol import Estimate
from orchestrator.study import Study


def limit_state_figures(study: Study, estimate: Estimate) -> dict[str, dict[str, Any]]:
    """The figures are None for a limit state of which the method cannot tell."""
    names = list(study.limit_states)
    known = {names[0]: estimate} if len(names) == 1 else estimate.limit_states
    each = {name: figures(known.get(name, Estimate(None))) for name in names}
    return {name: {key: found[key] for key in ("pf", "beta", "interval")} for name, found in each.items()}
