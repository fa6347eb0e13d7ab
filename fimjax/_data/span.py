"""The times over which changes are measured. One that is too short amplifies noise."""

import numpy as np

from fimjax._data.curves import Curves

_SHARE = 0.83  # of a wait: enough below 1 that times may jitter, and months differ in length
_CLEAR = 3  # times the size of the rates that noise alone would give
_MEDIAN_SIZE = 0.6745  # of a standard normal value
_TRIED = 12


def least_span(curves: Curves) -> float:
    """Return nearly the usual interval between visits, or more if they differ and noise is large.

    It is at most the mean interval around a random moment, times how much they differ. So on
    a schedule whose intervals are mostly equal, each change is that since the last value.
    """
    if curves.on_grid and not np.isnan(curves.values).any():
        intervals = np.diff(curves.t)
    else:
        curve, t, _ = curves.points()
        intervals = np.diff(t)[np.diff(curve) == 0]
    intervals = np.sort(intervals[intervals > 0])
    if len(intervals) == 0:
        return 0.0
    usual = intervals[(len(intervals) - 1) // 2]
    unevenness = np.median(np.abs(intervals - usual)) / usual
    longest = unevenness * np.average(intervals, weights=intervals)
    if longest <= usual:
        return float(_SHARE * usual)
    spans = _SHARE * np.geomspace(usual, longest, _TRIED)
    curve, t, values = curves.points()
    needed = []
    for channel in values.T:
        seen = ~np.isnan(channel)
        needed.append(_first_clear(spans, curve[seen], t[seen], channel[seen]))
    return float(np.median(needed))


def _first_clear(spans: np.ndarray, curve: np.ndarray, t: np.ndarray, x: np.ndarray) -> float:
    """Return the first span over which changes are mostly not noise, or else the last."""
    if len(x) == 0:
        return float(spans[0])
    noise = _noise(curve, t, x)
    in_a_row = t - t.min() + 2 * np.ptp(t) * curve
    later = 1 + np.flatnonzero(np.diff(curve) == 0)
    elapsed = t - t[np.searchsorted(curve, curve)]
    for span in spans:
        own = later[elapsed[later] >= span]
        waited = np.maximum(t[own] - t[own - 1], span)
        weights = span / waited
        rates = weights * (x[own] - np.interp(in_a_row[own] - waited, in_a_row, x))
        if np.hypot.reduce(rates) >= _CLEAR * 2**0.5 * noise * np.linalg.norm(weights):
            return float(span)
    return float(spans[-1])


def _noise(curve: np.ndarray, t: np.ndarray, x: np.ndarray) -> float:
    """Return the noise's standard deviation, from the line through each value's neighbours."""
    middle = 1 + np.flatnonzero((curve[2:] == curve[:-2]) & (t[2:] > t[:-2]))
    if len(middle) == 0:
        return 0.0
    share = (t[middle] - t[middle - 1]) / (t[middle + 1] - t[middle - 1])
    residuals = (1 - share) * x[middle - 1] + share * x[middle + 1] - x[middle]
    sizes = np.abs(residuals) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return float(np.median(sizes) / _MEDIAN_SIZE)


def ends_of_changes(
    t: np.ndarray, table: np.ndarray, span: float, geometric: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the values before and after each change, and the time between, as (rows, m - 1).

    A change runs from the row's last value, or from `span` earlier if that is further. Where the
    row starts too late for that, it runs over the row's first `span`.
    """
    seen = ~np.isnan(table)
    seen = seen[:1] if seen.all() else seen
    index = np.arange(len(t))
    last_seen = np.maximum.accumulate(np.where(seen, index, 0), axis=1)
    next_seen = np.minimum.accumulate(np.where(seen, index, index[-1])[:, ::-1], axis=1)[:, ::-1]

    def values_at(times: np.ndarray) -> np.ndarray:
        low = np.take_along_axis(last_seen, np.searchsorted(t, times, "right") - 1, 1)
        high = np.take_along_axis(next_seen, np.searchsorted(t, times), 1)
        share = (times - t[low]) / np.where(high > low, t[high] - t[low], 1)
        below, above = np.take_along_axis(table, low, 1), np.take_along_axis(table, high, 1)
        if geometric:
            return np.where(below == above, below, below ** (1 - share) * above**share)
        return below + share * (above - below)

    first, last = t[next_seen[:, :1]], t[last_seen[:, -1:]]
    start = np.maximum(np.minimum(t[last_seen[:, :-1]], t[1:] - span), first)
    end = np.maximum(t[1:], np.minimum(first + span, last))
    defined = seen[:, 1:] & (t[1:] > first)
    before, now = (np.where(defined, values_at(times), np.nan) for times in (start, end))
    return before, now, np.where(defined, end - start, np.nan)
