"""Reading an F06's tables of eigenvalues, of which only some are the structure's own."""

from collections.abc import Iterator, Sequence

from ...common.rows import Row
from .elements import eigenvalue_rows
from .f06_lines import Heading, LayoutError, TableReader, cells


class Eigenvalues(TableReader):
    """This reader keeps its rows, since a later table may show that they were only intermediate results."""

    def __init__(self, heading: Heading, results: Sequence[str]) -> None:
        super().__init__(heading, None)
        self._results = results
        self.rows: list[Row] = []
        self.is_before = "BEFOREAUGMENTATION" in heading.header
        self.is_after = "AFTERAUGMENTATION" in heading.header or "ACTUALMODES" in heading.header

    def read(self, line: str) -> Iterator[Row]:
        ids, _, numbers = cells(line)
        if len(ids) != 2 or len(numbers) not in (1, 5):
            raise LayoutError
        # MYSTRAN's buckling table has the eigenvalues alone.
        cycles = numbers[2] if len(numbers) > 1 else None
        self.rows += eigenvalue_rows(ids[0], numbers[0], cycles, self.heading.subcase, self._results)
        return iter(())


def modes_of_structure(tables: Sequence[Eigenvalues]) -> Iterator[Row]:
    """Residual vectors are announced by a table 'before augmentation', and summed up by one 'after'.

    A plain table between those two is of the vectors themselves. Any other plain table that follows
    is of the whole structure, and the one 'before' was of a reduced part.
    """
    kept: list[Eigenvalues] = []
    vectors_start = None
    for table in tables:
        if table.is_after:
            kept, vectors_start = kept[:vectors_start], None
        else:
            kept.append(table)
            vectors_start = len(kept) if table.is_before else vectors_start
    last_plain = {table.heading.subcase: index for index, table in enumerate(kept) if not table.is_before}
    for index, table in enumerate(kept):
        if not (table.is_before and index < last_plain.get(table.heading.subcase, 0)):
            yield from table.rows
