"""Find the header above a block of numbers, and name the columns by it."""

from itertools import accumulate

import numpy as np
import pyarrow as pa

from fimjax._read import numerals
from fimjax._read.cells import tidy
from fimjax._read.evidence import is_even, is_ordered
from fimjax._read.grid import Grid, Row, RowPattern
from fimjax._read.options import Options, Unclear, some
from fimjax._read.vocabulary import describes, has_role, id_rank, time_rank

_MAX_PREAMBLE = 500


def find_header(
    grid: Grid, rows: range, numeric: int, pattern: RowPattern, options: Options
) -> range:
    """Return the rows of the header. If there is none, the range is empty where the data start.

    Names are in the rows of text that cover the block, and times in its first rows of numbers.
    """
    later = range(numeric, rows.stop)[:_MAX_PREAMBLE]
    first = next((i for i in later if pattern.is_full(grid.row(i))), numeric)
    if options.header == "none":
        return range(first, first)
    above = [i for i in range(rows.start, first)[-30:] if pattern.is_covered_by(grid.row(i))]
    end = next((i + 1 for i in reversed(above) if pattern.is_heading(grid.row(i))), 0)
    top = max(end - 1, 0)
    while top - 1 in above and not grid.apart[top]:
        top -= 1
    below = grid.rows(range(first, rows.stop)[:30])
    if end:
        # Below names that are not enough, only a row that looks like an axis joins the header.
        is_open = not any(_is_complete(row, pattern) for row in grid.rows(range(top, end)))
        corner = below[0].cells[0]
        is_axis = not corner or has_role(corner) or is_even(_numbers(below[0]))
        may_join = is_open and is_axis and below[0].kinds[0] != "number"
        has_times = _names_an_axis(below) or (may_join and is_header(below, pattern))
    else:
        asked = {*options.id, *options.time, *options.label, *options.ignore, *options.context}
        has_times = any(not numerals.is_number(cell) for cell in asked & {*below[0].cells})
        if (has_times := has_times or is_header(below, pattern)) is None:
            shown, line = some(below[0].cells, 4), below[0].line
            cause = f"The numbers on {grid.word} {line} ({shown}) may be times or a curve."
            raise Unclear(cause, {"header": line}, {"header": "none"})
    if not has_times:
        return range(top, end) if end else range(first, first)
    top, end = top if end == first and not grid.apart[first] else first, first + 1
    while end < rows.stop - 1 and _names_an_axis(grid.rows(range(end, rows.stop)[:3])):
        end += 1
    return range(top, end)


def _numbers(row: Row) -> np.ndarray:
    texts = [cell.replace(",", ".") for cell in row.cells if numerals.is_number(cell)]
    values = numerals.to_numbers(pa.array(texts, pa.string()), ".")[0]
    return values[np.isfinite(values)]


def _is_complete(row: Row, pattern: RowPattern) -> bool:
    """Tell whether a row of text names the columns so well that it needs no row of times."""
    names = {row.cells[j] for j in pattern.names(row)}
    telling = any(map(has_role, row.cells)) or any(map(str.isdigit, "".join(names)))
    return len(names) >= len(pattern.typed) - 1 and (telling or row.width < 6)


def _names_an_axis(rows: list[Row]) -> bool:
    """Tell whether the first row has a name such as Time or id, and then ordered numbers."""
    name = rows[0].filled[0]
    named = len(name) > 1 and (time_rank(name) == 0 or id_rank(name) in (0, 1))
    once = all(name not in row.cells for row in rows[1:3])
    return named and once and (is_ordered(_numbers(rows[0])) or rows[0].kinds.count("stamp") > 2)


def is_header(rows: list[Row], pattern: RowPattern) -> bool | None:
    """Tell whether the first of some rows with numbers holds times and no curve. None is doubt."""
    top, values = rows[0], _numbers(rows[0])
    labels = {cell for cell, kind in zip(top.cells, top.kinds, strict=True) if kind == "text"}
    if any(map(has_role, labels - {cell for row in rows[1:3] for cell in row.cells})):
        return True
    if len(rows) == 1:
        return len(values) < top.width / 2
    names = pattern.names(top)
    if len(names) > len(values) or (names and is_ordered(values)):
        return True
    corner = top.cells[0] == "" and all(row.cells[0] for row in rows[1:])
    if corner or not is_ordered(values):
        return corner
    # Only numbers are left to go by: times run one way, which curves may or may not do.
    if len(values) < 3:
        return values.tolist() == [0, 1] and not labels
    others = [own for own in map(_numbers, rows[1:]) if len(own)] or [values]
    if is_even(values):
        return True if np.mean([is_even(own) for own in others]) < 0.5 else None
    alike = np.mean([is_ordered(own, strictly=False) for own in others])
    if alike < 0.1 and len(values) >= 8:
        return True
    low, high = min(map(np.min, others)), max(map(np.max, others))
    within = np.abs(values - (low + high) / 2).max() <= high - low
    return False if within and not labels and (alike > 0.5 or len(values) < 8) else None


def naming_row(rows: list[Row], pattern: RowPattern) -> Row:
    """Of the rows of a header, return that of the times, or else the one with most names."""

    def score(row: Row) -> tuple[bool, bool, int, int, bool]:
        numeric, names = (
            pattern.fits(row) > 1,
            [row.cells[j] for j in pattern.typed if j < row.width],
        )
        times = numeric and time_rank(row.filled[0]) == 0
        full = len(names) - names.count("") > 0.6 * len(pattern.typed)
        beyond = row.cells[max(pattern.widths) :]
        excess = max(0, len(beyond) - 1) if all(beyond) else 0  # as in a sentence
        return times, full, len({*names} - {""}) - excess, sum(map(has_role, row.cells)), numeric

    return max(rows, key=score)


def _fill_from_left(left: str, cell: str) -> str:
    return cell or left


def column_names(
    main: Row, others: list[Row], width: int, pattern: RowPattern, join: bool
) -> list[tuple[str, str]]:
    """Return each column's name in two parts: what spans several columns, and the rest.

    Other rows count if they tell more of the data's columns apart. With `join`, all count but
    those of one unit.
    """
    size = max(width, main.width)

    def texts(row: Row) -> list[str]:
        cells = [tidy(row.cells[0]).removeprefix("# "), *map(tidy, row.cells[1:])]
        return (cells + [""] * size)[:size]

    own, levels = texts(main), {main.line: texts(main)}

    def distinct(*rows: list[str]) -> int:
        stacks = list(zip(own, *rows, strict=True))[: max(pattern.widths)]
        return len({parts for parts in stacks if parts[0]})

    for row in sorted(others, key=lambda row: abs(row.line - main.line + 0.5)):
        spans = list(accumulate(texts(row), _fill_from_left))
        tells_more = distinct(*levels.values(), spans) > distinct(*levels.values())
        if tells_more or (join and len(set(row.filled[1:])) > 1):
            levels[row.line] = spans
    stacks = zip(*(levels[line] for line in sorted(levels)), strict=True)
    beside = [texts(row) for row in reversed(others) if row.width <= size]
    names = []
    for j, (*upper, last) in enumerate(stacks):
        # The name of an id or a time stands alone, in whichever row it is.
        alone = [row[j] for row in [own, *beside] if row[j] and describes(row[j])] if others else []
        if alone and (len(levels) > 1 or not own[j]):
            names.append(("", alone[0]))
        elif own[j]:
            names.append((" ".join(filter(None, upper)), last))
        else:
            names.append(("", next((row[j] for row in beside if all(row[: j + 2])), "")))
    return names
