"""Excel workbooks."""

import datetime
import io
import re
import zipfile
from typing import Any

import numpy as np
import pyarrow as pa

from fimjax._read import source
from fimjax._read.dates import clock_text
from fimjax._read.grid import Grid
from fimjax._read.options import Notes, Options, flag, quoted, some

MAX_CELLS = 10_000_000
MAX_UNPACKED_BYTES = 512 * 2**20
_NEVER_CALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")


def read_workbook(data: bytes, options: Options, notes: Notes) -> Grid:
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            source.check_size(sum(m.file_size for m in archive.infolist()), MAX_UNPACKED_BYTES)
            sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
            for sheet in map(archive.read, sheets):
                source.check_size(sheet.count(b"</c>"), MAX_CELLS, "cells")
                if _NEVER_CALCULATED.search(sheet):
                    notes.append(
                        "Some formulas in the workbook have no saved result, and were read as "
                        "gaps. To fill them in, open it in a spreadsheet program and save it."
                    )
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        texts, typed = _chosen_sheet(book, options, notes)
    except (*source.UNPACKING_ERRORS, LookupError, SyntaxError, TypeError):
        raise ValueError(
            "It is not an xlsx workbook, or it is damaged or has a password. Open it in a "
            "spreadsheet program and save it again as .xlsx or CSV."
        ) from None
    margin = min((list(map(bool, row)).index(True) for row in texts if any(row)), default=0)
    cells = pa.array([row[margin:] for row in texts], pa.large_list(pa.large_string()))
    return Grid(cells, 1 + np.arange(len(cells)), "row", "" if typed else ",")


def _chosen_sheet(book: Any, options: Options, notes: Notes) -> tuple[list[list[str]], bool]:
    """Return its rows as text, and whether any cell is stored as a fraction."""
    name, names = options.sheet, [sheet.title for sheet in book.worksheets]
    if name is not None and name not in names:
        raise ValueError(f"There is no sheet {quoted(name)}. There are {some(names)}.")
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    rows: list[list[str]] = []
    typed = False
    for sheet in [book[name]] if name else visible:
        sheet.reset_dimensions()  # The stated extent is often wrong.
        rows, size, typed = [], 0, False
        for row in sheet.iter_rows():
            source.check_size(size := size + (len(row) or 1), MAX_CELLS, "cells")
            rows.append([_text(cell, options.decimal or ".").strip() for cell in row])
            typed = typed or any(isinstance(cell.value, float) for cell in row)
        # A cover sheet has text in one column at most.
        if len({j for row in rows for j, text in enumerate(row) if text}) > 1:
            if not name and (others := [other for other in names if other != sheet.title]):
                notes.alternatives += [{"sheet": other} for other in others[:3]]
                notes.append(
                    f"Read the sheet {quoted(sheet.title)}, and not {some(others)}. To read "
                    f"another, give {flag('sheet', others[0])}."
                )
            break
    return rows, typed


def _text(cell: Any, decimal: str) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    if type(value) is int and set(cell.number_format or "") == {"0"}:
        return str(value).zfill(len(cell.number_format))  # An id shown as 00007.
    if isinstance(value, datetime.datetime) and not re.search("(?i)[dy]", cell.number_format):
        # A spreadsheet stores 24:00 as its first day, and a longer time as a later one.
        epoch = cell.parent.parent.epoch
        since = value - epoch - datetime.timedelta(days=epoch.year < 1900 and value.month < 3)
        value = since if since.days < 366 else value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        return clock_text(value)
    return str(value)
