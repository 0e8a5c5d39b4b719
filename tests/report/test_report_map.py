"""The map of where a model fails: failure-map.vtu, and its picture in the report."""

import base64
import json
import shutil
import zlib

import meshio
import numpy as np
import pytest
import yaml
from scipy.special import ndtr

from benchmarks.failure_map import block, on_nodes, six_peaks
from orchestrator.campaign.hot_spots import hot_spots_of
from orchestrator.campaign.model_map import ResponseMap, lay_on
from orchestrator.campaign.vtu import read_vtu, write_vtu
from orchestrator.report import painting
from orchestrator.report.failure_map import failure_map_figure
from orchestrator.report.raster import nearest_triangles
from orchestrator.report.surface import surface_of
from orchestrator.solving.responses.field import Field
from orchestrator.solving.responses.mesh import Elements, Mesh, Shape
from orchestrator.solving.responses.places import Places

needs_calculix = pytest.mark.skipif(shutil.which("ccx") is None, reason="needs CalculiX")

# Two bars of unit area meet at a right angle, so each one's stress is the load along it.
BRACKET = """*NODE, NSET=NALL
1, 0., 0., 0.
2, 100., 0., 0.
3, 100., 80., 0.
*ELEMENT, TYPE=T3D2, ELSET=BARS
11, 1, 2
12, 2, 3
*MATERIAL, NAME=STEEL
*ELASTIC
210000., 0.3
*SOLID SECTION, ELSET=BARS, MATERIAL=STEEL
1.
*BOUNDARY
1, 1, 2
3, 1, 2
NALL, 3, 3
*STEP
*STATIC
*CLOAD
2, 1, {{ pull }}
2, 2, {{ -weight }}
*EL PRINT, ELSET=BARS
S
*END STEP
"""
STUDY = {
    "seed": 1,
    "variables": {
        "pull": {"distribution": "normal", "mean": 100, "std": 10},
        "weight": {"distribution": "normal", "mean": 98, "std": 10},
    },
    "model": {
        "solver": "calculix",
        "deck": "bracket.inp.j2",
        "responses": {"peak": {"result": "stress", "set": "BARS", "component": "mises", "over": "max"}},
    },
    "limit_states": {"yield": "130 - peak"},
}


@pytest.fixture
def bracket(tmp_path):
    (tmp_path / "bracket.inp.j2").write_text(BRACKET)
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(STUDY))
    return tmp_path / "study.yaml"


@needs_calculix
def test_a_truss_from_check_to_a_report_without_its_cache(cli, bracket, read_page):
    out, cache = bracket.with_suffix(".results"), bracket.parent / "cache"
    assert "element 11, point" in cli("check", bracket, "--cache", cache).out
    ended = cli("run", bracket, "--cache", cache)
    result = json.loads((out / "result.json").read_text())
    exact = ndtr(np.array([-3.0, -3.2]))
    spots = result["hot_spots"]
    assert [(spot["where"]["element"], spot["rough"]) for spot in spots] == [(11, False), (12, False)]
    assert [spot["share"] for spot in spots] == pytest.approx(exact / exact.sum(), abs=0.04)
    assert spots[1]["where"]["position"] == [100, 40, 0]
    assert result["extremes"]["peak"]["where"]["element"] == 11
    assert "Hot spot 2" in ended.out

    opened = meshio.read(out / "failure-map.vtu")
    assert [cells.type for cells in opened.cells] == ["line"]
    assert opened.cell_data["element_id"][0].tolist() == [11, 12]
    assert opened.point_data["node_id"][opened.cells[0].data].tolist() == [[1, 2], [2, 3]]
    assert opened.cell_data["probability_of_failure"][0] == pytest.approx(exact, rel=0.15)

    first = read_page(out / "report.html")
    assert {"hot-spots", "extremes"} <= set(first.sections)
    assert len(first.values("image", "href")) == 1
    shutil.rmtree(cache)
    assert cli("report", out).code == 0
    assert read_page(out / "report.html").values("image", "href") == first.values("image", "href")

    # Another method has no map, and the earlier one is set aside with its result.
    ended = cli("run", bracket, "--method", "form", "--cache", cache)
    (spot,) = json.loads((out / "result.json").read_text())["hot_spots"]
    assert (spot["where"]["element"], spot["where"]["position"], spot["rough"]) == (11, [50, 0, 0], True)
    assert "roughly 100%" in ended.out
    assert [path.parent.name for path in out.rglob("failure-map.vtu")] == ["001"]
    assert read_page(out / "report.html").values("image", "href") == []


@pytest.mark.parametrize(("thickness", "kind"), [(3, "hexahedron"), (0, "quad")])
def test_another_reader_finds_the_same_mesh_and_values(thickness, kind, tmp_path):
    mesh = block(5, 4, thickness)
    pf = np.random.default_rng(0).random(len(mesh.nodes))
    write_vtu(tmp_path / "map.vtu", lay_on(mesh, [on_nodes(mesh, pf, pf / pf.sum())]))
    opened = meshio.read(tmp_path / "map.vtu")
    assert np.array_equal(opened.points, mesh.coordinates)
    assert np.array_equal(opened.point_data["node_id"][opened.cells_dict[kind]], mesh.elements[0].nodes)
    assert np.array_equal(opened.point_data["probability_of_failure"], pf)
    assert np.array_equal(read_vtu(tmp_path / "map.vtu").at_nodes["share"], opened.point_data["share"])


def test_a_file_that_was_cut_off_or_saved_over_gives_no_map(tmp_path):
    mesh, path = block(2, 2, 2), tmp_path / "map.vtu"
    write_vtu(path, lay_on(mesh, [on_nodes(mesh, np.ones(27), np.ones(27) / 27)]))
    whole = path.read_bytes()
    meshio.write(path, meshio.read(path), binary=False)
    assert read_vtu(path) is None
    path.write_bytes(whole[: len(whole) // 2])
    assert read_vtu(path) is None


@pytest.mark.parametrize(
    ("label", "ids", "shape"),
    [("node", [1], Shape.HEXAHEDRON), ("node", [101], Shape.QUAD), ("element", [1], Shape.QUAD)],
)
def test_of_a_shell_and_its_expansion_the_one_with_the_values_is_kept(label, ids, shape):
    solid, shell = block(1, 1, 1), block(1, 1, 0)
    original = Elements(Shape.QUAD, np.array([1]), shell.elements[0].nodes + 100)
    coordinates = np.vstack([solid.coordinates, shell.coordinates + np.array([0, 0, 0.5])])
    mesh = Mesh(np.append(solid.nodes, shell.nodes + 100), coordinates, (*solid.elements, original))
    one = np.ones(1)
    found = lay_on(mesh, [ResponseMap("s", "g", Field(one, places=Places({label: np.array(ids)})), one, one)])
    assert [group.shape for group in found.mesh.elements] == [shape]


@pytest.mark.parametrize(("kind", "position"), [("solid", [0.5, 0.5, 0.5]), ("shell", [10.5, 0.5, 0])])
def test_a_shell_and_a_solid_with_one_number_are_told_apart(kind, position):
    solid, shell = block(1, 1, 1), block(1, 1, 0)
    apart = Elements(Shape.QUAD, np.array([1]), shell.elements[0].nodes + 100)
    coordinates = np.vstack([solid.coordinates, shell.coordinates + np.array([10, 0, 0])])
    mesh = Mesh(np.append(solid.nodes, shell.nodes + 100), coordinates, (*solid.elements, apart))
    one, places = np.ones(1), Places({"element": np.array([1]), "type": np.array([kind])})
    found = ResponseMap("s", "g", Field(one, places=places), one, one)
    (spot,) = hot_spots_of(found, mesh)
    assert spot["where"] == {"element": 1, "type": kind, "position": position}
    assert (lay_on(mesh, [found]).at_elements["share"] == 1).tolist() == [kind == "solid", kind == "shell"]


_EDGES = {
    Shape.TETRA10: "01 12 20 03 13 23",
    Shape.WEDGE15: "01 12 20 34 45 53 03 14 25",
    Shape.HEXAHEDRON20: "01 12 23 30 45 56 67 74 04 15 26 37",
}


@pytest.mark.parametrize(
    ("shapes", "corners", "area"),
    [
        ((Shape.TETRA, Shape.TETRA10), "000 100 010 001", 1.5 + 3**0.5 / 2),
        ((Shape.WEDGE, Shape.WEDGE15), "000 100 010 001 101 011", 3 + 2**0.5),
        ((Shape.HEXAHEDRON, Shape.HEXAHEDRON20), "000 100 110 010 001 101 111 011", 6),
        ((Shape.PYRAMID,), "000 100 110 010 001", 2 + 2**0.5),
    ],
)
def test_the_faces_of_each_solid_cover_it_once(shapes, corners, area):
    for shape in shapes:
        points = np.array([list(map(float, corner)) for corner in corners.split()])
        middles = [points[list(map(int, edge))].mean(axis=0) for edge in _EDGES.get(shape, "").split()]
        ids = 1 + np.arange(len(points) + len(middles))
        mesh = Mesh(ids, np.array([*points, *middles]), (Elements(shape, ids[:1], ids[None]),))
        surface = surface_of(lay_on(mesh, [on_nodes(mesh, ids / 100, ids / 100)]))
        a, b, c = surface.points[surface.triangles.T]
        assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(area)
        assert len(np.unique(surface.triangles)) == len(ids)


def test_only_outer_faces_are_drawn():
    mesh = block(4, 3, 2)
    surface = surface_of(lay_on(mesh, [on_nodes(mesh, np.ones(60), np.ones(60))]))
    assert len(np.unique(surface.faces)) == 2 * (4 * 3 + 3 * 2 + 2 * 4)


def test_each_pixel_shows_the_nearest_of_two_triangles_that_cross():
    x, y = np.array([[0.0, 0], [40, 40], [0, 0]]), np.array([[0.0, 0], [0, 0], [40, 40]])
    shown = nearest_triangles(x, y, np.array([[0.0, 10.5], [40, 10.5], [0, 10.5]]), 50, 50)
    rows, columns = np.indices(shown.shape)
    assert np.array_equal(shown, np.where(rows + columns < 40, columns > 10, -1))


def colours_in(picture):
    """The number of each pixel's colour."""
    data = base64.b64decode(picture.image)
    rows = zlib.decompressobj().decompress(data[data.index(b"IDAT") + 4 :])
    return np.frombuffer(rows, np.uint8).reshape(int.from_bytes(data[20:24]), -1)[:, 1:] // 32


def test_hot_spots_on_both_sides_get_two_views_and_each_mark_points_at_its_colour():
    mesh = block(100, 40, 4)
    found = six_peaks(mesh)
    spots = list(hot_spots_of(found, mesh))
    figure = failure_map_figure({"hot_spots": spots}, lay_on(mesh, [found]))
    assert [len(picture.markers) for picture in figure.overviews] == [3, 3]
    assert [picture.markers[0].number for picture in figure.close_ups] == [1, 2, 3, 4, 5, 6]
    assert figure.overviews[0].markers[0].number == 1
    assert figure.bands[-1][1] == "10⁻⁴"
    for picture in (*figure.overviews, *figure.close_ups):
        for marker in picture.markers:
            column, row = (round(each * painting.SHARPNESS) for each in marker.at)
            assert colours_in(picture)[row, column] == len(painting.COLOURS) - 1


def test_a_hot_spot_with_no_position_leaves_the_picture_unmarked():
    mesh = block(3, 2, 0)
    figure = failure_map_figure({}, lay_on(mesh, [on_nodes(mesh, np.full(12, 2e-3), np.ones(12) / 12)]))
    (picture,) = figure.overviews
    assert picture.markers == []
    assert set(colours_in(picture).ravel()) == {0, len(painting.COLOURS) - 1}


def test_the_bands_darken_steadily_so_that_they_can_be_read_without_hue():
    linear = (np.array([list(bytes.fromhex(colour[1:])) for colour in painting.COLOURS[2:]]) / 255) ** 2.2
    assert (np.diff(np.cbrt(linear @ [0.2126, 0.7152, 0.0722])) < -0.08).all()


def test_several_limit_states_are_listed_with_the_likeliest_first(cli, campaign, read_page, markup):
    out = campaign(limit_states={"far": "3 - x1", markup: "2 - x2"})
    page = read_page(out / "report.html")
    assert "limit-states" in page.sections
    assert "script" not in dict(page.elements)
    assert page.text.index("0.0228") < page.text.index("far 1.35")
    assert "far: 1.35e-03, beta 3.00" in cli("report", out).out


@needs_calculix
def test_a_rough_hot_spot_belongs_to_the_response_that_decides_the_failure(cli, bracket):
    responses = {
        name: {"result": "stress", "element": element, "component": "mises", "over": "max"}
        for name, element in (("post", 12), ("tie", 11))
    }
    study = STUDY | {"model": STUDY["model"] | {"responses": responses}, "method": "form"}
    bracket.write_text(yaml.safe_dump(study | {"limit_states": {"yield": "130 - max(post, tie)"}}))
    (spot,) = cli("run", bracket, "--json").json["hot_spots"]
    assert (spot["response"], spot["where"]["element"]) == ("tie", 11)


@needs_calculix
def test_a_sweep_tells_of_the_places_at_its_own_constant(cli, bracket):
    (bracket.parent / "bracket.inp.j2").write_text(BRACKET.replace("100., 80.", "100., {{ height }}"))
    bracket.write_text(yaml.safe_dump(STUDY | {"constants": {"height": 60}, "sweep": {"height": [40, 60]}}))
    spots = cli("run", bracket, "--json").json["hot_spots"]
    assert [spot["where"]["position"] for spot in spots] == [[50, 0, 0], [100, 30, 0]]
