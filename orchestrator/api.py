"""orchestrator.run"""

import logging
from os import PathLike
from pathlib import Path
from typing import Any

from orchestrator.campaign.driver import run_campaign
from orchestrator.campaign.function_model import Function
from orchestrator.campaign.loading import StudySource, open_study
from orchestrator.campaign.plan import Options, Plan
from orchestrator.campaign.progress import Progress
from orchestrator.campaign.result import Result
from orchestrator.errors import InputError, did_you_mean
from orchestrator.report.publish import publish

__all__ = ["Result", "run"]

_STUDY_OVERRIDES = ("method", "seed", "workers", "max_runs", "target_cov", "batch", "time_limit")
_PATH_OVERRIDES = ("cache", "learn_from")


class _Log:
    def progress(self, progress: Progress) -> None:
        pass

    def notice(self, text: str) -> None:
        logging.getLogger("orchestrator").warning(text)


def run(
    study: StudySource,
    model: Function | None = None,
    out: str | PathLike[str] | None = None,
    **overrides: Any,
) -> Result:
    """Find a study's probability of failure. Look at the result's `status` before you use its `pf`.

    `study` is a path or a dict. `model` takes the place of the study's own: a function from a dict of values
    to a dict of responses, called in this process. `overrides` are the command's flags: method, seed, workers,
    max_runs, target_cov, batch, time_limit, cache and learn_from.

    A mistake in the study raises InputError. An interrupt writes the result so far, and is then passed on.
    """
    for name in overrides.keys() - {*_STUDY_OVERRIDES, *_PATH_OVERRIDES}:
        raise InputError(f"run() takes no '{name}'.{did_you_mean(name, _STUDY_OVERRIDES + _PATH_OVERRIDES)}")
    if model is not None and not callable(model):
        raise InputError("'model' must be a function from a dict of values to a dict of responses.")
    paths = {"out": out, **{name: overrides.pop(name, None) for name in _PATH_OVERRIDES}}
    options = Options(model, **{name: Path(path) for name, path in paths.items() if path is not None})
    plan = Plan(open_study(study, own_model=model is not None, **overrides), options)
    result = run_campaign(plan, _Log(), publish)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result
