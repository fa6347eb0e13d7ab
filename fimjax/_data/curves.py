"""The one type that holds curves, whatever form they came in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

# Points go on a shared grid only if they fill this share of it, so a table is never much
# larger than the file that it came from.
_MIN_GRID_FILL = 0.25
_CHUNK_VALUES = 2**21


class Rows(Protocol):
    """An (n, m, channels) table that may live on disk. Indexing returns an array."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, rows: Any, /) -> np.ndarray: ...


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Curves:
    """Curves on a shared grid, or each at its own times. NaN is a gap.

    Attributes
    ----------
    values
        On a grid, (n, m, channels), in any real dtype and possibly on disk. Otherwise
        (points, channels), curve after curve.
    t
        On a grid, (m,) and rising. Otherwise (points,), sorted within each curve; a time
        may repeat.
    offsets
        None on a grid. Otherwise (n + 1,): curve i is rows offsets[i]:offsets[i + 1].
    ids
        (n,) names of the curves.
    channels
        Names of the channels, or () if they have none.
    labels
        (n,) known classes as text, "" where unknown, for scoring only. None if there are none.
    dated
        True if `t` counts days since 1970-01-01.
    timed
        False if the curves came without times, so that `t` was supplied for them.
    channel_axis
        True if the values came with an axis for channels, even for just one.
    time_name
        What to write on a time axis.
    notes
        What was inferred while reading, in plain sentences.
    left_out
        (id, reason) for each curve in the source that is not here.
    reader
        The keywords of `read_curves` that the user gave, as JSON values.
    """

    values: Any
    t: np.ndarray
    ids: np.ndarray
    offsets: np.ndarray | None = None
    channels: tuple[str, ...] = ()
    labels: np.ndarray | None = None
    dated: bool = False
    timed: bool = True
    channel_axis: bool = False
    time_name: str = "t"
    notes: tuple[str, ...] = ()
    left_out: tuple[tuple[str, str], ...] = ()
    reader: Mapping[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        times = f"{len(self.t)} shared times" if self.on_grid else "their own times"
        head = f"<{len(self)} curves at {times}, {self.n_channels} channel(s)>"
        return "\n".join([head, *self.notes])

    @property
    def on_grid(self) -> bool:
        return self.offsets is None

    @property
    def n_channels(self) -> int:
        return int(self.values.shape[-1])

    def points(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each observation's curve (points,), time (points,) and values.

        The values are (points, channels). Times at which no channel was seen are left out.
        """
        if self.offsets is None:
            table = np.asarray(self.values[:], np.float64)
            curve, column = np.nonzero(~np.isnan(table).all(axis=2))
            return curve, self.t[column], table[curve, column]
        curve = np.repeat(np.arange(len(self)), np.diff(self.offsets))
        seen = ~np.isnan(self.values).all(axis=1)
        return curve[seen], self.t[seen], self.values[seen]

    def take(self, rows: slice | np.ndarray) -> "Curves":
        """Return some of the curves, in memory and in float64."""
        labels = None if self.labels is None else self.labels[rows]
        chosen = replace(self, ids=self.ids[rows], labels=labels)
        if self.offsets is None:
            return replace(chosen, values=np.asarray(self.values[rows], np.float64))
        starts, counts = self.offsets[:-1][rows], np.diff(self.offsets)[rows]
        offsets = np.concatenate([[0], np.cumsum(counts)])
        index = np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1])
        return replace(chosen, values=self.values[index], t=self.t[index], offsets=offsets)

    def chunks(self, width: int = 1) -> Iterator["Curves"]:
        """Yield the curves in order, in parts of bounded size.

        `width` is the number of values that the caller will make of each curve.
        """
        per_curve = max(width, int(np.prod(self.values.shape)) // max(len(self), 1))
        size = max(1, _CHUNK_VALUES // per_curve)
        for start in range(0, len(self), size):
            yield self.take(slice(start, start + size))


def from_points(
    curve: np.ndarray, t: np.ndarray, values: np.ndarray, *, ids: np.ndarray, **described: Any
) -> Curves:
    """Build curves from observations in any order.

    `curve` (points,) indexes `ids`, `t` is (points,) and `values` is (points, channels).
    Repeated times are all kept. Other keywords are fields of `Curves`.
    """
    n = len(ids)
    order = np.lexsort((t, curve))
    curve, t = curve[order], np.asarray(t, np.float64)[order]
    values = np.asarray(values, np.float64)[order]
    grid, column = np.unique(t, return_inverse=True)
    repeats = np.any((np.diff(curve) == 0) & (np.diff(t) == 0))
    if not repeats and len(t) >= _MIN_GRID_FILL * n * len(grid):
        table = np.full((n, len(grid), values.shape[1]), np.nan)
        table[curve, column] = values
        return Curves(values=table, t=grid, ids=ids, **described)
    offsets = np.concatenate([[0], np.cumsum(np.bincount(curve, minlength=n))])
    return Curves(values=values, t=t, offsets=offsets, ids=ids, **described)
