"""`read_curves`: choose the reader for a file, and say which file an error is about."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd

from fimjax._data.curves import Curves
from fimjax._read import archives, assemble, delimited, excel, npy, parquet, source, tables
from fimjax._read.advice import read_or_advise
from fimjax._read.frames import from_frame
from fimjax._read.grid import Grid
from fimjax._read.inference import assign_roles, read_table
from fimjax._read.options import Names, Notes, Options, check_options
from fimjax._read.source import Source
from fimjax._read.table import Table

_UCR_NAME = re.compile(r".*_(TRAIN|TEST)(\.(tsv|txt|csv))?", re.IGNORECASE)
_FOR_ANY_FILE = ("missing", "encoding", "period", "timezone", "min_coverage", "date_order")
_FOR_FRAMES = ". Pass keywords to fimjax.read_curves(frame)"
_PARQUET = ".parquet", ".pq"
_UNREAD = {
    ".xls": "an old Excel workbook",
    ".xlsb": "a binary Excel workbook",
    ".ods": "an OpenDocument spreadsheet",
    ".npz": "an archive of arrays",
    ".json": "JSON",
    ".mat": "a MATLAB file",
    ".pkl": "a pickle",
}


def read_curves(
    path: str | os.PathLike[str] | pd.DataFrame,
    *,
    layout: str = "auto",
    id: Names = None,
    time: Names = None,
    values: Names = None,
    label: Names = None,
    ignore: Names = (),
    channel: Names = None,
    context: Names = None,
    period: str | None = None,
    timezone: str | None = None,
    min_coverage: float | None = None,
    table: int | None = None,
    header: int | str | Sequence[int] | None = None,
    missing: str | float | list[str | float] | tuple[str | float, ...] | None = (),
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Curves:
    """Read curves from a file or a DataFrame.

    What was inferred is in the result's `notes`. What may be wrong is warned of, and kept in its
    `warnings`. The formats are CSV and other delimited text, xlsx, Parquet, .ts, .arff and .npy,
    also packed as .gz, .bz2, .xz or .zip. Large .npy and wide Parquet files stay on disk.

    Parameters
    ----------
    layout
        "wide" has a curve in each row, "long" an observation in each row, and "columns" a curve
        in each column.
    id, time, values, label, ignore, channel
        Columns: a name, a list of names, or a range "first:last". Without a header they are
        named "1", "2", ... Several `id` columns are joined, and several `time` columns are the
        parts of a date, or a date and a time of day. `label` holds known classes, for scoring
        only. `channel` says what each row measures.
    context
        Columns to keep in the result's `context`, and not to cluster on. Each curve gets their
        mean, or their commonest text. Columns that never change within a curve are kept anyway.
    period
        "day", "week" or "year": cut dated series into such curves, on the local clock.
    timezone
        The zone of that clock, such as "Europe/Berlin". "UTC:Europe/Berlin" says that times
        written without an offset are in UTC.
    min_coverage
        The share of its readings that a period needs, 0.8 if not given. Others are listed in
        `left_out`.
    table
        Which of several tables in a file to read, counted from 1 as `fimjax inspect` lists them.
    header
        The line of the header, counted from 1; a range of lines such as "3:5"; or "none".
    missing
        Further values that mark a gap, such as -999 or "<LOD".
    decimal
        "." or ",", where numbers such as 1,234 leave it open.
    date_order
        "dmy", "mdy" or "ymd", where dates such as 01/02/2024 leave it open.
    encoding
        The encoding of text that is not UTF-8, UTF-16 or Windows-1252.
    sheet
        The name of a workbook's sheet, if not the first with a table.

    Raises
    ------
    ValueError
        If the file is missing, damaged, too large or ambiguous. The message gives the remedy.
    """
    keywords = {name: value for name, value in locals().items() if name != "path"}
    given = check_options(**keywords).given()
    if isinstance(path, pd.DataFrame):
        return read_or_advise(partial(from_frame, path), given, _FOR_FRAMES)
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"read_curves takes a path or a DataFrame, not a {type(path).__name__}.")
    with naming_errors(path):
        return read_or_advise(partial(read_file, source.locate(Path(path).expanduser())), given)


@contextmanager
def naming_errors(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ValueError(f"{path}: It cannot be read: {error.strerror or error}.") from error
    except MemoryError:
        raise ValueError(f"{path}: It does not fit in memory. {source.STREAMED}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}").with_traceback(error.__traceback__) from None


def read_file(file: Source, options: Options, notes: Notes) -> Curves:
    return assemble.finish(_by_format(file, options, notes), options, notes)


def _by_format(file: Source, options: Options, notes: Notes) -> Curves:
    suffix = file.suffix
    if suffix in _UNREAD:
        raise ValueError(f"It is {_UNREAD[suffix]}. Save it as CSV, xlsx, Parquet or .npy.")
    if suffix in (".npy", ".ts"):
        unused = [name for name in options.given() if name not in _FOR_ANY_FILE]
        if unused:
            notes.append(f"A {suffix} file has no columns, so {', '.join(unused)} had no effect.")
    if suffix == ".npy":
        if options.period or options.timezone:
            raise ValueError("A .npy file has no dates. Leave out the period and the timezone.")
        return npy.read_npy(file, options, notes)
    if suffix in _PARQUET:
        return parquet.read_parquet(file, options, notes)
    if suffix in (".ts", ".arff"):
        text = source.to_text(file.read(source.MAX_SLOW_BYTES), options.encoding, notes)
        read = archives.read_ts if suffix == ".ts" else archives.read_arff
        return read(text, options, notes)
    table = tables.chosen_table(_cells(file, options, notes), options, notes)
    ucr = _UCR_NAME.fullmatch(file.name.name) is not None
    return read_table(table, assign_roles(table, ucr=ucr))


def _cells(file: Source, options: Options, notes: Notes) -> Grid:
    if file.suffix in (".xlsx", ".xlsm"):
        return excel.read_workbook(file.read(source.MAX_SLOW_BYTES), options, notes)
    return delimited.read_delimited(
        source.to_text(file.read(source.MAX_BYTES), options.encoding, notes)
    )


def read_records(path: str, header: int | str) -> Table:
    """Read a file as one list of records, which need hold no numbers."""
    file, options, notes = source.locate(Path(path).expanduser()), Options(header=header), Notes()
    if file.suffix in _PARQUET:
        return parquet.whole_table(file, options, notes)
    return tables.whole_table(_cells(file, options, notes), options, notes)
