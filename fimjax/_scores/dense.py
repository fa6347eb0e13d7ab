"""Multichannel FPCA on the host, for curves that are complete or have gaps to bridge."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fimjax._core.arrays import landmark_signs
from fimjax._core.pca import falling_eigh, principal_axes
from fimjax._data.curves import Curves
from fimjax._host.shards import Shards, products
from fimjax._scores.score_map import ScoreMap, quadrature
from fimjax._scores.visits import Visits, bridge, visits_on

_GAP_RANK = 20
_COMPANY = 5  # curves at one time, which are always enough
# Gaps start as bridges around the mean. If the full rank came next, spare components would
# learn those first guesses and hand them back, so the rank rises slowly.
_RANK_SCHEDULE = (1, 1, 2, 2, 4, 4, 8, 8, 16)
ROUNDING = 1e-13  # an eigenvalue below this share of the largest is zero


def as_components(axes: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Turn unit vectors (r, m · channels) of weighted values into functions (r, m, channels)."""
    functions = axes.reshape(len(axes), len(t), -1) / np.sqrt(quadrature(t))[:, None]
    return functions * landmark_signs(functions.reshape(axes.shape))[:, None, None]


def _gap_rank(n: int, width: int) -> int:
    return max(1, min(_GAP_RANK, n // 4, width // 4))


def _fit_complete(
    complete: np.ndarray, t: np.ndarray, level: np.ndarray, scale: np.ndarray, rank: int
) -> ScoreMap:
    n, weights = len(complete), quadrature(t)
    mean = complete.mean(axis=0)
    rows = ((complete - mean) * np.sqrt(weights)[:, None]).reshape(n, -1)
    values, axes = principal_axes(rows, rank)
    rank = max(1, min(rank, np.sum(values > ROUNDING * values[0])))
    axes = axes[:rank]
    components = as_components(axes, t)

    rest = (rows - (rows @ axes.T) @ axes).reshape(complete.shape) / np.sqrt(weights)[:, None]
    noise = np.mean(rest**2, axis=(0, 1)) + 1e-8
    correlation = np.sum(rest[:, 1:] * rest[:, :-1], axis=(0, 1)) / (noise * n * len(t))
    step = np.ptp(t) / (len(t) - 1) if len(t) > 1 else 1.0
    # A new curve's residual is larger than one that the components were fitted to.
    optimism = n / max(n - rank - 1, 1) * rows.shape[1] / max(rows.shape[1] - rank, 1)
    return ScoreMap(
        t=t,
        level=level,
        scale=scale,
        mean=mean,
        components=components,
        eigenvalues=values / (n - 1),
        noise=noise * optimism + 1e-6,
        memory=-step / np.log(correlation.clip(0.05)),
    )


def pointwise_mean(visits: Visits, t: np.ndarray) -> np.ndarray:
    counts, sums = visits.totals()
    seen = counts > 0
    return np.interp(t, t[seen], sums[seen] / counts[seen])


def _in_company(visits: Visits) -> Visits:
    """Drop the visits at times when hardly any other curve was seen.

    There the mean would be those few curves, and would fill every other curve's gap with them.
    """
    company, counts = visits.read(visits.totals()[0]), np.bincount(visits.curve)
    usual = np.median(np.bincount(visits.curve, company)[counts > 0] / counts[counts > 0])
    kept = company >= min(_COMPANY, usual / 3)
    return visits._replace(
        curve=visits.curve[kept], place=visits.place[kept], value=visits.value[kept]
    )


def _first_guess(visits: Visits, t: np.ndarray) -> np.ndarray:
    mean = pointwise_mean(visits, t)
    return mean + bridge(visits.minus(mean), t, 0.05 * np.ptp(t) or 1.0)[0]


def fit_dense(
    curves: Curves, t: np.ndarray, level: np.ndarray, scale: np.ndarray, least_rank: int
) -> ScoreMap:
    """Fit FPCA on the grid t. Gaps are filled by the model, and the model refitted, in turn."""
    rank = _gap_rank(len(curves), len(t) * curves.n_channels)
    if curves.on_grid and not np.isnan(curves.values).any():
        complete = (curves.values - level) / scale
    else:
        visits = [_in_company(own) for own in visits_on(curves, t, level, scale)]
        complete = np.stack([_first_guess(channel, t) for channel in visits], axis=-1)
        for now in _RANK_SCHEDULE:
            complete = _fit_complete(complete, t, level, scale, min(now, rank)).fill(visits)[0]
    return _fit_complete(complete, t, level, scale, max(rank, least_rank))


def refit_on_all(sampled: ScoreMap, chunks: Iterable[np.ndarray], shards: Shards) -> ScoreMap:
    """Replace a sample's mean and components by those of all shards' completed curves."""
    width = sampled.mean.size
    sums = np.zeros((width + 1, width + 1))
    for complete in shards.checked(chunks):
        rows = (complete - sampled.mean).reshape(len(complete), width)
        sums[:-1, :-1] += products(rows)
        sums[-1] += np.append(rows.sum(axis=0), len(rows))
    sums = shards.total(sums)
    n, shift = sums[-1, -1], sums[-1, :-1] / sums[-1, -1]
    root = np.repeat(np.sqrt(sampled.weights), sampled.mean.shape[1])
    covariance = (sums[:-1, :-1] - n * np.outer(shift, shift)) * np.outer(root, root) / (n - 1)
    values, axes = falling_eigh(covariance)
    return replace(
        sampled,
        mean=sampled.mean + shift.reshape(sampled.mean.shape),
        components=as_components(axes[: len(sampled.components)], sampled.t),
        eigenvalues=values,
    )
