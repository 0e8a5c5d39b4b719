"""Finds mistakes in a study by rendering its deck, before any solver run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from orchestrator.campaign.cases import Case, OpenConstants
from orchestrator.campaign.limit_states import LimitStates
from orchestrator.campaign.signs import formula_warnings
from orchestrator.campaign.unreachable import unreachable_limit_states
from orchestrator.errors import InputError, first_few
from orchestrator.methods.protocol import Array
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
_FINE_PART = 0.01
"""A deck that does not change over this part of a designed constant's range has rounded it too coarsely."""
_BARE = "If a format in the template rounds it, write a bare {{ x }} or {{ x | field(10) }} instead."


def mean_values(study: Study) -> dict[str, float]:
    """The mean of each variable, or its median if it has no mean or is discrete."""
    return {name: each.typical for name, each in zip(study.space.names, study.space.marginals, strict=True)}


def mean_point(study: Study) -> Array:
    """`mean_values` in the order of the variables."""
    return np.array(list(mean_values(study).values()))


def deck_values(case: Case) -> dict[str, Any]:
    """The case's constants, with the variables at the means that they have there."""
    return case.constants | mean_values(case.study)


def shifted(study: Study, name: str, steps: float) -> dict[str, float]:
    """The means, with one variable moved by `steps` standard deviations in normal space."""
    marginal = study.space.marginals[study.space.names.index(name)]
    return mean_values(study) | {name: marginal.shifted(steps)}


def study_warnings(study: Study, model_spec: ModelSpec | None, *, thorough: bool = False) -> list[str]:
    """A mistake in a template or a range raises InputError. `thorough` also tests huge decks, and warns of more."""
    limit_states, opened = LimitStates(study), OpenConstants(study)
    central = model_spec.deck(mean_values(study)) if model_spec else Deck()
    size = sum(len(content.data or b"") for content in central.rendered.values())
    is_small = thorough or size * len(study.space.names) <= _MAX_RENDERED_BYTES
    range_warnings = [*_range_warnings(study, opened, model_spec, is_small)]
    cases = [Case(study, {}), *opened.ends()]
    warnings = [*_placeholders(study), *study.warnings, *_formula_warnings(cases), *range_warnings]
    unseen = [] if model_spec else list(study.space.names)
    if model_spec is not None:
        warnings += _walltime_warnings(study)
        if not model_spec.decks.gives_all_values and is_small:
            unseen, rounded = _rendering_warnings(cases, opened, model_spec)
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


def _formula_warnings(cases: Sequence[Case]) -> list[str]:
    """Only what holds in every case, since a design may well start from a structure that fails at its means."""
    first, *others = (
        [
            *unreachable_limit_states(case.study),
            *formula_warnings(
                case.study, mean_values(case.study), has_model=bool(case.limit_states.responses)
            ),
        ]
        for case in cases
    )
    return [warning for warning in first if all(warning in each for each in others)]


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


def _rendering_warnings(
    cases: Sequence[Case], opened: OpenConstants, model_spec: ModelSpec
) -> tuple[list[str], list[str]]:
    """Return the variables that never change the deck, and warnings about values that it rounds.

    A value must be idle in every case, since a load factor of 0 hides the load that it multiplies.
    """
    study, named = cases[0].study, model_spec.decks.templates.names
    varied = {name for names in opened.dependents.values() for name in names}
    coarse = unseen = list(study.space.names)
    idle = [
        name
        for name, value in study.constants.items()
        if name in named and name not in varied and isinstance(value, float) and value
    ]
    for case in cases:
        if coarse or idle:
            coarse, unseen, idle = _without_effect(case, model_spec, coarse, unseen, idle)
    flattened = [name for name in unseen if name in named] + idle
    stepped = [name for name in coarse if name not in (*unseen, *study.space.discrete)]
    warnings = [_flattened(flattened)] if flattened else []
    if stepped:
        warnings.append(
            f"The deck stays the same when {', '.join(stepped)} moves by {_FINE_STEP} standard deviations. {_BARE}"
        )
    return unseen, warnings


def _without_effect(
    case: Case, model_spec: ModelSpec, coarse: list[str], unseen: list[str], constants: list[str]
) -> tuple[list[str], list[str], list[str]]:
    """Of these, the variables whose fine step leaves the deck alone, those whose wide steps do, and the constants."""
    study, means = case.study, deck_values(case)
    central = _digests(model_spec.deck(means))

    def changes(values: Mapping[str, Any]) -> bool:
        return _rendered(model_spec, {**means, **values}) != central

    coarse = [name for name in coarse if not changes(shifted(study, name, _FINE_STEP))]
    unseen = [
        name
        for name in coarse
        if name in unseen and not any(changes(shifted(study, name, side * _WIDE_STEP)) for side in (1, -1))
    ]
    return coarse, unseen, [name for name in constants if not changes({name: study.constants[name] * 1.05})]


def _flattened(names: Sequence[str]) -> str:
    return f"The template names {', '.join(names)}, yet the deck does not change with it. {_BARE}"


def place_of_range(study: Study, name: str) -> str:
    return study.where("sweep", name) if study.sweep else study.where("design", "vary", name)


def acts_outside_model(study: Study, opened: OpenConstants, name: str) -> bool:
    """Whether an open constant is in a distribution, a limit state, or a design's cost or constraints."""
    formulas = [*study.limit_states.values()]
    formulas += [*filter(None, [study.design.cost]), *study.design.constraints] if study.design else []
    names = opened.dependents[name]
    return name in study.constants_in_variables or any(names & formula.names for formula in formulas)


def _range_warnings(
    study: Study, opened: OpenConstants, model_spec: ModelSpec | None, is_small: bool
) -> Iterator[str]:
    """Raises InputError for a range at whose ends a variable or the template is invalid."""
    for index, name in enumerate(opened.names):
        low, high = opened.lower[index], opened.upper[index]
        if study.sweep:
            inner = [*study.sweep.values, opened.own[0]] if is_small else [opened.own[0]]
        else:
            inner = [low + part * (high - low) for part in (0.43, 0.43 + _FINE_PART)]
        start = opened.own.clip(opened.lower, opened.upper)
        cases = [
            _valid_case(study, opened, model_spec, name, [*start[:index], value, *start[index + 1 :]])
            for value in dict.fromkeys([low, high, *inner])
        ]
        is_given_all = model_spec.decks.gives_all_values if model_spec else cases[0].limit_states.responses
        if is_given_all or len(cases) < 2:
            continue
        is_named = bool(model_spec and opened.dependents[name] & model_spec.decks.templates.names)
        if model_spec and is_named:
            decks = [_rendered(model_spec, case.constants | mean_values(cases[-1].study)) for case in cases]
            if all(deck == decks[0] for deck in decks):
                yield _flattened([name])
            elif study.design and decks[-1] == decks[-2]:
                yield f"The deck stays the same when {name} moves by {_FINE_PART:.0%} of its range. {_BARE}"
        elif not acts_outside_model(study, opened, name):
            yield (
                f"{place_of_range(study, name)}: {name} changes no deck, distribution, limit state or cost. "
                f"Write {{{{ {name} }}}} in the template, or use it in a formula."
            )


def _valid_case(
    study: Study, opened: OpenConstants, model_spec: ModelSpec | None, name: str, values: Sequence[float]
) -> Case:
    place, value = place_of_range(study, name), values[opened.names.index(name)]
    cure = "Leave that value out" if study.sweep else "Narrow its bounds"
    try:
        case = opened.at(values)
    except InputError as error:
        raise InputError(
            f"{place}: a variable is invalid at {name} = {value:.10g}. {cure}.\n{error}"
        ) from None
    try:
        if model_spec is not None:
            model_spec.deck(deck_values(case))
    except InputError as error:
        raise InputError(
            f"{place}: the deck cannot be made at {name} = {value:.10g}. {cure}, or mend the template.\n{error}"
        ) from None
    return case


def _rendered(model_spec: ModelSpec, values: Mapping[str, Any]) -> dict[str, str] | None:
    """The digests of the deck's files, or None if the template refuses these values."""
    try:
        return _digests(model_spec.deck(values))
    except InputError:
        return None


def _with_members(study: Study, names: frozenset[str]) -> set[str]:
    return {*names, *(member for name in names for member in study.groups.get(name, ()))}


def _digests(deck: Deck) -> dict[str, str]:
    return {name: content.digest for name, content in deck.inputs.items()}
