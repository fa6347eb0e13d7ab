"""`posterior`: a model's probabilities, inside the user's own JAX code."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from fimjax._model.model import Model
from fimjax._model.pure import pure_model
from fimjax._run.predictor import Predictor

# They pass through `jit` and `vmap` as constants, and are told apart by identity.
jax.tree_util.register_static(Model)
jax.tree_util.register_static(Predictor)


def posterior(model: Any, curves: Float[ArrayLike, "n m *channels"]) -> Float[Array, "n k"]:
    """Return what `predict_proba` does, as a pure function for `jit`, `vmap` and `grad`.

    `model` is a result of `cluster`, its `model`, or what `load` gives. The curves are complete,
    in their own units, and at the times of training. One with a gap gets NaN. A single curve
    (m,) or (m, channels) gives (k,).

    Counts of words are steps, so their derivative is that of soft counts. It says which way the
    probabilities would move, and does not match finite differences. A model with `adjust`, or
    with `align="shift"` or `"warp"`, raises `ValueError`.
    """
    own = getattr(model, "model", model)
    if not isinstance(own, Model):
        raise ValueError(
            f"model is of type {type(model).__name__}, but it must be a result of cluster, its "
            "model, or what load gives for one."
        )
    array, shape = jnp.asarray(curves), (len(own.grid), own.n_channels)
    alone = array.shape == shape[:1] or (array.shape == shape and own.n_channels > 1)
    table = array[None] if alone else array
    table = table[..., None] if table.ndim == 2 else table
    if table.shape[1:] != shape or len(table) == 0 or jnp.iscomplexobj(table):
        expected = ", ".join(map(str, shape if own.n_channels > 1 else shape[:1]))
        raise ValueError(
            f"curves must be real, with the shape (n, {expected}), but they are {array.dtype} "
            f"with shape {array.shape}. For other times or for gaps, use predict_proba."
        )
    table = table.astype(jnp.result_type(table, np.float32))
    times = np.arange(len(own.grid), dtype=float) if own.preparation.relative_time else own.grid
    found = pure_model(own, times)(table)
    return found[0] if alone else found
