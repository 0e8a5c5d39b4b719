"""The numbers below a heading of the .dat."""

from contextlib import suppress

import numpy as np

from orchestrator.solving.adapter import CutOffError
from orchestrator.text.solver_numbers import fortran_float

from ...common.scanning import Span
from . import columns
from .tables import Per, Rows

_ID_WIDTHS = {Per.SET: (), Per.NODE: (10,), Per.ELEMENT: (10,), Per.POINT: (10, 4), Per.FACE: (10, 11)}
_FIELD = 14
_FEWEST_BYTES_FOR_COLUMNS = 3000
_FORCE, _MOMENT_ABOUT_CENTRE, _NORMAL = slice(0, 3), slice(12, 15), slice(9, 12)


def rows(body: Span, per: Per, width: int) -> Rows:
    """The first `width` numbers of each row. A word after them names local axes."""
    text, found = body.read(), None
    if len(text) > _FEWEST_BYTES_FOR_COLUMNS:
        with suppress(ValueError):
            found = _by_columns(text, _ID_WIDTHS[per], width)
    found = found or _by_lines(body, text, len(_ID_WIDTHS[per]), width)
    if per is Per.POINT and width == 6:
        found.values[:, [4, 5]] = found.values[:, [5, 4]]
    return found


def _by_columns(text: bytes, id_widths: tuple[int, ...], width: int) -> Rows:
    start = sum(id_widths)
    end = start + _FIELD * width
    table = columns.characters(text, end + 2)
    if table.shape[1] < end or (table[:, start : end + 1 : _FIELD] != columns.BLANK).any():
        raise ValueError
    ids = columns.integers(table[:, :10])
    details = columns.integers(table[:, 10:start]) if len(id_widths) > 1 else np.full(len(ids), -1)
    is_local = (table[:, end:] >= ord("0")).any(axis=1)
    return Rows(ids, details, columns.reals(table[:, start:end], _FIELD), is_local)


def count(body: Span, number: int) -> int:
    """How many rows a node or an element has, without parsing the others."""
    return sum(line.split()[0] == b"%d" % number for line in body.lines_with(b"%10d " % number))


def _by_lines(body: Span, text: bytes, first: int, width: int) -> Rows:
    ids, details, values, is_local = [], [], [], []
    for fields in filter(None, map(bytes.split, text.splitlines())):
        try:
            ids.append(int(fields[0]) if first else 0)
            details.append(int(fields[1]) if first > 1 else -1)
            values.append([_float(fields[first + column]) for column in range(width)])
        except (ValueError, IndexError):
            raise _garbled(body, fields) from None
        is_local.append(len(fields) > first + width)
    numbers = np.array(values).reshape(-1, width)
    return Rows(np.array(ids, np.int64), np.array(details, np.int64), numbers, np.array(is_local, bool))


def modes(body: Span, column: int) -> Rows:
    """Eigenvalues. With cyclic symmetry, each line starts with the nodal diameter."""
    ids, diameters, values = [], [], []
    for fields in filter(None, map(bytes.split, body.lines())):
        try:
            diameters.append(int(fields.pop(0)) if fields[1].isdigit() else -1)
            ids.append(int(fields[0]))
            values.append(_float(fields[1 + column]))
        except (ValueError, IndexError):
            raise _garbled(body, fields) from None
    numbers = np.array(values).reshape(-1, 1)
    return Rows(np.array(ids, np.int64), np.array(diameters, np.int64), numbers, np.zeros(len(ids), bool))


def statistics(body: Span) -> Rows:
    """What *SECTION PRINT gives: the force, the moment about the section's centre, and its mean normal."""
    fields = [field for line in body.lines() if not line.strip()[:1].islower() for field in line.split()]
    try:
        numbers = np.array([_float(field) for field in fields])
        values = np.concatenate([numbers[_FORCE], numbers[_MOMENT_ABOUT_CENTRE], numbers[_NORMAL]]).reshape(
            1, 9
        )
    except ValueError:
        raise _garbled(body, fields) from None
    return Rows(np.zeros(1, np.int64), np.full(1, -1), values, np.zeros(1, bool))


def _float(field: bytes) -> float:
    return fortran_float(field.decode("latin-1"))


def _garbled(body: Span, fields: list[bytes]) -> CutOffError:
    text = b" ".join(fields)[:100].decode("latin-1")
    return CutOffError(f"{body.path} has a line that cannot be read: {text!r}")
