"""NumPy's .npy files, and the base of every table that stays on disk."""

import io
import math
import tokenize
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.text import counted
from fimjax._read import source
from fimjax._read.numerals import with_gaps
from fimjax._read.options import Notes, Options, swapped_axes
from fimjax._read.source import Source
from fimjax._read.table import bad_value

_BLOCK_BYTES = 2**24


@dataclass(kw_only=True)
class OnDisk:
    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype
    missing: tuple[str, ...]

    def __post_init__(self) -> None:
        self.stamp = self._stamp()

    def _stamp(self) -> Any:
        return self.path.is_file() and (self.path.stat().st_size, self.path.stat().st_mtime_ns)

    def __len__(self) -> int:
        return self.shape[0]

    def read(self, rows: np.ndarray) -> np.ndarray:
        """Return some rising rows that lie within one block of the file."""
        raise NotImplementedError

    def where(self, *index: int) -> str:
        return f"index {list(index)} of {self.path}"

    def __getitem__(self, index: Any, /) -> np.ndarray:
        if self._stamp() != self.stamp:
            raise ValueError(f"{self.path} has changed or gone since it was opened. Read it again.")
        if isinstance(index, slice):
            asked = np.arange(*index.indices(len(self)))
        else:
            asked = np.arange(len(self))[index]
        rows, back = np.unique(asked, return_inverse=True)
        values = np.empty((len(rows), *self.shape[1:]), self.dtype)
        size = max(1, _BLOCK_BYTES // (8 * math.prod(self.shape[1:])))
        starts = np.flatnonzero(np.diff(rows // size, prepend=-1))
        for start, stop in pairwise([*starts, len(rows)]):
            values[start:stop] = self.read(rows[start:stop])
        values = checked(values, self.missing, lambda i, j, c: self.where(int(rows[i]), j, c))
        return values if np.array_equal(rows, asked) else values[back]


@dataclass(kw_only=True)
class RawRows(OnDisk):
    """An array in a file, from byte `start`. Nothing is mapped into memory."""

    start: int
    fortran: bool

    def read(self, rows: np.ndarray) -> np.ndarray:
        (n, m, channels), first, span = self.shape, int(rows[0]), int(rows[-1] - rows[0]) + 1
        with self.path.open("rb") as stream:

            def piece(at: int, count: int) -> np.ndarray:
                stream.seek(self.start + at * self.dtype.itemsize)
                return np.fromfile(stream, self.dtype, count)

            if self.fortran:  # each column lies in one piece, and the channel changes slowest
                columns = [piece(j * n + first, span) for j in range(m * channels)]
                block = np.reshape(columns, (channels, m, span)).T
            else:
                block = piece(first * m * channels, span * m * channels).reshape(span, m, channels)
        return block if span == len(rows) else block[rows - first]


def checked(values: np.ndarray, missing: Sequence[str], where: Callable[..., str]) -> np.ndarray:
    """Turn the user's marks into gaps, and refuse infinite values among (rows, m, channels)."""
    values = with_gaps(values, missing)
    if (infinite := np.isinf(values)).any():
        place = map(int, np.unravel_index(infinite.argmax(), values.shape))
        raise bad_value(where(*place), list(map(str, np.unique(values[infinite]))), missing)
    return values


def read_npy(file: Source, options: Options, notes: Notes) -> Curves:
    data = file.read(source.MAX_BYTES) if file.packing else None
    with file.path.open("rb") if data is None else io.BytesIO(data) as stream:
        stored, fortran, dtype = _header(stream)
        start, size = stream.tell(), math.prod(stored) * dtype.itemsize
        if stream.seek(0, 2) < start + size:
            raise ValueError(f"It is cut short: its shape {stored} needs more data. Save it again.")
        shape = (1, *stored, 1) if len(stored) == 1 else (*stored, 1)[:3]
        values: Any
        if data is None and size > source.STREAM_BYTES:
            values = RawRows(
                path=file.path.resolve(),
                shape=shape,
                dtype=dtype,
                missing=options.missing,
                start=start,
                fortran=fortran,
            )
            notes.append("The values stay on disk, and are read in parts.")
        else:
            stream.seek(0)
            array = np.load(stream, allow_pickle=False).reshape(shape)
            values = checked(array, options.missing, "index [{}, {}, {}]".format)
    n, m, channels = shape
    notes.insert(
        0,
        f"An array of shape {stored}, read as {counted(n, 'curve')} at {counted(m, 'time')} with "
        f"{counted(channels, 'channel')}. Ids and times count from 0.",
    )
    if channels > 2 * m:
        notes.warnings.append(swapped_axes(stored))
    return Curves(values=values, t=np.arange(float(m)), ids=np.arange(n), timed=False)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    formats = np.lib.format
    try:
        first = formats.read_magic(stream) == (1, 0)
        read = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
        shape, fortran, dtype = read(stream)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError):
        raise ValueError("It is not a .npy file. Save the array with numpy.save.") from None
    if dtype.kind not in "biuf":
        raise ValueError(
            f"It holds {dtype} and not real numbers. Save an array of floats, with NaN for gaps."
        )
    if not 1 <= len(shape) <= 3 or min(shape) < 1:
        raise ValueError(
            f"Its shape is {shape}. Save (curves, times) or (curves, times, channels)."
        )
    return shape, fortran, dtype
