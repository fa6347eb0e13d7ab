"""Supervised estimates of the information between scores and labels: MLMI and LSMI.

Both model the ratio r(z, y) = p(z, y) / (p(z) p(y)) as a sum of Gaussians on those centres
that have the label y. Held-out curves choose the width, and the estimate is that of the
whole sample at that width.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from fimjax._core.arrays import as_matrix, dot, row_sum

CENTRES = 100
MAX_SAMPLES = 1024
_FOLDS = 5
_EM_STEPS = 10  # long ones; on real curves they end within 0.006 nats of 20 plain steps
_WIDTHS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)  # times the mean distance between curves
_RIDGES = (1e-4, 1e-2)


class Design(NamedTuple):
    """What every labelling of the same curves shares. The centres are the first curves."""

    basis: Float[Array, "widths centres n"]
    train: Float[Array, "fits n"]  # weights that sum to 1; the last fit has every curve
    test: Float[Array, "fits n"]


def design(squared: Float[Array, "centres n"], real: Array) -> Design:
    """Lay out bases and folds for shuffled curves. `real` (n,) is 1, or 0 on padding."""
    centres, n = squared.shape
    pairs = real[:centres, None] * real
    typical = jnp.sum(jnp.sqrt(squared) * pairs) / jnp.sum(pairs)
    widths = jnp.where(typical == 0, 1, typical) * jnp.asarray(_WIDTHS, squared.dtype)
    # The cap keeps products of these clear of subnormal numbers, which are slow.
    basis = pairs * jnp.exp(-jnp.minimum(squared / (2 * widths[:, None, None] ** 2), 30))
    fit = jnp.arange(_FOLDS + 1)[:, None]
    held = jnp.arange(n) % _FOLDS == fit
    train, test = real * ~held, real * (held | (fit == _FOLDS))
    train, test = (part / jnp.maximum(part.sum(axis=1, keepdims=True), 1) for part in (train, test))
    return Design(basis, train, test)


def _at_best(values: Float[Array, "settings fits"]) -> Array:
    """Return the whole sample's value at the setting with the best held-out values."""
    held_out = jnp.sum(values[:, :-1], axis=1)
    return values[jnp.argmax(jnp.where(jnp.isfinite(held_out), held_out, -jnp.inf)), -1]


def mlmi_on(plan: Design, labels: Int[Array, " n"], n_clusters: int) -> Float[Array, ""]:
    """Fit the ratio by EM, at the width where its start best predicts held-out curves.

    EM starts from equal weights on Gaussians that each have mean 1. On real curves, running it
    in every fold too finds a width that is better by 0.002 nats, for ten times the work.
    """
    basis, train, test = plan
    centres, whole = basis.shape[1], train[-1]
    # Mixing in one curve's worth of independence keeps a class without a centre finite.
    floor = jnp.max(whole)

    def mean_log(ratio: Array) -> Array:
        return dot(jnp.log(floor + (1 - floor) * ratio), whole)

    member = (labels == jnp.arange(n_clusters)[:, None]).astype(basis.dtype)
    usable, held = train[:, :centres] > 0, (test[:-1] > 0).astype(basis.dtype)
    inverse_means = jnp.where(usable.T, 1 / dot(basis, train.T), 0)
    # Each curve gets the Gaussians of the fold that did not see it.
    unseen = basis * dot(inverse_means[..., :-1], held)
    counts = dot(member[:, :centres], dot(usable[:-1].T.astype(basis.dtype), held))
    sums = dot(member[:, :centres], unseen)
    starts = jax.vmap(row_sum)(member / jnp.maximum(counts, 1) * sums)
    best = jnp.argmax(mean_log(starts))

    own = jnp.where(labels[:centres, None] == labels, basis[best], 0)
    shares = dot(dot(member, whole), member[:, :centres])
    scale = jnp.where(usable[-1], inverse_means[best, :, -1] / shares, 0)

    def step(i: int, theta: Array) -> Array:
        factor = scale * dot(own, whole / (dot(theta, own) + 1e-30))
        # The power 7/4 lengthens the step. The first and last are plain: they meet the constraint.
        plain = (i == 0) | (i == _EM_STEPS - 1)
        return theta * factor * jnp.where(plain, 1, jnp.sqrt(factor * jnp.sqrt(factor)))

    return mean_log(dot(jax.lax.fori_loop(0, _EM_STEPS, step, scale), own))


def lsmi_on(plan: Design, labels: Int[Array, " n"], n_clusters: int) -> Float[Array, ""]:
    basis, train, test = plan
    centres = basis.shape[1]
    same = (labels[:centres, None] == labels).astype(basis.dtype)
    shares, usable = dot(train, same.T), train[:, :centres] > 0
    blocks = same[:, :centres] * (usable[:, :, None] & usable[:, None, :])
    ridges = jnp.asarray(_RIDGES, basis.dtype)[:, None, None, None] * jnp.eye(centres, dtype=bool)

    def at_width(gaussians: Array) -> Array:
        own = gaussians * same
        gram = dot(train[:, None, :] * gaussians, gaussians.T)
        factor = jax.lax.linalg.cholesky(
            gram * blocks * shares[:, :, None] + ridges, symmetrize_input=False
        )
        target = jnp.broadcast_to(usable * dot(train, own.T), factor.shape[:-1])
        theta = jax.scipy.linalg.cho_solve((factor, True), target[..., None])[..., 0]
        held = dot(test[:, None, :] * gaussians, gaussians.T) * blocks
        square = jnp.sum(theta * shares * jnp.sum(held * theta[..., None, :], axis=-1), axis=-1)
        return jnp.sum(theta * dot(test, own.T), axis=-1) - square / 2 - 0.5

    # One width at a time keeps a grid's systems in the processor's cache.
    return _at_best(jax.lax.map(at_width, basis).reshape(-1, _FOLDS + 1))


def shuffled_design(key: PRNGKeyArray, scores: Array, max_samples: int) -> tuple[Design, Array]:
    """Return the design on a random sample of the curves, and the rows of that sample."""
    if max_samples < 2:
        raise ValueError(f"max_samples is {max_samples}, but it must be at least 2.")
    rows = jnp.argsort(jax.random.bits(key, (len(scores),), jnp.uint32))[:max_samples]
    columns = scores[rows].T
    squared = row_sum((columns[:, :CENTRES, None] - columns[:, None, :]) ** 2)
    return design(squared, jnp.ones(len(rows), scores.dtype)), rows


def _checked(scores: ArrayLike, labels: ArrayLike, n_clusters: int) -> tuple[Array, Array, Array]:
    scores, labels = as_matrix(scores, "scores"), jnp.asarray(labels)
    if labels.shape != scores.shape[:1]:
        raise ValueError(
            f"labels has shape {labels.shape}, but there are {len(scores)} curves. Give one each."
        )
    usable = jnp.all((labels >= 0) & (labels < n_clusters)) & jnp.all(jnp.isfinite(scores))
    return jax.lax.stop_gradient(scores), labels, usable


@partial(jax.jit, static_argnames=("n_clusters", "max_samples"))
def mlmi(
    key: PRNGKeyArray,
    scores: Float[ArrayLike, "n d"],
    labels: Int[ArrayLike, " n"],
    *,
    n_clusters: int,
    max_samples: int = MAX_SAMPLES,
) -> Float[Array, ""]:
    """Return the maximum-likelihood mutual information (Suzuki et al. 2008), in nats.

    It is mean_i log r(z_i, y_i), for a ratio r with non-negative weights that EM fits on 100
    centres. The width is chosen by 5-fold cross-validation. It is near 0 for unrelated labels,
    and near log k for k separate groups of one size. The key draws the centres, the folds and,
    beyond `max_samples` curves, a sample. A label outside 0 … k - 1 gives NaN.
    """
    scores, labels, usable = _checked(scores, labels, n_clusters)
    plan, rows = shuffled_design(key, scores, max_samples)
    return jnp.where(usable, mlmi_on(plan, labels[rows], n_clusters), jnp.nan)


@partial(jax.jit, static_argnames=("n_clusters", "max_samples"))
def lsmi(
    key: PRNGKeyArray,
    scores: Float[ArrayLike, "n d"],
    labels: Int[ArrayLike, " n"],
    *,
    n_clusters: int,
    max_samples: int = MAX_SAMPLES,
) -> Float[Array, ""]:
    """Return the least-squares estimate of squared-loss information (Suzuki et al. 2009).

    It is h·θ - θ·Hθ / 2 - 1/2 with θ = (H + ridge)⁻¹ h, where h is the mean of the basis under
    p(z, y) and H its second moment under p(z) p(y). Width and ridge are chosen by 5-fold
    cross-validation. It is near 0 for unrelated labels, and near (k - 1) / 2 for k separate
    groups. The key and labels are as in `mlmi`.
    """
    scores, labels, usable = _checked(scores, labels, n_clusters)
    plan, rows = shuffled_design(key, scores, max_samples)
    return jnp.where(usable, lsmi_on(plan, labels[rows], n_clusters), jnp.nan)
