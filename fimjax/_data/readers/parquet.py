"""Parquet files, read whole if small or long, and by rows from disk if large and wide."""

import io
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.readers import layouts, source, wide
from fimjax._data.readers.delimited import arrow_text
from fimjax._data.readers.frames import to_column
from fimjax._data.readers.inference import assign_roles
from fimjax._data.readers.on_disk import check_block, check_unchanged, fingerprint, row_numbers
from fimjax._data.readers.options import Options, quoted
from fimjax._data.readers.source import Source
from fimjax._data.readers.table import Column, Table, tidy

_BATCH_VALUES = 2**20
_SAMPLE_ROWS = 2000
_DAMAGED = "It is not a Parquet file, or it is damaged or cut short. Write it again."


def _open(file: Any) -> Any:
    import pyarrow.parquet as pq

    # With a buffer and no pre-buffering, pyarrow holds a page of each column and not the whole
    # row group.
    return pq.ParquetFile(file, memory_map=False, pre_buffer=False, buffer_size=2**16)


class ParquetRows:
    """The rows of a wide Parquet file.

    A row group can only be decoded from its start, so the reader stays where it stopped, and
    a request that lies further on continues from there.
    """

    def __init__(self, path: Path, n: int, names: np.ndarray, missing: tuple[str, ...]) -> None:
        self.path, self.names, self.missing = path, names, missing
        self.stamp = fingerprint(path)
        self.shape: tuple[int, ...] = (n, *names.shape)
        self.dtype = np.dtype(np.float64)
        self._rewind()

    def _rewind(self) -> None:
        self._lock = threading.Lock()
        self._file: Any = None
        self._batches: Iterator[Any] = iter(())
        self._batch: Any = None
        # The batch in hand holds rows _start to _stop, of a row group that ends at _end.
        self._start = self._stop = self._end = 0

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._rewind()

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: Any, /) -> np.ndarray:
        import pyarrow as pa

        wanted, back = row_numbers(rows, len(self))
        check_unchanged(self.path, self.stamp)
        out = np.empty((len(wanted), self.names.size))
        done = 0
        with self._lock:
            while done < len(wanted):
                try:
                    self._seek(int(wanted[done]))
                except (pa.ArrowInvalid, OSError, StopIteration):
                    self._start = self._stop = self._end = 0
                    raise ValueError(f"{self.path}: {_DAMAGED}") from None
                stop = int(np.searchsorted(wanted, self._stop))
                self._copy(wanted[done:stop] - self._start, out[done:stop])
                done = stop
        block = out.reshape(len(wanted), *self.names.shape)
        return check_block(block, wanted, self.missing, where=self._where, path=self.path)[back]

    def _where(self, row: int, time: int, channel: int) -> str:
        return f"row {row + 1}, column {quoted(self.names[time, channel])}"

    def _seek(self, row: int) -> None:
        if not self._start <= row < self._end:
            if self._file is None:
                self._file = _open(self.path)
                meta = self._file.metadata
                sizes = [meta.row_group(g).num_rows for g in range(meta.num_row_groups)]
                self._edges = np.cumsum([0, *sizes])
            group = int(np.searchsorted(self._edges, row, "right")) - 1
            self._batches = self._file.iter_batches(
                max(256, _BATCH_VALUES // self.names.size),
                row_groups=[group],
                columns=self.names.ravel().tolist(),
                use_threads=False,
            )
            self._start = self._stop = int(self._edges[group])
            self._end = int(self._edges[group + 1])
        while row >= self._stop:
            self._batch = next(self._batches)
            self._start, self._stop = self._stop, self._stop + len(self._batch)

    def _copy(self, rows: np.ndarray, out: np.ndarray) -> None:
        index = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows
        names = self.names.ravel().tolist()
        for j in range(0, len(names), 16):
            columns = [_numbers(self._batch.column(name))[index] for name in names[j : j + 16]]
            out[:, j : j + 16] = np.array(columns).T


def _is_numeric(kind: Any) -> bool:
    from pyarrow import types

    tests = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean, types.is_null)
    return any(test(kind) for test in tests)


def _numbers(cells: Any) -> np.ndarray:
    return np.asarray(cells.cast("float64", safe=False).to_numpy(zero_copy_only=False))


def _column(cells: Any, name: str) -> Column:
    from pyarrow import types

    if types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if types.is_integer(cells.type) and not cells.null_count:
        return np.asarray(cells.to_numpy())
    if _is_numeric(cells.type):
        return _numbers(cells)
    if types.is_string(cells.type) or types.is_large_string(cells.type):
        return arrow_text(cells)
    if types.is_nested(cells.type):
        raise ValueError(
            f"Column {quoted(name)} holds a list or a record in each cell. Save a wide or long "
            "table with one value in each cell."
        )
    return to_column(cells.to_pandas(date_as_object=False), name)


def _table(arrow: Any, options: Options, notes: list[str]) -> Table:
    return Table(
        names=[tidy(name) for name in arrow.column_names],
        columns=[_column(*pair) for pair in zip(arrow.columns, arrow.column_names, strict=True)],
        lines=range(1, len(arrow) + 1),
        options=options,
        notes=notes,
        line_word="row",
    )


def read_parquet(file: Source, options: Options, notes: list[str]) -> Curves:
    import pyarrow as pa

    try:
        parquet = _open(io.BytesIO(file.read(source.MAX_BYTES)) if file.packing else file.path)
        with parquet:
            meta = parquet.metadata
            cells = meta.num_rows * meta.num_columns
            if not cells:
                raise ValueError("It has no rows of data. Export it again.")
            if 8 * cells > source.STREAM_BYTES and not file.packing and not options.period:
                size = max(20, min(_SAMPLE_ROWS, _BATCH_VALUES // meta.num_columns))
                first = next(parquet.iter_batches(size, use_threads=False))
                sample = _table(pa.Table.from_batches([first]), options, list(notes))
                if (curves := _streamed(file.path, parquet, sample)) is not None:
                    notes[:] = sample.notes
                    return curves
            source.check_size(cells, source.MAX_CELLS, "cells")
            groups = map(meta.row_group, range(meta.num_row_groups))
            source.check_size(sum(group.total_byte_size for group in groups), source.MAX_BYTES)
            table = _table(parquet.read(), options, notes)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError, StopIteration):
        raise ValueError(_DAMAGED) from None
    return layouts.read_table(table, assign_roles(table))


def _streamed(path: Path, parquet: Any, sample: Table) -> Curves | None:
    """Return None unless each row is one curve and its values are typed as numbers."""
    roles = assign_roles(sample)
    if roles.layout != "wide" or roles.channel:
        return None
    grid = wide.find_grid(sample, roles)
    schema = parquet.schema_arrow
    if len(set(schema.names)) < len(schema):
        return None
    if not all(_is_numeric(schema.field(int(j)).type) for j in grid.columns.flat):
        return None
    naming = wide.id_columns(sample, roles, grid)
    wide.describe(sample, roles, grid, naming)
    sample.notes.append("The values stay on disk, and are read in parts.")
    n, names = parquet.metadata.num_rows, np.array(schema.names)
    labels = None
    if roles.label:
        labels = _names(parquet, names[roles.label].tolist(), sample, as_classes=True)
    return Curves(
        values=ParquetRows(path.resolve(), n, names[grid.columns], sample.options.missing),
        t=grid.times.t,
        ids=_names(parquet, names[naming].tolist(), sample) if naming else np.arange(n),
        channels=grid.channels,
        labels=labels,
        dated=grid.times.dated,
        time_name=grid.time_name,
    )


def _names(parquet: Any, columns: list[str], sample: Table, as_classes: bool = False) -> np.ndarray:
    """Read ids or labels in batches, so that few Python strings exist at any time."""
    import pyarrow as pa

    parts = []
    for batch in parquet.iter_batches(2**16, columns=columns, use_threads=False):
        table = _table(pa.Table.from_batches([batch]), sample.options, [])
        codes, names = table.labels(0) if as_classes else table.groups(range(len(columns)))
        parts.append(names[codes])
    return np.concatenate(parts)
