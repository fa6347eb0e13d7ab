"""FMIclust at one penalty: restarts of L-BFGS on the mutual information."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int, PRNGKeyArray

from fimjax._core import lbfgs
from fimjax._core.arrays import (
    AnyArray,
    Status,
    as_matrix,
    best_candidate,
    broadcasting,
    check_clusters,
    count_filled,
    dot,
    first_status,
    in_turn,
    record,
)
from fimjax._core.derivatives import at_optimum
from fimjax._core.mi import Sample, Softmax, centred, checked, gradient, logits_of, objective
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


def following(fit: MIFit, function: Callable[[Any, Any], Array], given: Any) -> MIFit:
    """Make a maximum of `function(params, given)` differentiable by `given`."""
    converged = (fit.status == Status.OK) | (fit.status == Status.EMPTY_CLUSTER)
    params, value = at_optimum(function, (fit.params, fit.objective, converged), given)
    return replace(fit, params=params, objective=value)


def preconditioned(
    start: Softmax, sample: Sample, penalty: AnyArray
) -> tuple[lbfgs.ValueAndGradient, AnyArray, Callable[[AnyArray], Softmax]]:
    """Return what to minimise, where to start, and the way back. NumPy arrays will do."""
    xp = start.alpha.__array_namespace__()
    # Each weight is measured in units of its own curvature, which saves most of the steps.
    variances = dot(sample.columns**2, sample.weights)
    curvature = xp.append(CURVATURE * variances + 2 * penalty, CURVATURE)
    unit = xp.maximum(curvature, 1e-12)[None] ** -0.5

    def unpack(x: Array) -> Softmax:
        joined = x.reshape(-1, unit.size) * unit
        return Softmax(joined[:, :-1], joined[:, -1])

    def loss(x: Array) -> tuple[Array, Array]:
        uphill = xp.column_stack(gradient(unpack(x), sample, penalty))
        return -objective(unpack(x), sample, penalty), -(uphill * unit).ravel()

    return loss, (xp.column_stack(start) / unit).ravel(), unpack


def maximise(
    start: Softmax,
    sample: Sample,
    penalty: Array,
    *,
    solver: str = "optax",
    max_steps: int = MAX_STEPS,
    exact: bool = False,
) -> MIFit:
    """Maximise the objective from one start, on centred scores of total variance near 1."""
    loss, x, unpack = preconditioned(start, sample, penalty)
    found = minimiser(solver)(loss, x, max_steps, lbfgs.default_tolerance(x.dtype), exact)
    params = unpack(found.x)
    return concluded(params, logits_of(params, sample), sample, found)


def maximise_from_best(starts: Starts, sample: Sample, penalty: Array, **options: Any) -> MIFit:
    """Optimum from the best start in each row, and keep the highest that fills every cluster."""

    def finalist(row: Starts) -> MIFit:
        return maximise(row.best(penalty), sample, penalty, **options)

    if len(starts.information) == 1:
        return finalist(jax.tree.map(lambda part: part[0], starts))
    fits = jax.vmap(finalist)(starts)
    best = best_candidate(fits.objective, fits.status != Status.EMPTY_CLUSTER)
    return jax.tree.map(lambda part: part[best], fits)


def _draw_starts(key: PRNGKeyArray, sample: Sample, n_finalists: int, n_restarts: int) -> Starts:
    n, k = len(sample.weights), len(sample.active)
    size = min(n, _START_SAMPLE)
    shape = (n_finalists, n_restarts, k, TRIALS, size)
    # One flat draw: each further axis or call adds much to the time that compiling takes.
    draws = jax.random.uniform(key, (math.prod(shape) + size,), jnp.float32, minval=1e-30)
    draws = jax.lax.optimization_barrier(draws)
    if size < n:
        rows = (draws[:size] * n).astype(jnp.int32)
        weights = sample.weights[rows] + jnp.finfo(sample.weights.dtype).tiny
        sample = Sample(sample.columns[:, rows], weights / weights.sum(), sample.active)
    exponentials = -jnp.log(draws[size:]).astype(sample.weights.dtype).reshape(shape)
    return jax.vmap(krause_starts, (None, 0))(sample, exponentials)


def solve_mi(
    key: PRNGKeyArray,
    sample: Sample,
    penalty: ArrayLike,
    start: Softmax | None = None,
    *,
    n_restarts: int,
    n_finalists: int,
    **options: Any,
) -> MIFit:
    """Do the work of `fit_mi`. The options are those of `maximise`."""
    if min(n_restarts, n_finalists, options["max_steps"]) < 1 or jnp.ndim(penalty) != 0:
        raise ValueError(
            "n_restarts, n_finalists and max_steps must be at least 1, and penalty one number. "
            "Use vmap or select_penalty for a grid."
        )
    columns, weights, active, _ = sample
    penalty = jnp.asarray(penalty, columns.dtype)
    bad = ~(jnp.isfinite(penalty) & (penalty >= 0) & jnp.isfinite(weights[0]) & active.any())

    # The same problem on centred scores of total variance 1 has the penalty / variance. Any
    # centre and scale give the same optimum, so these two need no derivative.
    fixed, shares = jax.lax.stop_gradient((columns, weights))
    centre = dot(fixed, shares)
    variance = jnp.sum(dot((fixed - centre[:, None]) ** 2, shares))
    scale = jnp.where(variance == 0, 1, jnp.sqrt(variance))
    sample = sample._replace(columns=(columns - centre[:, None]) / scale)
    given = sample, jnp.where(bad, jnp.nan, penalty / scale**2)
    sample, penalty, start = jax.lax.stop_gradient((*given, start))

    if start is None:
        starts = _draw_starts(key, sample, n_finalists, n_restarts)
        fit = in_turn(partial(maximise_from_best, **options))(starts, sample, penalty)
    else:
        start = Softmax(start.alpha * scale, start.bias + dot(start.alpha, centre))
        fit = in_turn(partial(maximise, **options))(start, sample, penalty)
    fit = following(fit, lambda params, given: objective(params, *given), given)
    alpha = fit.params.alpha * jnp.where(jnp.isfinite(fit.objective), 1 / scale, jnp.nan)
    params = centred(Softmax(alpha, fit.params.bias - dot(alpha, centre)), active)
    status = jnp.where(bad, jnp.int32(Status.BAD_INPUT), fit.status)
    return replace(fit, params=params, status=status)


@partial(
    jax.jit, static_argnames=("n_clusters", "solver", "n_restarts", "n_finalists", "max_steps")
)
@broadcasting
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
    weights: Float[ArrayLike, " n"] | None = None,
    start: Softmax | None = None,
    active: Bool[ArrayLike, " k"] | None = None,
) -> MIFit:
    """Fit FMIclust: maximise `mi_objective` by L-BFGS with the gradient of eq. (vvvv4).

    Each of `n_restarts` runs k-means and a few steps of logistic regression on its labels, and
    L-BFGS climbs from the one with the highest objective. All that is done `n_finalists` times,
    and the highest optimum that fills every cluster wins. With `start`, it climbs from there
    alone. Clusters that are not `active` get no probability. `solver` is "optax" or "jaxopt".

    The result is differentiable by the scores, the penalty and the weights. Its biases sum to 0.
    A negative or non-finite penalty or weight gives NaN and BAD_INPUT.
    """
    scores = as_matrix(scores, "scores")
    check_clusters(n_clusters, len(scores))
    sample = Sample.whole(scores, n_clusters, weights)
    if active is not None:
        sample = sample._replace(active=jnp.asarray(active, bool))
    start = None if start is None else checked(start, scores)[0]
    if {sample.active.shape, (start.bias if start else sample.active).shape} != {(n_clusters,)}:
        raise ValueError(f"active and start must each be for n_clusters = {n_clusters} clusters.")
    return solve_mi(
        key,
        sample,
        penalty,
        start,
        n_restarts=n_restarts,
        n_finalists=n_finalists,
        solver=solver,
        max_steps=max_steps,
        exact=True,
    )
