"""Repeating the command."""

import json
import random
import shutil
import sys

import pytest

from orchestrator import InputError
from orchestrator.campaign import journal, plan
from orchestrator.probability.space import Space
from orchestrator.solving.files import from_checksummed_line, to_checksummed_line
from tests.rig import Rig, digits, wait_until

FEW = {"method": "mc", "max_runs": 12}


def test_the_same_study_again_starts_no_solver_with_any_workers(rig):
    first = rig.run(workers=3)
    started = len(rig.starts)
    for out in (None, rig.folder / "elsewhere"):
        again = rig.run(workers=8, out=out)
        assert digits(again) == digits(first)
        assert (again.runs.solved, again.runs.cached, len(rig.starts)) == (0, first.runs.total, started)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.parametrize("method", ["adis-kriging", "fs"])
def test_killed_and_resumed_it_gives_the_same_digits(rig, tmp_path, method):
    settings = {"name": method, "max_runs": 40, "batch": 2}
    rig.write(method=settings)
    whole = rig.run()
    killed, chance, in_flight = Rig(tmp_path / "killed"), random.Random(1), 0
    killed.write(method=settings)
    killed.plan("True: sleep 0.02")
    for workers in (3, 1):
        moment = len(killed.starts) + chance.randint(2, 4)
        campaign = killed.launch("--workers", workers)
        wait_until(lambda: len(killed.starts) >= moment or campaign.poll() is not None)  # noqa: B023
        campaign.kill()
        campaign.communicate()
        in_flight += workers
    assert digits(killed.finish("--workers", 2)) == digits(whole)
    assert len(killed.starts) - len(set(killed.starts)) <= in_flight


def test_the_batch_is_kept_when_the_workers_change(rig):
    assert rig.run(workers=3, **FEW).to_dict()["batch"] == 3
    assert rig.run(workers=1, **FEW).to_dict()["batch"] == 3


def test_a_larger_budget_goes_on_and_keeps_the_earlier_result(rig):
    first = rig.run(max_runs=20, workers=1)
    second = rig.run(max_runs=40, workers=1)
    assert second.runs.cached == first.runs.total
    assert len(rig.starts) == second.runs.total
    assert digits(json.loads((rig.out / "earlier/001/result.json").read_text())) == digits(first)


def test_a_changed_study_is_a_new_campaign(rig):
    first = rig.run(**FEW)
    rig.write(limit_states={"g": "0.1 - total"})
    second = rig.run(**FEW)
    assert second.pf > first.pf
    assert second.runs.solved == 0
    assert digits(json.loads((rig.out / "earlier/001/result.json").read_text())) == digits(first)
    (rig.folder / "deck.txt.j2").write_text("{{ x + 9 }} {{ y }}\n")
    third = rig.run(**FEW)
    assert (third.pf, third.runs.solved) == (1, 12)


def test_the_journal_wins_over_another_processors_rounding(rig, monkeypatch):
    first = rig.run(workers=1)
    exact = Space.to_physical
    monkeypatch.setattr(Space, "to_physical", lambda space, points: exact(space, points) * (1 + 1e-13))
    monkeypatch.setattr(plan, "mean_values", lambda study: {"x": 1e-17, "y": 0.0})
    again = rig.run(workers=1)
    assert (again.runs.solved, again.pf) == (0, first.pf)


def test_the_journal_stands_in_for_a_cache_that_is_gone(rig):
    first = rig.run(**FEW)
    shutil.rmtree(rig.cache)
    assert digits(rig.run(**FEW)) == digits(first)
    assert len(rig.starts) == 12


def test_a_torn_or_damaged_journal_loses_nothing(rig):
    first = rig.run(**FEW)
    path = rig.out / "journal.jsonl"
    lines = path.read_bytes().splitlines(keepends=True)
    lines[3] = lines[3].replace(b'"x":[', b'"x":[1')
    path.write_bytes(b"".join(lines[:-2]) + lines[-2][:50])
    assert digits(rig.run(**FEW)) == digits(first)
    assert len(rig.starts) == 12
    assert len(journal.read_history(path).entries) == 12


def test_a_later_format_is_refused_and_left_alone(rig):
    rig.run(**FEW)
    path = rig.out / "journal.jsonl"
    later = to_checksummed_line(
        {**from_checksummed_line(path.read_bytes().splitlines()[0]), "format": journal.FORMAT + 1}
    )
    path.write_bytes(later)
    with pytest.raises(InputError, match="later version"):
        rig.run(**FEW)
    assert path.read_bytes() == later


def test_learning_from_an_earlier_campaign_costs_less_and_can_be_resumed(rig):
    rig.write(method="adis-kriging")
    first = rig.run()
    rig.write(method="adis-kriging", limit_states={"g": "2.2 - total"})
    second = rig.run(learn_from=rig.out)
    assert second.to_dict()["provenance"]["learned_runs"] == first.runs.total
    assert second.runs.total < first.runs.total
    assert second.beta == pytest.approx(2.2 / 2**0.5, abs=0.1)
    again = rig.run(learn_from=rig.out)
    assert (digits(again), again.runs.solved) == (digits(second), 0)


def test_learning_from_another_model_is_refused(rig):
    rig.run(**FEW)
    with pytest.raises(InputError, match="cannot learn"):
        rig.run(learn_from=rig.out, **FEW)
    (rig.folder / "deck.txt.j2").write_text("{{ 2 * x }} {{ y }}\n")
    with pytest.raises(InputError, match="deck or solver differs"):
        rig.run(learn_from=rig.out, method="adis-kriging")
    assert len(rig.starts) == 12
