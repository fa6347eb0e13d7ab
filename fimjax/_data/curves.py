"""The one type that holds curves, whatever form they came in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fimjax._data.text import counted, name_some

# Points go on a shared grid only if they fill this share of it, so a table is never much
# larger than the file that it came from.
_MIN_GRID_FILL = 0.25
_CHUNK_VALUES = 2**21
_LARGEST = 1e300  # sums of larger values may overflow
KNOWN = "known"  # in `Curves.side`: the number of each curve's known class, or -1
UNIT = "unit"  # likewise: the number of its unit, whose curves are not independent
WEIGHT = "weight"  # likewise: the user's weight, by which a sample's rows are already repeated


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
    side
        Arrays of numbers with one row per curve, such as weights, that a method may use. They
        stay with their curves through samples, chunks and shards.
    context
        What else is known of each curve, and is never clustered on. Each column is (n,): floats
        with NaN, text with "", or datetime64 with NaT where a value is missing.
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
    warnings
        What may have been read wrongly.
    column_names
        If the times are only the order of named columns, those names.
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
    side: Mapping[str, np.ndarray] = field(default_factory=dict)
    context: Mapping[str, np.ndarray] = field(default_factory=dict)
    dated: bool = False
    timed: bool = True
    channel_axis: bool = False
    time_name: str = "t"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    column_names: tuple[str, ...] = ()
    left_out: tuple[tuple[str, str], ...] = ()
    reader: Mapping[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return "\n".join([f"<{self.extent}>", *self.notes, *self.warnings])

    @property
    def extent(self) -> str:
        most = len(self.t) if self.offsets is None else int(np.diff(self.offsets).max(initial=0))
        times = counted(most, "time") if self.on_grid else f"up to {counted(most, 'time')}"
        return f"{counted(len(self), 'curve')} × {times} × {counted(self.n_channels, 'channel')}"

    @property
    def on_grid(self) -> bool:
        return self.offsets is None

    @property
    def n_channels(self) -> int:
        return int(self.values.shape[-1])

    def owners(self) -> np.ndarray:
        """Return the curve of each value, in a shape that broadcasts with `t`."""
        rows = np.arange(len(self))
        return rows[:, None] if self.offsets is None else np.repeat(rows, np.diff(self.offsets))

    def points(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each observation's curve (points,), time (points,) and values.

        The values are (points, channels). Times at which no channel was seen are left out.
        """
        if self.offsets is None:
            table = np.asarray(self.values[:], np.float64)
            curve, column = np.nonzero(~np.isnan(table).all(axis=2))
            return curve, self.t[column], table[curve, column]
        seen = ~np.isnan(self.values).all(axis=1)
        return self.owners()[seen], self.t[seen], self.values[seen]

    def take(self, rows: slice | np.ndarray) -> "Curves":
        """Return some of the curves, in memory and in float64."""
        labels = None if self.labels is None else self.labels[rows]
        side, context = rows_of(self.side, rows), rows_of(self.context, rows)
        chosen = replace(self, ids=self.ids[rows], labels=labels, side=side, context=context)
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


def rows_of(side: Mapping[str, np.ndarray], rows: slice | np.ndarray) -> dict[str, np.ndarray]:
    return {name: column[rows] for name, column in side.items()}


def from_points(
    curve: np.ndarray, t: np.ndarray, values: np.ndarray, *, ids: np.ndarray, **described: Any
) -> Curves:
    """Build curves from observations in any order.

    `curve` (points,) indexes `ids`, `t` is (points,) and `values` is (points, channels).
    Repeated times are all kept. Other keywords are fields of `Curves`.
    """
    n = len(ids)
    rising = np.all((np.diff(curve) > 0) | ((np.diff(curve) == 0) & (np.diff(t) >= 0)))
    order = slice(None) if rising else np.lexsort((t, curve))
    curve, t = curve[order], np.asarray(t, np.float64)[order]
    values = np.asarray(values, np.float64)[order]
    grid = np.unique(t)
    repeats = np.any((np.diff(curve) == 0) & (np.diff(t) == 0))
    if not repeats and len(t) >= _MIN_GRID_FILL * n * len(grid):
        table = np.full((n, len(grid), values.shape[1]), np.nan)
        table[curve, np.searchsorted(grid, t)] = values
        return Curves(values=table, t=grid, ids=ids, **described)
    offsets = np.concatenate([[0], np.cumsum(np.bincount(curve, minlength=n))])
    return Curves(values=values, t=t, offsets=offsets, ids=ids, **described)


def observed_counts(curves: Curves) -> np.ndarray:
    """Return how many values each curve has, over all channels."""
    seen = ~np.isnan(curves.values)
    if curves.offsets is None:
        return seen.sum(axis=(1, 2))
    return np.diff(np.concatenate([[0], np.cumsum(seen.sum(axis=1))])[curves.offsets])


def extremes(curves: Curves) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest and the highest value (n, channels) of each curve in memory, or NaN.

    Every curve must have a point.
    """
    if curves.offsets is None:
        return np.fmin.reduce(curves.values, axis=1), np.fmax.reduce(curves.values, axis=1)
    starts = curves.offsets[:-1]
    return np.fmin.reduceat(curves.values, starts), np.fmax.reduceat(curves.values, starts)


def all_zeros(curves: Curves) -> np.ndarray:
    """Tell which curves in memory (n,) have no value but 0."""
    rows = np.arange(len(curves))
    if curves.on_grid:  # the first value rules out most curves
        rows = np.flatnonzero(~(np.abs(curves.values[:, 0, 0]) > 0))
    found = np.zeros(len(curves), bool)
    found[rows] = ~largest_values(curves.take(rows)).any(axis=1)
    return found


def last_times(curves: Curves) -> np.ndarray:
    """Return the time (n,) of the last value of each curve in memory."""
    if curves.offsets is None and not np.isnan(curves.values[:, -1]).any():
        return np.full(len(curves), curves.t[-1])
    curve, t, _ = curves.points()
    return t[np.searchsorted(curve, np.arange(len(curves)), "right") - 1]


def weights_of(curves: Curves) -> np.ndarray:
    return curves.side[WEIGHT] if WEIGHT in curves.side else np.ones(len(curves))


def largest_values(curves: Curves) -> np.ndarray:
    """Return the largest absolute value (n, channels) of each curve in memory, or 0 if none."""
    if curves.offsets is None:
        return np.fmax.reduce(np.abs(curves.values), axis=1, initial=0)
    curve, _, values = curves.points()
    largest = np.zeros((len(curves), curves.n_channels))
    np.fmax.at(largest, curve, np.abs(values))
    return largest


def too_large(ids: np.ndarray, measure: str) -> ValueError:
    return ValueError(
        f"Curve {name_some(ids)} has values that are too large to compute with: {measure}. If they "
        "mark missing values, replace them with NaN. Otherwise check their unit."
    )


def require_values(curves: Curves, detail: str, alternative: str = "") -> None:
    """Raise if a curve in memory has no value. `detail` goes on from "has no values"."""
    empty = observed_counts(curves) == 0
    if empty.any():
        remedy = f"Remove it, or {alternative}." if alternative else "Remove it."
        raise ValueError(f"Curve {name_some(curves.ids[empty])} has no values{detail}. {remedy}")


def check_values(curves: Curves) -> None:
    """Raise if curves in memory hold an infinite or huge value, or if one has no value at all."""
    values = curves.values
    if curves.on_grid and values.size and -_LARGEST < values.min() <= values.max() < _LARGEST:
        return
    if np.any(np.abs(values) >= _LARGEST):
        largest = largest_values(curves).max(axis=1)
        if not np.isinf(largest).any():
            raise too_large(curves.ids[largest >= _LARGEST], f"{_LARGEST:g} or more")
        raise ValueError(
            f"There are infinite values in curve {name_some(curves.ids[np.isinf(largest)])}. "
            "Replace them with NaN to treat them as gaps."
        )
    require_values(curves, ", only gaps")
