"""A study, once it is read and found valid."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field
from scipy.special import ndtr

from orchestrator.errors import InputError, did_you_mean
from orchestrator.probability.space import Space
from orchestrator.solving.settings import ModelSettings, RunSettings
from orchestrator.study.constants import read_constants
from orchestrator.study.correlation import Correlation, read_correlation
from orchestrator.study.entry import Entry, Mistakes
from orchestrator.study.expression import Expression
from orchestrator.study.limit_states import read_limit_states
from orchestrator.study.machine_settings import read_model, read_run, read_settings_file
from orchestrator.study.method_choice import SHARED_SETTINGS, Methods, read_method
from orchestrator.study.names import Kind, Names
from orchestrator.study.open_constants import Design, Sweep, read_design, read_sweep
from orchestrator.study.python_values import read_mapping
from orchestrator.study.slips import variable_warnings
from orchestrator.study.system import System, read_system
from orchestrator.study.validation import validate
from orchestrator.study.variable_table import stated_variables
from orchestrator.study.variables import Variables, read_variables
from orchestrator.study.yaml_file import read_yaml
from orchestrator.text.fields import Integer, Number, Text

KEYS = (
    *("name", "seed", "variables", "correlation", "constants", "model"),
    *("limit_states", "system", "method", "run", "target_beta", "target_pf", "sweep", "design"),
)
OVERRIDES = ("method", "seed", "workers", "time_limit", *SHARED_SETTINGS)

Seed = Annotated[Integer, Field(ge=0)]
TargetBeta = Annotated[Number, Field(gt=0, le=37)]
TargetPf = Annotated[Number, Field(gt=0, lt=1)]


@dataclass(frozen=True)
class Study:
    name: str
    seed: int
    path: Path | None
    """None for a study given as a dict."""
    folder: Path
    """What its paths are relative to. Absolute."""
    space: Space
    groups: Mapping[str, tuple[str, ...]]
    """For each variable with a `count`, its members: A -> A1 ... A10."""
    constants: Mapping[str, Any]
    """With the deterministic variables."""
    model: ModelSettings | None
    """With the machine's settings filled in."""
    limit_states: Mapping[str, Expression]
    system: System
    method: str
    method_settings: BaseModel
    run: RunSettings
    target_pf: float | None
    """From `target_pf` or `target_beta`."""
    definition: Mapping[str, Any]
    """Variables, correlation, constants, limit states and system as JSON values: equal for equal problems."""
    where: Callable[..., str]
    """File and line of a key, for messages: `where("model", "deck")` is 'study.yaml, line 12'."""
    warnings: tuple[str, ...]
    """Likely slips in the way that the variables are stated."""
    variables: Variables
    correlation: Correlation
    given_constants: Mapping[str, Any]
    """These three are as they were stated, and `space` and `constants` follow from them."""
    sweep: Sweep | None = None
    design: Design | None = None

    @property
    def constants_in_variables(self) -> frozenset[str]:
        """The constants on which `space` depends."""
        return self.variables.constants_used()

    @property
    def whole_variables(self) -> frozenset[str]:
        """The discrete variables that a deck or a function gets as integers."""
        pairs = zip(self.space.names, self.space.marginals, strict=True)
        return frozenset(name for name, marginal in pairs if marginal.is_whole)

    def with_constants(self, values: Mapping[str, Any]) -> "Study":
        """The same study with other values of some constants. Raises InputError if a variable cannot have them.

        No file is read again, and `space` is the same object unless it depends on one of them.
        """
        for name in values.keys() - self.constants.keys():
            raise InputError(f"'{name}' is not a constant of the study.{did_you_mean(name, self.constants)}")
        mistakes = Mistakes()
        given = {**self.given_constants, **read_mapping(values, "the constants", mistakes).value}
        constants = self.variables.with_fixed(given, mistakes)
        space = self.space if mistakes else self._space_at(constants, mistakes)
        if mistakes or space is None:
            listed = ", ".join(f"{name} = {value}" for name, value in values.items())
            raise InputError(f"With {listed}: {mistakes.error()}")
        definition = {**self.definition, "constants": constants}
        return replace(self, space=space, constants=constants, given_constants=given, definition=definition)

    def _space_at(self, constants: Mapping[str, Any], mistakes: Mistakes) -> Space | None:
        changed = {name for name, value in constants.items() if value != self.constants[name]}
        affected = Variables([variable for variable in self.variables.uncertain if variable.uses & changed])
        if not affected.uncertain:
            return self.space
        marginals = dict(zip(self.space.names, self.space.marginals, strict=True))
        return self.correlation.space(marginals | affected.marginals(constants, mistakes), mistakes)


def load_study(
    source: str | os.PathLike[str] | Mapping[str, Any],
    *,
    method_settings: Callable[[str], type[BaseModel]],
    method_names: Sequence[str],
    default_method: str,
    solver_names: Sequence[str],
    overrides: Mapping[str, Any],
    own_model: bool = False,
) -> Study:
    """Read a study file or a dict. Raises one InputError that lists all its mistakes.

    `overrides` has keys of OVERRIDES; None is not given. With `own_model` a Python function stands in for
    the study's `model`, and gives whatever other names the limit states use.
    """
    mistakes, names = Mistakes(), Names()
    root, path = _open(source, mistakes)
    folder = path.parent if path else Path.cwd()
    home = Path(root.source.name).parent if path else folder  # Messages name files as the user would.
    overridden = read_mapping(overrides, "the overrides", mistakes)
    _report_unknown_keys(root, KEYS)
    _report_unknown_keys(overridden, OVERRIDES)
    settings = read_settings_file(solver_names, mistakes)

    stated = stated_variables(root["variables"], home, _keys(root["constants"]))
    variables = read_variables(stated.entry, names, stated.folder)
    correlation = read_correlation(root["correlation"], variables, home)
    python_solver = not own_model and str(root["model"]["solver"].value).strip().lower() == "python"
    given_constants = read_constants(root["constants"], names, as_json=python_solver)
    variables = variables.checked(names)
    constants = variables.with_fixed(given_constants, mistakes)
    marginals = variables.marginals(constants, mistakes)
    space = correlation and correlation.space(marginals, mistakes)
    model = None if own_model else read_model(root["model"], settings, solver_names)
    if not own_model:
        _declare_responses(root["model"], names)
    if own_model or python_solver:
        names.complete = False
    limit_states = read_limit_states(root["limit_states"], names)
    formulas = root["limit_states"].value
    system = read_system(root["system"], list(formulas)) if isinstance(formulas, dict) else None
    method = read_method(root["method"], overridden, Methods(method_names, default_method, method_settings))
    run = read_run(root["run"], settings, overridden)
    name = validate(root["name"], Text, path.stem if path else "study")
    seed = validate(overridden["seed"], Seed, validate(root["seed"], Seed, 0))
    target_pf = _read_target(root)
    sweep, design = _read_open_constants(root, given_constants, method and method[0], default_method)
    if design and design.for_each and system and not system.is_series:
        root["design"]["target_for"].report(
            "'each' is for limit states in series. With a parallel system, use 'system'"
        )
    if mistakes or not (space and correlation and system and method):
        raise mistakes.error()
    return Study(
        name=name,
        seed=seed,
        path=path,
        folder=folder,
        space=space,
        groups=variables.groups,
        constants=constants,
        model=model,
        limit_states=limit_states,
        system=system,
        method=method[0],
        method_settings=method[1],
        run=run,
        target_pf=target_pf,
        definition=_definition(variables, correlation, constants, limit_states, system),
        where=root.source.where,
        warnings=(
            *stated.warnings,
            *variable_warnings(variables, marginals),
            *(f"Limit state '{key}': {text}" for key, each in limit_states.items() for text in each.warnings),
        ),
        variables=variables,
        correlation=correlation,
        given_constants=given_constants,
        sweep=sweep,
        design=design,
    )


def _read_open_constants(
    root: Entry, constants: Mapping[str, Any], method: str | None, learning_method: str
) -> tuple[Sweep | None, Design | None]:
    if root["design"].given and root["sweep"].given:
        root["design"].report("give 'sweep' or 'design', not both")
    if root["design"].given and method not in (None, learning_method):
        root["design"].report(
            f"a design needs the surrogate of the method {learning_method}. Find it with that, and then check "
            f"its values with {method} in a study that has no 'design'"
        )
    has_target = root["target_beta"].given or root["target_pf"].given
    return read_sweep(root["sweep"], constants), read_design(root["design"], constants, has_target)


def _keys(entry: Entry) -> list[str]:
    return list(entry.value) if isinstance(entry.value, dict) else []


def _open(source: Any, mistakes: Mistakes) -> tuple[Entry, Path | None]:
    if isinstance(source, Mapping):
        return read_mapping(source, "the study", mistakes), None
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A study is the path of a file or a dict, not {type(source).__name__}.")
    path = Path(os.path.expanduser(source))
    try:
        return _read_file(path, mistakes), path.absolute()
    except InputError as error:
        if path.suffix.lower() in (".yaml", ".yml", ".json") or not os.path.isfile(path):
            raise
        cure = f"If {path.name} is a deck, name its study instead. 'orchestrate init DECK' makes one."
        raise InputError(f"{error}\n{cure}") from None


def _read_file(path: Path, mistakes: Mistakes) -> Entry:
    root = read_yaml(path, mistakes)
    if not isinstance(root.value, dict):
        found = "is not a study" if root.given else "is empty"
        raise InputError(
            f"{path} {found}. A study is a YAML file with the keys 'variables' and 'limit_states'."
        )
    return root


def _report_unknown_keys(entry: Entry, known: Sequence[str]) -> None:
    for key in entry.value:
        if key not in known:
            entry[key].report_unknown(known)


def _declare_responses(model: Entry, names: Names) -> None:
    """From the text, so that the limit states can be checked even if the model has mistakes."""
    responses = model["responses"]
    if isinstance(responses.value, dict):
        for name in responses.value:
            names.declare(name, Kind.RESPONSE, responses[name])
    elif model.given and len(model.mistakes):
        names.complete = False


def _read_target(root: Entry) -> float | None:
    beta = validate(root["target_beta"], TargetBeta)
    probability: float | None = validate(root["target_pf"], TargetPf)
    if root["target_beta"].given and root["target_pf"].given:
        root["target_pf"].report("give 'target_beta' or 'target_pf', not both")
    return probability if beta is None else float(ndtr(-beta))


def _definition(
    variables: Variables,
    correlation: Correlation,
    constants: dict[str, Any],
    limit_states: dict[str, Expression],
    system: System,
) -> dict[str, Any]:
    """Variables and limit states are lists, because their order is that of the columns in a journal."""
    return {
        "variables": [member for variable in variables.uncertain for member in variable.definition()],
        "correlation": correlation.definition(),
        "constants": dict(constants),
        "limit_states": [[name, expression.normalised] for name, expression in limit_states.items()],
        "system": system.structure,
    }
