"""Excel workbooks."""

import datetime
import io
import re
import warnings
import zipfile
import zlib
from typing import Any

from fimjax._data.readers import header, source
from fimjax._data.readers.options import Options, flag, listed, quoted
from fimjax._data.readers.rows import (
    to_table,
)
from fimjax._data.readers.table import Table

MAX_CELLS = 10_000_000
MAX_UNPACKED_BYTES = 512 * 2**20
# What zipfile, the XML parser and openpyxl raise on a damaged workbook.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
)
_NEVER_CALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


def read_workbook(data: bytes, options: Options, notes: list[str]) -> Table:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            source.check_size(sum(m.file_size for m in archive.infolist()), MAX_UNPACKED_BYTES)
            sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
            if any(_has_blank_formula(archive.read(name)) for name in sheets):
                notes.append(
                    "Some formulas in the workbook have no saved result, and were read as gaps. "
                    "To fill them in, open it in a spreadsheet program and save it."
                )
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            rows, fractions = _read_sheet(book, options, notes)
    except _DAMAGE:
        raise ValueError(
            "It is not an xlsx workbook, or it is damaged or has a password. Open it in a "
            "spreadsheet program and save it again as .xlsx or CSV."
        ) from None
    table = to_table(rows, options, notes, "row")
    if fractions:
        table.known_decimal = "."
    return table


def _has_blank_formula(sheet: bytes) -> bool:
    source.check_size(sheet.count(b"</c>"), MAX_CELLS, "cells")
    return _NEVER_CALCULATED.search(sheet) is not None


def _read_sheet(book: Any, options: Options, notes: list[str]) -> tuple[list[header.Row], bool]:
    """Return the rows of the chosen sheet, and whether any cell is typed as a fraction."""
    names = [sheet.title for sheet in book.worksheets]
    if options.sheet is None:
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    elif options.sheet in names:
        sheets = [book[options.sheet]]
    else:
        raise ValueError(f"There is no sheet {quoted(options.sheet)}. There are {listed(names)}.")
    rows: list[header.Row] = []
    fractions = False
    for sheet in sheets:
        rows, fractions = _rows(sheet, options.decimal or ".")
        # A cover sheet has text in one column at most.
        if sum(len(row.cells) > 1 for row in rows) > 0:
            if options.sheet is None and len(names) > 1:
                others = [name for name in names if name != sheet.title]
                notes.append(
                    f"Read the sheet {quoted(sheet.title)}, and not {listed(others)}. To read "
                    f"another, give {flag('sheet', others[0])}."
                )
            break
    return rows, fractions


def _rows(sheet: Any, decimal: str) -> tuple[list[header.Row], bool]:
    sheet.reset_dimensions()  # The stated extent is often wrong.
    rows, size, fractions = [], 0, False
    for number, cells in enumerate(sheet.iter_rows(), 1):
        size += len(cells) or 1
        source.check_size(size, MAX_CELLS, "cells")
        fractions = fractions or any(isinstance(cell.value, float) for cell in cells)
        if row := header.make_row(number, [_text(cell, decimal) for cell in cells]):
            rows.append(row)
    margin = min((next(j for j, c in enumerate(row.cells) if c) for row in rows), default=0)
    return [header.Row(r.line, r.cells[margin:], r.length - margin) for r in rows], fractions


def _text(cell: Any, decimal: str) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    if type(value) is int and set(cell.number_format or "") == {"0"}:
        return str(value).zfill(len(cell.number_format))  # An id shown as 00007.
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:06.3f}"
    return str(value)
