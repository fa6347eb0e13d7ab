"""Quantiles at each time, from observed values alone, so that no filled gap can bend them."""

from collections.abc import Sequence

import numpy as np

from fimjax._data.curves import Curves
from fimjax._scores.visits import Visits, visits_on

SEVERAL = 5  # curves, among which the values of any one are hidden
_MEMBERS = 400  # of a group, which is plenty for its quantiles
_LEAST = 30  # values behind each quantile, if the group has twice as many curves
_HALF = 0.499_877  # not 0.5, where visits can fall and rounding would pick their side


def observed(curves: Curves, t: np.ndarray) -> list[Visits]:
    """Return each channel's values, in their own units, placed along the grid t."""
    return visits_on(curves, t, np.zeros(curves.n_channels), np.ones(curves.n_channels))


def some_of(members: np.ndarray, most: int = _MEMBERS) -> np.ndarray:
    """Return the rows that a mask picks, or a fixed random choice of `most` of them."""
    return np.sort(np.random.default_rng(0).permutation(np.flatnonzero(members))[:most])


def _windows(visits: Visits) -> tuple[np.ndarray, np.ndarray]:
    """Return the visits that stand behind each time, (m, most), and which of those places count.

    A time with few visits borrows the nearest.
    """
    total = len(visits.place)
    order = np.argsort(visits.place, kind="stable")
    edges = np.searchsorted(visits.place[order], np.arange(visits.m + 1) - _HALF)
    own = np.diff(edges)
    counts = np.maximum(own, min(_LEAST, (visits.n + 1) // 2, total))
    starts = np.clip(edges[:-1] - (counts - own) // 2, 0, total - counts)
    steps = np.arange(counts.max())
    return order[np.minimum(starts[:, None] + steps, total - 1)], steps < counts[:, None]


def well_seen(visits: Visits) -> np.ndarray:
    """Tell at which times (m,) the quantiles rest on several curves: five, or a third of them."""
    if len(visits.place) == 0:
        return np.zeros(visits.m, bool)
    rows, used = _windows(visits)
    curves = np.sort(np.where(used, visits.curve[rows], -1), axis=1)
    distinct = np.count_nonzero(np.diff(curves, axis=1, prepend=-1), axis=1)
    return distinct >= min(SEVERAL, visits.n / 3)


def pointwise_quantiles(visits: Visits, levels: Sequence[float]) -> np.ndarray:
    """Return (levels, m). A time with few values borrows the nearest. With none at all, NaN."""
    if len(visits.place) == 0:
        return np.full((len(levels), visits.m), np.nan)
    rows, used = _windows(visits)
    windows, counts = np.sort(np.where(used, visits.value[rows], np.inf), axis=1), used.sum(axis=1)
    ranks = np.outer(levels, counts - 1)
    low, high = (windows[np.arange(visits.m), f(ranks).astype(int)] for f in (np.floor, np.ceil))
    return low + (high - low) * (ranks % 1)


def pointwise_middle(visits: Visits) -> np.ndarray:
    """Return (m,): the mean over the middle third of the values at each time.

    It withstands wild values as a median does. But where curves do not cross, a median would be
    one of the curves, and a model must hold none.
    """
    return pointwise_quantiles(visits, np.linspace(1 / 3, 2 / 3, 5).tolist()).mean(axis=0)


def on_grid(curves: Curves, t: np.ndarray) -> np.ndarray:
    """Return (n, m, channels) with each value at its nearest grid time, and NaN elsewhere."""
    tables = []
    for visits in observed(curves, t):
        node = (visits.place + _HALF).astype(np.intp)
        counts = visits.binned(node, np.ones(len(node)))
        tables.append(visits.binned(node, visits.value) / np.where(counts, counts, np.nan))
    return np.stack(tables, axis=-1)
