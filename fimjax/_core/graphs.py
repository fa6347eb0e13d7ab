"""FSMIclust in each view: the neighbour graph's eigenvectors, and the views' rows joined."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp

from fimjax._core.arrays import AnyArray, dot, on_sphere
from fimjax._core.kmeans import squared_distances

NEIGHBOURS = 4, 10  # the fewest and the most
VECTORS = 2  # for each cluster
DAMPING = 0.05  # the rate of leaking from a group, below which none counts as better closed


class Spectrum(NamedTuple):
    """The leading eigenvalues (c,), falling, and eigenvectors (n, c) of one view's graph."""

    values: AnyArray
    vectors: AnyArray


def neighbour_count(n: int, k: int) -> int:
    """Return v: a third of a cluster of average size, within bounds."""
    return min(max(n // (3 * k), NEIGHBOURS[0]), NEIGHBOURS[1], n - 1)


def copies(rows: AnyArray, points: AnyArray, first: int = 0) -> AnyArray:
    """Tell which of some points, which start at `first`, repeat an earlier one."""
    xp = points.__array_namespace__()
    same = squared_distances(rows, points) < max(1e-12, 16 * xp.finfo(points.dtype).eps)
    return xp.any(same & (xp.arange(len(points))[None] < first + xp.arange(len(rows))[:, None]), 1)


def ranks_by(rows: AnyArray, points: AnyArray, repeated: AnyArray, first: int = 0) -> AnyArray:
    """Return what ranks the neighbours of some points, which start at `first`.

    A curve is not its own neighbour. Of curves that tie, the earlier one is nearer. Copies come
    last, or each set of them would be cut off from all other curves.
    """
    xp = points.__array_namespace__()
    order = xp.arange(len(points))[None]
    handicap = (1e-11 * order + 100 * repeated[None]).astype(points.dtype)
    ranks = squared_distances(rows, points) + handicap
    return xp.where(order == first + xp.arange(len(rows))[:, None], xp.inf, ranks)


def edge_weights(points: AnyArray, nearest: AnyArray) -> AnyArray:
    """Return the local-scaling kernel (n, v) to the neighbours, normalised by degree.

    The graph is this plus its transpose, so mutual neighbours count twice.
    """
    xp = points.__array_namespace__()
    squared = xp.sum((points[nearest] - points[:, None]) ** 2, axis=2)
    sigma = xp.sqrt(squared.max(axis=1)) + 1e-4
    weights = xp.exp(-xp.minimum(squared / (2 * sigma[:, None] * sigma[nearest]), 10))
    size = {"length" if xp is jnp else "minlength": len(points)}
    degrees = weights.sum(axis=1) + xp.bincount(nearest.ravel(), weights.ravel(), **size)
    # A little extra degree keeps a few loosely joined curves from taking an eigenvector.
    scaling = (degrees + 0.01 * degrees.mean()) ** -0.5
    return weights * scaling[:, None] * scaling[nearest]


def dense_spectrum(points: jax.Array, neighbours: int, count: int) -> Spectrum:
    n = len(points)
    nearest = jax.lax.top_k(-ranks_by(points, points, copies(points, points)), neighbours)[1]
    places = jnp.arange(n)[:, None], nearest
    half = jnp.zeros((n, n), points.dtype).at[places].set(edge_weights(points, nearest))
    values, vectors = jnp.linalg.eigh(half + half.T)
    return Spectrum(values[::-1][:count], vectors[:, ::-1][:, :count])


def weighted_vectors(spectrum: Spectrum, k: int) -> AnyArray:
    """Weigh each eigenvector by how long a random walk on the graph takes to forget it.

    The time is relative to that of the last eigenvector kept, so a view whose graph has a few
    closed groups outweighs one that has none, or countless.
    """
    values, vectors = (part[..., : VECTORS * k] for part in spectrum)
    rates = 1 - values / values[0] + DAMPING
    return vectors * (rates[-1] / rates)[None]


def joined(blocks: Sequence[AnyArray]) -> AnyArray:
    """Return the views' weighted eigenvectors side by side, each row on the unit sphere."""
    return on_sphere(blocks[0].__array_namespace__().hstack(blocks))


def agreed(rows: AnyArray, k: int) -> AnyArray:
    """Return joined rows along the k directions that most views share, on the unit sphere."""
    xp = rows.__array_namespace__()
    if len(rows) < rows.shape[1]:
        values, vectors = xp.linalg.eigh(dot(rows, rows.T))
        return on_sphere(vectors[:, -k:] * xp.sqrt(xp.maximum(values[None, -k:], 0)))
    return on_sphere(dot(rows, xp.linalg.eigh(dot(rows.T, rows))[1][:, -k:]))
