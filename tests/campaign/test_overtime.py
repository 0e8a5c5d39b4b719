import orchestrator
from orchestrator.campaign import overtime
from orchestrator.methods.kriging import state


def test_a_fit_that_never_ends_does_not_outlast_the_time_limit(monkeypatch):
    def endless(self):
        while True:
            sum(range(1000))

    monkeypatch.setattr(state.SurrogateState, "update", endless)
    monkeypatch.setattr(overtime, "_LEAST_GRACE", 0.1)
    study = {
        "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_states": {"g": "3 - x"},
    }
    result = orchestrator.run(study, time_limit=1)
    assert result.status == "budget"
    assert "The time ran out" in result.warnings[0]
