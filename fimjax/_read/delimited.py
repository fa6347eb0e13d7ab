"""CSV, TSV and other delimited text."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from fimjax._read import source
from fimjax._read.header import cell_kind
from fimjax._read.numerals import matches
from fimjax._read.options import Notes, Options
from fimjax._read.rows import to_table
from fimjax._read.table import Table

# In order of preference. Failing these, a space stands for any run of white space.
_SEPARATORS = "\t;,|"
_END = "\n\0\n"
_BLOCK = 2**20
_ONE_COLUMN = csv.ReadOptions(column_names=["cell"], block_size=_BLOCK)
_AS_TEXT = csv.ConvertOptions(
    column_types={"cell": pa.large_string()}, null_values=["\0"], strings_can_be_null=True
)
_COMMA_NUMBER = re.compile(r"[+-]?\d+(?:,\d+)?(?:[eE][+-]?\d+)?")


def read_delimited(text: str, options: Options, notes: Notes) -> Table:
    if stated := re.match(r'(?i)"?sep=(.)"?[,;\t]*(?=\n)', text):
        separator, text = stated[1], text[stated.end() :]
    else:
        separator = _find_separator(text)
    table = to_table(*_split(text, separator), options, notes)
    table.doubtful_marks = ",." if separator == ";" else ","
    if "," not in text or (separator == "," and '"' not in text):
        table.known_decimal = None if separator == ";" else "."
    return table


def _find_separator(text: str) -> str:
    """Choose the separator that leaves the most text in cells that are numbers or dates."""
    head = [line for line in text[: 2**23].split("\n", 200)[:200] if line.strip(" \t,;|")]
    lines = [line[:400].strip() for line in head[len(head) // 2 :][:20]]
    lines = [re.sub(r'"[^"]*"', lambda own: re.sub(r'[\t;,|"]', "", own[0]), x) for x in lines]

    def score(separator: str) -> tuple[bool, int]:
        split = [line.split(separator) for line in lines if separator in line]
        cells = [cell.strip() for row in split for cell in row]
        typed = [cell for cell in cells if cell_kind(cell) in ("number", "stamp")]
        return 2 * len(split) >= len(lines), sum(map(len, typed))

    best = max(_SEPARATORS, key=score)
    if not score(best)[0]:
        return " " if any(" " in line for line in lines) else best
    # Commas may be the decimal marks of numbers that spaces separate.
    inner = [line.split()[1:-1] for line in lines]
    spaced = all(len(words) > 1 and all(map(_COMMA_NUMBER.fullmatch, words)) for words in inner)
    return " " if best == "," and spaced else best


def _split(text: str, separator: str) -> tuple[pa.LargeListArray, np.ndarray]:
    """Return each row's cells followed by a null, and the line on which it starts.

    pyarrow takes only rows of one length. So it gets each cell on a line of its own, with a line
    to mark the end of each row, and still sees to the quotes.
    """
    if len(text) > source.MAX_CELLS:
        count = 0
        for block in (text[i : i + _BLOCK] for i in range(0, len(text), _BLOCK)):
            parted = block.count(separator) + block.count("\n")
            count += len(block.split()) if separator == " " else parted
            source.check_size(count, source.MAX_CELLS, "cells")
    quotes, spaced, mark = '"' in text, separator == " ", re.escape(separator)
    if spaced:
        text = text.replace("\t", " ")
    elif quotes and ' "' in text:
        text = re.sub(f'(?<![^\n{mark}]) +"', '"', text)
    stream = pa.BufferOutputStream()
    for start in range(0, len(text), _BLOCK):
        block = text[start : start + _BLOCK]
        stream.write(block.replace("\n", _END).replace(separator, "\n").encode())
    stream.write(_END.encode())
    parse = csv.ParseOptions(delimiter="\x1f", newlines_in_values=quotes, ignore_empty_lines=spaced)
    try:
        cells = csv.read_csv(stream.getvalue(), _ONE_COLUMN, parse, _AS_TEXT)["cell"]
    except pa.ArrowInvalid:
        raise _open_quote(text) from None
    ends = 1 + np.flatnonzero(cells.is_null().combine_chunks())
    lines = 1 + np.arange(len(ends))
    if quotes:
        cells = pc.replace_substring(cells, "\n", separator)
        cells = pc.replace_substring(cells, f"{separator}\0{separator}", "\n")
        # A cell that holds whole rows of numbers comes of a stray quote.
        if cells[-1].is_valid or matches(cells, rf"(?s).*{mark}[\d.-]+\n.*").any():
            raise _open_quote(text)
        breaks = pc.count_substring(cells, "\n").fill_null(0).to_numpy()
        lines[1:] += np.cumsum(breaks)[ends[:-1] - 1]
    if not text.isascii() or " " in text or "\t" in text:
        cells = (pc.ascii_trim_whitespace if text.isascii() else pc.utf8_trim_whitespace)(cells)
    return pa.LargeListArray.from_arrays(np.r_[0, ends], cells.combine_chunks()), lines


def _open_quote(text: str) -> ValueError:
    odd = (i for i, line in enumerate(text.split("\n"), 1) if line.count('"') % 2)
    return ValueError(
        f"A quote on line {next(odd, 1)} is never closed, or a cell is far too long. Close the "
        "quote or remove it."
    )
