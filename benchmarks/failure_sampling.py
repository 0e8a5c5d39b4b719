"""Our version of Eamon and Charumas's Tables 1 and 5: python -m benchmarks.failure_sampling [--seeds N]

The model is the ten-bar truss's numpy function, called in this process.
"""

import argparse
import statistics
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml

import orchestrator
from sample_models.truss import truss

STUDY = Path(truss.__file__).with_name("study-script.yaml")
REFERENCE_BETA = {55: 1.226, 40: 3.311}
ESTIMATES = {"FS (NI)": "integration", "FS (GLD)": "gld", "CE": "expectation"}
PRINTED_TABLE_1 = {
    55: {"FS (NI)": 2.7, "FS (GLD)": 2.5, "CE": 20, "MCS": 3.7, "RS": 4.2},
    40: {"FS (NI)": 2.3, "FS (GLD)": 3.4, "CE": 2.2, "MCS": "no failures", "RS": 4.8},
}
PRINTED_TABLE_5 = {25: "failed", 50: 33, 250: 3.4, 500: 2.5, 1000: 2.3}
"""Errors of beta in per cent, by the number of samples."""
HEADER = "| {} | Runs | Samples | Mean beta | Mean error | COV of beta | Printed error |\n" + "|---" * 7 + "|"


@cache
def campaigns(mean_load: int, seeds: int, **method: Any) -> list[dict[str, Any]]:
    study = yaml.safe_load(STUDY.read_text(encoding="utf-8"))
    del study["model"]
    study["variables"]["P"]["mean"] = mean_load
    study["method"] = method
    return [orchestrator.run(study, model=truss.solve, seed=seed).to_dict() for seed in range(seeds)]


def plain(mean_load: int, seeds: int, samples: int) -> list[dict[str, Any]]:
    """The paper's variant, with the runs that give about this many samples."""
    runs = 130 + round(2.3 * samples)
    return campaigns(
        mean_load, seeds, name="fs", control="P", sampling="plain", target_cov=1e-4, max_runs=runs
    )


def row(
    label: object,
    results: Sequence[dict[str, Any]],
    mean_load: int,
    printed: object,
    estimate: str | None = None,
) -> str:
    betas = [(result["details"]["estimates"][estimate] if estimate else result)["beta"] for result in results]
    found = [beta for beta in betas if beta is not None]
    samples = statistics.median(result["details"].get("samples", 0) for result in results)
    cells = [label, f"{statistics.median(result['runs']['total'] for result in results):,.0f}"]
    cells.append(f"{samples:,.0f}" if samples else "")
    if len(found) < 2:
        cells += ["none", "", ""]
    else:
        mean = statistics.mean(found)
        error = statistics.mean(abs(beta / REFERENCE_BETA[mean_load] - 1) for beta in found)
        cells.append(f"{mean:.3f}" + f" ({len(found)} of {len(betas)} seeds)" * (len(found) < len(betas)))
        cells += [f"{100 * error:.1f} %", f"{statistics.stdev(found) / mean:.3f}"]
    cells.append(f"{printed} %" if isinstance(printed, int | float) else printed)
    return f"| {' | '.join(map(str, cells))} |"


def table_1(mean_load: int, seeds: int) -> None:
    printed = PRINTED_TABLE_1[mean_load]
    print(
        f"\nTable 1, mean P = {mean_load} (beta = {REFERENCE_BETA[mean_load]})\n\n{HEADER.format('Method')}"
    )
    for label, estimate in ESTIMATES.items():
        print(row(label, plain(mean_load, seeds, 1000), mean_load, printed[label], estimate))
    monte_carlo = campaigns(mean_load, seeds, name="mc", target_cov=1e-4, max_runs=2000)
    print(row("MCS", monte_carlo, mean_load, printed["MCS"]))
    print(row("RS", campaigns(mean_load, min(seeds, 3), name="response-surface"), mean_load, printed["RS"]))
    shifted = campaigns(mean_load, seeds, name="fs", control="P", max_runs=500)
    print(row("`fs`, shifted, control P", shifted, mean_load, ""))
    print(row("`fs`, all defaults", campaigns(mean_load, seeds, name="fs"), mean_load, ""), flush=True)


def table_5(seeds: int) -> None:
    print(f"\nTable 5, mean P = 40, FS (NI)\n\n{HEADER.format('Nominal samples')}")
    for samples, printed in PRINTED_TABLE_5.items():
        print(row(samples, plain(40, seeds, samples), 40, printed, "integration"), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = parser.parse_args().seeds
    for mean_load in REFERENCE_BETA:
        table_1(mean_load, seeds)
    table_5(seeds)
