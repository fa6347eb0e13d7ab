"""The curves that a reader of the report can point at: all of them, or a bounded choice."""

from dataclasses import dataclass

import numpy as np

MOST_CURVES = 10_000
MOST_CHANNELS = 12
_VALUES = 600_000  # of all the curves together
_POINTS = 1000  # of one curve, which is more than a picture has room for
_FEWEST = 200  # curves, however long they are
_OF_EACH = 5  # cluster, at least
_ODD_SHARE = 0.1  # of the curves, that are kept for being the most unusual


@dataclass(frozen=True, kw_only=True, eq=False)
class Exhibit:
    rows: np.ndarray  # (s,), rising
    x: np.ndarray  # (p,)
    channels: np.ndarray  # (c,): those that are kept
    curves: np.ndarray  # (s, p, c) as measured, with NaN where a curve was not seen
    places: np.ndarray  # (s, 2), on the map
    views: tuple[str, ...]  # that make the map, or none if it shows the result's scores


def room_for(times: int, channels: int) -> int:
    """Return about how many curves of this shape are kept."""
    return int(np.clip(_VALUES // (min(times, _POINTS) * channels), _FEWEST, MOST_CURVES))


def points_for(curves: int, channels: int) -> int:
    """Return how many points each of so many curves may have."""
    return int(np.clip(_VALUES // (curves * channels), 20, _POINTS))


def choose_rows(
    order: np.ndarray, labels: np.ndarray, oddness: np.ndarray, count: int
) -> np.ndarray:
    """Return about `count` rows: the oddest, some of each cluster, and the first in `order`."""
    odd = np.flatnonzero(oddness > 1)
    odd = odd[np.argsort(-oddness[odd], kind="stable")][: int(_ODD_SHARE * count)]
    ordered = labels[order]
    of_each = [order[ordered == j][:_OF_EACH] for j in range(labels.max(initial=0) + 1)]
    needed = np.unique(np.concatenate([odd, *of_each]))
    rest = order[~np.isin(order, needed)][: max(count - len(needed), 0)]
    return np.sort(np.append(needed, rest))


def envelope(x: np.ndarray, table: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Shorten lines (n, len(x)) to about `most` points, and keep every peak and dip.

    Each short stretch leaves its lowest and its highest value, in their order.
    """
    if len(x) <= most:
        return x, table
    width = -(-2 * len(x) // most)
    starts = np.arange(0, len(x), width)
    stretches = np.pad(table, [(0, 0), (0, -len(x) % width)], constant_values=np.nan)
    stretches = stretches.reshape(len(table), len(starts), width)
    missing = np.isnan(stretches)
    lowest = np.where(missing, np.inf, stretches).argmin(axis=2)
    highest = np.where(missing, -np.inf, stretches).argmax(axis=2)
    kept = np.take_along_axis(stretches, np.sort(np.stack([lowest, highest], axis=2)), axis=2)
    ends = np.column_stack([starts, np.minimum(starts + width, len(x)) - 1])
    return x[ends.ravel()], kept.reshape(len(table), ends.size)
