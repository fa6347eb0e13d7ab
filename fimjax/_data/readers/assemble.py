"""Turn observations into curves, and account for those that are left out."""

from dataclasses import dataclass, replace

import numpy as np

from fimjax._data.curves import Curves, from_points
from fimjax._data.readers import source
from fimjax._data.readers.options import count, listed
from fimjax._data.readers.table import Times

NO_VALUES = "it has no values"


@dataclass(frozen=True, kw_only=True)
class Points:
    """Observations in any order. `curve` indexes `ids`, and `values` is (points, channels).

    `label` (points,) indexes `classes`.
    """

    curve: np.ndarray
    times: Times
    values: np.ndarray
    ids: np.ndarray
    label: np.ndarray | None = None
    classes: np.ndarray | None = None
    channels: tuple[str, ...] = ()
    time_name: str = "t"
    left_out: tuple[tuple[str, str], ...] = ()

    def take(self, rows: np.ndarray) -> "Points":
        return replace(
            self,
            curve=self.curve[rows],
            times=self.times.take(rows),
            values=self.values[rows],
            label=None if self.label is None else self.label[rows],
        )

    def seen(self) -> "Points":
        """Drop the observations that have no value in any channel."""
        seen = ~np.isnan(self.values).all(axis=1)
        return self if seen.all() else self.take(seen)

    def without(self, dropped: np.ndarray, reasons: list[str]) -> "Points":
        """Leave out the curves in a mask, each for its reason."""
        if not dropped.any():
            return self
        kept = self.take(~dropped[self.curve])
        gone = tuple(zip(map(str, self.ids[dropped]), reasons, strict=True))
        return replace(
            kept,
            curve=(np.cumsum(~dropped) - 1)[kept.curve],
            ids=self.ids[~dropped],
            left_out=self.left_out + gone,
        )

    def without_empty(self) -> "Points":
        points = self.seen()
        if not len(points.curve):
            raise no_values()
        empty = np.bincount(points.curve, minlength=len(self.ids)) == 0
        return points.without(empty, [NO_VALUES] * int(empty.sum()))


def no_values() -> ValueError:
    return ValueError("Every value is missing. Check that the export holds the measurements.")


def to_curves(points: Points, notes: list[str]) -> Curves:
    points = points.without_empty()
    return from_points(
        points.curve,
        points.times.t,
        points.values,
        ids=points.ids,
        labels=_labels(points, notes),
        channels=points.channels,
        dated=points.times.dated,
        timed=points.times.named,
        time_name=points.time_name,
        left_out=points.left_out,
    )


def _labels(points: Points, notes: list[str]) -> np.ndarray | None:
    if points.label is None or points.classes is None:
        return None
    known = (points.classes != "")[points.label]
    curve, label = points.curve[known], points.label[known]
    chosen = np.full(len(points.ids), -1)
    chosen[curve] = label
    clashes = np.flatnonzero(chosen[curve] != label)
    if len(clashes):
        mixed = np.unique(curve[clashes])
        both = points.classes[[label[clashes[0]], chosen[curve[clashes[0]]]]]
        notes.append(
            f"The label changes within {count(len(mixed), 'curve')} "
            f"({listed(points.ids[mixed].tolist())}), as between {listed(both.tolist())}, so it "
            "counts as unknown there."
        )
        chosen[mixed] = -1
    return np.append(points.classes, "")[chosen]


def drop_empty(curves: Curves) -> Curves:
    """Leave out the curves of a grid in memory that have no value at all."""
    empty = np.isnan(curves.values).all(axis=(1, 2))
    if empty.all():
        raise no_values()
    if not empty.any():
        return curves
    gone = tuple((str(name), NO_VALUES) for name in curves.ids[empty])
    return replace(curves.take(np.flatnonzero(~empty)), left_out=curves.left_out + gone)


def spread_channels(points: Points, channel: np.ndarray, names: np.ndarray) -> Points:
    """Put the rows of each channel side by side. `channel` (points,) indexes `names`.

    The k-th reading of each channel at one time goes into the k-th row for that time.
    """
    t = points.times.t
    order = np.lexsort((channel, t, points.curve))
    points, channel, t = points.take(order), channel[order], t[order]
    new_time = np.r_[True, (np.diff(points.curve) != 0) | (np.diff(t) != 0)]
    new_run = new_time | np.r_[True, np.diff(channel) != 0]
    position = np.arange(len(t))
    repeat = position - np.maximum.accumulate(np.where(new_run, position, 0))
    key = np.cumsum(new_time) * (repeat.max() + 1) + repeat
    _, first, row = np.unique(key, return_index=True, return_inverse=True)
    width = points.values.shape[1]
    source.check_size(len(first) * len(names) * width, source.MAX_CELLS, "cells")
    values = np.full((len(first), len(names), width), np.nan)
    values[row, channel] = points.values
    channels = [str(name) for name in names]
    if width > 1:
        channels = [f"{name} / {part}" for name in channels for part in points.channels]
    return replace(
        points.take(first), values=values.reshape(len(first), -1), channels=tuple(channels)
    )


def from_series(series: list[list[np.ndarray]]) -> Points:
    """Gather values at times 0, 1, ..., as a list of channels for each curve."""
    lengths = np.array([max(map(len, channels)) for channels in series])
    width = len(series[0])
    source.check_size(int(lengths.sum()) * width, source.MAX_CELLS, "cells")
    starts = np.cumsum(lengths) - lengths
    values = np.full((lengths.sum(), width), np.nan)
    for start, channels in zip(starts, series, strict=True):
        for c, channel in enumerate(channels):
            values[start : start + len(channel), c] = channel
    curve = np.repeat(np.arange(len(series)), lengths)
    times = Times((np.arange(len(curve)) - starts[curve]).astype(np.float64), named=False)
    return Points(curve=curve, times=times, values=values, ids=np.arange(len(series)))
