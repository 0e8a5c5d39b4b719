"""The processor time and the size of the map of a large model: python -m benchmarks.failure_map"""

import tempfile
import time
from pathlib import Path

import click
import numpy as np

from orchestrator.campaign.hot_spots import hot_spots_of
from orchestrator.campaign.model_map import ResponseMap, lay_on
from orchestrator.campaign.vtu import read_vtu, write_vtu
from orchestrator.methods.protocol import Array
from orchestrator.report.failure_map import failure_map_figure
from orchestrator.solving.responses.field import Field
from orchestrator.solving.responses.mesh import Elements, Mesh, Shape
from orchestrator.solving.responses.places import Places

CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]


def block(*counts: int) -> Mesh:
    """Unit bricks, so many along x, y and z. With none along z, they are shells."""
    coordinates = np.indices([count + 1 for count in counts], float)
    ids = 1 + np.arange(coordinates[0].size).reshape(coordinates[0].shape)
    x, y, z = counts
    corners = [ids[i : i + x, j : j + y, k : k + max(z, 1)].ravel() for i, j, k in CORNERS[: 8 if z else 4]]
    shape = Shape.HEXAHEDRON if z else Shape.QUAD
    elements = Elements(shape, 1 + np.arange(len(corners[0])), np.column_stack(corners))
    return Mesh(ids.ravel(), coordinates.reshape(3, -1).T, (elements,))


def on_nodes(mesh: Mesh, pf: Array, shares: Array) -> ResponseMap:
    return ResponseMap("stress", "yield", Field(pf, places=Places({"node": mesh.nodes})), pf, shares)


def six_peaks(mesh: Mesh) -> ResponseMap:
    """Small peaks on the top and the bottom, with shares from a sample of 500 failures."""
    rng, size = np.random.default_rng(0), np.ptp(mesh.coordinates, axis=0)
    centres = [size * (part, 0.3 + 0.4 * side, side) for part in (0.2, 0.5, 0.8) for side in (0, 1)]
    squares = np.min([((mesh.coordinates - centre) ** 2).sum(axis=1) for centre in centres], axis=0)
    pf = 1e-4 * np.exp(-squares / (0.012 * size[0]) ** 2)
    weights = np.where(pf > 5e-5, pf, 0)
    return on_nodes(mesh, np.where(pf > 1e-7, pf, 0), rng.multinomial(500, weights / weights.sum()) / 500)


@click.command()
def main() -> None:
    """Print the seconds that each step takes for a solid and a shell of 200,000 nodes."""
    for name, mesh in (("solid", block(199, 49, 19)), ("shell", block(799, 249, 0))):
        found, clock = six_peaks(mesh), [time.process_time()]
        spots = list(hot_spots_of(found, mesh))
        clock.append(time.process_time())
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "failure-map.vtu")
            write_vtu(path, lay_on(mesh, [found]))
            clock.append(time.process_time())
            figure, size = failure_map_figure({"hot_spots": spots}, read_vtu(path)), path.stat().st_size
            clock.append(time.process_time())
        assert figure is not None
        pictures = [*figure.overviews, *figure.close_ups]
        grouping, writing, drawing = np.diff(clock)
        click.echo(
            f"{name}: {len(spots)} hot spots in {grouping:.1f} s; {size / 1e6:.1f} MB of .vtu in {writing:.1f} s; "
            f"{len(pictures)} pictures, {sum(len(each.image) for each in pictures) / 1e3:.0f} kB, in {drawing:.1f} s"
        )


if __name__ == "__main__":
    main()
