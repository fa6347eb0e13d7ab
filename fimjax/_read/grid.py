"""A file as rows of text, and the pattern that the rows of one table share."""

from collections import Counter
from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import zip_longest
from statistics import median_high
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fimjax._read import numerals, source
from fimjax._read.options import Notes, Options
from fimjax._read.table import Table
from fimjax._read.times import time_form
from fimjax._read.vocabulary import has_role

JUDGED = 100  # a row is judged by so many of its first cells


@lru_cache(2**14)
def cell_kind(cell: str) -> str:
    if numerals.is_gap(cell):
        return "gap"
    if numerals.is_number(cell, flagged=True):
        return "number"
    return "stamp" if time_form(cell) in ("date", "clock") else "text"


class Row(NamedTuple):
    line: int
    cells: list[str]  # the first ones, without those that are empty at its end
    kinds: list[str]
    width: int  # up to the last cell that is not empty
    length: int

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_remark(self) -> bool:
        return len(self.filled) == 1 and "text" in self.kinds


class Grid:
    """The rows that are not blank. `apart` marks those below a blank one."""

    def __init__(
        self, cells: pa.LargeListArray, lines: np.ndarray, word: str, doubtful_marks: str
    ) -> None:
        starts, lengths = cells.offsets.to_numpy()[:-1], cells.value_lengths().to_numpy()
        source.check_size(lengths.max(initial=0), source.MAX_COLUMNS, "columns")
        last = starts + lengths - 1
        if len(empty := np.flatnonzero(pc.equal(cells.values, "").to_numpy(False))):
            # Step back from each row's end, over the run of empty cells that it may be in.
            run_starts = empty[np.diff(empty, prepend=-2) > 1]
            in_run = np.isin(last, empty)
            last[in_run] = run_starts[np.searchsorted(run_starts, last[in_run], "right") - 1] - 1
        used = last >= starts
        if not used.any():
            raise ValueError("It holds no rows. Export it again.")
        self.cells = cells if used.all() else cells.filter(used)
        self.lines, self.word, self.apart = lines[used], word, np.r_[False, ~used[:-1]][used]
        if len(self) > 4 and self.apart[1:].all():  # every line is followed by a blank one
            self.apart[:] = False
        self.widths, self.lengths = (last - starts + 1)[used], lengths[used]
        self.doubtful_marks, self.row = doubtful_marks, cache(self._row)
        # Most rows end in a number, which saves looking at their other cells.
        self.has_number = numerals.are_numbers(cells.values.take(last[used]))
        others = np.flatnonzero(~self.has_number)
        rest = self.cells.take(others)
        owners = np.repeat(others, self.lengths[others])
        self.has_number[owners[numerals.are_numbers(rest.flatten())]] = True

    def __len__(self) -> int:
        return len(self.lines)

    def _row(self, i: int, most: int = JUDGED) -> Row:
        cells = self.cells[i].values[: min(self.widths[i], most)].to_pylist()
        kinds = [cell_kind(cell) for cell in cells[:JUDGED]]
        return Row(int(self.lines[i]), cells, kinds, int(self.widths[i]), int(self.lengths[i]))

    def rows(self, numbers: Iterable[int]) -> list[Row]:
        return [self.row(int(i)) for i in numbers]

    def table(
        self,
        rows: np.ndarray,
        parts: list[tuple[str, str]],
        options: Options,
        notes: Notes,
        headed: bool,
    ) -> Table:
        in_one_piece = len(rows) and rows[-1] - rows[0] + 1 == len(rows)
        cells = self.cells[rows[0] : rows[-1] + 1] if in_one_piece else self.cells.take(rows)
        names, lines = [" ".join(filter(None, own)) for own in parts], self.lines[rows]
        marks = self.doubtful_marks
        return Table(names, cells, lines, options, notes, self.word, headed, marks, parts=parts)


class RowPattern:
    """What some rows of data have in common: their width, and the kind of cell in each column."""

    def __init__(self, rows: list[Row]) -> None:
        columns = zip_longest(*(row.kinds for row in rows), fillvalue="gap")
        votes = [Counter(kind for kind in column if kind != "gap") for column in columns]
        self.kinds = [max(sorted(own), key=own.__getitem__, default="gap") for own in votes]
        self.typed = [j for j, kind in enumerate(self.kinds) if kind in ("number", "stamp")]
        self.lead = next((j for j, kind in enumerate(self.kinds) if kind != "gap"), 0)
        self.widths = [row.width for row in rows]
        self.width = median_high(self.widths)

    def fits(self, row: Row) -> int:
        """Count the numbers and dates that a row has where the data have them."""
        return sum(row.kinds[j] == self.kinds[j] for j in self.typed if j < row.width)

    def names(self, row: Row) -> list[int]:
        """Return the columns of numbers or dates in which a row has something else."""
        filled = (j for j in self.typed if j < row.width and row.kinds[j] != "gap")
        return [j for j in filled if row.kinds[j] != self.kinds[j]]

    def is_title(self, row: Row) -> bool:
        """Tell whether a row is one piece of text, and not the id of a curve without values."""
        return row.is_remark and (row.length < self.width or self.lead in self.typed)

    def is_covered_by(self, row: Row) -> bool:
        """Tell whether a row is wide enough to be a header."""
        if row.is_remark:
            return len(self.typed) == 1 or (row.width == 2 and self.width == 2)
        named = row.width > 2 and has_role(row.cells[0])
        return named or row.width >= self.width - 1 or 2 * len(self.names(row)) > len(self.typed)

    def is_full(self, row: Row) -> bool:
        """Tell whether a row has the numbers of a curve or of a header, and not of a setting."""
        fits = self.fits(row)
        wide = row.width >= self.width or fits >= 3 or fits == row.width == 2
        named = fits > 1 and has_role(row.cells[0])
        return (wide or named) and fits > 0 and not self.is_heading(row)

    def is_heading(self, row: Row) -> bool:
        """Tell whether a row holds names, units or a setting such as "Gain,60", and no data."""
        names = self.names(row)
        return bool(names) and self.fits(row) <= (self.lead in names)
