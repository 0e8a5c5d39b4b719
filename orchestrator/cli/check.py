"""orchestrate check"""

from pathlib import Path
from typing import Any

import click

from orchestrator.cli.output import PATH, cache_option, json_option, print_json, print_text, workers_option
from orchestrator.cli.run import interruptible


@click.command()
@click.argument("study", type=PATH)
@click.option("--each", is_flag=True, help="Move each variable alone and show its effect, at a run for each.")
@click.option("--method", help="The method to estimate the cost for.")
@workers_option
@click.option("--out", type=PATH, metavar="DIR", help="The results folder. Default: STUDY.results.")
@cache_option
@json_option
def check(
    study: Path, each: bool, out: Path | None, cache: Path | None, as_json: bool, **overrides: Any
) -> None:
    """Try a study in three runs, before a long campaign.

    A sweep or a design takes two more for each constant, at the ends of its range.
    """
    with interruptible():
        from orchestrator.campaign.loading import open_study
        from orchestrator.campaign.plan import Options, Plan
        from orchestrator.campaign.trial_runs import check_study
        from orchestrator.report.check_summary import check_summary
        from orchestrator.report.live import showing

        plan = Plan(open_study(study, **overrides), Options(out=out, cache=cache))
        with showing(f"Checking {plan.study.name}") as observer:
            found = check_study(plan, observer, each=each)
    return print_json(found) if as_json else print_text(check_summary(found))
