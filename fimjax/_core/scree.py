"""Cattell's scree rule for the number of scores, with its threshold chosen by BIC."""

import math

import jax
from jaxtyping import Array, ArrayLike, Int

from fimjax._core.arrays import AnyArray, broadcasting
from fimjax._core.fpca import FPCA

THRESHOLDS = (0.3, 0.2, 0.1, 0.05, 0.03, 0.02, 0.01, 0.005, 0.003, 0.002, 0.001)


def elbows(eigengaps: AnyArray, thresholds: AnyArray) -> AnyArray:
    """Return the place, from 1, of the last eigengap that is each threshold of the largest."""
    xp = eigengaps.__array_namespace__()
    large = (eigengaps >= thresholds[:, None] * xp.max(eigengaps)) & (eigengaps > 0)
    return xp.max(xp.where(large, xp.arange(1, eigengaps.shape[0] + 1), 1), axis=1)


def scree_count(
    eigenvalues: AnyArray, n: int, m: int, threshold: AnyArray = None, channels: int = 1
) -> AnyArray:
    """Return q from the falling eigenvalues of n curves with m values each, over all channels."""
    xp = eigenvalues.__array_namespace__()
    values = eigenvalues[: min(n - 1, m)] / eigenvalues[0]
    floor = max(1e-13, float(xp.finfo(values.dtype).eps) ** 1.5)
    values = xp.where(values > floor, values, 0)
    # The last eigenvalue has no eigengap, so q reaches the rank only if zeros follow it.
    eigengaps = values - xp.concat([values[1:], values[-1:]])
    if m >= 8 * channels:
        # The trapezoid rule halves the weight of a channel's two ends, and so the last two
        # eigenvalues of its noise. That drop is no elbow, but enough curves would make it one.
        before_ends = xp.arange(1, values.shape[0] + 1) < m - 2 * channels
        eigengaps = xp.where(before_ends | (values[-1] == 0), eigengaps, 0)
    if threshold is not None:
        return elbows(eigengaps, xp.reshape(xp.asarray(threshold), (1,)))[0]
    q = elbows(eigengaps, xp.asarray(THRESHOLDS))
    kept = xp.arange(values.shape[0]) < q[:, None]
    spare = xp.maximum(m - q, 1)
    rest = xp.sum(xp.where(kept, 0, values), axis=1) / spare
    misfit = xp.sum(xp.where(kept, xp.log(xp.maximum(values, floor)), 0), axis=1)
    misfit += (m - q) * xp.log(xp.maximum(rest, floor / m))
    return q[xp.argmin(n * misfit + (m * q - q * (q - 1) / 2) * math.log(n))]


@jax.jit
@broadcasting
def select_components(basis: FPCA, threshold: ArrayLike | None = None) -> Int[Array, ""]:
    """Return the number of scores q that Cattell's rule keeps for what `fpca` returned.

    q is the last j with λ_j - λ_(j+1) ≥ threshold · (the largest such eigengap). Without a
    threshold, those from 0.001 to 0.3 are tried, and the q with the best BIC wins, under a
    Gaussian model with q free eigenvalues and equal remaining ones.
    """
    n, m = len(basis.scores), basis.mean.size
    return scree_count(basis.eigenvalues, n, m, threshold, m // len(basis.mean))
