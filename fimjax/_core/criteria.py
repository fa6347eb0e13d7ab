"""Supervised estimates of the information between scores and labels: MLMI and LSMI.

Both model the ratio r(z, y) = p(z, y) / (p(z) p(y)) as a sum of Gaussians for each label y.
Held-out curves choose the width. The host runs them in NumPy, and so compiles nothing.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from fimjax._core.arrays import (
    AnyArray,
    as_matrix,
    broadcasting,
    dot,
    iterate,
    on_cpu,
    one_hot,
    row_sum,
    stacked,
    weighted,
)

_CENTRES = 100
MAX_SAMPLES = 1024
_FOLDS = 5
_EM_STEPS = 10  # long ones; on real curves they end within 0.006 nats of 20 ordinary steps
_WIDTHS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)  # times the mean distance between curves
_RIDGES = (1e-3, 1e-1)


class Design(NamedTuple):
    """What every labelling of the same curves shares. The centres are the first curves."""

    basis: AnyArray  # (widths, centres, n)
    train: AnyArray  # (fits, n), weights that sum to 1; the last fit has every curve


Estimate = Callable[[Design, AnyArray, int], AnyArray]  # `mlmi_on` or `lsmi_on`


def _over(top: AnyArray, bottom: AnyArray) -> AnyArray:
    """Divide, with a quotient and a slope of 0 where there is nothing to divide by."""
    return top / bottom.__array_namespace__().where(bottom == 0, 1, bottom) * (bottom != 0)


def _held_out(n: int) -> np.ndarray:
    """Return which curves each fit leaves out."""
    return np.arange(n) % _FOLDS == np.arange(_FOLDS + 1)[:, None]


def design(scores: AnyArray, weights: AnyArray = None) -> Design:
    """Lay out the bases and the folds for shuffled curves. Those of weight 0 come last."""
    xp, n, centres = scores.__array_namespace__(), len(scores), min(_CENTRES, len(scores))
    real = np.ones(n, scores.dtype) if weights is None else weights
    if xp is np:  # a score at a time, which holds less
        squared = sum((column[:centres, None] - column) ** 2 for column in scores.T)
    else:
        squared = row_sum((scores.T[:, :centres, None] - scores.T[:, None, :]) ** 2)
    distance = xp.sqrt(xp.where(squared == 0, 1, squared)) * (squared != 0)  # of finite slope at 0
    typical = dot(dot(distance, real), real[:centres] / real[:centres].sum()) / real.sum()
    widths = xp.where(typical == 0, 1, typical) * np.asarray(_WIDTHS, scores.dtype)
    # The cap keeps products of these clear of subnormal numbers, which are slow.
    basis = xp.exp(xp.maximum(squared * (-0.5 / widths[:, None, None] ** 2), -30))
    train = real * ~_held_out(n)
    train = _over(train, train.sum(axis=1, keepdims=True))
    return Design(basis * (real[:centres, None] > 0) * (real > 0), train)


def _mean_log(ratio: AnyArray, weights: AnyArray) -> AnyArray:
    # Mixing in one curve's worth of independence keeps a class without a centre finite.
    floor = 1 / (weights > 0).sum().astype(weights.dtype)
    return dot(ratio.__array_namespace__().log(floor + (1 - floor) * ratio), weights)


def _em_ratio(own: AnyArray, scale: AnyArray, weights: AnyArray) -> AnyArray:
    """Return r at each curve, after EM from the weights `scale` on its `own` class's Gaussians."""
    xp = own.__array_namespace__()

    def step(i: Any, theta: AnyArray) -> AnyArray:
        factor = scale * dot(own, weights / (dot(theta, own) + 1e-30 + (weights == 0)))
        factor = xp.where(scale == 0, 1, factor)
        # The power 7/4 lengthens a step, but for the first and the last, which meet the constraint.
        longer = (i > 0) & (i < _EM_STEPS - 1)
        return theta * factor * xp.where(longer, xp.sqrt(factor * xp.sqrt(factor)), 1)

    return dot(iterate(step, scale, _EM_STEPS), own)


def mlmi_on(plan: Design, labels: AnyArray, n_clusters: int) -> AnyArray:
    """Return MLMI for each labelling (g, n).

    EM fits the ratio, from equal weights on Gaussians that each have mean 1. The width is the one
    at which that start best predicts held-out curves. On real curves, running EM in every fold too
    finds a width that is better by 0.002 nats, for ten times the work.
    """
    basis, train = plan
    xp, centres, whole = basis.__array_namespace__(), basis.shape[1], train[-1]
    usable, held = train[:, :centres] > 0, _held_out(len(whole))[:-1].astype(basis.dtype)
    inverse_means = xp.where(usable.T, _over(1, dot(basis, train.T)), 0)
    # Each curve gets the Gaussians of the fold that did not see it.
    unseen = basis * dot(inverse_means[..., :-1], held)
    member = one_hot(labels, n_clusters, basis.dtype).mT
    of_centres = member[..., :centres]
    counts = dot(of_centres, dot(usable[:-1].T.astype(basis.dtype), held))
    sums = dot(of_centres.reshape(-1, centres), unseen).reshape(-1, *member.shape)
    starts = row_sum(xp.moveaxis(member / xp.maximum(counts, 1) * sums, 2, 0))
    best = xp.argmax(_mean_log(starts, whole), axis=0)
    shares = xp.sum(dot(member, whole)[..., None] * of_centres, axis=1)
    scales = _over(inverse_means[best, :, -1], shares)

    def ratio(j: AnyArray) -> AnyArray:
        own = xp.where(labels[j, :centres, None] == labels[j], basis[best[j]], 0)
        return _em_ratio(own, scales[j], whole)

    return _mean_log(stacked(ratio, xp.arange(len(labels))), whole)


def _solve(matrices: AnyArray, targets: AnyArray) -> AnyArray:
    if isinstance(matrices, np.ndarray):
        return np.linalg.solve(matrices, targets.mT).mT

    def solve(matrix: Array, own: Array) -> Array:
        # A symmetric matrix is its own transpose, which has the layout that LAPACK wants.
        factor = jax.lax.linalg.cholesky(jax.lax.stop_gradient(matrix).mT, symmetrize_input=False)
        half = partial(jax.lax.linalg.triangular_solve, factor, lower=True)
        return jax.lax.custom_linear_solve(
            lambda x: dot(x, matrix),
            own,
            lambda _, b: half(half(b, transpose_a=True)),
            symmetric=True,
        )

    if not on_cpu():
        return solve(matrices, targets)
    # Batched LAPACK calls that run side by side can take every thread, and wait for each other.
    stacks = [own.reshape(-1, *own.shape[-2:]) for own in (matrices, targets)]
    return jax.lax.map(lambda pair: solve(*pair), stacks).reshape(targets.shape)


def lsmi_on(plan: Design, labels: AnyArray, n_clusters: int) -> AnyArray:
    """Return LSMI for each labelling (g, n).

    Every class uses every centre (Sakai and Sugiyama 2014). Then π_y r(z, y) is the ridge
    regression of membership on the basis, whose matrix all classes and labellings share.
    """
    basis, train = plan
    xp, (_, centres, n) = basis.__array_namespace__(), basis.shape
    member = one_hot(labels, n_clusters, basis.dtype).mT.reshape(-1, n)

    def by_fold(array: AnyArray) -> AnyArray:
        padded = xp.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, -n % _FOLDS)])
        return xp.moveaxis(padded.reshape(*array.shape[:-1], -1, _FOLDS), -1, -3)

    members, shares = by_fold(member), by_fold(train[-1:])
    trained = dot((~_held_out(n)[:-1]).astype(basis.dtype), train[-1])
    # This takes each fold's sums to the mean over the other folds.
    others = (1 - np.eye(_FOLDS, dtype=basis.dtype)) * _over(1, trained)[:, None]
    ridges = np.multiply.outer(_RIDGES, np.eye(centres)).astype(basis.dtype)[:, None]

    def at_width(folds: AnyArray) -> AnyArray:
        sums = dot(xp.concat([folds, members], axis=1) * shares, folds.mT)
        means = dot(others, sums.reshape(_FOLDS, -1)).reshape(sums.shape)
        gram, target = means[:, :centres], means[:, centres:]
        outputs = dot(_solve(gram + ridges, xp.stack([target] * len(ridges))), folds)
        # Over the size of its class, each sum is a term of 2 h·θ - θ·Hθ on held-out curves.
        return xp.sum(outputs * (2 * members - outputs) * shares, axis=(1, 3))

    gains = _over(stacked(at_width, by_fold(basis)), dot(member, train[-1]))
    values = xp.sum(gains.reshape(-1, len(labels), n_clusters), axis=-1)
    return (xp.max(values, axis=0) - 1) / 2


def shuffled_rows(key: PRNGKeyArray, n: int, weights: Array | None = None) -> Array:
    """Return the rows in a random order, with those of weight 0 last."""
    rows = jnp.argsort(jax.random.bits(key, (n,), jnp.uint32))
    return rows if weights is None else rows[jnp.argsort(weights[rows] == 0)]


def of_candidates(
    estimate: Estimate, scores: AnyArray, labels: AnyArray, n_clusters: int, shuffled: AnyArray
) -> AnyArray:
    """Estimate the information in each labelling (g, n), on centres and folds that all share."""
    rows = shuffled[:MAX_SAMPLES]
    return estimate(design(scores[rows]), labels[:, rows], n_clusters)


def _estimated(
    estimate: Estimate,
    key: PRNGKeyArray,
    scores: ArrayLike,
    labels: ArrayLike,
    weights: ArrayLike | None,
    k: int,
    max_samples: int,
) -> Array:
    """Return the estimate for one labelling, or NaN if the input is bad."""
    (scores, counts), labels = weighted(as_matrix(scores, "scores"), weights), jnp.asarray(labels)
    if labels.shape != scores.shape[:1]:
        raise ValueError(
            f"labels has shape {labels.shape}, but there are {len(scores)} curves. Give one each."
        )
    if max_samples < 2:
        raise ValueError(f"max_samples is {max_samples}, but it must be at least 2.")
    usable = jnp.all((labels >= 0) & (labels < k) | (counts == 0))
    usable &= jnp.isfinite(scores).all() & jnp.isfinite(counts).all()
    rows = shuffled_rows(key, len(scores), counts)[:max_samples]
    plan = design(scores[rows], None if weights is None else counts[rows])
    return estimate(plan, labels[None, rows], k)[0] * jnp.where(usable, 1, jnp.nan)


@partial(jax.jit, static_argnames=("n_clusters", "max_samples"))
@broadcasting
def mlmi(
    key: PRNGKeyArray,
    scores: Float[ArrayLike, "n d"],
    labels: Int[ArrayLike, " n"],
    *,
    n_clusters: int,
    max_samples: int = MAX_SAMPLES,
    weights: Float[ArrayLike, " n"] | None = None,
) -> Float[Array, ""]:
    """Return the maximum-likelihood mutual information (Suzuki et al. 2008), in nats.

    It is mean_i log r(z_i, y_i), for a ratio r with non-negative weights that EM fits on 100
    centres. The width is chosen by 5-fold cross-validation. It is near 0 for unrelated labels,
    and near log k for k separate groups of one size. The key draws the centres, the folds and,
    beyond `max_samples` curves, a sample. A curve lies in one fold, whatever its weight. A label
    outside 0 … k - 1, or a negative weight, gives NaN.
    """
    return _estimated(mlmi_on, key, scores, labels, weights, n_clusters, max_samples)


@partial(jax.jit, static_argnames=("n_clusters", "max_samples"))
@broadcasting
def lsmi(
    key: PRNGKeyArray,
    scores: Float[ArrayLike, "n d"],
    labels: Int[ArrayLike, " n"],
    *,
    n_clusters: int,
    max_samples: int = MAX_SAMPLES,
    weights: Float[ArrayLike, " n"] | None = None,
) -> Float[Array, ""]:
    """Return the least-squares estimate of squared-loss information (Suzuki et al. 2009).

    It is h·θ - θ·Hθ / 2 - 1/2 with θ = (H + ridge)⁻¹ h, where h is the mean of the basis under
    p(z, y) and H its second moment under p(z) p(y). Each class has weights on all 100 centres. In
    5 folds, θ is fitted on four and judged on the fifth, and the best width and ridge count. It is
    near 0, or below, for unrelated labels, and near (k - 1) / 2 for k separate groups. The key,
    labels and weights are as in `mlmi`.
    """
    return _estimated(lsmi_on, key, scores, labels, weights, n_clusters, max_samples)
