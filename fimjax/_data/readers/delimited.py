"""CSV, TSV and other delimited text.

Small files go through the csv module, which costs no imports. Large ones go through pyarrow.
"""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from fimjax._data.readers import header, numerals, source, vocabulary
from fimjax._data.readers.header import Row
from fimjax._data.readers.options import Options
from fimjax._data.readers.rows import (
    FOOTER_ROWS,
    footer_note,
    footer_size,
    is_footnote,
    to_table,
    too_long,
)
from fimjax._data.readers.table import Column, Table, Text
from fimjax._data.readers.times import time_form

LARGE_BYTES = 4 * 2**20
# In order of preference. Failing these, a space stands for any run of white space.
_SEPARATORS = "\t;,|"
_COMMA_NUMBER = re.compile(r"[+-]?\d+(?:,\d+)?(?:[eE][+-]?\d+)?")
_SEPARATOR_LINE = re.compile(rb'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
# pyarrow is slower than the csv module on very many short columns.
_MAX_ARROW_COLUMNS = 10_000


def read_delimited(data: bytes, options: Options, notes: list[str]) -> Table:
    """Read UTF-8 text with \\n line ends."""
    if (stated := _SEPARATOR_LINE.match(data)) and stated[1].isascii():
        separator, data = stated[1].decode(), data[stated.end() - 1 :]
    else:
        separator = _find_separator(data)
    if separator == " " and b'"' not in data:
        source.check_size(len(data), 2 * source.MAX_SLOW_BYTES)
        separator = "\t"
        data = b"\n".join(b"\t".join(line.split()) for line in io.BytesIO(data))
    table = None
    if len(data) > LARGE_BYTES:
        widest = max(
            x.count(separator.encode()) for x in islice(io.BytesIO(data), header.SAMPLE_ROWS)
        )
        source.check_size(widest, source.MAX_COLUMNS, "columns")
        cells = data.count(separator.encode()) + data.count(b"\n")
        source.check_size(cells, source.MAX_CELLS, "cells")
        before = len(notes)
        if (table := _read_large(data, separator, options, notes)) is None:
            del notes[before:]
    if table is None:
        source.check_size(len(data), source.MAX_SLOW_BYTES)
        table = to_table(list(_rows(data, separator)), options, notes)
    if separator == ";":
        table.doubtful_marks = ",."
    return table


def _find_separator(data: bytes) -> str:
    """Choose the separator that leaves the most text in cells that are numbers or dates."""
    head = [line for line in islice(io.BytesIO(data), 200) if line.strip(b" \t\n,;|")]
    lines = [line[:400].decode(errors="ignore").strip() for line in head[len(head) // 2 :][:20]]

    def score(separator: str) -> tuple[bool, int]:
        split = [
            next(csv.reader([x], delimiter=separator, skipinitialspace=True), []) for x in lines
        ]
        cells = [cell.strip() for row in split if len(row) > 1 for cell in row]
        typed = [cell for cell in cells if time_form(cell) in ("number", "date", "clock")]
        return 2 * sum(len(row) > 1 for row in split) >= len(lines), sum(map(len, typed))

    best = max(_SEPARATORS, key=score)
    if not score(best)[0]:
        return " " if any(" " in line for line in lines) else best
    # Commas may be the decimal marks of numbers that spaces separate.
    inner = [line.split()[1:-1] for line in lines]
    spaced = all(len(words) > 1 and all(map(_COMMA_NUMBER.fullmatch, words)) for words in inner)
    return " " if best == "," and spaced else best


def _rows(data: bytes, separator: str) -> Iterator[Row]:
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_swallows_rows(c, separator) for c in cells):
                raise csv.Error
            if row := header.make_row(line, cells):
                yield row
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(
            f"A quote on line {line} is never closed, or a cell there is far too long. Close the "
            "quote or remove it."
        ) from None


def _swallows_rows(cell: str, separator: str) -> bool:
    """Tell whether a quoted cell holds what look like whole rows of numbers."""
    return any(
        separator in line and numerals.is_number(line.rpartition(separator)[2].strip())
        for line in cell.split("\n")[:-1]
    )


def _read_large(data: bytes, separator: str, options: Options, notes: list[str]) -> Table | None:
    """Return None if the table is too irregular for pyarrow."""
    import pyarrow as pa
    import pyarrow.csv

    sample = list(islice(_rows(data, separator), header.SAMPLE_ROWS))
    found = header.find_header(sample, options, notes, "line")
    body = sample[found.start :]
    if not body or separator == " " or any(row.length != body[0].length for row in body[:-1]):
        return None
    width = body[0].length
    names = found.names or [str(j + 1) for j in range(width)]
    named = max(len(names), sample[found.start - 1].length) if found.names else width
    if named != width or (width > _MAX_ARROW_COLUMNS and len(data) <= source.MAX_SLOW_BYTES):
        return None
    source.check_size(width, source.MAX_COLUMNS, "columns")
    if b'"' in data and f'{separator} "'.encode() in data:
        return None
    start = sum(map(len, islice(io.BytesIO(data), body[0].line - 1)))
    skipped: dict[int, list[str]] = {}

    def irregular(row: Any) -> str:
        made = header.make_row(0, next(csv.reader([row.text], delimiter=separator), []))
        skipped[row.number - 1] = made.cells if made else []
        return "skip" if made is None or is_footnote(made.cells, width) else "error"

    keys = [str(j) for j in range(width)]
    try:
        arrow = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            # Only the serial reader numbers the rows that it rejects.
            pyarrow.csv.ReadOptions(
                column_names=keys, use_threads=False, block_size=max(2**23, 4096 * width)
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=b'"' in data,
                ignore_empty_lines=False,
                invalid_row_handler=irregular,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(keys, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        if skipped and len(data) > source.MAX_SLOW_BYTES:
            row = max(skipped)
            raise too_long(body[0].line + row, len(skipped[row]), width) from None
        return None
    lines = body[0].line + np.delete(np.arange(len(arrow) + len(skipped)), list(skipped))
    for row, cells in skipped.items():
        if cells:
            if body[0].line + row < lines[-1]:
                return None
            notes.append(footer_note("line", body[0].line + row, cells))
    table = Table(
        names=names + [""] * (width - len(names)),
        columns=[],
        lines=lines,
        options=options,
        notes=notes,
        has_header=found.names is not None,
    )
    columns = _drop_non_data(arrow, table, body).columns
    del arrow
    _convert(columns, table, body, separator)
    return table


def _drop_non_data(arrow: Any, table: Table, sample: list[Row]) -> Any:
    """Drop empty rows, repeated headers and the totals at the end."""
    import pyarrow.compute as pc

    def cells(row: int) -> list[str]:
        made = header.make_row(0, [column[row].as_py() for column in arrow.columns])
        return made.cells if made else []

    def rows_like(texts: list[str]) -> np.ndarray:
        rows = np.arange(len(arrow))
        for column, text in zip(arrow.columns, texts, strict=True):
            part = column if len(rows) == len(arrow) else column.take(rows)
            rows = rows[pc.equal(pc.utf8_trim_whitespace(part), text).to_numpy()]
            if not len(rows):
                break
        return rows

    keep = np.ones(len(arrow), bool)
    keep[rows_like([""] * len(table.names))] = False
    if table.has_header and not numerals.is_number(table.names[0]):
        again = rows_like(table.names)
        keep[again] = False
        if len(again):
            table.notes.append(
                f"Skipped the header where it is repeated: {table.rows_named(again)}."
            )
    last = np.flatnonzero(keep)[1:][-FOOTER_ROWS:].tolist()
    size = footer_size(list(map(cells, last)), sample[: len(sample) // 2], len(table.names))
    for row in last[len(last) - size :]:
        keep[row] = False
        table.notes.append(footer_note("line", int(table.lines[row]), cells(row)))
    table.lines = np.asarray(table.lines)[keep]
    kept = int(keep.sum())
    return arrow.slice(0, kept) if keep[:kept].all() else arrow.filter(keep)


def _convert(columns: list[Any], table: Table, sample: list[Row], separator: str) -> None:
    """Fill the table, with numbers where pyarrow can read them and they cannot be names."""
    options = table.options
    naming = {
        vocabulary.fold(part)
        for name in (*options.id, *options.label, *options.channel)
        for part in (name, *name.split(","))
    }
    is_name = [
        vocabulary.fold(name) in naming | {"label", "class"} or vocabulary.id_rank(name) is not None
        for name in table.names
    ]
    lines = "\n".join(cell for row in sample for j, cell in enumerate(row.cells) if not is_name[j])
    decimal = options.decimal or numerals.proven_decimal(lines)
    if decimal is None and separator != ";" and "," not in lines and "." in lines:
        decimal = "."
    if decimal == "," and not options.decimal:
        table.notes.append("Numbers have a decimal comma.")
    table.known_decimal = decimal
    for j in range(len(columns)):
        cells, columns[j] = columns[j], None
        first = [row.cells[j] for row in sample if j < len(row.cells)]
        padded = any(re.fullmatch(r"0\d+|\d{16,}", cell) for cell in first)
        numbers = None if is_name[j] or padded else _numbers(cells, decimal)
        table.columns.append(arrow_text(cells) if numbers is None else numbers)


def _numbers(cells: Any, decimal: str | None) -> Column | None:
    import pyarrow as pa
    import pyarrow.compute as pc

    if decimal != "." and pc.any(pc.match_substring(cells, ".")).as_py():
        return None
    if decimal == ",":
        cells = pc.replace_substring(cells, ",", ".")
    try:
        return cells.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        cells = pc.ascii_trim_whitespace(cells)
    gap = pc.is_in(pc.ascii_lower(cells), pa.array(sorted(numerals.GAPS)))
    try:
        return pc.if_else(gap, "nan", cells).cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None


def arrow_text(cells: Any) -> Text:
    """Convert a pyarrow column of strings."""
    import pyarrow as pa

    coded = cells.cast(pa.large_string()).fill_null("").combine_chunks().dictionary_encode()
    levels = [level.strip() for level in coded.dictionary.to_pylist()]
    return Text(levels, coded.indices.to_numpy())
