"""Make a table from rows of text, without the totals and remarks below it."""

from collections.abc import Sequence

import numpy as np

from fimjax._data.readers import numerals, source, vocabulary
from fimjax._data.readers.header import SAMPLE_ROWS, Row, find_header
from fimjax._data.readers.options import Options, flag, listed
from fimjax._data.readers.table import Column, Table, Tail, Text

FOOTER_ROWS = 20
_RAGGED_COLUMNS = 16


def is_footnote(cells: Sequence[str], width: int) -> bool:
    return width >= 3 and len(cells) == 1 and not numerals.is_number(cells[0])


def footer_size(last: Sequence[Sequence[str]], above: Sequence[Row], width: int) -> int:
    """Count the summaries and remarks among the last rows. `above` are early rows of data."""
    names = {cell for row in above for cell in row.cells[:4]}
    kinds = []
    for cells in reversed(last):
        filled = [cell for cell in cells if cell]
        text = next((cell for cell in filled if not numerals.is_number(cell)), "")
        word = "" if text in names else vocabulary.fold(text)
        if word in vocabulary.TOTALS or is_footnote(cells, width):
            kinds.append("sure")
        elif word in vocabulary.AVERAGES | vocabulary.SPREADS and text == filled[0]:
            kinds.append("sure" if word in vocabulary.AVERAGES else "unsure")
        else:
            break
    return 0 if kinds == ["unsure"] else len(kinds)


def footer_note(word: str, line: int, cells: Sequence[str]) -> str:
    shown = listed(filter(None, cells), 3)
    return f"Skipped {word} {line}, a total or a remark below the table: {shown}."


def to_table(rows: list[Row], options: Options, notes: list[str], word: str = "line") -> Table:
    """Make a table of text from all the rows of a file."""
    header = find_header(rows, options, notes, word)
    names, body = header.names, rows[header.start :]
    width = len(names or body[0].cells)
    last = [row.cells for row in body[1:][-FOOTER_ROWS:]]
    end = len(body) - footer_size(last, body[: min(len(body) // 2, SAMPLE_ROWS)], width)
    notes += [footer_note(word, row.line, row.cells) for row in body[end:]]
    body = body[:end]
    if names is not None and not numerals.is_number(names[0]):
        again = [row.line for row in body if row.cells == names]
        if again:
            notes.append(f"Skipped the header where it is repeated: {word} {listed(again)}.")
            body = [row for row in body if row.cells != names]
    if not body:
        raise ValueError("It has a header but no rows of data. Export it again.")
    width = max(len(row.cells) for row in body)
    source.check_size(max(width, len(names or ())), source.MAX_COLUMNS, "columns")
    if names is None:
        names = [str(j + 1) for j in range(width)]
    else:
        if word == "line":
            _check_lengths(body, max(len(names), rows[header.start - 1].length), notes)
        names = names + [""] * (width - len(names))
    columns, tail = _columns(body, len(names))
    lines = np.array([row.line for row in body])
    return Table(
        names=names,
        columns=columns,
        lines=lines,
        options=options,
        notes=notes,
        line_word=word,
        has_header=header.names is not None,
        tail=tail,
    )


def too_long(line: int, cells: int, width: int) -> ValueError:
    return ValueError(
        f"There are {cells} cells on line {line}, but {width} in the header. Put quotes around "
        "text and numbers that hold the separator, or name the header's line, as in "
        f"{flag('header', 2)}."
    )


def _check_lengths(body: list[Row], width: int, notes: list[str]) -> None:
    for row in body:
        if len(row.cells) > width:
            raise too_long(row.line, len(row.cells), width)
    if short := [row.line for row in body if row.length < width]:
        notes.append(
            f"Fewer cells than in the header on line {listed(short)}: the last columns were read "
            "as gaps there."
        )


def _columns(body: list[Row], width: int) -> tuple[list[Column], Tail | None]:
    lengths = np.array([len(row.cells) for row in body])
    tail = None
    if width > _RAGGED_COLUMNS and len(body) * width > max(4 * lengths.sum(), 10**6):
        width = _RAGGED_COLUMNS
        cells = [cell for row in body for cell in row.cells[width:]]
        extra = np.maximum(lengths - width, 0)
        position = np.arange(len(cells))
        column = position - np.repeat(np.cumsum(extra) - extra - width, extra)
        tail = Tail(Text(cells, position), np.repeat(np.arange(len(body)), extra), column)
    padded = (row.cells[:width] + [""] * (width - len(row.cells)) for row in body)
    codes = np.arange(len(body))
    return [Text(cells, codes) for cells in zip(*padded, strict=True)], tail
