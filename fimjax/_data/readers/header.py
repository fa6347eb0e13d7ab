"""Find the table among rows of text: its header, and the titles and units around that."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from statistics import median_high

import numpy as np

from fimjax._data.readers import numerals, vocabulary
from fimjax._data.readers.options import Options, count, flag, listed, quoted
from fimjax._data.readers.table import tidy
from fimjax._data.readers.times import time_form

SAMPLE_ROWS = 200
_SAMPLE_COLUMNS = 60
_MAX_PREAMBLE = 60


@dataclass(frozen=True)
class Row:
    """A row that is not empty: its line, and its cells without those that are empty at its end."""

    line: int
    cells: list[str]
    length: int


@dataclass(frozen=True)
class Header:
    """The column names, or None if there are none, and the index of the first row of data."""

    names: list[str] | None
    start: int


def make_row(line: int, cells: list[str]) -> Row | None:
    """Return None for a row with nothing in it. `length` counts the empty cells too."""
    stripped = list(map(str.strip, cells))
    while stripped and not stripped[-1]:
        stripped.pop()
    if not stripped or (len(stripped) == 1 and stripped[0].startswith("```")):
        return None
    return Row(line, stripped, len(cells))


def _kind(cell: str) -> str:
    if numerals.is_gap(cell):
        return "gap"
    form = time_form(cell)
    return "number" if form == "number" else "stamp" if form in ("date", "clock") else "text"


def find_header(rows: Sequence[Row], options: Options, notes: list[str], word: str) -> Header:
    """Find the header among the first rows. `word` is "line" or "row"."""
    rows = rows[:SAMPLE_ROWS]
    if not rows:
        raise ValueError("It holds no rows. Export it again.")
    kinds = [[_kind(cell) for cell in row.cells[:_SAMPLE_COLUMNS]] for row in rows]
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
                f"first {len(rows)} rows. Check {flag('header', options.header)}."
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
            f"Skipped {count(top, word)} above the table, starting with "
            f"{quoted(' '.join(rows[0].cells))}."
        )
    if not present:
        return Header(None, top)
    if options.header is None and set(kinds[top]) == {"number"}:
        notes.append(
            f"The numbers on {word} {rows[top].line} were read as times. If they are a curve, give "
            f"{flag('header', 'none')}."
        )
    start = top + 1
    while start < min(top + 3, len(rows) - 1) and wordy(start):
        notes.append(
            f"Skipped {word} {rows[start].line}, which has units or names and no numbers: "
            f"{listed(filter(None, rows[start].cells))}."
        )
        start += 1
    names = [tidy(cell) for cell in rows[top].cells]
    if names[0].startswith("# "):
        names[0] = names[0][2:]
    below = rows[start:]
    # R's write.table leaves out the header cell above the row names.
    lacks_first = below and all(len(row.cells) == rows[top].length + 1 for row in below)
    if (
        lacks_first
        and vocabulary.id_rank(names[0]) is None
        and len({row.cells[0] for row in below}) == len(below)
    ):
        notes.append("The header is one cell short, so the first column holds row names.")
        names.insert(0, "")
    return Header(names, start)


def _top_row(rows: Sequence[Row], kinds: list[list[str]], wordy: list[bool]) -> int:
    """Return the row that names the columns, or the first row of data if none does."""
    width = median_high(len(row.cells) for row in rows[len(rows) // 2 :])
    head = range(min(len(rows), _MAX_PREAMBLE))

    def full(i: int) -> bool:
        numbers = kinds[i].count("number")
        return len(rows[i].cells) >= width or numbers >= 3 or numbers == len(kinds[i])

    first = next((i for i in head if full(i)), 0)
    if first and wordy[first - 1] and not wordy[first]:
        above = rows[first - 1].cells
        named = any(map(vocabulary.has_role, rows[first].cells[:_SAMPLE_COLUMNS]))
        if len(above) >= max(2, width - 1) and not named and not _is_axis(rows[first].cells):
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
    values = (numerals.to_number(cell.replace(",", "."), ".") for cell in cells[:2000])
    return np.array([value for value in values if value is not None and np.isfinite(value)])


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
    stamps = sum(_kind(cell) == "stamp" for cell in cells[:_SAMPLE_COLUMNS])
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
    if not _is_monotone(values):
        return cells[0] == "" and all(row.cells[0] for row in rows[1:])
    if cells[0] == "" and all(row.cells[0] for row in rows[1:]):
        return True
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
    raise ValueError(
        f"The numbers on {word} {rows[0].line} ({listed(cells, 4)}) may be times or the first "
        f"curve. Say which: {flag('header', rows[0].line)} or {flag('header', 'none')}."
    )
