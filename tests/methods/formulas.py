"""Short studies in standard normal variables x1, x2, ..."""

import orchestrator


def run(method, limit_states, dimension=2, *, model=None, seed=1, **study):
    """`method` is a name or a method block, and `limit_states` one formula or several by name."""
    normal = {"distribution": "normal", "mean": 0, "std": 1}
    study = {
        "variables": {f"x{number + 1}": normal for number in range(dimension)},
        "limit_states": limit_states if isinstance(limit_states, dict) else {"g": limit_states},
        "method": method,
        "run": {"retries": 0},
        **study,
    }
    return orchestrator.run(study, model=model, seed=seed)


def details(result):
    return result.to_dict()["details"]


def holds(result, pf):
    return result.interval[0] <= pf <= result.interval[1]


def warns(result, words):
    return any(words in warning for warning in result.warnings)
