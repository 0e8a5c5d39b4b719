"""failure-map.vtu: the model's map in VTK's XML format, for ParaView. The report draws its picture from it."""

import base64
import zlib
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from orchestrator.campaign.model_map import PF, SHARE, ModelMap, element_ids
from orchestrator.solving.files import write_atomically
from orchestrator.solving.responses.mesh import Elements, Mesh, Shape

_TYPES = {"Float64": "<f8", "Int64": "<i8", "Int32": "<i4", "UInt8": "u1"}
_FILE = {
    "type": "UnstructuredGrid",
    "version": "1.0",
    "byte_order": "LittleEndian",
    "header_type": "UInt64",
    "compressor": "vtkZLibDataCompressor",
}
_HEADER_CHARACTERS = 44
"""Four numbers of 8 bytes in base64: the count of blocks, which is 1, and three sizes."""


def write_vtu(path: Path, found: ModelMap | None) -> None:
    """With no map the file is removed, since an older one would pass for this result's."""
    if found is None:
        path.unlink(missing_ok=True)
        return
    mesh, groups = found.mesh, found.mesh.elements
    rows, connectivity = np.unique(
        np.concatenate([mesh.rows(group.nodes).ravel() for group in groups]), return_inverse=True
    )
    counts = [len(group.ids) for group in groups]
    root = ElementTree.Element("VTKFile", _FILE)
    sizes = {"NumberOfPoints": str(len(rows)), "NumberOfCells": str(sum(counts))}
    piece = ElementTree.SubElement(ElementTree.SubElement(root, "UnstructuredGrid"), "Piece", sizes)
    points = _data(piece, "PointData", {name: values[rows] for name, values in found.at_nodes.items()})
    _add(points, "node_id", "Int64", mesh.nodes[rows])
    cells = _data(piece, "CellData", found.at_elements)
    _add(cells, "element_id", "Int64", element_ids(mesh))
    _add(cells, "is_beam", "UInt8", np.repeat([group.is_beam for group in groups], counts))
    _add(ElementTree.SubElement(piece, "Points"), "Points", "Float64", mesh.coordinates[rows])
    cells = ElementTree.SubElement(piece, "Cells")
    _add(cells, "connectivity", "Int32", connectivity)
    _add(cells, "offsets", "Int32", np.cumsum(np.repeat([group.nodes.shape[1] for group in groups], counts)))
    _add(cells, "types", "UInt8", np.repeat([int(group.shape) for group in groups], counts))
    ElementTree.indent(root, " ")
    write_atomically(path, ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _data(piece: ElementTree.Element, tag: str, arrays: Mapping[str, NDArray[Any]]) -> ElementTree.Element:
    parent = ElementTree.SubElement(piece, tag, {"Scalars": PF} if arrays else {})
    for name, values in arrays.items():
        _add(parent, name, "Float64", values)
    return parent


def _add(parent: ElementTree.Element, name: str, kind: str, values: NDArray[Any]) -> None:
    raw = values.astype(_TYPES[kind]).tobytes()
    packed = zlib.compress(raw, 1)
    header = np.array([1, len(raw), len(raw), len(packed)], "<u8").tobytes()
    array = ElementTree.SubElement(parent, "DataArray", type=kind, Name=name, format="binary")
    if values.ndim > 1:
        array.set("NumberOfComponents", str(values.shape[1]))
    array.text = (base64.b64encode(header) + base64.b64encode(packed)).decode()


def read_vtu(path: Path) -> ModelMap | None:
    """The map, or None if the file is missing, or no longer as `write_vtu` left it."""
    try:
        root = ElementTree.parse(path).getroot()
        points, cells, at_nodes, at_elements = (
            {array.attrib["Name"]: _values(array) for array in root.iterfind(f".//{tag}/DataArray")}
            for tag in ("Points", "Cells", "PointData", "CellData")
        )
        nodes, kinds = at_nodes["node_id"], 2 * cells["types"].astype(int) + at_elements["is_beam"]
        offsets, groups = np.append(0, cells["offsets"]), []
        for start, end in pairwise([0, *np.flatnonzero(np.diff(kinds)) + 1, len(kinds)]):
            rows = cells["connectivity"][offsets[start] : offsets[end]].reshape(end - start, -1)
            shape, is_beam = divmod(int(kinds[start]), 2)
            groups.append(
                Elements(Shape(shape), at_elements["element_id"][start:end], nodes[rows], is_beam > 0)
            )
        mesh = Mesh(nodes, points["Points"].reshape(-1, 3), tuple(groups))
    except (OSError, ElementTree.ParseError, zlib.error, LookupError, ValueError):
        return None
    kept = [{name: each[name] for name in (PF, SHARE) if name in each} for each in (at_nodes, at_elements)]
    return ModelMap(mesh, *kept) if any(kept) else None


def _values(array: ElementTree.Element) -> NDArray[Any]:
    packed = base64.b64decode((array.text or "").strip()[_HEADER_CHARACTERS:])
    return np.frombuffer(zlib.decompress(packed), _TYPES[array.attrib["type"]])
