"""Responses that are rightly zero in a safe structure, such as a plastic strain, but show no way to failure."""

import re

from orchestrator.study import Study

_CURES = {
    r"plastic|peeq|\beps_?pl?\b": "the stress, or else the total strain",
    r"contact|cpress|penetrat|impact|\bwall\b": "the gap, from displacements",
    r"damage|crack|erod|erosion|delamin|\bslip": "the stress or strain that drives it",
}
"""The words for each kind, with what a limit state can use in its place."""


def flat_kind(study: Study, name: str) -> str | None:
    """The pattern for this response's kind, if it is zero until something begins."""
    stated = study.model.responses.get(name) if study.model else None
    words = f"{name} {stated.model_dump(exclude_unset=True) if stated else ''}".lower()
    return next((kind for kind in _CURES if re.search(kind, words)), None)


def flat_limit_state(limit_state: str, kind: str) -> str:
    return (
        f"The limit state '{limit_state}' is flat there, so a method cannot tell which way failure lies, and "
        f"needs many more runs. If you can, set the limit on what changes from the start: {_CURES[kind]}."
    )
