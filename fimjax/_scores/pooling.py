"""Between interpolation and PACE: how far to go from one to the other, and the model there."""

from dataclasses import replace

import numpy as np

from fimjax._core.pca import principal_axes
from fimjax._data.curves import Curves
from fimjax._scores.dense import ROUNDING, as_components
from fimjax._scores.score_map import ScoreMap

# Where each measure is halfway between dense and sparse.
_ABSENT = 0.4  # the share of the curves that lack the time of a visit
_VISITS = 20
_LONGEST_WAIT = 0.15  # as a share of the time range
_COVERED = 1 / 3  # the rest of that range


def _above(value: float, middle: float) -> float:
    """Rise from 0 to 1 as the value doubles around `middle`."""
    return float(np.clip(0.5 + np.log2(max(value, 1e-9) / middle), 0, 1))


def pooled_share(curves: Curves) -> float:
    """Return 0 for curves that can be interpolated, and 1 for those that need PACE.

    They need it if they miss each other's times, and have few visits with long waits or cover
    little of the range. Each measure is a mean, so a few visits move the answer only a little.
    """
    if curves.on_grid and not np.isnan(curves.values).any():
        return 0.0
    curve, t, _ = curves.points()
    first_at_its_time = (np.diff(curve, prepend=-1) != 0) | (np.diff(t, prepend=np.nan) != 0)
    curve, t = curve[first_at_its_time], t[first_at_its_time]
    present = np.unique(t, return_counts=True)[1]
    absent = 1 - np.average(present, weights=present) / len(curves)
    starts = np.searchsorted(curve, np.arange(len(curves) + 1))
    intervals = np.diff(t, prepend=t[0])
    intervals[starts[:-1]] = t[starts[:-1]] - t.min()
    longest = np.maximum(np.maximum.reduceat(intervals, starts[:-1]), t.max() - t[starts[1:] - 1])
    wait = np.mean(longest) / (np.ptp(t) or np.inf)
    few_visits = min(_above(wait, _LONGEST_WAIT), 1 - _above(len(t) / len(curves), _VISITS))
    return min(_above(absent, _ABSENT), max(few_visits, 1 - _above(1 - wait, _COVERED)))


def _rescaled(fitted: ScoreMap, scale: np.ndarray) -> np.ndarray:
    """Return what takes a map's standardised values to those of another scale, (channels,)."""
    return np.divide(fitted.scale, scale, out=np.ones_like(scale), where=np.isfinite(scale))


def blended(
    dense: ScoreMap, pace: ScoreMap, pooled: float, curves: Curves, least_rank: int
) -> ScoreMap:
    """Average the mean, covariance and noise of two maps on one grid, with `pooled` of PACE."""
    kept = 1 - pooled
    scale = kept * dense.scale + pooled * pace.scale
    of_dense, of_pace = _rescaled(dense, scale), _rescaled(pace, scale)
    centred = (dense.transform(curves).curves - dense.mean) / np.sqrt(len(curves) - 1)
    rows = np.concatenate([kept**0.5 * of_dense * centred, pooled**0.5 * of_pace * pace.loadings])
    rows *= np.sqrt(dense.weights)[:, None]
    rank = max(round(kept * len(dense.components) + pooled * len(pace.components)), least_rank)
    values, axes = principal_axes(rows.reshape(len(rows), -1), rank)
    return replace(
        dense,
        scale=scale,
        mean=kept * of_dense * dense.mean + pooled * of_pace * pace.mean,
        components=as_components(axes[: np.sum(values > ROUNDING * values[0])], dense.t),
        eigenvalues=values,
        noise=kept * of_dense**2 * dense.noise + pooled * of_pace**2 * pace.noise,
        memory=kept * dense.memory,
        pooled=pooled,
    )
