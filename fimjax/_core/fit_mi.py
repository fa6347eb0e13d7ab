"""FMIclust at one penalty: restarts of L-BFGS on the mutual information."""

import math
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from fimjax._core import lbfgs
from fimjax._core.arrays import (
    Status,
    as_matrix,
    best_candidate,
    check_clusters,
    count_filled,
    dot,
    first_status,
    in_turn,
    record,
)
from fimjax._core.mi import Sample, Softmax, gradient, logits_of, objective
from fimjax._core.start import TRIALS, Starts, krause_starts

RESTARTS = 8
_START_SAMPLE = 2048  # curves, beyond which the starts are found on a sample
MAX_STEPS = 500
CURVATURE = 0.1  # of the information along a score of variance 1, roughly


@record
class MIFit:
    """A fitted softmax, its labels, its objective (eq. (mmmm1), in nats) and a `Status`."""

    params: Softmax
    labels: Int[Array, " n"]
    objective: Float[Array, ""]
    status: Int[Array, ""]


def minimiser(solver: str) -> Callable[..., lbfgs.Minimum]:
    if solver == "optax":
        return lbfgs.minimise
    if solver == "jaxopt":
        from fimjax._core import jaxopt_solvers

        return jaxopt_solvers.minimise
    raise ValueError(f"solver is {solver!r}, but it must be 'optax' or 'jaxopt'.")


def concluded(params: Softmax, logits: Array, sample: Sample, found: lbfgs.Minimum) -> MIFit:
    """Return the labels and status where a solver of the negated objective stopped."""
    labels = jnp.argmax(logits, axis=0).astype(jnp.int32)
    filled = count_filled(jnp.where(sample.weights > 0, labels, -1), len(sample.active))
    status = first_status(
        (~jnp.isfinite(found.value), Status.NON_FINITE),
        (filled < jnp.sum(sample.active), Status.EMPTY_CLUSTER),
        (~found.converged, Status.MAX_STEPS),
    )
    return MIFit(params=params, labels=labels, objective=-found.value, status=status)


def _maximise(
    function: Callable[[Softmax], tuple[Array, Softmax]],
    start: Softmax,
    sample: Sample,
    penalty: Array,
    solver: str,
    max_steps: int,
) -> tuple[Softmax, lbfgs.Minimum]:
    """Run L-BFGS uphill on a function that gives its value and its gradient."""
    # Each weight is measured in units of its own curvature, which saves most of the steps.
    variances = dot(sample.columns**2, sample.weights)
    curvature = jnp.append(CURVATURE * variances + 2 * penalty, CURVATURE)
    unit = jax.lax.rsqrt(jnp.maximum(curvature, 1e-12))[None]

    def unpack(x: Array) -> Softmax:
        joined = x.reshape(-1, unit.size) * unit
        return Softmax(joined[:, :-1], joined[:, -1])

    def loss(x: Array) -> tuple[Array, Array]:
        value, uphill = function(unpack(x))
        return -value, -(jnp.column_stack(uphill) * unit).ravel()

    x = (jnp.column_stack(start) / unit).ravel()
    found = minimiser(solver)(loss, x, max_steps, lbfgs.default_tolerance(x.dtype))
    return unpack(found.x), found


def climb(
    start: Softmax,
    sample: Sample,
    penalty: Array,
    *,
    solver: str = "optax",
    max_steps: int = MAX_STEPS,
) -> MIFit:
    """Maximise the objective from one start, on centred scores of total variance near 1."""

    def function(params: Softmax) -> tuple[Array, Softmax]:
        return objective(params, sample, penalty), gradient(params, sample, penalty)

    params, found = _maximise(function, start, sample, penalty, solver, max_steps)
    return concluded(params, logits_of(params, sample), sample, found)


def climb_from_labels(labels: Int[Array, " n"], sample: Sample, penalty: Array) -> MIFit:
    """Maximise the objective plus the labels' mean log-likelihood (Krause et al. 2010).

    Information alone would move the border of a small cluster until the sizes were even.
    """
    members = labels[None] == jnp.arange(len(sample.active))[:, None]

    def function(params: Softmax) -> Array:
        own = jnp.where(members, jax.nn.log_softmax(logits_of(params, sample), axis=0), 0)
        return objective(params, sample, penalty) + jnp.sum(dot(own, sample.weights))

    zeros = jnp.zeros((len(members), len(sample.columns)), sample.columns.dtype)
    params, found = _maximise(
        jax.value_and_grad(function),
        Softmax(zeros, zeros[:, 0]),
        sample,
        penalty,
        "optax",
        MAX_STEPS,
    )
    return concluded(params, logits_of(params, sample), sample, found)


def best_climb(
    heats: Starts,
    sample: Sample,
    penalty: Array,
    *,
    solver: str = "optax",
    max_steps: int = MAX_STEPS,
) -> MIFit:
    """Climb from the best start of each heat, and keep the highest that fills every cluster."""

    def finalist(heat: Starts) -> MIFit:
        return climb(heat.best(penalty), sample, penalty, solver=solver, max_steps=max_steps)

    if len(heats.information) == 1:
        return finalist(jax.tree.map(lambda part: part[0], heats))
    fits = jax.vmap(finalist)(heats)
    best = best_candidate(fits.objective, fits.status != Status.EMPTY_CLUSTER)
    return jax.tree.map(lambda part: part[best], fits)


def _draw_heats(key: PRNGKeyArray, sample: Sample, n_finalists: int, n_restarts: int) -> Starts:
    n, k = len(sample.weights), len(sample.active)
    size = min(n, _START_SAMPLE)
    shape = (n_finalists, n_restarts, k, TRIALS, size)
    # One flat draw: each further axis or call adds much to the time that compiling takes.
    draws = jax.random.uniform(key, (math.prod(shape) + size,), jnp.float32, minval=1e-30)
    draws = jax.lax.optimization_barrier(draws)
    if size < n:
        rows = (draws[:size] * n).astype(jnp.int32)
        sample = Sample.whole(sample.columns[:, rows].T, k)
    waits = -jnp.log(draws[size:]).astype(sample.weights.dtype).reshape(shape)
    return jax.vmap(krause_starts, (None, 0))(sample, waits)


@partial(
    jax.jit, static_argnames=("n_clusters", "solver", "n_restarts", "n_finalists", "max_steps")
)
def fit_mi(
    key: PRNGKeyArray,
    scores: Float[ArrayLike, "n d"],
    penalty: ArrayLike,
    *,
    n_clusters: int,
    solver: str = "optax",
    n_restarts: int = RESTARTS,
    n_finalists: int = 1,
    max_steps: int = MAX_STEPS,
) -> MIFit:
    """Fit FMIclust: maximise `mi_objective` by L-BFGS with the gradient of eq. (vvvv4).

    Each of `n_restarts` runs k-means and a few steps of logistic regression on its labels, and
    L-BFGS climbs from the one with the highest objective. All that is done `n_finalists` times,
    and the highest optimum that fills every cluster wins. `solver` is "optax" or "jaxopt". A
    negative or non-finite penalty gives NaN and BAD_INPUT.
    """
    scores = as_matrix(scores, "scores")
    check_clusters(n_clusters, len(scores))
    if min(n_restarts, n_finalists, max_steps) < 1 or jnp.ndim(penalty) != 0:
        raise ValueError(
            "n_restarts, n_finalists and max_steps must be at least 1, and penalty one number. "
            "Use vmap or select_penalty for a grid."
        )
    scores, penalty = jax.lax.stop_gradient((scores, jnp.asarray(penalty, scores.dtype)))
    bad = ~(jnp.isfinite(penalty) & (penalty >= 0))

    # The same problem on centred scores of total variance 1 has the penalty / variance.
    centre = jnp.mean(scores, axis=0)
    variance = jnp.sum((scores - centre) ** 2) / len(scores)
    scale = jnp.where(variance == 0, 1, jnp.sqrt(variance))
    sample = Sample.whole((scores - centre) / scale, n_clusters)

    heats = _draw_heats(key, sample, n_finalists, n_restarts)
    scaled_penalty = jnp.where(bad, jnp.nan, penalty / scale**2)
    solve = in_turn(partial(best_climb, solver=solver, max_steps=max_steps))
    fit = solve(heats, sample, scaled_penalty)
    alpha = jnp.where(jnp.isfinite(fit.objective), fit.params.alpha / scale, jnp.nan)
    return MIFit(
        params=Softmax(alpha, fit.params.bias - dot(alpha, centre)),
        labels=fit.labels,
        objective=fit.objective,
        status=jnp.where(bad, jnp.int32(Status.BAD_INPUT), fit.status),
    )
