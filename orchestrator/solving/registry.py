"""Finding adapters through their entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from orchestrator.errors import InputError, did_you_mean
from orchestrator.solving.adapter import Adapter


@cache
def _entry_points() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="orchestrator.adapters")}


def solver_names() -> list[str]:
    return sorted(_entry_points())


@cache
def find_adapter(solver: str) -> Adapter:
    entry = _entry_points().get(solver.lower())
    if entry is None:
        raise InputError(f"There is no solver '{solver}'.{did_you_mean(solver, solver_names())}")
    adapter: Adapter = entry.load()()
    return adapter
