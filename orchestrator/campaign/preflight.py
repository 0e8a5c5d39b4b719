"""Finds mistakes in a study by rendering its deck, before any solver run."""

from collections.abc import Iterator, Mapping
from typing import Any

from orchestrator.campaign.limit_states import LimitStates
from orchestrator.campaign.signs import formula_warnings
from orchestrator.campaign.unreachable import unreachable_limit_states
from orchestrator.errors import InputError, first_few
from orchestrator.solving.decks.deck import Deck
from orchestrator.solving.specification import ModelSpec
from orchestrator.study import Study
from orchestrator.text.decoding import decode

_PLACEHOLDER = "PLACEHOLDER"
"""`init` writes this word beside each value that it had to guess."""
_FINE_STEP = 0.1
"""A deck that does not change over this many standard deviations has rounded the variable too coarsely."""
_WIDE_STEP = 3.0
_MAX_RENDERED_BYTES = 50 * 10**6


def mean_values(study: Study) -> dict[str, float]:
    """The mean of each variable, or its median if it has no mean or is discrete."""
    return {name: each.typical for name, each in zip(study.space.names, study.space.marginals, strict=True)}


def shifted(study: Study, name: str, steps: float) -> dict[str, float]:
    """The means, with one variable moved by `steps` standard deviations in normal space."""
    marginal = study.space.marginals[study.space.names.index(name)]
    return mean_values(study) | {name: marginal.shifted(steps)}


def study_warnings(study: Study, model_spec: ModelSpec | None, *, thorough: bool = False) -> list[str]:
    """A mistake in a template raises InputError. `thorough` also tests huge decks, and warns of more."""
    limit_states = LimitStates(study)
    has_model = bool(limit_states.responses)
    warnings = [*_placeholders(study), *study.warnings, *unreachable_limit_states(study)]
    warnings += formula_warnings(study, mean_values(study), has_model=has_model)
    unseen = [] if model_spec else list(study.space.names)
    if model_spec is not None:
        warnings += _walltime_warnings(study)
        central = model_spec.deck(mean_values(study))
        size = sum(len(content.data or b"") for content in central.rendered.values())
        if not model_spec.decks.gives_all_values and (
            thorough or size * len(study.space.names) <= _MAX_RENDERED_BYTES
        ):
            unseen, rounded = _rendering_warnings(study, model_spec, central)
            warnings += rounded
    used = _with_members(study, limit_states.used_names)
    unused = [name for name in unseen if name not in used]
    if not thorough:  # A variable with a `count` often has more members than the deck uses.
        partly_used = {
            name for members in study.groups.values() if set(members) - set(unused) for name in members
        }
        unused = [name for name in unused if name not in partly_used and model_spec]
    if unused:
        warnings.append(f"These variables change neither a deck nor a limit state: {', '.join(unused)}.")
    return warnings


def _walltime_warnings(study: Study) -> tuple[str, ...]:
    cluster, model = study.run.cluster, study.model
    if cluster is None or cluster.queue is None or model is None or model.timeout is None:
        return ()
    try:
        from orchestrator.solving.execution.queues.script import JobScripts
    except ImportError:  # The campaign says what to install when it starts its workers.
        return ()
    return JobScripts(cluster, model).walltime.warnings(model.timeout)


def _placeholders(study: Study) -> Iterator[str]:
    lines = decode(study.path.read_bytes()).splitlines() if study.path else []
    marked = [str(number) for number, line in enumerate(lines, start=1) if _PLACEHOLDER in line]
    if study.path and marked:
        yield (
            f"{study.path.name} still says {_PLACEHOLDER} (line {first_few(marked, 8)}). "
            "Until those values are confirmed and the word is removed, the probability means nothing."
        )


def _rendering_warnings(study: Study, model_spec: ModelSpec, central: Deck) -> tuple[list[str], list[str]]:
    """Return the variables that never change the deck, and warnings about values that it rounds."""
    means = mean_values(study)

    def changes(values: Mapping[str, Any]) -> bool:
        try:
            return _digests(model_spec.deck(values)) != _digests(central)
        except InputError:
            return True

    coarse = [name for name in means if not changes(shifted(study, name, _FINE_STEP))]
    unseen = [
        name
        for name in coarse
        if not any(changes(shifted(study, name, side * _WIDE_STEP)) for side in (1, -1))
    ]
    named = model_spec.decks.templates.names
    flattened = [name for name in unseen if name in named] + [
        name
        for name, value in study.constants.items()
        if name in named and isinstance(value, float) and value and not changes({**means, name: value * 1.05})
    ]
    stepped = [name for name in coarse if name not in (*unseen, *study.space.discrete)]
    cure = "If a format in the template rounds it, write a bare {{ x }} or {{ x | field(10) }} instead."
    warnings = []
    if flattened:
        warnings.append(
            f"The template names {', '.join(flattened)}, yet the deck does not change with it. {cure}"
        )
    if stepped:
        warnings.append(
            f"The deck stays the same when {', '.join(stepped)} moves by {_FINE_STEP} standard deviations. {cure}"
        )
    return unseen, warnings


def _with_members(study: Study, names: frozenset[str]) -> set[str]:
    return {*names, *(member for name in names for member in study.groups.get(name, ()))}


def _digests(deck: Deck) -> dict[str, str]:
    return {name: content.digest for name, content in deck.inputs.items()}
