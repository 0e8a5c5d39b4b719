"""Reading an F06 file of MSC, Simcenter or MYSTRAN. A table's numbers are read when its result is first needed."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from ...common.scanning import cut_off
from .elements import mode_table
from .f06_elements import Layout
from .f06_lines import Lines, read_lines
from .f06_pages import Printed, find_tables
from .f06_tables import layout_of, read_table, results_of
from .summary import Summary
from .tables import EIGEN_RESULTS, Family, Held, LayoutError, Table, Unread

_BATCH = 1 << 22
"""Tables of one layout are read together, up to about this many bytes."""
_PRINTED_INVARIANTS = ("mises", "max_principal", "min_principal")


class F06:
    def __init__(self, path: Path, summary: Summary) -> None:
        self.path, self._summary = path, summary
        self._read: dict[str, list[Table | Unread]] = {}

    @cached_property
    def _found(self) -> tuple[list[Printed], Printed | None]:
        return find_tables(self.path, results_of)

    def read(self, result: str) -> Held:
        whole, cut = self._found
        by_title: dict[str, list[Printed]] = {}
        for printed in whole:
            by_title.setdefault(printed.heading.title, []).append(printed)
        found: list[Table | Unread] = []
        for title, tables in by_title.items():
            if result in results_of(title) and result in EIGEN_RESULTS:
                found += self._modes(result, tables) if result in self._summary.eigen_results else ()
            elif result in results_of(title):
                if title not in self._read:
                    self._read[title] = list(self._tables(tables))
                found += self._read[title]
        is_cut = cut is not None and result in results_of(cut.heading.title)
        held = Held.of(
            result, found, cut_off(self.path, "it ends in the middle of a table's line") if is_cut else None
        )
        return _mended(held, result) if self._summary.is_mystran else held

    def _tables(self, tables: Sequence[Printed]) -> Iterator[Table | Unread]:
        batches: dict[tuple[Layout, bool], list[list[Printed]]] = {}
        sizes: dict[tuple[Layout, bool], int] = {}
        for printed in tables:
            layout = layout_of(printed.heading, self._summary)
            if isinstance(layout, Unread):
                yield layout
                continue
            key = (layout, printed.heading.sort2_id is None)
            if sizes.get(key, _BATCH) >= _BATCH:
                batches.setdefault(key, []).append([])
                sizes[key] = 0
            batches[key][-1].append(printed)
            sizes[key] += sum(end - start for start, end in printed.spans)
        for (layout, _), parts in batches.items():
            for batch in parts:
                yield from self._batch(layout, batch)

    def _batch(self, layout: Layout, batch: Sequence[Printed]) -> list[Table | Unread]:
        try:
            return list(read_table(layout, self._lines(batch, is_polar=layout.is_polar)))
        except LayoutError:
            return [Unread(f"the table {batch[0].heading.title}, in a layout that is not known")]

    def _lines(self, batch: Sequence[Printed], *, is_polar: bool = False) -> Lines:
        texts = []
        with self.path.open("rb") as file:
            for printed in batch:
                texts.append(b"".join(file.read(end - file.seek(start)) for start, end in printed.spans))
        headings = [printed.heading for printed in batch]
        state = {
            "subcase": np.array([heading.subcase or 1 for heading in headings], np.int32),
            "time": np.array([heading.time for heading in headings], float),
        }
        for name in ("step", "superelement", "sort2_id"):
            if any(values := [getattr(heading, name) or 0 for heading in headings]):
                state[name] = np.array(values)
        counts = [text.count(b"\n") for text in texts]
        has_margins = "MARGIN" in headings[0].header or "M.S." in headings[0].header
        state = {name: label.repeat(counts) for name, label in state.items()}
        return read_lines(b"".join(texts), state, has_margins=has_margins, is_polar=is_polar)

    def _modes(self, result: str, tables: Sequence[Printed]) -> Iterator[Table | Unread]:
        if any(printed.heading.superelement for printed in tables):
            yield Unread("the modes of a superelement", leaves_gap=False)
        for printed in _of_structure([printed for printed in tables if not printed.heading.superelement]):
            try:
                lines = self._lines([printed])
                # MYSTRAN's buckling table has the eigenvalues alone.
                numbers = lines.numbers(1 if (lines["count"] == 1).all() else 5)
            except LayoutError:
                yield Unread("a table of eigenvalues, in a layout that is not known")
                continue
            cycles = numbers[:, 2] if numbers.shape[1] > 1 else None
            if cycles is not None or result != "frequency":
                yield mode_table(result, printed.heading.subcase or 0, lines.id(), numbers[:, 0], cycles)


def _of_structure(tables: Sequence[Printed]) -> Iterator[Printed]:
    """Residual vectors are announced by a table 'before augmentation', and summed up by one 'after'.

    A plain table between those two is of the vectors themselves. Any other plain table that follows
    is of the whole structure, and the one 'before' was of a reduced part.
    """
    kept: list[tuple[Printed, bool]] = []
    vectors_start = None
    for table in tables:
        if "AFTERAUGMENTATION" in table.heading.header or "ACTUALMODES" in table.heading.header:
            kept, vectors_start = kept[:vectors_start], None
        else:
            kept.append((table, is_before := "BEFOREAUGMENTATION" in table.heading.header))
            vectors_start = len(kept) if is_before else vectors_start
    last_plain = {
        table.heading.subcase: index for index, (table, is_before) in enumerate(kept) if not is_before
    }
    for index, (table, is_before) in enumerate(kept):
        if not (is_before and index < last_plain.get(table.heading.subcase, 0)):
            yield table


def _mended(held: Held, result: str) -> Held:
    """Leave out what MYSTRAN 18 prints wrongly."""
    tables, unread = held.tables, held.unread
    if result == "strain":
        # It takes an engineering shear strain for the tensor's.
        tables = [table.without(*_PRINTED_INVARIANTS) for table in tables]
    laminated = [table.labels["element"] for table in tables if table.family is Family.PLY]
    shells = [table for table in tables if table.family is Family.SHELL]
    if any(np.isin(table.labels["element"], ids).any() for table in shells for ids in laminated):
        tables = [table for table in tables if table not in shells]
        garbled = (
            "MYSTRAN's table of plain shells (it garbles this unless the elements of a PSHELL have lower numbers "
            "than those of a PCOMP)"
        )
        unread = [*unread, Unread(garbled)]
    return Held(tables, unread, held.cut)
