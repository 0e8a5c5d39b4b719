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


@pytest.mark.parametrize(("solution", "result"), [(103, "frequency"), (105, "buckling_factor")])
def test_a_cantilever_agrees_with_its_formulas(render, value, tmp_path, solution, result):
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
{{{{ nas.force(1, 21, x=-1) }}}}
EIGRL,1,,,2\nENDDATA\n"""
    assert solve(tmp_path, render("mystran", template)).outcome is Outcome.OK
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
