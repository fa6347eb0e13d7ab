"""NumPy's .npy files, read whole if small and by rows from disk if large."""

import io
import math
import tokenize
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from fimjax._data.curves import Curves
from fimjax._data.readers import source
from fimjax._data.readers.on_disk import (
    check_block,
    check_unchanged,
    find_runs,
    fingerprint,
    gather,
    row_numbers,
)
from fimjax._data.readers.options import Options, count
from fimjax._data.readers.source import Source


@dataclass(frozen=True, kw_only=True)
class NpyRows:
    """The rows of a .npy file. Each request opens and reads the file; nothing is mapped."""

    path: Path
    stamp: tuple[int, int]
    shape: tuple[int, ...]
    dtype: np.dtype
    fortran: bool
    start: int
    missing: tuple[str, ...]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: Any, /) -> np.ndarray:
        wanted, back = row_numbers(rows, len(self))
        check_unchanged(self.path, self.stamp)
        n, m, channels = self.shape
        with self.path.open("rb", buffering=0) as stream:
            if self.fortran:
                # Each column lies in one piece, and the channel changes slowest.
                out = np.empty((channels * m, len(wanted), 1), self.dtype)
                runs = find_runs(wanted, self.dtype.itemsize)
                for j, column in enumerate(out):
                    gather(stream, self.start + j * n * self.dtype.itemsize, wanted, runs, column)
                block = np.ascontiguousarray(out.reshape(channels, m, len(wanted)).T)
            else:
                out = np.empty((len(wanted), m * channels), self.dtype)
                runs = find_runs(wanted, m * channels * self.dtype.itemsize)
                gather(stream, self.start, wanted, runs, out)
                block = out.reshape(len(wanted), m, channels)
        return check_block(block, wanted, self.missing, path=self.path)[back]


def read_npy(file: Source, options: Options, notes: list[str]) -> Curves:
    data = file.read(source.MAX_BYTES) if file.packing else None
    with file.path.open("rb") if data is None else io.BytesIO(data) as stream:
        stored, fortran, dtype = _header(stream)
        start, size = stream.tell(), math.prod(stored) * dtype.itemsize
        if stream.seek(0, 2) < start + size:
            raise ValueError(f"It is cut short: its shape {stored} needs more data. Save it again.")
        shape = (1, *stored, 1) if len(stored) == 1 else (*stored, 1)[:3]
        values: Any
        if data is None and size > source.STREAM_BYTES:
            values = NpyRows(
                path=file.path.resolve(),
                stamp=fingerprint(file.path),
                shape=shape,
                dtype=dtype,
                fortran=fortran,
                start=start,
                missing=options.missing,
            )
            notes.append("The values stay on disk, and are read in parts.")
        else:
            stream.seek(0)
            array = np.load(stream, allow_pickle=False).reshape(shape)
            values = check_block(array, np.arange(shape[0]), options.missing)
    n, m, channels = shape
    notes.insert(
        0,
        f"An array of shape {stored}, read as {count(n, 'curve')} at {count(m, 'time')} with "
        f"{count(channels, 'channel')}. Ids and times count from 0.",
    )
    if channels > m:
        notes.append("The axes must be (curves, times, channels). Check the last two.")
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
