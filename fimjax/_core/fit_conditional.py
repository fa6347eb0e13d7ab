"""FMIclust with any conditional model and penalty. Autodiff gives the gradients.

As in Krause et al. (2010), the model learns some labels, and then maximises the information.
"""

from collections.abc import Callable
from dataclasses import field, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from fimjax._core import conditionals, lbfgs
from fimjax._core.arrays import (
    Status,
    as_matrix,
    best_candidate,
    broadcasting,
    check_clusters,
    dot,
    one_hot,
    record,
)
from fimjax._core.conditionals import Basis, Conditional, Regulariser
from fimjax._core.criteria import shuffled_rows
from fimjax._core.derivatives import no_derivative
from fimjax._core.fit_mi import RESTARTS, MIFit, as_softmax, concluded, curvature_units, following
from fimjax._core.mi import Sample, Softmax, centred, logits_of, merit, uncentred
from fimjax._core.mixture import em, expect, maximise
from fimjax._core.separation import explained
from fimjax._core.start import draw_exponentials, krause_starts

MAX_STEPS = 2000
_SUPERVISED_STEPS = 100
_EM_STEPS = 60
_UNFIXED = "The kernel's features have no fixed axes, so only 'ridge' has a derivative by scores."
_NOT_SMOOTH = "A sparse fit has no derivative. Use 'ridge' or a smooth regulariser of your own."


@record
class ConditionalFit:
    """A fitted conditional model, its labels, its objective in nats and a `Status`.

    `params` is your own model's pytree, or a `Softmax` on a built-in model's features.
    """

    params: Any
    labels: Int[Array, " n"]
    objective: Float[Array, ""]
    status: Int[Array, ""]
    basis: Basis
    conditional: Conditional = field(metadata={"static": True})
    n_clusters: int = field(metadata={"static": True})


class _Model(NamedTuple):
    """What the solver needs of a model. `given` is a tuple that starts with the sample."""

    unpack: Callable[[Array], Any]  # from a flat vector to the parameters
    logits: Callable[[Any, Sample], Array]
    cost: Callable[[Any, tuple], Array]  # of the parameters and `given`
    prices: Array | None = None  # of each column's length. They replace the cost in a sparse fit.


def _ascend(
    model: _Model, x: Array, given: tuple, labels: Array, max_steps: int, exact: bool
) -> MIFit:
    """Learn the labels, and then maximise the information. The fit moves with `given`."""
    fixed = jax.lax.stop_gradient(given)
    sample = fixed[0]
    targets = one_hot(labels, len(sample.active), x.dtype).T * sample.weights

    # Both stages go through one loop, so that the solver is compiled once.
    def stage(x: Array, supervised: Array) -> tuple[Array, lbfgs.Minimum]:
        def loss(x: Array) -> Array:
            logits = model.logits(model.unpack(x), sample)
            likelihood = jnp.sum(targets * jax.nn.log_softmax(logits, axis=0))
            return -jnp.where(supervised, likelihood, merit(logits, sample))

        def penalised(x: Array) -> tuple[Array, Array]:
            value, slope = jax.value_and_grad(lambda x: loss(x) + cost(model.unpack(x), fixed))(x)
            # A gradient that is not finite would otherwise pass for a stalled line search.
            return jnp.where(jnp.all(jnp.isfinite(slope)), value, jnp.nan), slope

        steps = jnp.where(supervised, _SUPERVISED_STEPS, max_steps)
        if model.prices is None:
            found = lbfgs.minimise(penalised, x, steps, lbfgs.default_tolerance(x.dtype), exact)
        else:
            from fimjax._core import jaxopt_solvers

            found = jaxopt_solvers.minimise_sparse(model.prices, loss, x, steps)
        return found.x, found

    def cost(params: Any, given: tuple) -> Array:
        return model.cost(params, given).astype(targets.dtype)

    def objective(params: Any, given: tuple) -> Array:
        return merit(model.logits(params, given[0]), given[0]) - cost(params, given)

    x, stages = jax.lax.scan(stage, x, jnp.array([True, False]))
    params, found = model.unpack(x), jax.tree.map(lambda part: part[-1], stages)
    fit = concluded(params, model.logits(params, sample), sample, found)
    if model.prices is None:
        return following(fit, objective, given)
    return no_derivative(_NOT_SMOOTH, fit, given)


def maximise_features(
    sample: Sample,
    labels: Int[Array, " n"],
    penalty: Array,
    regulariser: Regulariser,
    max_steps: int = MAX_STEPS,
    exact: bool = False,
) -> MIFit:
    """Fit a softmax on the features in `sample`, starting from some labels."""
    centre = jax.lax.stop_gradient(dot(sample.columns, sample.weights))
    given = sample._replace(columns=sample.columns - centre[:, None]), penalty, centre
    sample, penalty, _ = jax.lax.stop_gradient(given)
    units = curvature_units(sample, 0 if regulariser == "sparse" else penalty)

    def cost(params: Softmax, given: tuple) -> Array:
        _, penalty, centre = given
        return penalty * conditionals.smooth_cost(regulariser, uncentred(params, centre))

    prices = (penalty * units).at[-1].set(0) if regulariser == "sparse" else None
    model = _Model(partial(as_softmax, units=units), logits_of, cost, prices)
    zeros = jnp.zeros(len(sample.active) * len(units), units.dtype)
    fit = _ascend(model, zeros, given, labels, max_steps, exact)
    params = uncentred(fit.params, centre)
    if exact and regulariser == "ridge":
        params = centred(params, sample.active)
    return replace(fit, params=params)


def maximise_own(
    params: Any,
    sample: Sample,
    labels: Int[Array, " n"],
    penalty: Array,
    logits: Callable[..., Any],
    regulariser: Regulariser,
    max_steps: int = MAX_STEPS,
    exact: bool = False,
) -> MIFit:
    """Fit a user's model of the scores in `sample`, starting from `params` and some labels."""
    x, unpack = ravel_pytree(jax.lax.stop_gradient(params))

    def of_sample(params: Any, sample: Sample) -> Array:
        return conditionals.own_logits(logits, params, sample.columns.T, len(sample.active)).T

    def cost(params: Any, given: tuple) -> Array:
        return given[1] * conditionals.smooth_cost(regulariser, params)

    return _ascend(_Model(unpack, of_sample, cost), x, (sample, penalty), labels, max_steps, exact)


def _first_labels(key: PRNGKeyArray, sample: Sample, *, mixture: bool) -> Array:
    """Return the best labels of several runs of k-means, or of EM from those."""
    points, k = sample.columns.T, len(sample.active)

    def run(start: Softmax) -> tuple[Array, Array]:
        members = one_hot(jnp.argmax(logits_of(start, sample), axis=0), k, points.dtype)
        if not mixture:
            return members, explained(points, members)
        fitted, value = em(maximise(members, points[None]), points, _EM_STEPS, 0)
        return expect(fitted, points).joint, value / len(points)

    starts = krause_starts(sample, draw_exponentials(key, (RESTARTS,), sample))
    pulls, merits = jax.vmap(run)(starts.params)
    return jnp.argmax(pulls[best_candidate(merits, 1)], axis=1)


@partial(jax.jit, static_argnames=("n_clusters", "conditional", "regulariser", "max_steps"))
@broadcasting
def fit_conditional(
    key: PRNGKeyArray,
    scores: Float[ArrayLike, "n d"],
    penalty: ArrayLike,
    *,
    n_clusters: int,
    conditional: Conditional = "linear",
    regulariser: Regulariser = "ridge",
    start: Int[ArrayLike, " n"] | None = None,
    max_steps: int = MAX_STEPS,
    weights: Float[ArrayLike, " n"] | None = None,
) -> ConditionalFit:
    """Fit FMIclust with another model or penalty: maximise I(z; y) - penalty · R, in nats.

    Parameters
    ----------
    conditional
        The logits of p(y | z). "linear" is α_y · z + b_y. "quadratic" adds z · A_y z, and
        "kernel" is a sum of Gaussians; these two centre the scores and scale them to total
        variance 1. Your own is a tuple of functions: `init(key, scores, n_clusters)` gives a
        pytree of parameters, and `logits(params, z)` maps one curve's scores (d,) to (k,).
    regulariser
        R. "ridge" sums the squares of every parameter with two or more axes. "sparse" is
        Σ_j ‖α_·j‖ over the features, and proximal gradient sets whole columns of α to exactly
        0. Your own is a smooth function of the parameters that gives one number.
    start
        Labels that the model learns first. By default they come from a Gaussian
        mixture for "quadratic", and from k-means for the rest.

    With a smooth regulariser, the result is differentiable by the scores, the penalty and the
    weights. A negative or non-finite penalty or weight, or a start outside 0 … k - 1, gives NaN
    and BAD_INPUT.
    """
    scores = as_matrix(scores, "scores")
    check_clusters(n_clusters, len(scores))
    conditionals.check_model(conditional, regulariser)
    if max_steps < 1 or jnp.ndim(penalty) != 0:
        raise ValueError(
            "max_steps must be at least 1, and penalty one number. Use vmap for a grid."
        )
    if start is not None and jnp.shape(start) != scores.shape[:1]:
        raise ValueError(
            f"start has shape {jnp.shape(start)}, but there are {len(scores)} curves. Give one "
            "label each."
        )
    sample, penalty = Sample.whole(scores, n_clusters, weights), jnp.asarray(penalty, scores.dtype)
    scores, (start_key, model_key) = sample.columns.T, jax.random.split(key)
    rows = shuffled_rows(model_key, len(scores), sample.weights)
    basis = conditionals.fit_basis(conditional, scores, rows, sample.weights)
    if conditional == "kernel" and callable(regulariser):
        basis = no_derivative(_UNFIXED, jax.lax.stop_gradient(basis), basis)
    if start is None:
        points = sample._replace(columns=(sample.columns - basis.centre[:, None]) / basis.scale)
        mixture = conditional == "quadratic"
        start = _first_labels(start_key, jax.lax.stop_gradient(points), mixture=mixture)
    labels = jnp.asarray(start)
    bad = ~(jnp.isfinite(penalty) & (penalty >= 0) & jnp.isfinite(sample.weights[0]))
    bad |= ~jnp.all(jnp.any(labels[None] == jnp.arange(n_clusters)[:, None], axis=0))
    penalty = jnp.where(bad, jnp.nan, penalty)

    if isinstance(conditional, str):
        sample = sample._replace(columns=conditionals.features(conditional, basis, scores).T)
        fit = maximise_features(sample, labels, penalty, regulariser, max_steps, exact=True)
    else:
        init, logits = conditional
        params = conditionals.own_start(init, model_key, jax.lax.stop_gradient(scores), n_clusters)
        fit = maximise_own(
            params, sample, labels, penalty, logits, regulariser, max_steps, exact=True
        )
    finite = jnp.isfinite(fit.objective)
    return ConditionalFit(
        params=jax.tree.map(lambda leaf: leaf * jnp.where(finite, 1, jnp.nan), fit.params),
        labels=fit.labels,
        objective=fit.objective,
        status=jnp.where(bad, jnp.int32(Status.BAD_INPUT), fit.status),
        basis=basis,
        conditional=conditional,
        n_clusters=n_clusters,
    )


@jax.jit
@broadcasting
def conditional_posterior(
    fit: ConditionalFit, scores: Float[ArrayLike, "new d"]
) -> Float[Array, "new k"]:
    """Return p(y | z), the softmax of the fitted model's logits. Each row sums to 1."""
    scores = as_matrix(scores, "scores")
    if scores.shape[1:] != fit.basis.centre.shape:
        raise ValueError(
            f"The fit's scores have shape {fit.basis.centre.shape} per curve, but these have "
            f"{scores.shape[1:]}. Project new curves with fpca_scores and the same basis, and "
            "use vmap for a stack of fits."
        )
    if isinstance(fit.conditional, str):
        columns = conditionals.features(fit.conditional, fit.basis, scores)
        logits = dot(columns, fit.params.alpha.T) + fit.params.bias[None]
    else:
        logits = conditionals.own_logits(fit.conditional[1], fit.params, scores, fit.n_clusters)
    return jax.nn.softmax(logits, axis=1)
