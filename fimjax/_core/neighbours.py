"""Nearest neighbours by comparing every pair, for NumPy or JAX arrays."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from fimjax._core.arrays import AnyArray, dot, on_cpu, squared_norms

FEW = 32  # beyond this, sorting rows beats taking their minima one by one


def squared_distances(rows: AnyArray, points: AnyArray) -> AnyArray:
    """Return (a, n), from each of `rows` (a, d) to each of `points` (n, d)."""
    xp = points.__array_namespace__()
    ours, theirs = (squared_norms(part) for part in (rows, points))
    squared = dot(-2 * rows, points.T)
    squared += ours[:, None]  # NumPy then needs no further array of this size
    squared += theirs[None]
    return xp.maximum(squared, 0)


def nearest_columns(distance: AnyArray, count: int) -> AnyArray:
    """Return the places (n, count) of each row's smallest entries, in order.

    On a CPU, taking the minima one by one is far quicker than sorting. NumPy's array is spoilt.
    """
    if isinstance(distance, np.ndarray):
        rows, found = np.arange(len(distance)), []
        for _ in range(count):
            found.append(distance.argmin(axis=1))
            distance[rows, found[-1]] = np.inf
        return np.stack(found, axis=1)
    distance = jax.lax.stop_gradient(distance)
    if count > FEW or not on_cpu():
        return jax.lax.top_k(-distance, count)[1]

    def take(left: Array, _: None) -> tuple[Array, Array]:
        place = jnp.argmin(left, axis=1)
        return jnp.where(place[:, None] == jnp.arange(left.shape[1])[None], jnp.inf, left), place

    return jax.lax.scan(take, distance, length=count)[1].T
