"""orchestrate run"""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from orchestrator.cli.output import (
    PATH,
    cache_option,
    json_option,
    print_error,
    print_json,
    print_text,
    workers_option,
)


@click.command()
@click.argument("study", type=PATH)
@click.option("--method", help="adis-kriging (the default), adis, ds, fs, mc, form, ...")
@click.option("--seed", type=int)
@workers_option
@click.option("--max-runs", metavar="N", help="The most limit-state evaluations.")
@click.option("--target-cov", metavar="COV", help="The coefficient of variation to reach. Default: 0.1.")
@click.option("--batch", type=int, help="Runs that a learning method plans at once. Default: the workers.")
@click.option("--for", "time_limit", metavar="TIME", help="Stop after this long, such as 10h or 90min.")
@click.option(
    "--learn-from", type=PATH, metavar="DIR", help="Start from an earlier campaign on the same model."
)
@click.option("--out", type=PATH, metavar="DIR", help="The results folder. Default: STUDY.results.")
@cache_option
@json_option
def run(
    study: Path,
    out: Path | None,
    cache: Path | None,
    learn_from: Path | None,
    as_json: bool,
    **overrides: Any,
) -> int:
    """Run a study, or resume it."""
    began = time.monotonic()
    with interruptible():
        from orchestrator.campaign.driver import run_campaign
        from orchestrator.campaign.loading import open_study
        from orchestrator.campaign.plan import Options, Plan
        from orchestrator.campaign.result import exit_code
        from orchestrator.report.live import watching
        from orchestrator.report.publish import publish
        from orchestrator.report.terminal import summary

        plan = Plan(open_study(study, **overrides), Options(out=out, cache=cache, learn_from=learn_from))
        with watching(plan) as observer:
            result = run_campaign(plan, observer, publish, time.monotonic() - began)
    document = result.to_dict()
    if as_json:
        print_json(document)
    else:
        print_text(summary(document, result.out))
    if "error" in document:
        print_error(document["error"])
    return exit_code(result.status)


@contextmanager
def interruptible() -> Iterator[None]:
    """Treat SIGTERM and a closed terminal as Ctrl-C. A second signal is ignored, so that results get written."""
    numbers = [getattr(signal, name) for name in ("SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]  # nohup
    numbers += [signal.SIGINT, signal.SIGTERM]
    seen: list[int] = []

    def interrupt(number: int, _frame: object) -> None:
        seen.append(number)
        if len(seen) != 2:
            raise KeyboardInterrupt

    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
