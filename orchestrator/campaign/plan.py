"""All that is settled before a campaign's first run, and what identifies the campaign."""

import uuid
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from orchestrator.campaign.folder import CampaignFolder, default_out
from orchestrator.campaign.function_model import Function, FunctionModel
from orchestrator.campaign.limit_states import LimitStates
from orchestrator.campaign.loading import make_recipe
from orchestrator.campaign.preflight import mean_values
from orchestrator.campaign.workers import count_workers
from orchestrator.errors import InputError
from orchestrator.methods import find_method
from orchestrator.methods.protocol import Observations, Problem, Settings
from orchestrator.solving.cache.store import DEFAULT_FOLDER, Cache
from orchestrator.solving.decks.deck import Deck
from orchestrator.solving.execution.executor import make_executor
from orchestrator.solving.files import json_digest
from orchestrator.solving.model import RunFolders, SolverModel
from orchestrator.solving.run import Model
from orchestrator.solving.waits import Patience
from orchestrator.study import Study
from orchestrator.version import VERSION

_MAX_RUNS_WITH_MODEL = 5000
_MAX_RUNS_WITHOUT = 10_000_000


@dataclass(frozen=True)
class Options:
    """What a command adds to a study."""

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
        self.recipe = make_recipe(study)
        if self.recipe is not None and study.run.cluster is None:  # A cluster's workers may have it alone.
            self.recipe.program.identity()
        self.workers = count_workers(study)
        self.has_model = self.recipe is not None or options.function is not None
        self.max_runs = study.method_settings.max_runs or (
            _MAX_RUNS_WITH_MODEL if self.has_model else _MAX_RUNS_WITHOUT
        )
        self.settings: Settings = study.method_settings.model_copy(update={"max_runs": self.max_runs})
        self.cache = Cache((options.cache or study.folder / DEFAULT_FOLDER).absolute())
        writes_files = options.out or study.path or self.recipe
        self.folder = (
            CampaignFolder((options.out or default_out(study.path)).absolute()) if writes_files else None
        )
        if options.learn_from is not None and not self.method.learns_from_earlier:
            raise InputError(
                f"Method '{study.method}' cannot learn from an earlier campaign. Use adis-kriging."
            )

    def problem(self, earlier: Observations | None = None) -> Problem:
        return Problem(self.study.space, tuple(self.study.limit_states), self.study.system, earlier)

    def open_model(self, patience: Patience, folders: RunFolders | None) -> Model | None:
        study = self.study
        if self.options.function is not None:
            responses = self.limit_states.responses
            retries = study.run.retries
            return FunctionModel(
                self.options.function, responses, study.constants, workers=self.workers, retries=retries
            )
        if self.recipe is None:
            return None
        assert folders is not None
        executor = make_executor(
            self.recipe, study.run, self.cache.snapshots, patience, self.workers, folders.working
        )
        return SolverModel(
            self.recipe,
            study.run,
            cache=self.cache,
            executor=executor,
            folders=folders,
            patience=patience,
            workers=self.workers,
        )

    @cached_property
    def _deck_at_means(self) -> Deck:
        assert self.recipe is not None
        return self.recipe.deck(mean_values(self.study))

    @cached_property
    def model_facts(self) -> dict[str, Any] | None:
        if self.recipe is None:
            return None
        ingredients = self.recipe.ingredients(self._deck_at_means)
        templates = self.recipe.decks.templates.digests
        return {
            **ingredients,
            "templates": {Path(path).name: digest for path, digest in templates.items()},
            "responses": {
                name: spec.model_dump(exclude_unset=True) for name, spec in self.recipe.responses.items()
            },
            "on_divergence": self.recipe.settings.on_divergence,
        }

    def _model_as_written(self) -> dict[str, Any] | None:
        """With templates in place of rendered decks, whose last digits differ between processors."""
        if self.recipe is None:
            return None
        return {
            **(self.model_facts or {}),
            "files": {name: content.digest for name, content in self._deck_at_means.fixed.items()},
            "templates": sorted(self.recipe.decks.templates.digests.values()),
        }

    @cached_property
    def subject(self) -> str:
        """Equal for studies that ask for the same runs, however many of them."""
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
            }
        )

    @property
    def goal(self) -> str:
        return json_digest([self.settings.target_cov, self.max_runs, VERSION])[:8]

    @property
    def revision(self) -> str:
        """Equal for invocations of one campaign that would write the same result."""
        return json_digest([self.goal, self.study.name, self.study.target_pf])[:8]

    @property
    def limits(self) -> list[float | None]:
        """What decides whether a run is lost. When it changes, lost runs are worth another try."""
        model = self.study.model
        return [] if model is None else [model.timeout, model.memory, self.study.run.retries]
