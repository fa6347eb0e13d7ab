"""CSV output that a spreadsheet can open safely."""

import codecs
import re
from collections.abc import Mapping
from itertools import chain
from typing import IO, Any

import numpy as np

_ROWS = 2**15
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_SIGNS = "=+\\-@＝＋－＠"
# A spreadsheet set to another separator starts a new cell after a semicolon, a tab or a line
# break, whatever the quotes say.
_FORMULA = re.compile(rf"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[{_SIGNS}])|^(?=[\t\r])")
_GUARD = re.compile(rf"(?:^|(?<=[;\t\r\n]))'(?=[\s\"]*[{_SIGNS}])|^'(?=[\t\r])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_NEEDS_CARE = re.compile(rf'[",;\t\r\n]|\0\s*[{_SIGNS}]')


def write_csv(stream: IO[str], columns: Mapping[str, np.ndarray]) -> None:
    """Write columns of equal length.

    Floats get 6 significant digits, and NaN is an empty cell. Text that a spreadsheet would run
    as a formula gets a leading apostrophe. Tuples are joined with " / ".
    """
    arrays = [np.asarray(column) for column in columns.values()]
    if any(array.ndim != 1 for array in arrays) or len({len(array) for array in arrays}) != 1:
        shapes = {name: array.shape for name, array in zip(columns, arrays, strict=True)}
        raise ValueError(f"Columns must be one-dimensional and of equal length, not {shapes}.")
    stream.write(",".join(_safe(str(name)) for name in columns) + "\n")
    for start in range(0, len(arrays[0]), _ROWS):
        formats, cells = zip(*(_cells(a[start : start + _ROWS]) for a in arrays), strict=True)
        # One formatting call for a block is much quicker than one for each row.
        template = (",".join(formats) + "\n") * len(cells[0])
        stream.write(template % tuple(chain.from_iterable(zip(*cells, strict=True))))


def write_csv_bytes(
    stream: IO[bytes], columns: Mapping[str, np.ndarray], for_excel: bool = True
) -> None:
    """Write columns as UTF-8, with the same line ends on every system.

    Excel takes a file for UTF-8 only after a byte order mark. ASCII needs none.
    """
    if for_excel and not all(map(_is_ascii, [np.array(list(columns)), *columns.values()])):
        stream.write(codecs.BOM_UTF8)
    text: Any = codecs.getwriter("utf-8")(stream)
    write_csv(text, columns)


def _is_ascii(column: np.ndarray) -> bool:
    return column.dtype.kind in "iufbM" or "".join(_cells(column)[1]).isascii()


def unguarded(text: str) -> str:
    """Take out the apostrophes that keep a spreadsheet from running a cell."""
    return _GUARD.sub("", text)


def _cells(array: np.ndarray) -> tuple[str, list[Any]]:
    if array.dtype.kind in "iu":
        return "%d", array.tolist()
    if array.dtype.kind == "f":
        if np.isfinite(array).all():
            return "%.6g", array.tolist()
        return "%s", ["" if x != x else _safe(f"{x:.6g}") for x in array.tolist()]
    if array.dtype.kind == "M":
        return "%s", np.where(np.isnat(array), "", np.datetime_as_string(array, "auto")).tolist()
    texts = array.tolist() if array.dtype.kind == "U" else list(map(_text, array))
    if _NEEDS_CARE.search("\0" + "\0".join(texts)):
        texts = list(map(_safe, texts))
    return "%s", texts


def _text(item: Any) -> str:
    if isinstance(item, tuple):
        return " / ".join(map(_text, item))
    if isinstance(item, bytes):
        return item.decode(errors="backslashreplace")
    return "" if item is None or (isinstance(item, float) and item != item) else str(item)


def _safe(text: str) -> str:
    if _NUMBER.fullmatch(text):
        return text
    text = _FORMULA.sub("'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
