"""The sheets of an .xlsx workbook as tab-separated text, with a line for each row, for `read_table`."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from orchestrator.errors import InputError

MAX_UNPACKED_BYTES = 20_000_000
MAX_CELLS = 200_000
"""This counts all sheets together, and the empty cells before a filled one."""
UNCALCULATED = "#UNCALCULATED!"
"""This stands for a formula whose value the file does not hold. It is spelt like a spreadsheet's own errors."""

_SUMMARY = re.compile(
    r"\b(AVERAGE|MEDIAN|STDEV|VAR|SUM|COUNT|MIN|MAX|SUBTOTAL)[.A-Z]*\([^)]*?(\d+):\D*(\d+)", re.I
)
_LITERALS = re.compile(r'"[^"]*"|\\.')


class Sheet(NamedTuple):
    name: str
    text: str
    is_hidden: bool = False
    summaries: frozenset[tuple[int, int]] = frozenset()
    """The line and the column of each formula that sums up other rows, such as their average."""


def read_sheets(data: bytes) -> list[Sheet]:
    """Raises InputError, whose message lacks the file's name."""
    import openpyxl  # Slow to import.

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = [part for part in archive.infolist() if "/media/" not in part.filename]
            if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes")
            # Libraries that write workbooks store 0 or nothing for a formula, and ask for it to be calculated.
            is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")) is not None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=stored, keep_links=False)
                for stored in (True, False)
            )
            return list(_sheets(values, formulas, is_stale))
    except InputError:
        raise
    except Exception as error:  # A damaged file can raise anything in the zip and XML readers.
        raise InputError(f"it cannot be read as a workbook ({error}). Save it as .xlsx or as CSV") from None


def _sheets(values: Any, formulas: Any, is_stale: bool) -> Iterator[Sheet]:
    count = 0
    for sheet, as_typed in zip(values.worksheets, formulas.worksheets, strict=True):
        sheet.reset_dimensions()  # The stated size is often wrong.
        as_typed.reset_dimensions()
        rows, summaries = [], set()
        for line, (stored, typed) in enumerate(zip(sheet.iter_rows(), as_typed.iter_rows(), strict=True), 1):
            cells = [
                _text(cell, source.data_type == "f", is_stale)
                for cell, source in zip(stored, typed, strict=True)
            ]
            count += len(cells) or 1
            if count > MAX_CELLS:
                raise InputError(
                    f"it passes the limit of {MAX_CELLS:,} cells. Copy the table to a file of its own"
                )
            rows.append(cells)
            summaries |= {(line, column) for column, cell in enumerate(typed) if _is_summary(cell)}
        width = max((column + 1 for row in rows for column, cell in enumerate(row) if cell), default=0)
        if width * len(rows) > 25 * MAX_CELLS:
            raise InputError(f"sheet '{sheet.title}' is too large. Copy the table to a file of its own")
        lines = ("\t".join((row + [""] * width)[:width]) for row in rows)
        yield Sheet(sheet.title, "\n".join(lines), sheet.sheet_state != "visible", frozenset(summaries))


def _is_summary(cell: Any) -> bool:
    found = _SUMMARY.match(str(cell.value)[1:200].replace("_xlfn.", "")) if cell.data_type == "f" else None
    return found is not None and found[2] != found[3] and "!" not in found[0]


def _text(cell: Any, is_formula: bool, is_stale: bool) -> str:
    value = cell.value
    if is_formula and ((value is None and cell.data_type != "str") or (is_stale and value == 0)):
        return UNCALCULATED
    if isinstance(value, bool) or not isinstance(value, int | float):
        text = "" if value is None else " ".join(str(value).split())
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    # A spreadsheet shows and saves 15 digits, which hides the rounding in a formula's result.
    number, style = Decimal(f"{value:.15g}"), cell.number_format or ""
    if "%" in _LITERALS.sub("", style):
        number = number.scaleb(2)
    text = f"{number:f}" if abs(number.adjusted()) < 15 else f"{number:e}"
    # With exactly three decimals, the point could pass for a thousands separator.
    return text + "0" * bool(re.fullmatch(r"-?\d+\.\d{3}", text)) + "%" * ("%" in style)
