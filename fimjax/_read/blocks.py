"""Find the blocks of numbers in a grid, by their pattern."""

import re
from dataclasses import dataclass

import numpy as np

from fimjax._read import vocabulary
from fimjax._read.grid import Grid, Row, RowPattern
from fimjax._read.header import is_header

_BREAKS = 1000  # Further breaks among the rows of numbers are taken to lie within one table.


@dataclass
class Block:
    """Rows of a grid. Titles and names start at `top`, and numbers at `first`."""

    top: int
    first: int
    end: int

    def head(self, grid: Grid) -> list[Row]:
        return grid.rows(range(self.top, self.first)[-4:])

    def pattern(self, grid: Grid) -> RowPattern:
        """Go by the later rows, because the early ones may be settings or a header."""
        numeric = self.first + np.flatnonzero(grid.has_number[self.first : self.end])
        later = numeric[len(numeric) // 2 :: 1 + len(numeric) // 30]
        return RowPattern(grid.rows(later) or [grid.row(self.first)])


def find_blocks(grid: Grid, header: range) -> list[Block]:
    """Return the blocks in order. If the user has named the rows of a `header`, start there."""
    numeric = grid.has_number & (np.arange(len(grid)) >= header.stop)
    joined = numeric & np.r_[False, numeric[:-1]] & ~grid.apart
    starts = np.flatnonzero(numeric & ~joined)[:_BREAKS].tolist()
    ends = (np.flatnonzero(numeric & ~np.r_[joined[1:], False]) + 1).tolist()
    if not starts:
        return [Block(header.start, len(grid) - 1, len(grid))]
    runs = list(zip(starts, ends[: len(starts) - 1] + ends[-1:], strict=True))
    blocks = [Block(header.start, *runs[0])]
    for start, end in runs[1:]:
        block = blocks[-1]
        if not _starts_table(grid, block, Block(block.end, start, end)):
            block.end = end
            continue
        last, width = block.end - 1, grid.widths[start]
        headed = any(row.width >= grid.widths[last] - 1 > 0 for row in block.head(grid)[-1:])
        if last == block.first and (grid.apart[last] or not headed):
            block.first, block.end = start, end  # That row was a setting, or part of the header.
            continue
        if grid.widths[last] >= width > grid.widths[last - 1] + 1 and not grid.apart[block.end]:
            block.end = last  # That row has the width of the new table, and heads it.
        elif not grid.apart[start] or grid.apart[block.end : start].any():
            # Rows without numbers belong to the block above, up to a blank line before the header.
            block.end += int(np.argmax(grid.apart[block.end : start + 1]))
        blocks.append(Block(block.end, start, end))
    blocks[-1].end += int(np.argmax(np.r_[grid.apart[blocks[-1].end :], True]))
    return blocks


def _starts_table(grid: Grid, block: Block, run: Block) -> bool:
    """Tell whether a run of rows with numbers is a new table, or carries on the block above."""
    old = RowPattern(grid.rows(i for i in range(block.first, block.end)[-8:] if grid.has_number[i]))
    titled = any(map(old.is_title, run.head(grid)))
    apart = titled or bool(grid.apart[run.top : run.first + 1].any())
    headings = [row for row in run.head(grid) if old.is_heading(row) and not row.is_remark]
    if not (apart or headings):
        return False
    rows = grid.rows(range(run.first, run.end)[:12])
    known = [row.cells for row in [*block.head(grid), grid.row(block.first)] if row.width > 1]
    if again := [row for row in [*headings, rows[0]] if row.cells in known]:
        below = [row for row in rows if row not in again] or rows
        return apart and _starts_again(grid, block, old, again[-1].cells, below[0])
    new = RowPattern(rows[len(rows) // 2 :])
    narrow, wide = sorted([old.widths, new.widths], key=max)
    other_lead = (old.lead, old.lead in old.typed) != (new.lead, new.lead in new.typed)
    if headings:
        named = any(vocabulary.has_role(cell) for row in headings for cell in row.cells)
        return apart or named or other_lead or max(narrow) < min(wide)
    # Settings come as a name and a value, and perhaps a unit.
    if max(narrow) <= min(3, min(wide) / 1.5) or (other_lead and max(wide) <= 3):
        return True
    below = grid.rows(range(run.first, len(grid))[: max(3, len(rows))])
    if len(below) > 1 and rows[0].kinds[0] != "number" and is_header(below, new):
        return True
    return titled and _starts_again(grid, block, old, max(known, key=len, default=[]), rows[0])


def _starts_again(
    grid: Grid, block: Block, pattern: RowPattern, header: list[str], new: Row
) -> bool:
    """Tell whether the same ids and times come again, as in a second read of a plate."""
    keys = {pattern.lead, *(j for j, kind in enumerate(pattern.kinds) if kind == "text")}
    keys |= {j for j, name in enumerate(header) if name and vocabulary.describes(name)}

    def key(row: Row) -> str:
        return " ".join(cell for j, cell in enumerate(row.cells) if j in keys)

    early = grid.rows(range(block.first, block.end)[:3])
    if len(keys) > 1 or pattern.lead not in pattern.typed:
        return key(new) in map(key, early)
    first, last, following = (
        [float(part) for part in re.findall(r"(?:^-)?\d+(?:\.\d+)?", key(row))]
        for row in (early[len(early) // 2], grid.row(block.end - 1), new)
    )
    return not (first <= last < following or first >= last > following)
