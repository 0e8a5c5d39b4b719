"""Everything that is fixed before the first run, including the digests that identify the campaign."""

import uuid
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from orchestrator.campaign.cases import Case, OpenConstants
from orchestrator.campaign.folder import CampaignFolder, default_out
from orchestrator.campaign.function_model import Function, FunctionModel
from orchestrator.campaign.limit_states import LimitStates
from orchestrator.campaign.loading import make_model_spec
from orchestrator.campaign.preflight import mean_values
from orchestrator.campaign.workers import count_workers, memory_share
from orchestrator.errors import InputError
from orchestrator.methods import DEFAULT, find_method
from orchestrator.methods.protocol import Observations, Problem, Settings
from orchestrator.solving.cache.key import key_inputs
from orchestrator.solving.cache.store import DEFAULT_FOLDER, Cache
from orchestrator.solving.decks.deck import Deck
from orchestrator.solving.execution.executor import make_executor
from orchestrator.solving.files import json_digest
from orchestrator.solving.model import RunFolders, SolverModel
from orchestrator.solving.run import Model
from orchestrator.solving.waits import Waits
from orchestrator.study import Study
from orchestrator.version import VERSION

_MAX_RUNS_WITH_MODEL = 5000
_MAX_RUNS_WITHOUT = 10_000_000


@dataclass(frozen=True)
class Options:
    """Options that come from the command line or the caller, and not from the study."""

    function: Function | None = None
    out: Path | None = None
    cache: Path | None = None
    learn_from: Path | None = None


class Plan:
    def __init__(self, study: Study, options: Options) -> None:
        assert isinstance(study.method_settings, Settings)
        self.study = study
        self.options = options
        self.method = find_method(study.method)
        self.limit_states = LimitStates(study)
        self.open_constants = OpenConstants(study)
        self.model_spec = make_model_spec(study)
        if self.model_spec and study.run.cluster is None:  # On a cluster, only workers need the solver.
            self.model_spec.program.identity()
        self.workers = count_workers(study)
        self.has_model = self.model_spec is not None or options.function is not None
        self.max_runs = study.method_settings.max_runs or (
            (_MAX_RUNS_WITH_MODEL if self.has_model else _MAX_RUNS_WITHOUT)
            * (len(study.sweep.values) if study.sweep and study.method != DEFAULT else 1)
        )
        self.settings: Settings = study.method_settings.model_copy(update={"max_runs": self.max_runs})
        self.cache = Cache((options.cache or study.folder / DEFAULT_FOLDER).absolute())
        writes_files = options.out or study.path or self.model_spec
        self.folder = (
            CampaignFolder((options.out or default_out(study.path)).absolute()) if writes_files else None
        )
        if options.learn_from is not None and not self.method.learns_from_earlier:
            raise InputError(
                f"Method '{study.method}' cannot learn from an earlier campaign. Use adis-kriging."
            )

    def problem(self, earlier: Observations | None = None, one_number_runs: int = 0) -> Problem:
        return Case(self.study, {}).problem(self.outside_model, earlier, one_number_runs)

    def names_in_model(self) -> set[str] | None:
        """The names that the templates have used so far, with the members of groups. A function is given all."""
        if self.model_spec is None or self.model_spec.decks.gives_all_values:
            return None
        named, groups = self.model_spec.decks.templates.names, self.study.groups
        return named | {member for group in named & {*groups} for member in groups[group]}

    def outside_model(self) -> set[str]:
        named = self.names_in_model()
        return set() if named is None else {*self.study.space.names} - named

    def open_model(self, waits: Waits, folders: RunFolders | None) -> Model | None:
        study = self.study
        if self.options.function is not None:
            responses = self.limit_states.responses
            retries = study.run.retries
            return FunctionModel(
                self.options.function,
                responses,
                study.constants,
                workers=self.workers,
                retries=retries,
                whole=study.whole_variables,
            )
        if self.model_spec is None:
            return None
        assert folders is not None
        executor = make_executor(
            self.model_spec, study.run, self.cache.snapshots, waits, self.workers, folders.working
        )
        return SolverModel(
            self.model_spec,
            study.run,
            cache=self.cache,
            executor=executor,
            folders=folders,
            waits=waits,
            workers=self.workers,
            memory=memory_share(study, self.workers),
        )

    @cached_property
    def deck_at_means(self) -> Deck:
        assert self.model_spec is not None
        return self.model_spec.deck(mean_values(self.study))

    @cached_property
    def model_facts(self) -> dict[str, Any] | None:
        if self.model_spec is None:
            return None
        templates = self.model_spec.decks.templates.digests
        return {
            **key_inputs(self.model_spec, self.deck_at_means),
            "templates": {Path(path).name: digest for path, digest in templates.items()},
            "responses": {
                name: each.model_dump(exclude_unset=True) for name, each in self.model_spec.responses.items()
            },
            "on_divergence": self.model_spec.settings.on_divergence,
        }

    def _model_as_written(self) -> dict[str, Any] | None:
        """Describe the model by its templates, since the last digits of a rendered deck vary between processors."""
        if self.model_spec is None:
            return None
        return {
            **(self.model_facts or {}),
            "files": {name: content.digest for name, content in self.deck_at_means.fixed.items()},
            "templates": sorted(self.model_spec.decks.templates.digests.values()),
        }

    @cached_property
    def subject(self) -> str:
        """A digest of the problem, model, method and seed. A campaign is resumed only if this is unchanged."""
        study = self.study
        return json_digest(
            {
                "problem": study.definition,
                "variables": study.space.names,
                "model": uuid.uuid4().hex if self.options.function else self._model_as_written(),
                "method": study.method,
                "settings": self.settings.model_dump(
                    mode="json", exclude={"max_runs", "target_cov", "batch"}, exclude_defaults=True
                ),
                "seed": study.seed,
                **({"sweep": study.sweep.definition} if study.sweep else {}),
                **({"design": [study.design.definition, study.target_pf]} if study.design else {}),
            }
        )

    @property
    def goal(self) -> str:
        """A digest of the stopping rule and the version. Another goal may make a method choose other points."""
        return json_digest([self.settings.target_cov, self.max_runs, VERSION])[:8]

    @property
    def revision(self) -> str:
        """A digest that is equal for invocations of one campaign that would write the same result."""
        return json_digest([self.goal, self.study.name, self.study.target_pf])[:8]

    @property
    def limits(self) -> list[float | None]:
        """The settings that decide whether a run is lost. When they change, lost runs are tried again."""
        model = self.study.model
        return [] if model is None else [model.timeout, model.memory, self.study.run.retries]
