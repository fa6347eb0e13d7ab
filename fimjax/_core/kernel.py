"""The sparse local-scaling kernel (Zelnik-Manor and Perona 2004), held as a dense matrix."""

from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from fimjax._core.arrays import AnyArray, as_matrix, broadcasting, row_sum
from fimjax._core.neighbours import FEW, nearest_columns


def resolution(scores: AnyArray) -> AnyArray:
    """Return the distance below which two rows of scores differ only by rounding."""
    xp = scores.__array_namespace__()
    size = xp.sqrt(xp.sum(scores**2) / scores.shape[0])
    return max(1e-12, 4 * float(xp.finfo(scores.dtype).eps)) * size


def reach(radius: AnyArray, tiny: AnyArray) -> AnyArray:
    """Return the distance up to which a curve is a neighbour. Near ties are all included."""
    return radius * (1 + 1e-9) + tiny


def affinity(distance: AnyArray, radius: AnyArray, other: AnyArray, tiny: AnyArray) -> AnyArray:
    """Return exp(-distance² / (2 σ σ')) where either radius reaches the other curve, or 0.

    Duplicates make σ zero. They get the limit: 1 with each other and 0 with the rest.
    """
    xp = distance.__array_namespace__()
    width = 2 * radius * other
    joined = (width > 0) & (distance <= reach(xp.maximum(radius, other), tiny))
    value = xp.exp(-(distance**2) / xp.where(joined, width, 1))
    return xp.where(distance == 0, 1, xp.where(joined, value, 0))


def distances(rows: Array, scores: Array, tiny: AnyArray) -> Array:
    """Return the distance from each of `rows` to each of `scores`, with rounding set to 0."""
    squared = row_sum((rows.T[:, :, None] - scores.T[:, None, :]) ** 2)
    same = squared <= tiny**2
    return jnp.where(same, 0, jnp.sqrt(jnp.where(same, 1, squared)))


def smallest(distance: Array, count: int) -> Array:
    """Return each row's `count` smallest entries, rising."""
    if count > FEW:
        return jnp.sort(distance, axis=1)[:, :count]
    return jnp.take_along_axis(distance, nearest_columns(distance, count), axis=1)


def _bound(n: int, max_neighbours: int | None) -> int:
    if max_neighbours is not None and max_neighbours < 1:
        raise ValueError(f"max_neighbours is {max_neighbours}, but it must be at least 1.")
    return n - 1 if max_neighbours is None else min(max_neighbours, n - 1)


def in_range(neighbours: ArrayLike, n: int, max_neighbours: int | None) -> Array:
    v = jnp.asarray(neighbours)
    if v.ndim != 0:
        raise ValueError("neighbours must be one number. Use vmap or select_neighbours for a grid.")
    return (v >= 1) & (v <= _bound(n, max_neighbours)) & (v == jnp.floor(v))


def radii(distance: Array, neighbours: ArrayLike, max_neighbours: int | None) -> Array:
    """Return σ for each row: the distance to its v-th neighbour. One exact match is itself."""
    bound = _bound(distance.shape[1], max_neighbours)
    return radii_among(smallest(distance, bound + 1), neighbours)


def radii_among(nearest: Array, neighbours: ArrayLike) -> Array:
    """Return σ from each row's smallest distances, rising."""
    v = jnp.clip(jnp.asarray(neighbours).astype(jnp.int32), 1, nearest.shape[1] - 1)
    return jnp.where(nearest[:, 0] == 0, nearest[:, v], nearest[:, v - 1])


@partial(jax.custom_jvp, nondiff_argnums=(3,))
def moving_radii(sigma: Array, scores: Array, count: Array, max_neighbours: int | None) -> Array:
    """Return radii that were found by a quicker way, with the derivative of `radii`."""
    return sigma


@moving_radii.defjvp
@broadcasting
def _radii_jvp(max_neighbours: int | None, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    _, scores, count = primals
    tiny = resolution(jax.lax.stop_gradient(scores))
    return jax.jvp(
        lambda own: radii(distances(own, own, tiny), count, max_neighbours),
        (scores,),
        (tangents[1],),
    )


@partial(jax.jit, static_argnames="max_neighbours")
@broadcasting
def smi_kernel(
    scores: Float[ArrayLike, "n d"], neighbours: ArrayLike, *, max_neighbours: int | None = None
) -> Float[Array, "n n"]:
    """Return FSMIclust's kernel, a symmetric matrix with 1 on its diagonal.

    K_ij = exp(-‖z_i - z_j‖² / (2 σ_i σ_j)) if either curve is among the other's `neighbours`
    nearest, and 0 otherwise. σ_i is the distance to the last of those, and ties with it count
    too. A curve is not its own neighbour. `max_neighbours` bounds a traced count, which saves
    sorting whole rows. A count that is out of range gives NaN.
    """
    scores = as_matrix(scores, "scores")
    tiny = jax.lax.stop_gradient(resolution(scores))
    distance = distances(scores, scores, tiny)
    sigma = radii(distance, neighbours, max_neighbours)
    usable = in_range(neighbours, len(scores), max_neighbours) & jnp.isfinite(tiny)
    return jnp.where(usable, affinity(distance, sigma[:, None], sigma, tiny), jnp.nan)
