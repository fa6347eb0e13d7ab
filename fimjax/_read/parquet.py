"""Parquet files, read whole if small or long, and by rows from disk if large and wide."""

import ast
import io
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fimjax._data.curves import Curves
from fimjax._read import context, source, wide
from fimjax._read.cells import as_floats, class_name, is_numeric, to_arrow
from fimjax._read.frames import parts_of
from fimjax._read.inference import assign_roles, read_table
from fimjax._read.npy import OnDisk, RawRows
from fimjax._read.options import Notes, Options, quoted
from fimjax._read.source import Source
from fimjax._read.table import Table

DAMAGED = "It is not a Parquet file, or it is damaged or cut short. Write it again."
_BATCH_VALUES = 2**20
# To decode a column, pyarrow holds about this many pages: packed, unpacked and the dictionary.
_PAGES, _PAGE_BYTES = 4, 2**20
_MAX_PAGE_MEMORY = 2**29
_SAMPLE_VALUES = 2**20
_SAMPLE_ROWS = 2000


def open_parquet(file: Any) -> pq.ParquetFile:
    # With a buffer and no pre-buffering, pyarrow holds a page of each column and not the whole
    # row group.
    return pq.ParquetFile(file, memory_map=False, pre_buffer=False, buffer_size=2**16)


@dataclass(kw_only=True)
class ParquetRows(OnDisk):
    """A row group can only be decoded from its start, so the reader stays where it stopped.

    That takes some pages of memory for each column. If those are too many, the values are instead
    unpacked once, a column at a time, into a temporary file.
    """

    names: list[str]  # of the columns, time after time

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lock, self._file = threading.Lock(), open_parquet(self.path)
        self._unpacked: RawRows | None = None
        groups = map(self._file.metadata.row_group, range(self._file.num_row_groups))
        self._edges = np.cumsum([0, *(group.num_rows for group in groups)])
        # The batch in hand holds rows _start to _stop, of a row group that ends at _end.
        self._start = self._stop = self._end = 0

    def __reduce__(self) -> tuple[Any, ...]:
        given = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return partial(ParquetRows, **given), (), {"stamp": self.stamp}

    def where(self, *index: int) -> str:
        name = self.names[index[1] * self.shape[2] + index[2]]
        return f"row {index[0] + 1}, column {quoted(name)} of {self.path}"

    def read(self, rows: np.ndarray) -> np.ndarray:
        pages = _PAGES * min(8 * np.diff(self._edges).max(), _PAGE_BYTES) * len(self.names)
        with self._lock:
            try:
                read = self._decoded if pages <= _MAX_PAGE_MEMORY else self._raw().read
                values = read(rows)
            except (pa.ArrowInvalid, OSError, StopIteration):
                self._start = self._stop = self._end = 0
                raise ValueError(f"{self.path}: {DAMAGED}") from None
        return values.reshape(len(rows), *self.shape[1:])

    def _decoded(self, rows: np.ndarray) -> np.ndarray:
        values, done = np.empty((len(self.names), len(rows))), 0
        while done < len(rows):
            if not self._start <= rows[done] < self._end:
                group = int(np.searchsorted(self._edges, rows[done], "right")) - 1
                self._batches = self._file.iter_batches(
                    max(256, _BATCH_VALUES // len(self.names)),
                    row_groups=[group],
                    columns=self.names,
                    use_threads=False,
                )
                self._stop, self._end = self._edges[group : group + 2]
            while rows[done] >= self._stop:
                self._batch = next(self._batches)
                self._start, self._stop = self._stop, self._stop + len(self._batch)
            part = slice(done, done := int(np.searchsorted(rows, self._stop)))
            for column, name in zip(values, self.names, strict=True):
                column[part] = as_floats(self._batch.column(name))[rows[part] - self._start]
        return values.T

    def _raw(self) -> RawRows:
        if self._unpacked is None:
            # Windows cannot open a NamedTemporaryFile a second time.
            scratch = tempfile.TemporaryDirectory(prefix="fimjax-")
            weakref.finalize(self, scratch.cleanup)
            path = Path(scratch.name, "values")
            self._unpack(path)
            self._unpacked = RawRows(
                path=path,
                shape=(len(self), len(self.names), 1),
                dtype=self.dtype,
                missing=(),
                start=0,
                fortran=True,
            )
        return self._unpacked

    def _unpack(self, path: Path) -> None:
        batches = partial(self._file.iter_batches, _BATCH_VALUES, use_threads=False)
        with path.open("wb", buffering=0) as stream:
            for name in self.names:
                for batch in batches(columns=[name]):
                    try:
                        as_floats(batch.column(0)).tofile(stream)
                    except OSError as error:
                        raise ValueError(
                            f"{self.path} has to be unpacked into a temporary file, which failed: "
                            f"{error}. Point TMPDIR at a folder with more room, or write the file "
                            "with row groups of 10,000 rows."
                        ) from None


def _table(arrow: pa.Table, parquet: Any, options: Options, notes: Notes, first: int = 0) -> Table:
    """Make a table of the rows from `first` on, with the names and types that pandas saved."""
    saved = parquet.schema_arrow.pandas_metadata or {}
    types = {own.get("field_name"): str(own["numpy_type"]) for own in saved.get("columns", [])}
    stored, rows = arrow.column_names, first + np.arange(len(arrow))
    index = [j for j, name in enumerate(stored) if name in saved.get("index_columns", [])]
    parts = parts_of(_label(name, saved) for name in stored)
    cells = [_cells(arrow[j], name, types.get(name, "")) for j, name in enumerate(stored)]
    # pandas stores evenly spaced ids only as their start and step.
    for own in saved.get("index_columns", []):
        if isinstance(own, dict) and (own["name"] or own["start"] or own["step"] != 1):
            index.append(len(parts))
            parts.append(("", str(own["name"] or "__index_level_0__")))
            cells.append(pa.array(own["start"] + own["step"] * rows))
    names = [" ".join(filter(None, own)) for own in parts]
    return Table(names, cells, rows + 1, options, notes, "row", saved_index=index, parts=parts)


def _label(name: str, saved: dict[str, Any]) -> Any:
    """Return the column label that pandas stored as this text."""
    levels = [own["numpy_type"] for own in saved.get("column_indexes", [])]
    try:
        parts = ast.literal_eval(name) if len(levels) > 1 else (name,)
        return tuple(
            pd.Timedelta(part) if level.startswith("timedelta") else part
            for part, level in zip(parts, levels, strict=True)
        )
    except (ValueError, SyntaxError, TypeError):
        return name  # as that of the index is


def _cells(column: pa.ChunkedArray, name: str, saved_type: str) -> pa.Array:
    if saved_type.startswith("period["):
        ordinals = column.cast(pa.int64()).fill_null(pd.NaT.value).to_numpy()
        column = pd.PeriodIndex.from_ordinals(ordinals, freq=pd.PeriodDtype(saved_type).freq)
    return to_arrow(column, f"Column {quoted(name)}")


@contextmanager
def _opened(file: Source) -> Iterator[pq.ParquetFile]:
    try:
        content = io.BytesIO(file.read(source.MAX_BYTES)) if file.packing else file.path
        with open_parquet(content) as parquet:
            if not parquet.metadata.num_rows * parquet.metadata.num_columns:
                raise ValueError("It has no rows of data. Export it again.")
            yield parquet
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError, StopIteration):
        raise ValueError(DAMAGED) from None


def whole_table(file: Source, options: Options, notes: Notes) -> Table:
    with _opened(file) as parquet:
        meta = parquet.metadata
        source.check_size(meta.num_rows * meta.num_columns, source.MAX_CELLS, "cells")
        groups = map(meta.row_group, range(meta.num_row_groups))
        source.check_size(sum(group.total_byte_size for group in groups), source.MAX_BYTES)
        return _table(parquet.read(), parquet, options, notes)


def read_parquet(file: Source, options: Options, notes: Notes) -> Curves:
    if not (file.packing or options.period or options.timezone):
        with _opened(file) as parquet:
            rows, columns = parquet.metadata.num_rows, parquet.metadata.num_columns
            if 8 * rows * columns > source.STREAM_BYTES:
                size = max(20, min(_SAMPLE_ROWS, _SAMPLE_VALUES // columns))
                sample = _table(_first_rows(parquet, size), parquet, options, Notes())
                if (curves := _streamed(file.path, parquet, sample)) is not None:
                    notes.extend(sample.notes)
                    vars(notes).update(vars(sample.notes))
                    return curves
    return read_table(whole_table(file, options, notes))


def _first_rows(parquet: Any, size: int) -> Any:
    """Read a few columns at a time, because each holds its pages in memory meanwhile."""
    names = parquet.schema_arrow.names
    if len(set(names)) < len(names):
        raise ValueError("Some columns share a name. Rename them and write the file again.")
    parts = (names[j : j + 16] for j in range(0, len(names), 16))
    batches = (next(parquet.iter_batches(size, columns=part, use_threads=False)) for part in parts)
    return pa.table({name: batch.column(name) for batch in batches for name in batch.schema.names})


def _streamed(path: Path, parquet: Any, sample: Table) -> Curves | None:
    """Return None unless each row is one curve and its values are typed as numbers."""
    roles = assign_roles(sample)
    if roles.layout != "wide" or roles.channel:
        return None
    slots = wide.find_value_columns(sample, roles)
    schema = parquet.schema_arrow
    if not all(j < len(schema) and is_numeric(schema[int(j)].type) for j in slots.columns.flat):
        return None
    naming = wide.id_columns(sample, roles, slots)
    roles = roles.given("id", naming, "tells the rows apart")
    wide.describe(sample, roles, slots)
    sample.notes.append("The values stay on disk, and are read in parts.")
    n, names = parquet.metadata.num_rows, schema.names
    values = ParquetRows(
        path=path.resolve(),
        shape=(n, *slots.columns.shape),
        dtype=np.dtype(float),
        missing=sample.options.missing,
        names=[names[j] for j in slots.columns.flat],
    )
    ids = _names(parquet, naming, sample) if naming else np.arange(n)
    classes = _names(parquet, roles.label, sample).astype(str) if roles.label else None
    curves = slots.curves(
        sample, values, ids, None if classes is None else map(class_name, classes)
    )
    side = context.side_columns(sample, roles, slots.columns.flat, with_id=False)
    if side := [j for j in side if j < len(names)]:
        stored = parquet.read([names[j] for j in side], use_threads=False)
        table, rows = _table(stored, parquet, sample.options, Notes()), np.arange(n)
        roles = replace(roles, id=[i for i, j in enumerate(side) if j in naming], context=[])
        known = context.context_of(table, list(range(len(side))), roles, rows, rows, n)
        return replace(curves, context=known)
    return curves


def _names(parquet: Any, columns: list[int], sample: Table) -> np.ndarray:
    """Read ids or labels in batches, so that few Python strings exist at any time."""
    parts, first, names = [], 0, parquet.schema_arrow.names
    stored = [names[j] for j in columns if j < len(names)] or names[:1]
    for batch in parquet.iter_batches(2**16, columns=stored, use_threads=False):
        table = _table(pa.table(batch), parquet, sample.options, Notes(), first)
        codes, found = table.groups([table.names.index(sample.names[j]) for j in columns])
        parts.append(found[codes])
        first += len(batch)
    return np.concatenate(parts)
