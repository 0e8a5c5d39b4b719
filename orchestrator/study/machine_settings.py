"""The `model` and `run` blocks, with this machine's facts filled in.

Overrides come first, then the environment, then the study, then the user's settings file.
"""

import os
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
from pydantic import BaseModel

from orchestrator.errors import InputError
from orchestrator.solving.settings import ModelSettings, RunSettings, SolverSettings
from orchestrator.study.constants import typed
from orchestrator.study.entry import Entry, Mistakes, Source, nearest
from orchestrator.study.validation import validate, without_empty_keys
from orchestrator.study.yaml_file import read_yaml

_SECTIONS = ("solvers", "run")


@dataclass(frozen=True)
class SettingsFile:
    solvers: dict[str, dict[str, Any]]
    run: dict[str, Any]


def settings_path() -> Path:
    """Where the user's settings are sought."""
    named = os.environ.get("ORCHESTRATE_SETTINGS")
    return (
        Path(os.path.expanduser(named)) if named else Path(click.get_app_dir("orchestrate"), "settings.yaml")
    )


def read_settings_file(solver_names: Sequence[str], mistakes: Mistakes) -> SettingsFile:
    path = settings_path()
    if not os.path.exists(path):
        if os.environ.get("ORCHESTRATE_SETTINGS"):
            raise InputError(f"ORCHESTRATE_SETTINGS names {path}, and there is no such file.")
        return SettingsFile({}, {})
    root, folder = read_yaml(path, mistakes), path.absolute().parent
    for key, section in root.block("solvers: {calculix: {executable: ccx}}").items():
        if key not in _SECTIONS:
            section.report_unknown(_SECTIONS)
    solvers = {}
    for name, solver in root["solvers"].block("calculix: {executable: ccx}").items():
        if name.lower() not in solver_names:
            solver.report_unknown(solver_names)
        solvers[name.lower()] = _with_executable_from(folder, _stated(solver, SolverSettings))
    run = _stated(root["run"], RunSettings)
    if cluster := run.get("cluster"):
        tls = {role: str(folder / os.path.expanduser(file)) for role, file in cluster.tls.items()}
        run["cluster"] = cluster.model_copy(update={"tls": tls})
    return SettingsFile(solvers, run)


def read_model(entry: Entry, settings: SettingsFile, solver_names: Sequence[str]) -> ModelSettings | None:
    solver = entry["solver"].value
    if isinstance(solver, str):
        name = re.sub(r"[-_ ]", "", solver.lower())
        name = next((known for known in solver_names if re.sub("[-_]", "", known) == name), "")
        if name:
            entry = entry.holding(entry.value | {"solver": name})
    else:
        name = ""
    if solver is not None and not name:
        entry["solver"].report(f"there is no solver '{solver}'.{nearest(str(solver), solver_names)}")
    model: ModelSettings | None = validate(without_empty_keys(entry, ModelSettings), ModelSettings)
    if model is None:
        return None
    from_file = {
        key: v for key, v in settings.solvers.get(name, {}).items() if key not in model.model_fields_set
    }
    return model.model_copy(update=from_file | _solver_environment(name, entry.mistakes))


def read_run(entry: Entry, settings: SettingsFile, overrides: Entry) -> RunSettings:
    overridden = overrides.holding({key: overrides[key].value for key in ("workers", "time_limit")})
    environment = _environment("ORCHESTRATE_WORKERS", "workers", entry.mistakes)
    stated = dict(settings.run)
    if isinstance(entry.value, dict) and "cluster" in entry.value:
        stated["cluster"] = None  # An empty `cluster:` keeps this study on this machine.
    for layer in (entry, environment, overridden):
        stated |= _stated(layer, RunSettings)
    if cluster := stated.get("cluster"):
        stated["cluster"] = cluster.model_copy(update={"options": typed(cluster.options)})
    return RunSettings().model_copy(update=stated)


def _stated(entry: Entry, model: type[BaseModel]) -> dict[str, Any]:
    """The settings that this block gives, without the defaults."""
    checked = validate(without_empty_keys(entry, model), model)
    return {key: getattr(checked, key) for key in checked.model_fields_set} if checked else {}


def _environment(variable: str, key: str, mistakes: Mistakes) -> Entry:
    value = os.environ.get(variable, "").strip() or None
    return Entry({key: value}, Source(f"the environment variable {variable}"), mistakes)


def _solver_environment(solver: str, mistakes: Mistakes) -> dict[str, Any]:
    stated: dict[str, Any] = {}
    for key in SolverSettings.model_fields:
        entry = _environment(f"ORCHESTRATE_{solver}_{key}".upper().replace("-", "_"), key, mistakes)
        if key == "launcher" and entry[key].given:
            entry = entry.holding({key: _words(entry[key])})
        elif entry[key].given:
            entry = entry.holding({key: entry[key].value.strip('"')})  # cmd.exe keeps the quotes.
        stated |= _stated(entry, SolverSettings)
    return _with_executable_from(Path.cwd(), stated)


def _words(entry: Entry) -> list[str]:
    """Split as a shell would, but a backslash is part of a path."""
    words = shlex.shlex(entry.value, posix=True)
    words.whitespace_split, words.escape, words.commenters = True, "", ""
    try:
        return list(words)
    except ValueError:
        entry.report("a quote is not closed")
        return []


def _with_executable_from(folder: Path, stated: dict[str, Any]) -> dict[str, Any]:
    """A relative path is relative to where it was given. A bare name is left to the PATH."""
    executable = stated.get("executable", "")
    if "/" not in executable or re.match("[A-Za-z]:/", executable):
        return stated
    return stated | {"executable": (folder / os.path.expanduser(executable)).as_posix()}
