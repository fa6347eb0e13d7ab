"""Conditional models p(y | z) for FMIclust, and the penalties on their parameters.

Each built-in model is a softmax that is linear in some features of the scores. The formulas
take NumPy or JAX arrays, so the host places curves without compiling.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fimjax._core.arrays import AnyArray, dot

# A name, or (init, logits): init(key, scores, n_clusters) -> params, logits(params, z) -> (k,).
Conditional = str | tuple[Callable[..., Any], Callable[..., Any]]
# A name, or a function of the parameters that gives one number.
Regulariser = str | Callable[..., Any]

CONDITIONALS = ("linear", "quadratic", "kernel")
REGULARISERS = ("ridge", "sparse")
LANDMARKS = 128  # curves that carry the kernel model
_SQUARED_SCORES = 16  # only the leading scores enter products, whose number grows as d²
_WIDTH = 0.5  # of the Gaussian kernel, for scores of total variance 1
_JITTER = 1e-3


class Basis(NamedTuple):
    """What a built-in model takes from the training scores. Only "kernel" has landmarks."""

    centre: AnyArray  # (d,)
    scale: AnyArray  # ()
    landmarks: AnyArray  # (r, d), standardised
    whitener: AnyArray  # (r, r)


def check_model(conditional: Any, regulariser: Any) -> None:
    named = isinstance(conditional, str)
    pair = isinstance(conditional, tuple) and len(conditional) == 2
    if not (conditional in CONDITIONALS if named else pair and all(map(callable, conditional))):
        raise ValueError(
            f"conditional is {conditional!r}, but it must be 'linear', 'quadratic', 'kernel' or "
            "a tuple of two functions, (init, logits)."
        )
    if not (regulariser in REGULARISERS if isinstance(regulariser, str) else callable(regulariser)):
        raise ValueError(
            f"regulariser is {regulariser!r}, but it must be 'ridge', 'sparse' or a function of "
            "the parameters."
        )
    if regulariser == "sparse" and conditional not in ("linear", "quadratic"):
        raise ValueError(
            "regulariser='sparse' drops scores or their products, so it needs conditional='linear' "
            "or 'quadratic'. For another model, use 'ridge' or a smooth function of your own."
        )


def _gaussians(points: AnyArray, landmarks: AnyArray) -> AnyArray:
    xp = points.__array_namespace__()
    squared = xp.sum(points**2, axis=1)[:, None] + xp.sum(landmarks**2, axis=1)
    squared = squared - 2 * dot(points, landmarks.T)
    # The cap keeps products of these clear of subnormal numbers, which are slow.
    return xp.exp(-xp.clip(squared / (2 * _WIDTH**2), 0, 30))


def _whiten(gram: AnyArray) -> AnyArray:
    xp = gram.__array_namespace__()
    values, vectors = xp.linalg.eigh(gram)
    return vectors / xp.sqrt(xp.abs(values) + _JITTER)[None]


_moving_whiten = jax.custom_jvp(_whiten)
# Most eigenvalues nearly tie, so the axes are moved with no rotation, which no ridge can see.
_moving_whiten.defjvps(lambda change, axes, _: -dot(axes, dot(axes.T, dot(change, axes))) / 2)


def fit_basis(
    name: Conditional, scores: AnyArray, shuffled_rows: AnyArray, shares: AnyArray = None
) -> Basis:
    """Return the basis of a built-in model. The first of the shuffled curves are landmarks."""
    xp = scores.__array_namespace__()
    centre = xp.average(scores, axis=0, weights=shares)
    variance = xp.sum(xp.average((scores - centre[None]) ** 2, axis=0, weights=shares))
    scale = xp.sqrt(xp.where(variance == 0, 1, variance))
    if name != "kernel":
        return Basis(centre, scale, scores[:0], scores[:0, :0])
    landmarks = (scores[shuffled_rows[:LANDMARKS]] - centre[None]) / scale
    whiten = _whiten if xp is np else _moving_whiten
    return Basis(centre, scale, landmarks, whiten(_gaussians(landmarks, landmarks)))


def features(name: str, basis: Basis, scores: AnyArray) -> AnyArray:
    """Return the features (n, f) in which a built-in model's logits are linear.

    They are scaled so that the squared weights on them are a norm that no rotation of the scores
    changes: Frobenius's for a quadratic form, and that of the kernel's own space of functions.
    """
    if name == "linear":
        return scores
    xp = scores.__array_namespace__()
    points = (scores - basis.centre) / basis.scale
    if name == "kernel":
        return dot(_gaussians(points, basis.landmarks), basis.whitener)
    first, second = np.triu_indices(min(points.shape[1], _SQUARED_SCORES))
    repeats = xp.asarray(np.where(first == second, 1, 2**0.5), dtype=points.dtype)
    return xp.concat([points, points[:, first] * points[:, second] * repeats], axis=1)


def own_logits(
    logits: Callable[..., Any], params: Any, scores: Float[Array, "n d"], n_clusters: int
) -> Float[Array, "n k"]:
    """Apply a user's function to each curve alone, so that no row can depend on another."""
    values = jax.vmap(lambda z: jnp.asarray(logits(params, z)))(scores)
    if values.shape[1:] != (n_clusters,):
        raise ValueError(
            f"Your logits function gave shape {values.shape[1:]} for one curve's scores, but "
            f"there are {n_clusters} clusters. Return one logit for each."
        )
    return values.astype(scores.dtype)


def own_start(init: Callable[..., Any], key: Array, scores: Array, n_clusters: int) -> Any:
    """Return a user's first parameters, in the dtype of the scores."""
    params = init(key, scores, n_clusters)
    if not jax.tree.leaves(params):
        raise ValueError("Your init function gave no parameters. Return a pytree of arrays.")
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, scores.dtype), params)


def smooth_cost(regulariser: Regulariser, params: Any) -> Array:
    """Return a user's regulariser, or the ridge. That spares vectors, which are biases."""
    if isinstance(regulariser, str):
        return jnp.asarray(sum(jnp.sum(x**2) for x in jax.tree.leaves(params) if x.ndim > 1))
    value = jnp.asarray(regulariser(params))
    if value.ndim != 0:
        raise ValueError(
            f"Your regulariser gave shape {value.shape}, but it must give one number. Sum it."
        )
    return value
