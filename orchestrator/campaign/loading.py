"""Reading a study, with the methods and the solvers that this installation has."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from orchestrator import methods
from orchestrator.campaign.limit_states import LimitStates
from orchestrator.solving.registry import solver_names
from orchestrator.solving.specification import ModelSpec
from orchestrator.study import Study, load_study

StudySource = str | PathLike[str] | Mapping[str, Any]


def open_study(source: StudySource, *, own_model: bool = False, **overrides: Any) -> Study:
    return load_study(
        source,
        method_settings=lambda name: methods.find_method(name).settings,
        method_names=methods.NAMES,
        default_method=methods.DEFAULT,
        solver_names=solver_names(),
        overrides=overrides,
        own_model=own_model,
    )


def make_model_spec(study: Study) -> ModelSpec | None:
    if study.model is None:
        return None
    return ModelSpec(
        study.model,
        study.folder,
        constants=study.constants,
        groups=study.groups,
        whole=study.whole_variables,
        needed=LimitStates(study).responses,
        where=study.where,
    )
