"""Real runs of MYSTRAN."""

import math
import shutil
import subprocess

import pytest
import yaml
from orchestrator_adapters.nastran import Mystran

from orchestrator.solving.adapter import MissingResponseError, Outcome, Outputs

EXECUTABLE = Mystran().find_executable()
pytestmark = pytest.mark.skipif(EXECUTABLE is None, reason="MYSTRAN is not installed")


def solve(folder, deck):
    (folder / "job.bdf").write_text(deck)
    quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    ended = subprocess.run([EXECUTABLE, "job.bdf"], cwd=folder, timeout=60, **quiet)
    return Mystran().verdict(Outputs(folder), ended.returncode)


@pytest.fixture(scope="module")
def every_element(tmp_path_factory, fixtures):
    folder = tmp_path_factory.mktemp("mystran")
    return folder, solve(folder, (fixtures / "mystran/every_element.bdf").read_text())


@pytest.fixture
def truss(tmp_path, request):
    return shutil.copytree(request.config.rootpath / "sample_models/truss", tmp_path / "truss")


def test_ignored_cards_become_warnings(every_element):
    verdict = every_element[1]
    assert verdict.outcome is Outcome.OK
    assert verdict.warnings == ("MYSTRAN ignored the card MATS1.", "MYSTRAN ignored the card FOOBAR.")


def test_results_obey_statics(value, every_element):
    def read(response):
        return value("mystran", every_element[0], f"{response}, subcase: 10")

    assert read("reaction, component: z, over: sum") == pytest.approx(-300, rel=1e-5)
    assert read("force, element: 9") == pytest.approx(-1000 * read("displacement, node: 9, component: y"))
    for rod_or_bar in (5, 6):
        force = read(f"force, element: {rod_or_bar}, component: axial")
        assert read(f"stress, element: {rod_or_bar}, component: axial") == pytest.approx(force / 0.01)
    for shell in (3, 4):
        stress = read(f"stress, element: {shell}, node: 0, component: yy, over: mean")
        assert read(f"force, element: {shell}, component: yy") == pytest.approx(stress * 0.1, rel=1e-4)
    for solid in (1, 2):
        low, mid, high = (
            read(f"stress, element: {solid}, node: 0, component: {rank}_principal")
            for rank in ("min", "mid", "max")
        )
        mises = read(f"stress, element: {solid}, node: 0, component: mises")
        assert mises == pytest.approx(math.hypot(high - mid, mid - low, low - high) / math.sqrt(2), rel=1e-5)


def test_its_op2_gives_nodes_but_not_elements(value, every_element, tmp_path):
    pytest.importorskip("pyNastran.op2.op2")
    folder, response = every_element[0], "displacement, node: 9, component: y, subcase: 20"
    assert value("mystran", folder / "job.OP2", response) == pytest.approx(value("mystran", folder, response))
    shutil.copy(folder / "job.OP2", tmp_path)
    with pytest.raises(MissingResponseError, match="MYSTRAN's OP2"):
        value("nastran", tmp_path, "stress, element: 5, component: torsion")


def cantilever(render, solution, load=-1):
    cases = "METHOD = 1" if solution == 103 else "SUBCASE 1\nLOAD = 1\nSUBCASE 2\nMETHOD = 1"
    template = f"""{{% import "nastran.j2" as nas %}}SOL {solution}\nCEND\nSPC = 1\nDISP = ALL\n{cases}\nBEGIN BULK
{{% for n in range(21) %}}
{{{{ nas.grid(n + 1, n / 20, 0, fixed=345 if n else none) }}}}
{{% if n %}}
CBAR,{{{{ n }}}},1,{{{{ n }}}},{{{{ n + 1 }}}},0.,1.,0.
{{% endif %}}
{{% endfor %}}
{{{{ nas.pbar(1, 1, 1, 1e-4, 1e-4, 1e-4) }}}}
{{{{ nas.mat1(1, 10000, rho=1) }}}}
{{{{ nas.spc1(1, 123456, [1]) }}}}
{{{{ nas.force(1, 21, x={load}) }}}}
EIGRL,1,,,2\nENDDATA\n"""
    return render("mystran", template)


@pytest.mark.parametrize(("solution", "result"), [(103, "frequency"), (105, "buckling_factor")])
def test_a_cantilever_agrees_with_its_formulas(render, value, tmp_path, solution, result):
    assert solve(tmp_path, cantilever(render, solution)).outcome is Outcome.OK
    exact = 1.875104**2 / math.tau if solution == 103 else math.pi**2 / 4
    assert value("mystran", tmp_path, f"{result}, mode: 1") == pytest.approx(exact, rel=5e-3)
    if solution == 103:
        with pytest.raises(MissingResponseError, match="mode shapes"):
            value("mystran", tmp_path, "displacement, node: 21, component: y")


def test_an_input_error_is_lost_although_it_exits_with_0(tmp_path, fixtures):
    verdict = solve(
        tmp_path, (fixtures / "mystran/every_element.bdf").read_text().replace("CROD,5,3", "CROD,5,33")
    )
    assert verdict.outcome is Outcome.LOST
    assert "*ERROR" in verdict.message


def test_a_misplaced_continuation_is_named(tmp_path, fixtures):
    cards = f"{'PBARL   90      1               BAR':76}+PB1\n+PB1    40.     80.\nENDDATA"
    verdict = solve(tmp_path, (fixtures / "mystran/every_element.bdf").read_text().replace("ENDDATA", cards))
    assert verdict.outcome is Outcome.LOST
    assert "CONTINUATION MARKER" in verdict.message


@pytest.mark.skipif(shutil.which("ccx") is None, reason="CalculiX is not installed")
def test_the_truss_agrees_with_calculix(cli, value, truss, tmp_path):
    changes = ["--set", "P=33.3333333", "--set", "A1=1.87654321", "--set", "A7=2.2"]
    for study, name in (("study-nastran.yaml", "mystran"), ("study.yaml", "calculix")):
        assert cli("render", truss / study, *changes, "--out", tmp_path / name).code == 0
    assert solve(tmp_path, (tmp_path / "mystran/truss.bdf").read_text()).outcome is Outcome.OK
    deck = next((tmp_path / "calculix").glob("*.inp"))
    subprocess.run(["ccx", "-i", deck.stem], cwd=deck.parent, capture_output=True, check=True, timeout=60)
    for response in ("stress, element: 1, component: xx, over: mean", "displacement, node: 1, component: y"):
        assert value("mystran", tmp_path, response) == pytest.approx(
            value("calculix", deck.parent, response), rel=1e-4
        )


def test_the_truss_study_runs_to_its_end_with_its_mesh_in_an_include(cli, truss):
    deck = (truss / "truss.bdf.j2").read_text()
    grids = "".join(line for line in deck.splitlines(keepends=True) if line.startswith("GRID"))
    (truss / "grids.bdf").write_text(grids)
    (truss / "truss.bdf.j2").write_text(deck.replace(grids, "INCLUDE 'grids.bdf'\n"))
    study = yaml.safe_load((truss / "study-nastran.yaml").read_text())
    del study["variables"]["A"]
    study["constants"]["A"] = [2.0] * 10
    (truss / "two.yaml").write_text(yaml.safe_dump(study))
    ended = cli(truss / "two.yaml", "--method", "form", "--workers", 1, "--json")
    # Member 1 carries 29.8789 ksi at a load of 40, so the limit state is linear in two normal variables.
    assert ended.json["beta"] == pytest.approx((50 - 29.8789) / math.hypot(5, 2.98789), abs=2e-3)


def test_a_column_in_tension_does_not_buckle(render, reading, tmp_path):
    solve(tmp_path, cantilever(render, 105, load=1))
    found = reading("mystran", tmp_path, "buckling_factor, mode: 1")
    assert found.number > 1
    assert "negative" in found.warnings[0]


@pytest.fixture
def solved(tmp_path, fixtures):
    """Solves a deck of the fixtures, with some of its text replaced."""

    def run(name, *changes):
        deck = (fixtures / "mystran" / name).read_text()
        for old, new in changes:
            assert old in deck
            deck = deck.replace(old, new)
        verdict = solve(tmp_path, deck)
        assert (verdict.outcome, verdict.warnings) == (Outcome.OK, ())
        return tmp_path

    return run


def test_an_include_is_no_ignored_card_but_a_nested_one_loses_the_run(solved, tmp_path):
    load = "FORCE,1,5,0,10000.,1.,0.,0."
    (tmp_path / "load.inc").write_text(f"{load}\n")
    solved("rods.bdf", (load, "INCLUDE 'load.inc'"))
    (tmp_path / "load.inc").write_text(f"{load}\nINCLUDE 'more.inc'\n")
    (tmp_path / "more.inc").write_text(f"{load}\n")
    verdict = solve(tmp_path, (tmp_path / "job.bdf").read_text())
    assert (verdict.outcome, "'more.inc'" in verdict.message) == (Outcome.LOST, True)


def test_places_as_the_deck_names_them(solved, reading):
    folder = solved("rods.bdf", ("MAT1,1,", '$HMNAME MAT     1"Alu"\nMAT1,1,'))
    aluminium = ["set: 5", "property: 10", "part: 10", "material: 1", "material: alu", "element: [1, 2]"]
    aluminium += ["element: 1 THRU 2", "exclude: [3-4]", "exclude: {material: 2}", "exclude: {node: 4}"]
    for place in aluminium:
        found = reading("mystran", folder, f"stress, component: axial, over: max, {place}")
        assert (found.number, found.warnings) == (100, ()), place
    found = reading("mystran", folder, "displacement, property: 10, component: x, over: max")
    assert (found.number, found.where) == (pytest.approx(2 / 7), {"node": 3, "position": [200, 0, 0]})
    for place, words in (
        ("set: 6", "no set 6"),
        ("material: 7", "It has 1, 2"),
        ("element: [1, 9]", "element 9"),
    ):
        with pytest.raises(MissingResponseError, match=words):
            reading("mystran", folder, f"stress, component: axial, over: max, {place}")


def test_a_group_that_is_only_partly_written_is_refused(solved, reading):
    folder = solved("rods.bdf", ("SET 5 = 1,2", "SET 5 = 1,3"), ("STRESS = ALL", "STRESS = 5"))
    asked = "stress, component: axial, over: max"
    assert reading("mystran", folder, f"{asked}, set: 5").warnings == ()
    assert "CROD 2, 4" in reading("mystran", folder, asked).warnings[0]
    with pytest.raises(MissingResponseError, match="CROD 2, which"):
        reading("mystran", folder, f"{asked}, property: 10")


def test_a_subcase_that_writes_nothing_is_not_passed_over_in_silence(solved, reading):
    folder = solved("rods.bdf", ("STRESS = ALL", "SUBCASE 1\nSTRESS = ALL\nSUBCASE 2\nLOAD = 1"))
    assert "subcase 2" in reading("mystran", folder, "stress, component: axial, over: max").warnings[0]


def test_the_stress_that_init_offers_covers_bars(solved, reading, cli, tmp_path):
    folder = solved("bracket.bdf")
    assert cli("init", folder / "job.bdf", "--out", tmp_path / "study").code == 0
    responses = yaml.safe_load((tmp_path / "study/study.yaml").read_text())["model"]["responses"]
    assert responses == {"stress": {"result": "stress", "component": "mises", "over": "max"}}
    found = reading("mystran", folder, "stress, component: mises, over: max")
    assert (found.number, found.where["element"], found.warnings) == (pytest.approx(480, rel=1e-4), 2, ())
    solved("bracket.bdf", (",,,+P\n+P,2.5,2.5,2.5,-2.5,-2.5,2.5,-2.5,-2.5", ""))
    assert "recovery points" in reading("mystran", folder, "stress, component: mises, over: max").warnings[0]


@pytest.mark.parametrize("system", ["CORD2R,9,,0.,0.,0.,0.,0.,-1.", "CORD2C,9,,0.,7.,9.,0.,8.,9."])
def test_reactions_are_added_in_one_system(solved, value, system):
    folder = solved("supports.bdf", ("CORD2R,9,,0.,0.,0.,0.,0.,-1.", system))
    assert value("mystran", folder, "reaction, component: z, over: sum") == pytest.approx(-1000)
    (folder / "job.bdf").unlink()
    with pytest.raises(MissingResponseError, match="different coordinate systems"):
        value("mystran", folder / "job.F06", "reaction, component: z, over: sum")


def test_laminates_solids_strains_and_bushes_agree_with_hand_calculations(solved, value):
    folder = solved("laminate.bdf")

    def read(response):
        return value("mystran", folder, response)

    across = read("stress, ply: 2, component: yy")
    assert read("stress, material: 2, component: yy") == across
    assert read("failure_index, over: max") == read("failure_index, ply: 2") == pytest.approx(across / 50)
    assert read("failure_index, over: max, exclude: {material: 2}") == read(
        "failure_index, ply: 1, over: max"
    )
    assert read("strength_ratio, over: min") == pytest.approx(50 / across)
    low, mid, high = (
        read(f"stress, element: 3, component: {rank}_principal") for rank in ("min", "mid", "max")
    )
    strain = read("strain, element: 3, component: max_principal")
    assert strain == pytest.approx((high - 0.3 * (low + mid)) / 200000, rel=1e-5)
    forces = [
        read(f"force, element: 4, component: {name}") for name in ("axial", "shear1", "shear2", "shear")
    ]
    assert forces == pytest.approx([10, 40, 30, 50])


def test_its_garbled_table_of_shells_beside_laminates_is_refused(solved, value):
    folder = solved("laminate.bdf", ("ENDDATA", "PSHELL,2,3,2.,3,,3\nCQUAD4,6,2,1,2,3,4\nENDDATA"))
    with pytest.raises(MissingResponseError, match="lower numbers"):
        value("mystran", folder, "stress, component: mises, over: max")


def test_a_bush_that_is_turned_away_from_its_nodes_has_no_axial_force(solved, value):
    folder = solved("laminate.bdf", ("CBUSH,4,4,11,15,0.,0.,1.", "CBUSH,4,4,11,15,,,,0"))
    assert value("mystran", folder, "force, element: 4, component: y") == pytest.approx(10)
    with pytest.raises(MissingResponseError, match="does not join its nodes"):
        value("mystran", folder, "force, element: 4, component: axial")
