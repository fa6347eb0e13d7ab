"""FSMIclust at one neighbour count: the eigenvector solution and its posterior."""

from dataclasses import field
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from fimjax._core import kernel as kernels
from fimjax._core.arrays import (
    AnyArray,
    Status,
    as_matrix,
    broadcasting,
    check_choice,
    check_clusters,
    count_filled,
    dot,
    first_status,
    in_turn,
    landmark_signs,
    record,
)
from fimjax._core.derivatives import as_eigenpairs
from fimjax._core.spectrum import spectrum

ACTIVATIONS = ("max", "sigmoid", "softmax")


@record
class SMIFit:
    """The solution of eq. (qwe1), and what eq. (S22) needs to place new curves.

    Column y of `eigenvectors` and entry y of `eigenvalues` belong to cluster y. They fall in
    the order of the priors. Each eigenvector has length 1 and a sum that is not negative.
    """

    labels: Int[Array, " n"]
    eigenvalues: Float[Array, " k"]
    eigenvectors: Float[Array, "n k"]
    status: Int[Array, ""]
    priors: Float[Array, " k"]
    scores: Float[Array, "n d"]
    radii: Float[Array, " n"]
    neighbours: Int[Array, ""]
    max_neighbours: int | None = field(default=None, metadata={"static": True})
    activation: str = field(default="max", metadata={"static": True})


def _rounding(array: AnyArray) -> float:
    """Return the share of an eigenvector's largest entry that is only the solver's noise."""
    return float(array.__array_namespace__().finfo(array.dtype).eps) ** 0.6


def oriented(vectors: AnyArray) -> AnyArray:
    """Return the columns with positive sums. A sum of zero falls back on a fixed rule."""
    xp = vectors.__array_namespace__()
    total = xp.sum(vectors, axis=0)
    clear = xp.abs(total) > _rounding(vectors) * xp.sum(xp.abs(vectors), axis=0)
    return vectors * xp.where(clear, xp.sign(total), landmark_signs(vectors.T))


def prior_ranks(priors: AnyArray) -> AnyArray:
    """Return which eigenvector each cluster takes: the largest prior takes the first."""
    xp = priors.__array_namespace__()
    return xp.argsort(xp.argsort(-priors, stable=True), stable=True)


def inverse_eigenvalues(values: AnyArray) -> AnyArray:
    """Return 1 / λ, or 0 where λ is not positive: such an eigenvector makes no cluster."""
    xp = values.__array_namespace__()
    positive = values > _rounding(values) * xp.max(values)
    return xp.where(positive, 1 / xp.where(positive, values, 1), 0)


def _smoothly_activated(values: AnyArray, alive: AnyArray, activation: str) -> AnyArray:
    """Return the sigmoid, or the softmax across clusters, with 0 in the columns not `alive`."""
    xp = values.__array_namespace__()
    if activation == "sigmoid":
        return xp.exp(-xp.logaddexp(0, -values)) * alive
    odds = xp.exp(values - xp.max(values, axis=1, keepdims=True)) * alive
    total = xp.sum(odds, axis=1, keepdims=True)
    return odds / xp.where(total > 0, total, 1)


def cluster_weights(
    outputs: AnyArray, vectors: AnyArray, priors: AnyArray, activation: str = "max"
) -> AnyArray:
    """Return π_y g(outputs_iy) / Σ_j g(η_jy), the terms of eqs. (v11) and (S22).

    g is max(0, ·), or a smooth activation of √n times its argument. A column of zeros in
    `vectors` makes no cluster, and a row of outputs at rounding level has no weight.
    """
    xp = outputs.__array_namespace__()
    floor = _rounding(vectors) * xp.max(xp.abs(vectors), axis=0)
    if activation == "max":
        own, training = xp.where(outputs > floor, outputs, 0), xp.maximum(vectors, 0)
    else:
        own, training = (
            _smoothly_activated(len(vectors) ** 0.5 * part, floor > 0, activation)
            for part in (outputs, vectors)
        )
        own = own * xp.any(xp.abs(outputs) > floor, axis=1, keepdims=True)
    mass = xp.sum(training, axis=0)
    return own * (priors / xp.where(mass > 0, mass, 1))


def _cluster_vectors(values: Array, vectors: Array) -> Array:
    return vectors * (inverse_eigenvalues(values) > 0)


def _nearest_weighted(training: Array, distance: Array, tiny: Array) -> Int[Array, " new"]:
    """Return the nearest training curve that has weight. Of near ties, the first wins."""
    distance = distance + jnp.where(jnp.sum(training, axis=1) > 0, 0, jnp.inf)
    tied = distance <= kernels.reach(jnp.min(distance, axis=1, keepdims=True), tiny)
    rows = jnp.arange(len(training), dtype=jnp.float32)  # their minimum is quicker than `argmax`
    return jnp.min(jnp.where(tied, rows, len(rows) - 1), axis=1).astype(jnp.int32)


def filled_shares(weights: Array, training: Array, distance: Array, tiny: Array) -> Array:
    """Normalise rows. One with no weight takes that of its nearest weighted training curve."""
    nearest = _nearest_weighted(training, jax.lax.stop_gradient(distance), tiny)
    weights = jnp.where(jnp.sum(weights, axis=1, keepdims=True) > 0, weights, training[nearest])
    return weights / jnp.sum(weights, axis=1, keepdims=True)


def _labels(weights: Array, distance: Array, tiny: Array) -> Int[Array, " n"]:
    """Return the argmax of `filled_shares`, with no search if every curve has weight."""
    labels, weighted = jnp.argmax(weights, axis=1).astype(jnp.int32), weights.any(axis=1)
    return jax.lax.cond(
        weighted.all(),
        lambda: labels,
        lambda: jnp.where(weighted, labels, labels[_nearest_weighted(weights, distance, tiny)]),
    )


def _checked_priors(priors: ArrayLike | None, n_clusters: int, like: Array) -> Array:
    if priors is None:
        return jnp.full(n_clusters, 1 / n_clusters, like.dtype)
    priors = jnp.asarray(priors, like.dtype)
    if priors.shape != (n_clusters,):
        raise ValueError(
            f"priors has shape {priors.shape}, but there are {n_clusters} clusters. Give one each."
        )
    return priors


@partial(jax.jit, static_argnames=("n_clusters", "max_neighbours", "activation"))
@broadcasting
def fit_smi(
    scores: Float[ArrayLike, "n d"],
    neighbours: ArrayLike,
    *,
    n_clusters: int,
    priors: Float[ArrayLike, " k"] | None = None,
    max_neighbours: int | None = None,
    activation: str = "max",
) -> SMIFit:
    """Fit FSMIclust: take the eigenvectors η of `smi_kernel` with the largest eigenvalues.

    Labels follow eq. (v11): argmax_y π_y max(0, η_iy) / Σ_j max(0, η_jy). A curve with no
    weight in any eigenvector takes the label of its nearest weighted curve. With `activation`
    "sigmoid" or "softmax" (across clusters), that function of √n η replaces max(0, η).

    Cluster y has the prior `priors[y]`; they are equal by default. The largest prior goes with
    the largest eigenvalue, which often belongs to a small, tight group. A neighbour count out
    of range, or a prior that is not positive, gives NaN and BAD_INPUT. The result is
    differentiable by the scores and the priors.
    """
    scores = as_matrix(scores, "scores")
    n = len(scores)
    check_clusters(n_clusters, n)
    check_choice("activation", activation, ACTIVATIONS)
    priors = _checked_priors(priors, n_clusters, scores)
    bad = ~kernels.in_range(neighbours, n, max_neighbours)
    bad |= ~jnp.all(jnp.isfinite(priors) & (priors > 0))
    priors = priors / jnp.sum(priors)

    fixed = jax.lax.stop_gradient(scores)
    tiny = kernels.resolution(fixed)
    distance = kernels.distances(fixed, fixed, tiny)
    count, usable = jnp.asarray(neighbours).astype(jnp.int32), ~bad & jnp.isfinite(tiny)
    sigma, values, vectors = spectrum(distance, count, max_neighbours, tiny, usable, n_clusters)
    kernel_of = partial(kernels.smi_kernel, max_neighbours=max_neighbours)
    found = values, vectors
    values, vectors = as_eigenpairs(lambda own: kernel_of(*own), found, (scores, count))
    sigma = kernels.moving_radii(sigma, scores, count, max_neighbours)
    columns = prior_ranks(priors)
    values = jnp.where(usable, values[columns], jnp.nan)
    vectors = jnp.where(usable, oriented(vectors[:, columns]), jnp.nan)

    used = _cluster_vectors(values, vectors)
    weights = cluster_weights(used, used, priors, activation)
    labels = in_turn(_labels)(jax.lax.stop_gradient(weights), distance, tiny)
    status = first_status(
        (bad, Status.BAD_INPUT),
        (~jnp.all(jnp.isfinite(values)), Status.NON_FINITE),
        (count_filled(labels, n_clusters) < n_clusters, Status.EMPTY_CLUSTER),
    )
    return SMIFit(
        labels=labels,
        eigenvalues=values,
        eigenvectors=vectors,
        status=status,
        priors=priors,
        scores=scores,
        radii=sigma,
        neighbours=count,
        max_neighbours=max_neighbours,
        activation=activation,
    )


@jax.jit
def smi_objective(
    beta: Float[ArrayLike, "k n"], kernel: Float[ArrayLike, "n n"], priors: Float[ArrayLike, " k"]
) -> Float[Array, ""]:
    """Return eq. (qwe1): Σ_y ‖K β_y‖² / (2 n π_y) - 1/2. Larger is better."""
    beta, kernel = as_matrix(beta, "beta"), as_matrix(kernel, "kernel")
    if kernel.shape != (beta.shape[1],) * 2:
        raise ValueError(
            f"beta must be (k, n) and kernel (n, n), but they are {beta.shape} and {kernel.shape}. "
            "For a fit, pass fit.eigenvectors.T."
        )
    energy = jnp.sum(dot(beta, kernel.T) ** 2, axis=1)
    return jnp.sum(energy / _checked_priors(priors, len(beta), energy)) / (2 * len(kernel)) - 0.5


@jax.jit
@broadcasting
def smi_posterior(fit: SMIFit, scores: Float[ArrayLike, "new d"]) -> Float[Array, "new k"]:
    """Return eq. (S22): p_y ∝ π_y max(0, Σ_i K(z, z_i) η_iy) / (λ_y Σ_i max(0, η_iy)).

    The kernel joins z to its nearest training curves and to those whose σ reaches it. A match
    within rounding counts as the curve itself, so training curves get eq. (v11) back. A curve
    with no weight takes the probabilities of its nearest weighted training curve. The
    fit's activation stands in for max(0, ·).
    """
    scores = as_matrix(scores, "scores")
    if scores.shape[1] != fit.scores.shape[1]:
        raise ValueError(
            f"The fit has {fit.scores.shape[1]} scores per curve, but these have "
            f"{scores.shape[1]}. Project new curves with fpca_scores and the same basis."
        )
    tiny = kernels.resolution(jax.lax.stop_gradient(fit.scores))
    distance = kernels.distances(scores, fit.scores, tiny)
    sigma = kernels.radii(distance, fit.neighbours, fit.max_neighbours)
    rows = kernels.affinity(distance, sigma[:, None], fit.radii, tiny)
    outputs = dot(rows, fit.eigenvectors * inverse_eigenvalues(fit.eigenvalues))
    used = _cluster_vectors(fit.eigenvalues, fit.eigenvectors)
    weights = cluster_weights(outputs, used, fit.priors, fit.activation)
    training = cluster_weights(used, used, fit.priors, fit.activation)
    finite = jnp.all(jnp.isfinite(scores), axis=1, keepdims=True)
    return jnp.where(finite, filled_shares(weights, training, distance, tiny), jnp.nan)
