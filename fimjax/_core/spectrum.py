"""From distances to the kernel's leading eigenvectors, by the cheapest way that holds."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from fimjax._core import kernel as kernels
from fimjax._core import sparse_eigen
from fimjax._core.arrays import in_turn, on_cpu

_CLOSEST = 12  # distances per curve that are found once for a whole grid


def _closest(distance: Float[Array, "n n"], count: int) -> Float[Array, "n count"]:
    """Return `kernels.smallest`. On a CPU, an insertion sort for all curves at once is quicker."""
    if not on_cpu():
        return kernels.smallest(distance, count)

    def insert(rising: Array, row: Array) -> tuple[Array, None]:
        below = jnp.vstack([jnp.zeros_like(row), rising[:-1]])
        return jnp.minimum(rising, jnp.maximum(below, row)), None

    return jax.lax.scan(insert, jnp.full_like(distance[:count], jnp.inf), distance)[0].T


def _dense(distance: Array, sigma: Array, tiny: Array, count: int) -> tuple[Array, Array]:
    kernel = kernels.affinity(distance, sigma[:, None], sigma, tiny)
    values, vectors = jnp.linalg.eigh(kernel, symmetrize_input=False)
    return values[::-1][:count], vectors[:, ::-1][:, :count]


def _sparse(distance: Array, sigma: Array, tiny: Array, count: int) -> tuple[Array, Array, Array]:
    places = sparse_eigen.pattern(distance, kernels.reach(sigma, tiny))
    entries = sparse_eigen.fill(
        places, lambda i, j: kernels.affinity(distance[i, j], sigma[i], sigma[j], tiny), sigma.dtype
    )
    return sparse_eigen.leading(places, entries, count)


def spectrum(
    distance: Float[Array, "n n"],
    neighbours: Array,
    max_neighbours: int | None,
    tiny: Array,
    usable: Array,
    count: int,
) -> tuple[Float[Array, " n"], Float[Array, " count"], Float[Array, "n count"]]:
    """Return σ, and the kernel's largest eigenvalues, falling, with their vectors.

    On a CPU a sparse iteration finds them where it can, and otherwise a dense solver. Where
    `usable` is false, they mean nothing.
    """
    n = len(distance)

    @in_turn
    def lane(distance: Array, closest: Array, v: Array, tiny: Array, usable: Array) -> tuple:
        sigma = kernels.radii_among(closest, v)
        if (max_neighbours or n - 1) >= _CLOSEST:
            sigma = jax.lax.cond(
                v < _CLOSEST, lambda: sigma, lambda: kernels.radii(distance, v, max_neighbours)
            )
        if n < 16 * sparse_eigen.block_size(count) or not on_cpu():
            values, vectors, holds = sigma[:count], distance[:, :count], jnp.asarray(False)
        else:
            values, vectors, holds = _sparse(distance, sigma, tiny, count)
        found = jax.lax.cond(
            holds | ~usable, lambda: (values, vectors), lambda: _dense(distance, sigma, tiny, count)
        )
        return sigma, *found

    return lane(distance, _closest(distance, min(_CLOSEST, n)), neighbours, tiny, usable)
