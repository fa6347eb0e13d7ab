"""Checking a gradient of the MI objective against autodiff."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from fimjax._core.arrays import as_matrix, broadcasting, check_clusters, record
from fimjax._core.fit_mi import as_softmax
from fimjax._core.mi import Softmax, mi_gradient, mi_objective

_RANDOM_POINTS = 8
_PATH_STEPS = 24


@record
class GradientCheck:
    """The largest error, whether it is within the tolerance, and the detail behind it.

    `random_errors` and `path_errors` hold the error at each point, and `path_objective` the
    objective along the solver's path.
    """

    max_error: float
    ok: bool
    random_errors: np.ndarray
    path_errors: np.ndarray
    path_objective: np.ndarray


@jax.jit
def _path(start: Array, scores: Array, penalty: Array, units: Array) -> Array:
    from fimjax._core import jaxopt_solvers

    loss = jax.value_and_grad(lambda x: -mi_objective(as_softmax(x, units), scores, penalty))
    return jaxopt_solvers.path(loss, start, _PATH_STEPS)


_autodiff = jax.jit(jax.value_and_grad(mi_objective))


def _error(ours: Any, exact: Softmax) -> float:
    if [np.shape(part) for part in ours] != [part.shape for part in exact]:
        raise ValueError(
            f"The gradient must return Softmax(alpha, bias), with shapes {exact.alpha.shape} and "
            f"{exact.bias.shape}."
        )
    got, want = np.column_stack(tuple(ours)), np.column_stack(exact)
    return float(np.max(np.abs(got - want)) / max(1, np.max(np.abs(want))))


@broadcasting
def check_gradients(
    key: PRNGKeyArray,
    scores: Float[ArrayLike, "n d"],
    penalty: float,
    *,
    n_clusters: int,
    gradient: Callable[[Softmax, Array, Array], Softmax] = mi_gradient,
    tolerance: float = 1e-10,
) -> GradientCheck:
    """Compare `gradient(params, scores, penalty)` with `jax.grad(mi_objective)`, in float64.

    The default is eq. (vvvv4). It is compared at random parameters and along the path of
    `jaxopt.LBFGS`, since a wrong sign would pass at zero and at the optimum. The error is the
    largest absolute difference, divided by the largest entry where that is above 1.
    """
    with jax.enable_x64(True):
        data = as_matrix(np.asarray(scores), "scores").astype(jnp.float64)
        weight = jnp.asarray(penalty, jnp.float64)
        check_clusters(n_clusters, len(data))
        if not (jnp.isfinite(data).all() and weight.ndim == 0 and 0 <= weight < np.inf):
            raise ValueError("scores must be finite, and penalty one finite number from 0.")
        # Weights in the scores' own units keep the softmax away from saturation.
        size = jnp.sqrt(jnp.mean(jnp.sum(data**2, axis=1))) or 1.0
        units = jnp.append(jnp.full(data.shape[1], 1 / size), 1)
        shape = (_RANDOM_POINTS, n_clusters * (data.shape[1] + 1))
        random = jax.random.normal(key, shape, jnp.float64)
        errors, values = [], []
        for x in (*random, *_path(random[0], data, weight, units)):
            value, exact = _autodiff(as_softmax(x, units), data, weight)
            errors.append(_error(gradient(as_softmax(x, units), data, weight), exact))
            values.append(float(value))
    worst = float(np.max(errors))
    return GradientCheck(
        max_error=worst,
        ok=worst <= tolerance,
        random_errors=np.array(errors[:_RANDOM_POINTS]),
        path_errors=np.array(errors[_RANDOM_POINTS:]),
        path_objective=np.array(values[_RANDOM_POINTS:]),
    )
