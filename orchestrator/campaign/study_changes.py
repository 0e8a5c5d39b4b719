"""Tells whether a study, its deck or its scripts have changed since a result was made of them."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from orchestrator.campaign.folder import CampaignFolder, default_out
from orchestrator.campaign.loading import make_model_spec, open_study
from orchestrator.campaign.preflight import mean_values
from orchestrator.campaign.result import json_safe
from orchestrator.errors import InputError, OrchestratorError, first_few
from orchestrator.solving.cache.key import key_rules
from orchestrator.solving.files import json_digest, write_atomically
from orchestrator.solving.specification import ModelSpec
from orchestrator.solving.surroundings.search import survey
from orchestrator.solving.surroundings.versions import newer_scripts, read_versions
from orchestrator.study import Study
from orchestrator.study.entry import Mistakes
from orchestrator.study.yaml_file import read_yaml

_OWN_KEYS = ("name", "variables", "correlation", "constants", "model", "limit_states", "system", "run")
"""These are compared with the result itself, or cannot change it. A flag may override some of the others."""


def note_study(study: Study, folder: CampaignFolder) -> None:
    """Record where the study file is, and what it says beyond that which the result holds."""
    with suppress(OSError, InputError):
        if study.path is None:
            folder.study_note.unlink()
        else:
            write_atomically(
                folder.study_note, json.dumps({"path": str(study.path), "keys": _keys(study.path)})
            )


def with_changes(result: dict[str, Any], folder: CampaignFolder, named: Path | None) -> dict[str, Any]:
    """The result, with a first warning if it is out of date. `named` is the path that the user gave."""
    provenance, note = result.get("provenance", {}), {}
    with suppress(OSError, ValueError):
        note = json.loads(folder.study_note.read_bytes())
    path = _study_file(provenance.get("study"), folder, named, note.get("path"))
    if path is None:
        return result
    try:
        study = open_study(path, own_model=provenance.get("model") == "function")
        changed = [*_in_study(study, result, note.get("keys")), *_in_model(study, provenance, folder)]
        what = f"has changed since this result was made ({first_few(list(dict.fromkeys(changed)), 6)})"
    except (KeyError, TypeError):  # The result has been stripped of what it was made from.
        return result
    except (OrchestratorError, OSError) as error:
        changed, reason = ["all"], str(error).partition("\n")[0].rstrip(".")
        what = f"may have changed since this result was made, for it cannot be read now ({reason})"
    if not changed:
        return result
    warning = f"The study {path.name} {what}. The result is that of its earlier version: run the study again."
    return {**result, "warnings": [warning, *result["warnings"]]}


def _study_file(
    name: str | None, folder: CampaignFolder, named: Path | None, noted: str | None
) -> Path | None:
    if name is None:
        return None
    beside = folder.path.with_name(name)
    paths = [
        named if named and named.suffix.lower() in (".yaml", ".yml") else None,
        beside if default_out(beside) == folder.path else None,
        Path(noted) if noted else None,
    ]
    return next((path.absolute() for path in paths if path is not None and path.is_file()), None)


def _keys(path: Path) -> dict[str, str]:
    stated = read_yaml(path, Mistakes()).value
    return {key: json_digest(repr(value)) for key, value in stated.items() if key not in _OWN_KEYS}


def _in_study(study: Study, result: Mapping[str, Any], noted: Mapping[str, str] | None) -> Iterator[str]:
    then, now = result["provenance"]["problem"], json_safe(study.definition)
    yield from (key for key in {**then, **now} if then.get(key) != now.get(key))
    if noted is not None and study.path is not None:
        keys = _keys(study.path)
        yield from (key for key in {**noted, **keys} if noted.get(key) != keys.get(key))
    elif (result.get("target") or {}).get("pf") != study.target_pf:
        yield "target"


def _in_model(study: Study, provenance: Mapping[str, Any], folder: CampaignFolder) -> Iterator[str]:
    then, spec = provenance["model"], make_model_spec(study)
    if spec is None or not isinstance(then, dict):
        yield from ["model"] * (spec is not None or isinstance(then, dict))
        return
    deck = spec.deck(mean_values(study))
    files = {name: content.digest for name, content in deck.fixed.items()}
    yield from sorted(then["files"].keys() ^ deck.inputs.keys())
    yield from (name for name, digest in files.items() if then["files"].get(name) != digest)
    templates = {Path(path).name: digest for path, digest in spec.decks.templates.digests.items()}
    yield from (name for name, digest in templates.items() if then["templates"].get(name, digest) != digest)
    yield from (key for key, value in json_safe(_model_keys(spec, then)).items() if then.get(key) != value)
    found = survey(spec, deck, without=[folder.path, *filter(None, [study.path])])
    if versions := read_versions(*folder.surroundings.glob("*")):
        yield from versions[0].changes(found)
    else:
        yield from newer_scripts(found, datetime.fromisoformat(provenance["started"]).timestamp() + 1)


def _model_keys(spec: ModelSpec, then: Mapping[str, Any]) -> dict[str, Any]:
    settings = spec.settings
    keys = {
        "environment": settings.environment,
        "rules": key_rules(settings),
        "files elsewhere": spec.external_digests,
        "responses": {name: each.model_dump(exclude_unset=True) for name, each in spec.responses.items()},
        "on_divergence": settings.on_divergence,
    }
    with suppress(InputError):  # This machine may not have the solver.
        keys["program"] = spec.program.identity(with_version=False) | {"version": then["program"]["version"]}
    return keys
