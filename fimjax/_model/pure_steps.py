"""A model's preparation as a JAX function of complete curves at fixed times.

On such curves most steps are linear. Their matrices are read off the host's own code, by giving it
one unit curve for each time.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from fimjax._core.arrays import dot
from fimjax._data.curves import Curves
from fimjax._data.marks import Marks
from fimjax._data.prepare import Preparation
from fimjax._data.steps import Normalise, Smooth, Step, Stretch, Transform, Window

Function = Callable[[Array], Array]  # of curves (n, m, channels)


def curves_at(t: np.ndarray, values: np.ndarray) -> Curves:
    return Curves(values=values, t=t, ids=np.arange(len(values)))


def _selection(step: Step, t: np.ndarray) -> tuple[Function, np.ndarray]:
    kept = step.apply(curves_at(t, np.arange(len(t), dtype=float)[None, :, None]))
    return lambda curves: curves[:, kept.values.ravel().astype(int)], kept.t


def _linear(step: Step, t: np.ndarray) -> tuple[Function, np.ndarray]:
    found = step.apply(curves_at(t, np.vstack([np.ones_like(t), np.eye(len(t))])[..., None]))
    of_level, matrix = found.values[0], found.values[1:, :, 0].T

    def applied(curves: Array) -> Array:
        level = curves[:, :1]  # apart from the rest, so that a flat curve's changes are exactly 0
        return dot(matrix, curves - level) + of_level * level

    return applied, found.t


def _transform(step: Transform, t: np.ndarray) -> tuple[Function, np.ndarray]:
    if step.kind == "log":
        return jnp.log, t
    change, t = _linear(replace(step, kind="diff"), t)
    if step.kind == "diff":
        return change, t
    if step.kind == "log_growth":
        return lambda curves: change(jnp.log(curves)), t
    return lambda curves: jnp.expm1(change(jnp.log(curves))), t


def _of_step(step: Step, t: np.ndarray) -> tuple[Function, np.ndarray]:
    match step:
        case Marks():
            return step.as_gaps, t
        case Window() | Stretch():
            return _selection(step, t)
        case Transform():
            return _transform(step, t)
        case Smooth():
            return _linear(step, t)
        case Normalise():
            return step.normalised, t
    raise ValueError(
        f"This model's preparation ({step.describe()}) is no JAX function of the curves alone. "
        "Use predict_proba, or align or adjust the curves yourself before you cluster them."
    )


def pure_preparation(preparation: Preparation, t: np.ndarray) -> tuple[Function, np.ndarray]:
    """Return the function, and the times of the curves that it gives."""
    functions = []
    for step in preparation.steps:
        function, t = _of_step(step, t)
        functions.append(function)
    return lambda curves: reduce(lambda values, own: own(values), functions, curves), t
