"""List the tables in a grid, and pick the one to read."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from fimjax._data.text import counted
from fimjax._read import vocabulary
from fimjax._read.blocks import Block, find_blocks
from fimjax._read.body import to_table
from fimjax._read.cells import tidy
from fimjax._read.grid import Grid
from fimjax._read.inference import holds_curves
from fimjax._read.layouts import is_axis
from fimjax._read.options import Notes, Options, Unclear, flag, header_lines, quoted, some
from fimjax._read.table import Table

_FEW_NUMBERS, _MANY_NUMBERS = 12, 100
_RIVAL = 1 / 3  # With this share of the largest table's numbers, another may be the one meant.


class Candidate(NamedTuple):
    rows: range
    size: float  # about how many numbers it holds
    table: Table | ValueError


def chosen_table(grid: Grid, options: Options, notes: Notes) -> Table:
    """Return the table that the user named, or else the one that is clearly the largest."""
    found = _find_tables(grid, options)
    for rows, _, table in found:
        last = table.lines[-1] if isinstance(table, Table) else grid.lines[rows[-1]]
        place = f"{grid.word}s {grid.lines[rows[0]]} to {last}"
        names = table.names if isinstance(table, Table) and table.has_header else []
        notes.tables.append(f"{place}, with {some(filter(None, names), 4)}" if names else place)
    stated = 1 if header_lines(options.header) else options.table
    number = notes.chosen_table = stated or (1 if len(found) == 1 else _clearly_best(found, notes))
    if number > len(found):
        raise ValueError(f"There is no table {number}. It holds {counted(len(found), 'table')}.")
    rows, _, table = found[number - 1]
    if not isinstance(table, Table):
        raise table
    for side, lost in ("above", range(rows.start)), ("below", range(rows.stop, len(grid))):
        if lost:
            row = grid.row(lost[0])
            start = f"{grid.word} {row.line}, {quoted(' '.join(row.filled))}"
            notes.append(f"Skipped {counted(len(lost), grid.word)} {side} the table, from {start}.")
    notes.extend(table.notes)
    notes.warnings += table.notes.warnings
    return replace(table, notes=notes)


def _clearly_best(found: list[Candidate], notes: Notes) -> int:
    """Return the number of the largest table, unless another that may hold curves comes close."""
    sizes = {number: own.size for number, own in enumerate(found, 1)}
    largest = max(sizes.values())
    # Tables of about one size stay in the order of the file.
    ranked = sorted(sizes, key=lambda number: -round(3 * sizes[number] / max(largest, 1)))[:8]
    tables = {number: found[number - 1].table for number in ranked}
    usable = [n for n, own in tables.items() if not isinstance(own, Table) or holds_curves(own)]
    rivals = [number for number in usable if sizes[number] >= _RIVAL * largest]
    if len(rivals) > 1:
        listed = (f"Table {number} is on {notes.tables[number - 1]}." for number in rivals[:4])
        cause = f"It holds {len(found)} tables. {' '.join(listed)}"
        raise Unclear(cause, *({"table": number} for number in rivals))
    best = (rivals or ranked)[0]
    if others := [number for number in usable if number != best]:
        notes.alternatives += [{"table": number} for number in others]
        notes.warnings.append(
            f"Read table {best}, as with {flag('table', best)}, and not the smaller table "
            f"{others[0]} on {notes.tables[others[0] - 1]}."
        )
    return best


def _find_tables(grid: Grid, options: Options) -> list[Candidate]:
    """Leave out the blocks that only list settings, unless there is nothing else."""
    lines = header_lines(options.header)
    stated = range(*np.searchsorted(grid.lines, [lines.start, lines.stop]))
    if lines and not stated:
        raise ValueError(
            f"The header cannot be {grid.word} {options.header}: that is empty or past the end. "
            "Give another header, or none."
        )
    tables: list[Candidate] = []
    settings: list[Candidate] = []
    for block in find_blocks(grid, stated):
        found, is_table = _tables_of(grid, block, options, stated)
        (tables if stated or is_table else settings).extend(found)
        stated = range(0)
    return tables or [max(reversed(settings), key=lambda own: own.size)]


def _tables_of(
    grid: Grid, block: Block, options: Options, stated: range
) -> tuple[list[Candidate], bool]:
    """Return the tables in a block, and whether it is more than a list of settings."""
    pattern = block.pattern(grid)
    numeric = block.first + np.flatnonzero(grid.has_number[block.first : block.end])
    size = len(pattern.typed) / len(pattern.kinds) * grid.widths[numeric].sum()
    try:
        rows, table = to_table(grid, block, options, stated)
        parts, cells = _side_by_side(table), len(table) * len(table.names)
        found = [Candidate(rows, size * len(own) * len(own.names) / cells, own) for own in parts]
        if not len(numeric) or grid.lines[numeric[-1]] < table.lines[0]:
            return found, False  # Its only numbers are in the header, as in the map of a plate.
        if len(pattern.typed) > 1 or any(vocabulary.time_rank(name) == 0 for name in table.names):
            return found, size > (3 if table.has_header else _FEW_NUMBERS)
        return found, size > _MANY_NUMBERS and (table.has_header or is_axis(table, table.lead))
    except ValueError as error:
        least = _FEW_NUMBERS if len(pattern.typed) > 1 else _MANY_NUMBERS
        return [Candidate(range(block.top, block.end), size, error)], len(
            numeric
        ) > 1 and size > least


def _side_by_side(table: Table) -> list[Table]:
    """Split where the first column comes again, or a shorter table follows an empty column."""
    names, lead = [name for _, name in table.parts], table.lead
    blank = {j for j, name in enumerate(names) if not name and table.kind(j) == "empty"}
    columns = [j for j in range(lead + 1, len(names)) if j not in blank]

    def filled(j: int) -> np.ndarray:
        return pc.not_equal(table.column(j), "").to_numpy(False)

    def starts_table(j: int) -> bool:
        if j - 1 not in blank:
            again = "" != names[j] == names[lead] != names[j - 1]
            return again and (vocabulary.describes(names[j]) or is_axis(table, lead))
        shorter = filled(j).sum() < filled(lead).sum() / (1 if table.kind(j) == "text" else 2)
        return shorter or names[j] == names[lead] or vocabulary.time_rank(names[j]) == 0

    starts = [j for j in columns[1:] if starts_table(j)]
    values = [names[j] for j in {*columns} - {*starts}]
    own_times = all(names[j] == names[lead] for j in starts) and table.kind(lead) != "text"
    if not starts or (own_times and len(values) in (len(starts) + 1, len(set(values)))):
        return [table]  # They are different curves, each with its own column of times.
    found = []
    for start, stop in pairwise([0, *starts, len(names)]):
        cells = pc.list_slice(table.cells, start, stop)
        part = replace(table, names=names[start:stop], parts=(), cells=cells, _cache={})
        part.keep(np.any([filled(j) for j in range(start, stop)], axis=0))
        found.append(part)
    return [part for part in found if len(part)]


def whole_table(grid: Grid, options: Options, notes: Notes) -> Table:
    """Return all rows but titles and remarks. The first is the header, unless there is none."""
    rows = np.flatnonzero(grid.lengths >= min(2, grid.lengths.max()))
    rows, width = rows[np.argmax(grid.widths[rows] > 1) :], int(grid.widths.max())
    if options.header == "none":
        return grid.table(rows, [("", str(j + 1)) for j in range(width)], options, notes, False)
    names = (grid.row(rows[0], width).cells + [""] * width)[:width]
    return grid.table(rows[1:], [("", tidy(name)) for name in names], options, notes, True)
