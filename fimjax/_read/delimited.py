"""CSV, TSV and other delimited text."""

import csv
import io
import re
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fimjax._read import source
from fimjax._read.grid import Grid, cell_kind
from fimjax._read.numerals import matches

# In order of preference. Failing these, a space stands for any run of white space.
_SEPARATORS = "\t;,|"
_COMMA_NUMBER = re.compile(r"[+-]?\d+(?:,\d+)?(?:[eE][+-]?\d+)?")


def read_delimited(text: str) -> Grid:
    text = re.sub(r"(?m)^```.*", "", text) if "`" in text else text
    lines = pc.split_pattern(pa.array([text.rstrip("\n")], pa.large_string()), "\n").flatten()
    if stated := re.match(r'(?i)"?sep=(.)"?[,;\t]*(?=\n)', text):
        separator, lines = stated[1], lines[1:]
    else:
        separator = _find_separator(lines)
    if len(text) > source.MAX_CELLS:
        each = r"\S+" if separator == " " else re.escape(separator)
        count = pc.sum(pc.count_substring_regex(lines, each)).as_py()
        source.check_size(count + len(lines) * (separator != " "), source.MAX_CELLS, "cells")
    numbers = np.arange(len(lines)) + (2 if stated else 1)
    if '"' in text:
        cells, numbers = _quoted(text[stated.end() + 1 :] if stated else text, separator, numbers)
    elif separator == " ":
        cells = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
    else:
        cells = pc.split_pattern(lines, separator)
    del lines
    padded = not text.isascii() or " " in text or "\t" in text
    trimmed = pc.utf8_trim_whitespace(cells.values) if padded else cells.values
    cells = pa.LargeListArray.from_arrays(cells.offsets.cast(pa.int64()), trimmed)
    commas = "," in text and (separator != "," or '"' in text)
    return Grid(cells, numbers, "line", ",." if separator == ";" else "," if commas else "")


def _find_separator(every: pa.Array) -> str:
    """Choose the separator that leaves the most text in cells that are numbers or dates."""
    spread = every.take(np.unique(np.linspace(0, len(every) - 1, 200).astype(int)))
    lines = [line.strip() for line in pc.utf8_slice_codeunits(spread, 0, 400).to_pylist()]
    lines = [re.sub(r'"[^"]*"', lambda own: re.sub(r'[\t;,|"]', "", own[0]), x) for x in lines]
    # Rows of data hold more numbers than the titles and settings around them.
    counts = [len(re.findall(r"\d+", line)) for line in lines]
    least = np.quantile([count for count in counts if count] or [0], 0.75, method="lower") * 0.6
    lines = [line for line, count in zip(lines, counts, strict=True) if line and count >= least]

    def typed_length(separator: str) -> int:
        split = [line.split(separator) for line in lines if separator in line]
        cells = [cell.strip() for row in split for cell in row]
        return sum(len(cell) for cell in cells if cell_kind(cell) in ("number", "stamp"))

    usual = [mark for mark in _SEPARATORS if 2 * sum(mark in line for line in lines) >= len(lines)]
    if not usual and any(" " in line for line in lines):
        return " "
    best = usual[0] if len(usual) == 1 else max(usual or _SEPARATORS, key=typed_length)
    # Commas may be the decimal marks of numbers that spaces separate.
    inner = [line.split()[1:-1] for line in lines[len(lines) // 2 :]]
    spaced = all(len(words) > 1 and all(map(_COMMA_NUMBER.fullmatch, words)) for words in inner)
    return " " if best == "," and spaced else best


def _quoted(text: str, separator: str, lines: np.ndarray) -> tuple[pa.Array, np.ndarray]:
    """Return the cells of text with quotes, and the line on which each row starts."""
    text = text.replace("\t", " ") if separator == " " else text
    stream = io.TextIOWrapper(io.BytesIO(text.rstrip("\n").encode() + b"\n"), "utf-8", newline="\n")
    rows, parts = csv.reader(stream, delimiter=separator, skipinitialspace=True), []
    try:
        while some := list(islice(rows, 200)):
            parts.append(pa.array(some, pa.large_list(pa.large_string())))
    except csv.Error:
        raise _open_quote(text, lines) from None
    cells = pa.concat_arrays(parts)
    if len(cells) == len(lines) and not cells.values[-1].as_py().endswith("\n"):
        return cells, lines
    # A cell that holds whole rows of numbers comes of a stray quote.
    if matches(cells.values, rf"(?s).*{re.escape(separator)}[\d.-]+\n.*").any():
        raise _open_quote(text, lines)
    breaks = np.r_[0, np.cumsum(pc.count_substring(cells.values, "\n").to_numpy())]
    return cells, lines[: len(cells)] + breaks[cells.offsets.to_numpy()[:-1]]


def _open_quote(text: str, lines: np.ndarray) -> ValueError:
    odd = (i for i, line in enumerate(text.split("\n"), lines[0]) if line.count('"') % 2)
    return ValueError(
        f"A quote on line {next(odd, 1)} is never closed, or a cell is far too long. Close the "
        "quote or remove it."
    )
