"""Fields, decks and verdicts of runs that come from the cache."""

import pickle
import re
import shutil
from contextlib import closing

import numpy as np
import pytest
from orchestrator_adapters.command import Command

from orchestrator import InputError
from orchestrator.campaign.loading import open_study
from orchestrator.campaign.plan import Options, Plan
from orchestrator.solving import registry
from orchestrator.solving.adapter import Block, Include, Outcome, Results, Verdict
from orchestrator.solving.cache import maintenance, stored_runs
from orchestrator.solving.cache.store import Cache, DamagedEntryError
from orchestrator.solving.cache.unpacking import cached_mesh
from orchestrator.solving.execution.executor import LocalExecutor
from orchestrator.solving.files import folder_size, from_checksummed_line, to_checksummed_line
from orchestrator.solving.model import RunFolders
from orchestrator.solving.responses.mesh import Mesh
from orchestrator.solving.responses.places import Places
from orchestrator.solving.waits import Waits

NODES = 30_000
SCRIPT = f"""
x = float(open('deck.txt').read())
open('out.res', 'w').write(''.join(f'{{x * node:15.6e}}\\n' for node in range({NODES})))
print('done')
"""
PEAK = {"peak": {"result": "stress", "over": "max"}}


class ToyResults(Results):
    def __init__(self, outputs):
        self.outputs = outputs

    def blocks(self, response):
        Toy.parses += 1
        values = np.array((self.outputs.folder / "out.res").read_text().split(), float)
        yield Block(values, Places({"node": np.arange(NODES) + 1}))

    def mesh(self):
        """It lies in the deck and in a large file beside it."""
        height = float(self.outputs.deck.read_text())
        width = (self.outputs.folder / "mesh.txt").stat().st_size
        return Mesh(np.arange(NODES) + 1, np.tile([width, height, 0], (NODES, 1)))


class Toy(Command):
    response_keys = ("node",)
    collapse_results = ("load_factor",)
    judgement = Verdict(Outcome.OK)
    parses = 0

    def open(self, outputs):
        return ToyResults(outputs)

    def verdict(self, outputs, exit_code):
        assert outputs.deck.is_file()
        return self.judgement

    def result_files(self, folder):
        return [folder / "out.res"]


@pytest.fixture
def solve(tmp_path, monkeypatch):
    """Make one run with a model of its own, as a new invocation would. Gives it, and whether it was solved."""

    def solve(responses=PEAK, journal=None, model=None, **run):
        model = model or {"solver": "command", "command": ["python", "-S", "toy.py"], "deck": "deck.txt.j2"}
        study = {
            "variables": {"x": {"distribution": "normal", "mean": 2, "std": 1}},
            "model": {**model, "files": ["mesh.txt"], "responses": responses},
            "limit_states": {"g": "9 - max(peak)"},
            "run": {"workers": 1, **run},
        }
        folders = RunFolders(*(tmp_path / name for name in ("working", "lost", "kept")))
        plan = Plan(open_study(study), Options(cache=tmp_path / "cache"))
        plan.cache.create()
        with closing(plan.open_model(Waits([tmp_path]), folders)) as opened:
            opened.runs_by_key = {journal.key: journal} if journal else {}
            made = opened.start({"x": 2.0}).result()
            return made, opened.was_solved(made)

    (tmp_path / "toy.py").write_text(SCRIPT)
    (tmp_path / "deck.txt.j2").write_text("{{ x }}\n")
    (tmp_path / "mesh.txt").write_text("m" * 6_000_000)
    monkeypatch.chdir(tmp_path)
    command = registry.find_adapter("command")
    monkeypatch.setattr(command, "__class__", Toy)
    monkeypatch.setattr(stored_runs, "_reader", lambda solver: "first")
    return solve


def correct(monkeypatch, verdict):
    monkeypatch.setattr(Toy, "judgement", verdict)
    monkeypatch.setattr(stored_runs, "_reader", lambda solver: str(verdict))


def as_format_1(tmp_path):
    cache = Cache(tmp_path / "cache")
    (key,) = cache.stored_keys()
    path, entry = cache.path(key), cache.find(key)
    cache.unpack(entry, tmp_path / "plain")
    record = from_checksummed_line((path / "entry.json").read_bytes())
    del record["compressed"], record["deck"]
    for value in record["values"].values():
        del value["field"], value["where"], value["meaning"]
    shutil.rmtree(path)
    shutil.rmtree(cache.folder / "decks")
    shutil.copytree(tmp_path / "plain", path / "outputs")
    (path / "entry.json").write_bytes(to_checksummed_line({**record, "format": 1, "reader": "released"}))


def bits(run):
    field = run.fields["peak"]
    return run.responses, run.where, field.values.tobytes(), field.layout, field.where(7)


def test_a_cached_field_is_the_same_to_the_bit_and_is_not_parsed_again(solve, tmp_path):
    fresh, _ = solve()
    parses = Toy.parses
    cached, was_solved = solve()
    assert (bits(cached), was_solved, Toy.parses) == (bits(fresh), False, parses)
    assert cached.fields["peak"].places is fresh.fields["peak"].places
    assert fresh.where == {"peak": {"node": NODES, "position": [6e6, 2, 0]}}
    assert folder_size(tmp_path / "cache" / "runs") < 0.5 * 16 * NODES


def test_damaged_arrays_are_read_again_and_a_damaged_output_is_solved_again(solve, tmp_path):
    fresh, _ = solve()
    for pattern, must_solve in (("fields-*", False), ("**/*.zst", True)):
        for path in tmp_path.glob(f"cache/runs/*/*/{pattern}"):
            path.write_bytes(path.read_bytes()[:-900])
        again, was_solved = solve()
        assert (bits(again), was_solved) == (bits(fresh), must_solve)


def test_a_new_response_has_the_deck_whatever_its_size(solve, tmp_path):
    solve()
    shutil.rmtree(tmp_path / "cache" / "inputs")
    run, was_solved = solve({"peak": {"result": "stress", "over": "min"}})
    assert (run.where["peak"], was_solved) == ({"node": 1, "position": [6e6, 2, 0]}, False)


def test_format_1_gives_its_fields_from_its_outputs(solve, tmp_path):
    fresh, _ = solve()
    as_format_1(tmp_path)
    for _ in range(2):
        again, was_solved = solve()
        assert (bits(again), was_solved) == (bits(fresh), False)


def test_format_1_without_its_outputs_gives_the_number_alone(solve, tmp_path):
    fresh, _ = solve(keep_outputs=1000)
    as_format_1(tmp_path)
    again, was_solved = solve()
    assert (again.responses, again.fields, was_solved) == (fresh.responses, {}, False)
    assert ["earlier version" in text for text in (*fresh.warnings, *again.warnings)] == [True]


def test_the_journal_does_not_stand_in_for_an_array(solve, tmp_path):
    run, _ = solve()
    shutil.rmtree(tmp_path / "cache")
    assert not solve(journal=run)[1]
    each, was_solved = solve({"peak": {"result": "stress", "over": "each"}}, journal=run)
    assert (was_solved, each.responses, len(each.fields["peak"].values)) == (True, {}, NODES)


def test_a_list_from_python_is_its_last_value_and_an_array(solve, tmp_path):
    (tmp_path / "f.py").write_text("def f(values):\n    return {'peak': [[1, 7], [5, values['x']]]}\n")
    for must_solve in (True, False):
        run, was_solved = solve({}, model={"solver": "python", "function": "f.py:f"})
        assert (run.responses, run.warnings, was_solved) == ({"peak": 2}, (), must_solve)
        assert (run.fields["peak"].values.tolist(), run.fields["peak"].reduction) == ([1, 7, 5, 2], None)


def test_a_corrected_adapter_judges_again_without_solving(solve, monkeypatch):
    solve()
    for verdict in (Verdict(Outcome.DIVERGED, "Buckled."), Verdict(Outcome.OK, warnings=("Odd.",))):
        correct(monkeypatch, verdict)
        for _ in range(2):
            run, was_solved = solve()
            assert (run.outcome, run.warnings, was_solved) == (verdict.outcome, verdict.warnings, False)
            assert bool(run.responses) == (verdict.outcome is Outcome.OK)


def test_a_run_that_is_now_judged_lost_is_reported_and_then_tried_again(solve, monkeypatch):
    solve()
    correct(monkeypatch, Verdict(Outcome.LOST, "It stopped short."))
    runs = [solve(retries=0) for _ in range(2)]
    assert [(run.outcome, was_solved) for run, was_solved in runs] == [("lost", False), ("lost", True)]


def test_a_collapse_by_the_studys_own_pattern_stays_one(solve, monkeypatch):
    model = {
        "solver": "command",
        "command": ["python", "toy.py"],
        "deck": "deck.txt.j2",
        "diverged_if": "done",
    }
    solve(model=model)
    correct(monkeypatch, Verdict(Outcome.OK))
    run, was_solved = solve(model=model)
    assert (run.outcome, was_solved) == (Outcome.DIVERGED, False)


def test_a_collapse_is_an_answer_only_to_a_limit_state_on_the_load_carried(solve, monkeypatch):
    correct(monkeypatch, Verdict(Outcome.DIVERGED, "Collapsed."))
    carried = {"result": "load_factor", "over": "max"}
    runs = [
        solve(responses) for responses in ({"peak": carried}, {**PEAK, "unused": carried}, {"peak": carried})
    ]
    assert [(run.outcome, solved) for run, solved in runs] == [
        ("ok", True),
        ("diverged", False),
        ("ok", False),
    ]


def test_a_collapse_does_not_hide_a_response_that_cannot_be_read(solve, monkeypatch):
    correct(monkeypatch, Verdict(Outcome.DIVERGED, "Collapsed."))
    carried = {"peak": {"result": "load_factor", "over": "max"}}
    with pytest.raises(InputError, match="Add 'over: max'"):
        solve({**carried, "other": {"result": "stress"}})
    run, was_solved = solve({**carried, "other": {**PEAK["peak"], "at": {"time": 1}}})
    assert (run.outcome, was_solved, "Response 'other'" in run.message) == ("diverged", False, True)
    assert "whatever load it carried" in run.warnings[0]


def test_the_mesh_of_a_run_comes_by_its_key(solve, tmp_path):
    run, _ = solve()
    cache = Cache(tmp_path / "cache")
    maintenance.verify(cache)
    maintenance.prune(cache, older_than=None, max_size=None)
    assert cached_mesh(cache, run.key).coordinates.tolist() == [[6e6, 2, 0]] * NODES
    maintenance.prune(cache, older_than=None, max_size=0)
    assert folder_size(cache.folder) == 0
    with pytest.raises(DamagedEntryError):
        cached_mesh(cache, run.key)


def test_an_unknown_key_is_refused_before_anything_is_solved(solve, tmp_path):
    with pytest.raises(InputError, match=re.escape("takes no 'material'")):
        solve({"peak": {"result": "stress", "material": "STEEL"}})
    assert not (tmp_path / "cache").exists()


def test_a_field_that_a_worker_sends_is_the_same_and_shares_its_places(solve, monkeypatch, tmp_path):
    local, _ = solve()
    shutil.rmtree(tmp_path / "cache")
    real = LocalExecutor.attempt
    monkeypatch.setattr(LocalExecutor, "attempt", lambda *given: pickle.loads(pickle.dumps(real(*given))))
    sent, was_solved = solve()
    assert (bits(sent), was_solved) == (bits(local), True)
    assert sent.fields["peak"].places is local.fields["peak"].places


def test_an_include_that_the_run_made_is_kept_with_the_deck(solve, monkeypatch, tmp_path):
    monkeypatch.setattr(Toy, "includes", lambda self, deck: [Include("made.msh", 0, 0)])
    mesher = ["python", "-S", "-c", "open('made.msh', 'w').write('1'); open('scratch.bin', 'w').write('1')"]
    solve(
        model={
            "solver": "command",
            "command": ["python", "toy.py"],
            "deck": "deck.txt.j2",
            "before": [mesher],
        }
    )
    kept = {path.name for path in tmp_path.glob("cache/runs/*/*/outputs/*")}
    assert kept & {"made.msh", "scratch.bin"} == {"made.msh"}
