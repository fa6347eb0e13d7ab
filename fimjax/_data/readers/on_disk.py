"""What the tables that stay on disk have in common."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fimjax._data.readers import numerals
from fimjax._data.readers.table import bad_value

_BLOCK_BYTES = 2**24
# Reading through this much costs less than another system call.
_SKIP_BYTES = 2**14


def row_numbers(rows: Any, n: int) -> tuple[np.ndarray, Any]:
    """Return the distinct rows that an index asks for, rising, and the index into those."""
    if isinstance(rows, slice):
        wanted = np.arange(*rows.indices(n))
    else:
        wanted = np.asarray(rows)
        if wanted.dtype == bool and wanted.shape == (n,):
            wanted = np.flatnonzero(wanted)
        if wanted.size and (wanted.dtype.kind not in "iu" or wanted.ndim > 1):
            raise IndexError("Rows on disk are indexed by a slice or by an array of integers.")
        wanted = wanted.astype(np.int64)
        if ((wanted < -n) | (wanted >= n)).any():
            raise IndexError(f"A row is out of range for {n} rows.")
        wanted = wanted % n
    if wanted.ndim == 0:
        return wanted[None], 0
    if (np.diff(wanted) > 0).all():
        return wanted, slice(None)
    distinct, back = np.unique(wanted, return_inverse=True)
    return distinct, back


def find_runs(rows: np.ndarray, row_bytes: int) -> list[slice]:
    """Split rising row numbers into stretches that are each worth one read."""
    far = np.diff(rows) > 1 + _SKIP_BYTES // row_bytes
    other_block = np.diff(rows // max(1, _BLOCK_BYTES // row_bytes)) != 0
    edges = [0, *(np.flatnonzero(far | other_block) + 1).tolist(), len(rows)]
    return [slice(a, b) for a, b in pairwise(edges) if b > a]


def gather(stream: Any, start: int, rows: np.ndarray, runs: list[slice], out: np.ndarray) -> None:
    """Fill `out` (rows, width) from a table of that width and dtype that begins at `start`."""
    width = out.shape[1]
    for run in runs:
        first, span = int(rows[run.start]), int(rows[run.stop - 1] - rows[run.start]) + 1
        whole = span == run.stop - run.start
        target = out[run] if whole else np.empty((span, width), out.dtype)
        stream.seek(start + first * width * out.itemsize)
        view = target.reshape(-1).view(np.uint8)
        while len(view):
            if not (size := stream.readinto(view)):
                raise ValueError(f"{stream.name} was cut short while it was being read.")
            view = view[size:]
        if not whole:
            out[run] = target[rows[run] - first]


def fingerprint(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def check_unchanged(path: Path, stamp: tuple[int, int]) -> None:
    if not path.is_file() or fingerprint(path) != stamp:
        raise ValueError(f"{path} has changed or gone since it was opened. Read it again.")


def check_block(
    block: np.ndarray,
    rows: np.ndarray,
    missing: tuple[str, ...],
    *,
    where: Callable[[int, int, int], str] = "index [{}, {}, {}]".format,
    path: Path | None = None,
) -> np.ndarray:
    """Turn the user's marks into gaps, and refuse infinite values. `block` is (rows, m, c)."""
    if missing:
        marks = numerals.to_numbers(missing, ".")[0]
        if block.dtype.kind == "f":
            marks = marks.astype(block.dtype)
        block = np.where(np.isin(block, marks), np.nan, block)
    if block.dtype.kind == "f" and (infinite := np.isinf(block)).any():
        i, j, c = map(int, np.unravel_index(infinite.argmax(), block.shape))
        place = where(int(rows[i]), j, c) + ("" if path is None else f" of {path}")
        raise bad_value(place, str(block[i, j, c]))
    return block
