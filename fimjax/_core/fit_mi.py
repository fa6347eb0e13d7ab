"""FMIclust at one penalty: restarts of L-BFGS on the mutual information."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int, PRNGKeyArray

from fimjax._core import lbfgs
from fimjax._core.arrays import (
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
from fimjax._core.mi import (
    Sample,
    Softmax,
    centred,
    checked,
    gradient,
    logits_of,
    objective,
    uncentred,
)
from fimjax._core.start import Starts, draw_exponentials, krause_starts

RESTARTS = 8
MAX_STEPS = 500
_CURVATURE = 0.1  # of the information along a score of variance 1, roughly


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


def curvature_units(sample: Sample, ridge: ArrayLike) -> Float[Array, " d+1"]:
    """Return the unit of each weight and of the bias. Solving in those saves most of the steps."""
    curvature = _CURVATURE * dot(sample.columns**2, sample.weights) + 2 * ridge
    curvature += jnp.finfo(curvature.dtype).eps * jnp.max(curvature)
    return jax.lax.rsqrt(jnp.append(jnp.where(curvature == 0, 1, curvature), _CURVATURE))


def as_softmax(x: Array, units: Array) -> Softmax:
    """Return the parameters that a solver's flat vector stands for."""
    joined = x.reshape(-1, len(units)) * units[None]
    return Softmax(joined[:, :-1], joined[:, -1])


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
    units = curvature_units(sample, penalty)

    def loss(x: Array) -> tuple[Array, Array]:
        params = as_softmax(x, units)
        uphill = jnp.column_stack(gradient(params, sample, penalty))
        return -objective(params, sample, penalty), -(uphill * units[None]).ravel()

    x = (jnp.column_stack(start) / units[None]).ravel()
    found = minimiser(solver)(loss, x, max_steps, lbfgs.default_tolerance(x.dtype), exact)
    params = as_softmax(found.x, units)
    return concluded(params, logits_of(params, sample), sample, found)


def _from_restarts(exponentials: Array, sample: Sample, penalty: Array, solve: Callable) -> MIFit:
    """Solve from the best start of each finalist, and keep the highest that fills every cluster."""
    starts = krause_starts(sample, jax.lax.collapse(exponentials, 0, 2))

    def finalist(own: Starts) -> MIFit:
        return solve(own.best(penalty), sample, penalty)

    if len(exponentials) == 1:
        return finalist(starts)
    rows = jax.tree.map(lambda part: jnp.stack(jnp.split(part, len(exponentials))), starts)
    fits = jax.vmap(finalist)(rows)
    best = best_candidate(fits.objective, fits.status != Status.EMPTY_CLUSTER)
    return jax.tree.map(lambda part: part[best], fits)


def check_counts(n_restarts: int, n_finalists: int, max_steps: int) -> None:
    if min(n_restarts, n_finalists, max_steps) < 1:
        raise ValueError("n_restarts, n_finalists and max_steps must be at least 1.")


def solve_mi(sample: Sample, start: Softmax | Array, penalty: ArrayLike, **options: Any) -> MIFit:
    """Do the work of `fit_mi`, also on a padded sample. The options are those of `maximise`.

    `start` is the parameters, or Exp(1) draws (finalists, restarts, k, trials, n) that give some.
    """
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

    solve = in_turn(partial(maximise, **options))
    if isinstance(start, Softmax):
        start = Softmax(start.alpha * scale, start.bias + dot(start.alpha, centre))
        fit = solve(start, sample, penalty)
    else:
        fit = _from_restarts(start, sample, penalty, solve)
    fit = following(fit, lambda params, given: objective(params, *given), given)
    alpha = fit.params.alpha * jnp.where(jnp.isfinite(fit.objective), 1 / scale, jnp.nan)
    params = centred(uncentred(Softmax(alpha, fit.params.bias), centre), active)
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
    L-BFGS starts from the one with the highest objective. All that is done `n_finalists` times,
    and the highest optimum that fills every cluster wins. With `start`, it runs from there
    alone. Clusters that are not `active` get no probability. `solver` is "optax" or "jaxopt".

    The result is differentiable by the scores, the penalty and the weights. Its biases sum to 0.
    A negative or non-finite penalty or weight gives NaN and BAD_INPUT.
    """
    scores = as_matrix(scores, "scores")
    check_clusters(n_clusters, len(scores))
    check_counts(n_restarts, n_finalists, max_steps)
    if jnp.ndim(penalty) != 0:
        raise ValueError("penalty must be one number. Use vmap or select_penalty for a grid.")
    sample = Sample.whole(scores, n_clusters, weights)
    if active is not None:
        sample = sample._replace(active=jnp.asarray(active, bool))
    start = None if start is None else checked(start, scores)[0]
    if {sample.active.shape, (start.bias if start else sample.active).shape} != {(n_clusters,)}:
        raise ValueError(f"active and start must each be for n_clusters = {n_clusters} clusters.")
    first = start or draw_exponentials(key, (n_finalists, n_restarts), sample)
    return solve_mi(sample, first, penalty, solver=solver, max_steps=max_steps, exact=True)
