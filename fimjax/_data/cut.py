"""Cutting curves into a table of cells, with a column for each period or channel."""

import numbers
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from fimjax._data.curves import Curves, from_points

MOST_COLUMNS = 5000
_SAME = 1e-6  # of a period: times that are no further apart differ only by rounding
_DAYS = {"day": 1.0, "week": 7.0}
_MONDAY = 4  # days after 1970-01-01


@dataclass(frozen=True, kw_only=True)
class Cut:
    """With no `width`, the columns are channels."""

    count: int
    width: float | None = None
    origin: float = 0.0
    hours: bool = False  # a cell's times are hours, though the curves' are days

    def place(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the period of each time, and the time within it."""
        assert self.width is not None
        column = np.floor((t - self.origin) / self.width + _SAME).astype(np.intp)
        phases, which = np.unique(t - self.origin - column * self.width, return_inverse=True)
        first = np.diff(phases, prepend=-np.inf) > _SAME * self.width
        return column, phases[first][np.cumsum(first) - 1][which] * (24 if self.hours else 1)

    def cells(self, curves: Curves) -> Curves:
        """Return the cells that have any value. A cell's id is its row · count + its column."""
        if self.width is None:
            return self._of_channels(curves)
        column, phase = self.place(curves.t)
        if not (inside := (column >= 0) & (column < self.count)).all():
            warnings.warn(
                "Some values lie outside the periods that the model was trained on, and were not "
                "used. Check that the times have the same unit and origin as in training.",
                stacklevel=2,
            )
        grid, node = np.unique(phase[inside], return_inverse=True)
        if curves.on_grid and 0 < len(grid) * self.count <= 4 * len(node):
            table = np.full((len(curves), self.count, len(grid), curves.n_channels), np.nan)
            table[:, column[inside], node] = curves.values[:, inside]
            return _filled(table, grid, curves.channels)
        curve, t, values = curves.points()
        column, phase = self.place(t)
        inside = (column >= 0) & (column < self.count)
        cell = (curve * self.count + column)[inside]
        return _from_points(cell, phase[inside], values[inside], curves.channels)

    def _of_channels(self, curves: Curves) -> Curves:
        if curves.on_grid:
            return _filled(curves.values.transpose(0, 2, 1)[..., None], curves.t, ())
        curve, t, values = curves.points()
        point, channel = np.nonzero(~np.isnan(values))
        cell = curve[point] * self.count + channel
        return _from_points(cell, t[point], values[point, channel, None], ())


def _filled(table: np.ndarray, t: np.ndarray, channels: tuple[str, ...]) -> Curves:
    table = table.reshape(-1, *table.shape[2:])
    ids = np.flatnonzero(~np.isnan(table).all(axis=(1, 2)))
    values = table if len(ids) == len(table) else table[ids]
    return Curves(values=values, t=t, ids=ids, channels=channels)


def _from_points(
    cell: np.ndarray, t: np.ndarray, values: np.ndarray, channels: tuple[str, ...]
) -> Curves:
    ids, number = np.unique(cell, return_inverse=True)
    return from_points(number, t, values, ids=ids, channels=channels)


def _days(width: Any, dated: bool) -> float:
    if isinstance(width, str) and width in _DAYS:
        if not dated:
            raise ValueError(
                f"width={width!r} needs dates, but the times are plain numbers. Give the length of "
                f"a {width} in units of t, such as {24 * _DAYS[width]:.0f} for hours."
            )
        return _DAYS[width]
    if (
        not isinstance(width, numbers.Real)
        or isinstance(width, bool)
        or not 0 < float(width) < np.inf
    ):
        raise ValueError(
            f"width is {width!r}, but it must be 'day', 'week', or a positive number in units of "
            "t, which are days if the times are dates."
        )
    return float(width)


def fit_cut(curves: Curves, width: Any) -> Cut:
    """Periods start at the first time, or at the midnight or Monday before it."""
    if width is None:
        if curves.n_channels < 2:
            raise ValueError(
                "These curves have one channel, so there is only one column to group. Give width "
                "to cut them into periods, or use cluster to group whole curves."
            )
        cut, remedy = Cut(count=curves.n_channels), "Use fewer channels."
    else:
        length, first, last = _days(width, curves.dated), curves.t.min(), curves.t.max()
        if isinstance(width, str):
            first = _MONDAY + length * np.floor((first - _MONDAY) / length + _SAME)
        count = int(min((last - first) / length + _SAME, 1e18)) + 1
        if count < 2:
            raise ValueError(
                f"width is {width!r}, but the curves span only {np.ptp(curves.t):g} "
                f"{'days' if curves.dated else 'units of t'}, which makes one period. Give a "
                "smaller width, or use cluster to group whole curves."
            )
        cut = Cut(count=count, width=length, origin=float(first), hours=width == "day")
        remedy = "Give a larger width, or a shorter window."
    if cut.count > MOST_COLUMNS:
        raise ValueError(
            f"That makes {cut.count:,} columns, but the limit is {MOST_COLUMNS:,}. {remedy}"
        )
    if cut.width and np.diff(np.unique(curves.t)).min() > cut.width * (1 + _SAME):
        raise ValueError(
            f"width is {width!r}, which is less than the step between the times. Give a width that "
            "holds several of them."
        )
    return cut
