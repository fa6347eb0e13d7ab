"""The values of a wide Parquet file, read from disk as they are asked for."""

import tempfile
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fimjax._data.readers.on_disk import (
    check_block,
    check_unchanged,
    find_runs,
    fingerprint,
    gather,
    row_numbers,
)
from fimjax._data.readers.options import quoted

DAMAGED = "It is not a Parquet file, or it is damaged or cut short. Write it again."
_BATCH_VALUES = 2**20
# To decode a column, pyarrow holds about this many pages: packed, unpacked and the dictionary.
_PAGES, _PAGE_BYTES = 4, 2**20
_MAX_PAGE_MEMORY = 2**29


def open_parquet(file: Any) -> Any:
    import pyarrow.parquet as pq

    # With a buffer and no pre-buffering, pyarrow holds a page of each column and not the whole
    # row group.
    return pq.ParquetFile(file, memory_map=False, pre_buffer=False, buffer_size=2**16)


class ParquetRows:
    """The rows of a wide Parquet file.

    A row group can only be decoded from its start, so the reader stays where it stopped, and
    a request that lies further on continues from there. That takes some pages of memory for
    each column. If those are too many, each row group is instead unpacked once, a column at a
    time, into a temporary file.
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
        self._scratch: Any = None
        self._unpacked: set[int] = set()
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
                    done += self._read(wanted[done:], out[done:])
                except (pa.ArrowInvalid, OSError, StopIteration):
                    self._start = self._stop = self._end = 0
                    raise ValueError(f"{self.path}: {DAMAGED}") from None
        block = out.reshape(len(wanted), *self.names.shape)
        return check_block(block, wanted, self.missing, where=self._where, path=self.path)[back]

    def _where(self, row: int, time: int, channel: int) -> str:
        return f"row {row + 1}, column {quoted(self.names[time, channel])}"

    def _read(self, rows: np.ndarray, out: np.ndarray) -> int:
        """Fill `out` with as many of the first rows as lie together, and return how many."""
        if self._file is None:
            self._file = open_parquet(self.path)
            meta = self._file.metadata
            sizes = [meta.row_group(g).num_rows for g in range(meta.num_row_groups)]
            self._edges = np.cumsum([0, *sizes])
            pages = _PAGES * min(8 * max(sizes), _PAGE_BYTES) * self.names.size
            self._too_wide = pages > _MAX_PAGE_MEMORY
        group = int(np.searchsorted(self._edges, rows[0], "right")) - 1
        if not self._too_wide:
            self._seek(int(rows[0]), group)
            size = int(np.searchsorted(rows, self._stop))
            self._copy(rows[:size] - self._start, out[:size])
            return size
        self._unpack(group)
        size = int(np.searchsorted(rows, self._edges[group + 1]))
        runs, columns = find_runs(rows[:size], 8), np.empty((self.names.size, size, 1))
        for j, column in enumerate(columns):
            gather(self._scratch, 8 * j * len(self), rows[:size], runs, column)
        out[:size] = columns[:, :, 0].T
        return size

    def _unpack(self, group: int) -> None:
        if group in self._unpacked:
            return
        for j, name in enumerate(self.names.ravel().tolist()):
            position = 8 * (j * len(self) + int(self._edges[group]))
            for batch in self._file.iter_batches(
                _BATCH_VALUES, row_groups=[group], columns=[name], use_threads=False
            ):
                position += self._write(position, as_floats(batch.column(0)))
        self._unpacked.add(group)

    def _write(self, position: int, values: np.ndarray) -> int:
        try:
            if self._scratch is None:
                self._scratch = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._scratch.close)
            self._scratch.seek(position)
            self._scratch.write(values.data)
            self._scratch.flush()
        except OSError as error:
            raise ValueError(
                f"{self.path} has to be unpacked into a temporary file, which failed: "
                f"{error.strerror}. Point TMPDIR at a folder with more room, or write the file "
                "with row groups of 10,000 rows."
            ) from None
        return values.nbytes

    def _seek(self, row: int, group: int) -> None:
        if not self._start <= row < self._end:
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
            columns = [as_floats(self._batch.column(name))[index] for name in names[j : j + 16]]
            out[:, j : j + 16] = np.array(columns).T


def is_numeric(kind: Any) -> bool:
    from pyarrow import types

    tests = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean, types.is_null)
    return any(test(kind) for test in tests)


def as_floats(cells: Any) -> np.ndarray:
    return np.asarray(cells.cast("float64", safe=False).to_numpy(zero_copy_only=False))
