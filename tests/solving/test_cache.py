"""What makes a hit, what makes a miss, and looking after the cache."""

import importlib
import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from orchestrator import InputError
from orchestrator.solving.cache import stored_runs
from tests.rig import digits

FEW = {"method": "mc", "max_runs": 4}
DIFFERENCE = {"total": {"file": "out.txt", "regex": r"difference = (\S+)"}}


def append(path, text="\n# changed\n"):
    path.write_text(path.read_text() + text)


def test_a_copy_of_the_folder_shares_the_cache(rig, tmp_path):
    first = rig.run(**FEW)
    copy = shutil.copytree(
        rig.folder, tmp_path / "copy", ignore=shutil.ignore_patterns(".orch*", "*.results")
    )
    rig.study = copy / "study.yaml"
    again = rig.run(cache=rig.cache, **FEW)
    assert (digits(again), again.runs.solved, len(rig.starts)) == (digits(first), 0, 4)


@pytest.mark.parametrize(
    "change",
    [
        lambda rig: append(rig.folder / "solver.py"),
        lambda rig: append(rig.folder / "tools" / "deep.py"),
        lambda rig: append(rig.folder / "table.dat", " "),
        lambda rig: rig.write(model={"files": ["table.dat"], "environment": {"SCHEME": "2"}}),
        lambda rig: rig.write(model={"files": ["table.dat"], "arguments": ["--fine"]}),
        lambda rig: rig.write(model={"files": ["table.dat"], "after": [["python", "-S", "-c", "pass"]]}),
    ],
    ids=["script", "module of a module", "listed file", "environment", "argument", "stage"],
)
def test_whatever_could_change_an_answer_makes_a_miss(rig, change):
    (rig.folder / "tools").mkdir()
    (rig.folder / "tools" / "__init__.py").write_text("from . import deep\n")
    (rig.folder / "tools" / "deep.py").touch()
    (rig.folder / "table.dat").write_text("1 2 3")
    append(rig.folder / "solver.py", "import tools\n")
    rig.write(model={"files": ["table.dat"]})
    assert rig.run(**FEW).runs.solved == 4
    change(rig)
    assert rig.run(**FEW).runs.solved == 4


def test_a_script_that_lies_elsewhere_counts_too(rig, tmp_path):
    script = (rig.folder / "solver.py").rename(tmp_path / "solver.py")
    rig.write(model={"command": ["python", "-S", "../solver.py"]})
    assert [rig.run(**FEW).runs.solved for _ in range(2)] == [4, 0]
    append(script)
    assert rig.run(**FEW).runs.solved == 4


def test_a_new_response_is_read_from_the_kept_outputs(rig):
    rig.run(**FEW)
    rig.write(model={"responses": DIFFERENCE, "timeout": 99}, limit_states={"g": "-9 - total"})
    assert rig.run(**FEW).pf == 1
    assert len(rig.starts) == 4


def test_a_new_response_is_solved_for_where_the_outputs_were_too_large_to_keep(rig):
    rig.write(run={"keep_outputs": 10})
    rig.run(**FEW)
    rig.write(model={"responses": DIFFERENCE})
    assert rig.run(**FEW).runs.solved == 4


def test_a_corrected_reader_reads_the_outputs_again(rig, monkeypatch):
    rig.run(**FEW)
    reads = []
    real = stored_runs.read_all
    monkeypatch.setattr(stored_runs, "read_all", lambda *arguments: reads.append(1) or real(*arguments))
    rig.run(**FEW)
    assert not reads
    monkeypatch.setattr(stored_runs, "_reader", lambda solver: "newer")
    assert (rig.run(**FEW).runs.solved, len(reads)) == (0, 4)


def test_a_missing_response_is_the_studys_mistake_and_the_run_stays_cached(rig):
    rig.write(model={"responses": {"total": {"file": "out.txt", "regex": r"sum = (\S+)"}}})
    with pytest.raises(InputError, match=r"(?s)nothing matches.*difference = "):
        rig.run(**FEW)
    assert len(rig.starts) <= 3  # One for each worker, and one at the means.
    paid = len(rig.starts)
    rig.write()
    result = rig.run(**FEW)
    assert result.runs.cached > 0
    assert len(rig.starts) == paid + result.runs.solved <= 5


def test_equal_decks_in_flight_are_solved_once(rig):
    (rig.folder / "deck.txt.j2").write_text("1.0 2.0\n")
    rig.plan("True: sleep 0.2")
    result = rig.run(workers=4, **FEW)
    assert (len(rig.starts), result.runs.solved, result.runs.cached) == (1, 1, 3)
    assert any("change neither a deck nor a limit state: x, y" in warning for warning in result.warnings)


def test_four_campaigns_on_one_cache_solve_each_deck_once(rig, tmp_path):
    def campaign(number):
        return rig.finish("--out", tmp_path / str(number), "--method", "mc", "--max-runs", 30)

    rig.plan("True: sleep 0.05")
    with ThreadPoolExecutor(4) as threads:
        results = list(threads.map(campaign, range(4)))
    assert all(digits(result) == digits(results[0]) for result in results)
    assert len(rig.starts) == sum(result["runs"]["solved"] for result in results) == 30


@pytest.mark.parametrize(
    "damage",
    [lambda text: text[:40], lambda text: text.replace(b'"number":', b'"number":1'), lambda text: b""],
    ids=["torn", "one digit", "empty"],
)
def test_a_damaged_entry_is_solved_again(rig, damage):
    first = rig.run(**FEW)
    entry = next(rig.cache.glob("runs/*/*/entry.json"))
    entry.write_bytes(damage(entry.read_bytes()))
    again = rig.run(**FEW)
    assert (digits(again), again.runs.solved) == (digits(first), 1)


def test_a_damaged_output_is_never_read(rig):
    rig.run(**FEW)
    next(rig.cache.glob("runs/*/*/outputs/out.txt")).write_text("difference = 1e9\n")
    rig.write(model={"responses": DIFFERENCE}, limit_states={"g": "99 - total"})
    again = rig.run(**FEW)
    assert (again.pf, again.runs.solved) == (0, 1)


def test_a_large_input_is_linked_and_its_original_is_safe(rig):
    mesh = rig.folder / "mesh.dat"
    mesh.write_text("m" * 2_000_000)
    rig.write(model={"files": ["mesh.dat"]}, run={"workers": 2, "keep_folders": True})
    rig.run(**FEW)
    staged = [path.stat().st_ino for path in rig.out.glob("kept-runs/*/mesh.dat")]
    assert len(staged) == 4
    assert len(set(staged)) == 1
    assert mesh.stat().st_ino not in staged
    rig.plan("True: scribble")
    result = rig.run(seed=5, **FEW)
    assert (result.runs.solved, result.runs.lost) == (4, 0)
    assert set(mesh.read_text()) == {"m"}


def test_the_cache_command_shows_verifies_explains_and_prunes(rig, cli):
    rig.run(**FEW)
    assert cli("cache", rig.study, "--json").json["entries"] == 4
    output = next(rig.cache.glob("runs/*/*/outputs/out.txt"))
    key = output.parents[1].name
    explained = cli("cache", "explain", key[:10], "--cache", rig.cache).out
    assert all(name in explained for name in ("deck.txt", "solver.py", "executable"))
    output.write_text("total = 1\n")
    assert cli("cache", "verify", rig.cache, "--json").json == {"entries": 4, "damaged": [key]}
    assert "give a unit" in cli("cache", "prune", rig.cache, "--older-than", "30").err
    assert cli("cache", "prune", rig.cache, "--older-than", "1h", "--json").json["entries"] == 3
    assert cli("cache", "prune", rig.cache, "--max-size", "0", "--json").json["removed"] == 3
    assert "no cache" in json.loads(cli("cache", rig.desk, "--json").out)["error"]


@pytest.mark.parametrize("corrected", ["solver/results/tables/rows.py", "common/scanning.py"])
def test_the_reader_digest_covers_the_adapters_whole_package(tmp_path, monkeypatch, corrected):
    package = tmp_path / f"adapters_{corrected.partition('/')[0]}"
    for name in ("__init__.py", "solver/__init__.py", corrected):
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text("class Solver: ...\n")
    monkeypatch.syspath_prepend(tmp_path)
    adapter = importlib.import_module(f"{package.name}.solver").Solver
    before = stored_runs.reader_digest(adapter)
    assert stored_runs.reader_digest(adapter) == before
    (package / corrected).write_text("SCALE = 2\n")
    assert stored_runs.reader_digest(adapter) != before
