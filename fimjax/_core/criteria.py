"""Supervised estimates of the information between scores and labels: MLMI and LSMI.

Both model the ratio r(z, y) = p(z, y) / (p(z) p(y)) as a sum of Gaussians for each label y.
Held-out curves choose the width.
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
    in_turn,
    on_cpu,
    row_sum,
    weighted,
)

CENTRES = 100
MAX_SAMPLES = 1024
_FOLDS = 5
_EM_STEPS = 10  # long ones; on real curves they end within 0.006 nats of 20 plain steps
_WIDTHS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)  # times the mean distance between curves
_RIDGES = (1e-3, 1e-1)


class Design(NamedTuple):
    """What every labelling of the same curves shares. The centres are the first curves."""

    basis: AnyArray  # (widths, centres, n)
    train: AnyArray  # (fits, n), weights that sum to 1; the last fit has every curve


def _over(top: AnyArray, bottom: AnyArray) -> AnyArray:
    """Divide, with a quotient and a slope of 0 where there is nothing to divide by."""
    return top / bottom.__array_namespace__().where(bottom == 0, 1, bottom) * (bottom != 0)


def _held_out(n: int) -> np.ndarray:
    """Return which curves each fit leaves out."""
    return np.arange(n) % _FOLDS == np.arange(_FOLDS + 1)[:, None]


def design(squared: AnyArray, real: AnyArray) -> Design:
    """Lay out bases and folds from shuffled curves' squared distances (centres, n).

    `real` (n,) holds their weights, with 0 on padding. In NumPy, the folds need no compiling.
    """
    xp, (centres, n) = squared.__array_namespace__(), squared.shape
    distance = xp.sqrt(xp.where(squared == 0, 1, squared)) * (squared != 0)  # of finite slope at 0
    typical = dot(dot(distance, real), real[:centres] / real[:centres].sum()) / real.sum()
    widths = xp.where(typical == 0, 1, typical) * np.asarray(_WIDTHS, squared.dtype)
    # The cap keeps products of these clear of subnormal numbers, which are slow.
    basis = xp.exp(xp.maximum(squared * (-0.5 / widths[:, None, None] ** 2), -30))
    train = real * ~_held_out(n)
    train = _over(train, train.sum(axis=1, keepdims=True))
    return Design(basis * (real[:centres, None] > 0) * (real > 0), train)


def _mean_log(ratio: Array, weights: AnyArray) -> Array:
    # Mixing in one curve's worth of independence keeps a class without a centre finite.
    floor = 1 / (weights > 0).sum().astype(weights.dtype)
    return dot(jnp.log(floor + (1 - floor) * ratio), weights)


def _em_ratio(basis: Array, width: Array, labels: Array, scale: Array, weights: Array) -> Array:
    """Return r at each curve, after EM from the weights `scale` on the centres of its class."""
    own = jnp.where(labels[: len(scale), None] == labels, basis[width], 0)

    def step(i: int, theta: Array) -> Array:
        factor = scale * dot(own, weights / (dot(theta, own) + 1e-30 + (weights == 0)))
        factor = jnp.where(scale == 0, 1, factor)
        # The power 7/4 lengthens the step. The first and last are plain: they meet the constraint.
        plain = (i == 0) | (i == _EM_STEPS - 1)
        return theta * factor * jnp.where(plain, 1, jnp.sqrt(factor * jnp.sqrt(factor)))

    return dot(jax.lax.fori_loop(0, _EM_STEPS, step, scale), own)


def mlmi_on(
    plan: Design, labels: Int[Array, " n"], n_clusters: int, lanes: Callable = in_turn
) -> Float[Array, ""]:
    """Fit the ratio by EM, at the width where its start best predicts held-out curves.

    EM starts from equal weights on Gaussians that each have mean 1. On real curves, running it
    in every fold too finds a width that is better by 0.002 nats, for ten times the work.
    """
    basis, train = plan
    centres, whole = basis.shape[1], train[-1]
    member = (labels == jnp.arange(n_clusters)[:, None]).astype(basis.dtype)
    usable, held = train[:, :centres] > 0, _held_out(len(whole))[:-1].astype(basis.dtype)
    inverse_means = jnp.where(usable.T, _over(1, dot(basis, train.T)), 0)
    # Each curve gets the Gaussians of the fold that did not see it.
    unseen = basis * dot(inverse_means[..., :-1], held)
    counts = dot(member[:, :centres], dot(usable[:-1].T.astype(basis.dtype), held))
    sums = dot(member[:, :centres], unseen)
    starts = jax.vmap(row_sum)(member / jnp.maximum(counts, 1) * sums)
    best = jnp.argmax(_mean_log(starts, whole))

    shares = dot(dot(member, whole), member[:, :centres])
    scale = _over(inverse_means[best, :, -1], shares)
    return _mean_log(lanes(_em_ratio)(basis, best, labels, scale, whole), whole)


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
    """Return LSMI for labels (..., n), in NumPy or in JAX.

    Every class uses every centre (Sakai and Sugiyama 2014). Then π_y r(z, y) is the ridge
    regression of membership on the basis, whose matrix all classes and labellings share.
    """
    basis, train = plan
    xp, (_, centres, n) = basis.__array_namespace__(), basis.shape
    member = (labels[..., None, :] == np.arange(n_clusters)[:, None]).astype(basis.dtype)
    member = member.reshape(-1, n)

    def by_fold(array: AnyArray) -> AnyArray:
        padded = xp.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, -n % _FOLDS)])
        return xp.moveaxis(padded.reshape(*array.shape[:-1], -1, _FOLDS), -1, -3)

    def other_folds(sums: AnyArray) -> AnyArray:
        others = dot((~_held_out(n)[:-1]).astype(basis.dtype), train[-1])
        return (xp.sum(sums, axis=1, keepdims=True) - sums) * _over(1, others)[:, None, None]

    folds, members, shares = by_fold(basis), by_fold(member), by_fold(train[-1:])
    gram, target = (other_folds(dot(own * shares, folds.mT)) for own in (folds, members))
    ridges = np.asarray(_RIDGES, basis.dtype).reshape(-1, 1, 1, 1, 1)
    matrices = gram + ridges * xp.eye(centres, dtype=basis.dtype)
    outputs = dot(_solve(matrices, xp.broadcast_to(target, (len(ridges), *target.shape))), folds)
    # Over the size of its class, each sum is a term of 2 h·θ - θ·Hθ on held-out curves.
    gains = xp.sum(outputs * (2 * members - outputs) * shares, axis=(2, 4))
    gains = _over(gains, dot(member, train[-1]))
    values = xp.sum(gains.reshape(-1, *labels.shape[:-1], n_clusters), axis=-1)
    return (xp.max(values, axis=0) - 1) / 2


def shuffled_design(
    key: PRNGKeyArray, scores: Array, max_samples: int, weights: Array | None = None
) -> tuple[Design, Array]:
    """Return the design on a random sample of the curves, and the rows of that sample."""
    if max_samples < 2:
        raise ValueError(f"max_samples is {max_samples}, but it must be at least 2.")
    rows = jnp.argsort(jax.random.bits(key, (len(scores),), jnp.uint32))
    rows = (rows if weights is None else rows[jnp.argsort(weights[rows] == 0)])[:max_samples]
    columns = scores[rows].T
    squared = row_sum((columns[:, :CENTRES, None] - columns[:, None, :]) ** 2)
    real = np.ones(len(rows), scores.dtype) if weights is None else weights[rows]
    return design(squared, real), rows


def _prepared(
    key: PRNGKeyArray, scores: ArrayLike, labels: ArrayLike, weights: Any, k: int, max_samples: int
) -> tuple[Design, Array, Array]:
    """Return the design, the labels of its curves, and 1, or NaN if the input is bad."""
    (scores, counts), labels = weighted(as_matrix(scores, "scores"), weights), jnp.asarray(labels)
    if labels.shape != scores.shape[:1]:
        raise ValueError(
            f"labels has shape {labels.shape}, but there are {len(scores)} curves. Give one each."
        )
    usable = jnp.all((labels >= 0) & (labels < k) | (counts == 0))
    usable &= jnp.isfinite(scores).all() & jnp.isfinite(counts).all()
    plan, rows = shuffled_design(key, scores, max_samples, None if weights is None else counts)
    return plan, labels[rows], jnp.where(usable, 1, jnp.nan)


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
    plan, labels, usable = _prepared(key, scores, labels, weights, n_clusters, max_samples)
    # Lanes that take turns cannot be differentiated in reverse.
    return usable * mlmi_on(plan, labels, n_clusters, jax.jit)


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
    plan, labels, usable = _prepared(key, scores, labels, weights, n_clusters, max_samples)
    return usable * lsmi_on(plan, labels, n_clusters)
