"""Which of a deck's values can have no effect on the response that `init` offers."""

from collections.abc import Mapping, Sequence

from orchestrator.errors import first_few
from orchestrator.solving.adapter_for_init import Quantity, Survey

from ..deck.cards import Deck
from ..deck.steps import HARMONIC, Step
from .loads import HEAT_INPUTS, TEMPERATURES, Loads
from .outputs import eigenvalue_of

_CONDUCTION = {"conductivity", "gap_conductance", "film", "viscosity", "specific_heat", *HEAT_INPUTS}
_USES_MASS = ("*DYNAMIC", "*FREQUENCY", "*MODALDYNAMIC", HARMONIC, "*COMPLEXFREQUENCY", "*GREEN")
_LINEAR = ("*FREQUENCY", "*BUCKLE", "*MODALDYNAMIC", HARMONIC)
_MAY_FEEL_HEAT = (
    "*EXPANSION",
    "*PLASTIC",
    "*CREEP",
    "*USERMATERIAL",
    "*HYPERELASTIC",
    "*DEFORMATIONPLASTICITY",
)


def disregard_what_has_no_effect(survey: Survey, deck: Deck, steps: Sequence[Step], found: Loads) -> None:
    is_fluid = any(card.keyword.startswith(("*FLUIDSECTION", "*CFD")) for card in deck.cards)
    if is_fluid or not steps:
        return
    result = next(iter(survey.responses.values())).result or ""
    used = _steps_behind(result, steps)
    loads = found.steps
    idle = _idle_loads(deck, used, loads)
    idle += [
        load for load in loads if load in found.on_supports and load not in idle and result != "reaction"
    ]
    for quantity in idle:
        quantity.matters = False
    acting = {quantity.symbol.removesuffix("_rise").removesuffix("_drop") for quantity in loads.keys() - idle}
    symbols = _idle_symbols(used, acting)
    for quantity in survey.quantities.values():
        quantity.matters &= quantity.symbol not in symbols
    modal = {step.number for step in steps if eigenvalue_of(step) == "frequency"}
    if surprising := [quantity.meaning for quantity in idle if not loads[quantity] <= modal]:
        is_dropped = any(
            eigenvalue_of(step) and not step.is_perturbation and step.number > 1 for step in used
        )
        survey.notes.append(
            f"These have no effect on the {result}, and are constants: {first_few(surprising, 4)}."
            + " An earlier step's load counts only with *STEP, PERTURBATION." * is_dropped
            + " A force on a held node goes straight into its support." * bool(found.on_supports)
        )
    if "fy" in symbols and deck.named("*PLASTIC"):
        survey.notes.append(
            f"The yield stress has no effect on the {result}, since nothing yields in its steps."
        )


def _steps_behind(result: str, steps: Sequence[Step]) -> list[Step]:
    """An eigenvalue step starts afresh, unless it is a perturbation of the steps before it."""
    own = [step for step in steps if eigenvalue_of(step) == result]
    if not own:
        return list(steps)
    last = max((step.number for step in own if step.is_perturbation), default=0)
    return [step for step in steps if step.number < last and not eigenvalue_of(step)] + own


def _conducts(step: Step) -> bool:
    return step.is_thermal or step.procedure.keyword in ("*HEATTRANSFER", "*ELECTROMAGNETICS")


def _only_conducts(steps: Sequence[Step]) -> bool:
    return all(step.procedure.keyword == "*HEATTRANSFER" for step in steps)


def _idle_loads(deck: Deck, used: Sequence[Step], loads: Mapping[Quantity, set[int]]) -> list[Quantity]:
    """A *FREQUENCY step takes no load, and a *BUCKLE step no temperature."""
    loaded = {step.number for step in used if eigenvalue_of(step) != "frequency"}
    heated = {step.number for step in used if not eigenvalue_of(step)}
    has_tables = any(len(list(card.rows())) > 1 for card in deck.named("*ELASTIC", "*SPRING"))
    conducts = any(map(_conducts, used))
    feels_heat = conducts or has_tables or deck.is_restart or bool(deck.named(*_MAY_FEEL_HEAT))

    def acts(quantity: Quantity) -> bool:
        if quantity.symbol.startswith(tuple(TEMPERATURES)):
            return feels_heat and bool(loads[quantity] & heated)
        is_of_use = conducts if quantity.symbol in _CONDUCTION else not _only_conducts(used)
        return is_of_use and bool(loads[quantity] & loaded)

    return [quantity for quantity in loads if not acts(quantity)]


def _idle_symbols(used: Sequence[Step], acting: set[str]) -> set[str]:
    """The properties that these steps and loads make no use of."""
    conducting = [step for step in used if _conducts(step)]
    stores_heat = any("STEADYSTATE" not in step.procedure.parameters for step in conducting)
    is_accelerated = acting & {"gravity", "spin_squared"} or any(
        step.procedure.keyword in _USES_MASS for step in used
    )
    is_heated = (
        conducting
        or acting & TEMPERATURES
        or any(
            card.keyword == "*TEMPERATURE" for step in used if not eigenvalue_of(step) for card in step.cards
        )
    )
    has_no_effect = {
        ("conductivity", "gap_conductance", "viscosity"): not conducting,
        ("specific_heat",): not stores_heat,
        ("density",): not (is_accelerated or stores_heat),
        ("mass",): not is_accelerated,
        ("expansion",): not is_heated,
        ("fy",): all(step.procedure.keyword in _LINEAR for step in used),
        ("E", "nu", "fy", "expansion", "spring", "friction"): _only_conducts(used),
    }
    return {symbol for symbols, is_idle in has_no_effect.items() if is_idle for symbol in symbols}
