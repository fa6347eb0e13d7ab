"""Find the table among rows of text: its header, and the titles and units around that."""

from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from statistics import median_high
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fimjax._data.text import counted
from fimjax._read import numerals, vocabulary
from fimjax._read.cells import tidy
from fimjax._read.options import Notes, Options, Unclear, flag, quoted, some
from fimjax._read.times import time_form

SAMPLE_ROWS = 200
_SAMPLE_COLUMNS = 60
_MAX_PREAMBLE = 60


class Row(NamedTuple):
    line: int
    cells: list[str]  # the first ones, and none of those that are empty at its end
    width: int  # up to the last that is not empty
    length: int


def cell_kind(cell: str) -> str:
    if numerals.is_gap(cell):
        return "gap"
    if numerals.is_number(cell, flagged=True):
        return "number"
    return "stamp" if time_form(cell) in ("date", "clock") else "text"


def find_header(
    rows: Sequence[Row], options: Options, notes: Notes, word: str
) -> tuple[int | None, int]:
    """Return which of the first rows is the header, if any, and which starts the data."""
    kinds = [[cell_kind(cell) for cell in row.cells[:_SAMPLE_COLUMNS]] for row in rows]
    body = kinds[len(kinds) // 2 :]
    votes = [Counter(column) for column in zip_longest(*body, fillvalue="gap")]
    typed = [j for j, v in enumerate(votes) if v["number"] + v["stamp"] > v["text"]]

    def wordy(i: int) -> bool:
        over = [kinds[i][j] for j in typed if j < len(kinds[i])]
        return "text" in over and "number" not in over and "stamp" not in over

    if isinstance(options.header, int):
        top = next((i for i, row in enumerate(rows) if row.line == options.header), -1)
        if top < 0:
            raise ValueError(
                f"The header cannot be {word} {options.header}: that is empty or not among the "
                f"first {len(rows)} rows. Give another header, or none."
            )
        present = True
    else:
        top = _top_row(rows, kinds, [wordy(i) for i in range(len(rows))])
        guess = options.header is None
        present = guess and _is_header(rows[top:], kinds[top:], typed, options, word)
        if guess and not present:
            # Cells that hold the separator make rows outgrow their header, which is no title.
            named = [i for i in range(top) if _names_columns(rows[i].cells)]
            top, present = (named[-1], True) if named else (top, False)
    if top:
        notes.append(
            f"Skipped {counted(top, word)} above the table, starting with "
            f"{quoted(' '.join(rows[0].cells))}."
        )
    if not present:
        return None, top
    if options.header is None and set(kinds[top]) == {"number"}:
        notes.append(
            f"The numbers on {word} {rows[top].line} were read as times. If they are a curve, give "
            f"{flag('header', 'none')}."
        )
    start = top + 1
    while start < min(top + 3, len(rows) - 1) and wordy(start):
        notes.append(
            f"Skipped {word} {rows[start].line}, which has units or names and no numbers: "
            f"{some(filter(None, rows[start].cells))}."
        )
        start += 1
    return top, start


def column_names(header: Row, below: Sequence[Row], notes: Notes) -> list[str]:
    names = [tidy(header.cells[0]).removeprefix("# "), *map(tidy, header.cells[1:])]
    # R's write.table leaves out the header cell above the row names.
    short = all(row.width == header.length + 1 for row in below)
    unique = len({row.cells[0] for row in below}) == len(below)
    if short and unique and vocabulary.id_rank(names[0]) is None:
        notes.append("The header is one cell short, so the first column holds row names.")
        return ["", *names]
    return names


def _top_row(rows: Sequence[Row], kinds: list[list[str]], wordy: list[bool]) -> int:
    """Return the row that names the columns, or the first row of data if none does."""
    width = median_high(row.width for row in rows[len(rows) // 2 :])
    head = range(min(len(rows), _MAX_PREAMBLE))

    def full(i: int) -> bool:
        numbers = kinds[i].count("number")
        return rows[i].width >= width or numbers >= 3 or numbers == len(kinds[i])

    first = next((i for i in head if full(i)), 0)
    if first and wordy[first - 1] and not wordy[first]:
        named = any(map(vocabulary.has_role, rows[first].cells[:_SAMPLE_COLUMNS]))
        wide_enough = rows[first - 1].width >= max(2, width - 1)
        if wide_enough and not named and not _is_axis(rows[first].cells):
            first -= 1

    def score(i: int) -> tuple[int, int]:
        cells = rows[i].cells[:_SAMPLE_COLUMNS]
        return len(set(cells) - {""}) + 2 * sum(map(vocabulary.has_role, cells)), -i

    # Several rows may be as wide as the table: export details, group names, names and units.
    candidates = [first]
    for i in head[first + 1 : -1]:
        cells = rows[i].cells
        if wordy[i] and full(i) and (candidates[-1] == i - 1 or width <= 3):
            candidates.append(i)
        elif wordy[i - 1] and candidates[-1] == i - 1 and _is_axis(cells):
            above = [cell for cell in rows[i - 1].cells if cell]
            if 2 * len(set(above)) <= len(cells):
                candidates.append(i)
    return max(candidates, key=score)


def _names_columns(cells: Sequence[str]) -> bool:
    roles = sum(map(vocabulary.has_role, cells[:_SAMPLE_COLUMNS]))
    return len(cells) >= 3 and (roles > 0 or _is_axis(cells))


def _numbers(cells: Sequence[str]) -> np.ndarray:
    values = numerals.to_numbers(pa.array([cell.replace(",", ".") for cell in cells]), ".")[0]
    return values[np.isfinite(values)]


def _is_monotone(values: np.ndarray, strict: bool = True) -> bool:
    steps = np.diff(values)
    if strict:
        return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())
    return bool((steps >= 0).all() or (steps <= 0).all())


def is_even(values: np.ndarray) -> bool:
    """Tell whether values rise or fall in steps that are equal up to rounding."""
    steps = np.diff(values)
    return _is_monotone(values) and bool(np.ptp(steps) <= 0.05 * abs(steps.mean()))


def _is_axis(cells: Sequence[str]) -> bool:
    stamps = sum(cell_kind(cell) == "stamp" for cell in cells[:_SAMPLE_COLUMNS])
    values = _numbers(cells)
    return stamps >= 3 or (len(values) >= 3 and is_even(values))


def _is_header(
    rows: Sequence[Row], kinds: list[list[str]], typed: list[int], options: Options, word: str
) -> bool:
    cells, top = rows[0].cells, kinds[0]
    values = _numbers(cells)
    if len(rows) == 1:
        return len(values) < len(cells) / 2 or vocabulary.has_role(cells[0])
    texts = [j for j, kind in enumerate(top) if kind == "text"]
    if not len(values) and "stamp" not in top:
        return True
    below = Counter(kind for row in kinds[1:] for kind in row)
    if top.count("stamp") >= 2 and top.count("stamp") > below["stamp"] / (len(rows) - 1):
        return True
    asked = {*options.id, *options.time, *options.label, *options.ignore}
    for j in texts:
        repeated = any(row.cells[j : j + 1] == [cells[j]] for row in rows[1:3])
        if cells[j] in asked or (vocabulary.has_role(cells[j]) and not repeated):
            return True
    over_numbers = [j for j in texts if j in typed]
    if len(over_numbers) > len(values) or (over_numbers and _is_monotone(values)):
        return True
    corner = cells[0] == "" and all(row.cells[0] for row in rows[1:])
    if corner or not _is_monotone(values):
        return corner
    # Only numbers are left to go by: times run one way, which curves may or may not do.
    others = [_numbers(row.cells) for row in rows[1:30]]
    if len(values) < 3:
        if not texts and values.tolist() == [0, 1]:
            return True
        if not texts or cells[0] == rows[1].cells[0] or options.layout in ("long", "columns"):
            return False
    elif is_even(values) and np.mean([len(v) > 2 and is_even(v) for v in others]) < 0.5:
        return True
    alike = np.mean([_is_monotone(v, strict=False) for v in others])
    if alike < 0.1 and len(values) >= 8:
        return True
    low = min((v.min() for v in others if len(v)), default=0.0)
    high = max((v.max() for v in others if len(v)), default=0.0)
    slack = (high - low) / 2
    within = low - slack <= values.min() and values.max() <= high + slack
    if not texts and within and (alike > 0.5 or len(values) < 8) and not is_even(values):
        return False
    cause = f"The numbers on {word} {rows[0].line} ({some(cells, 4)}) may be times or a curve."
    raise Unclear(cause, {"header": rows[0].line}, {"header": "none"})
