"""FSMIclust in each view: the neighbour graph's eigenvectors, and the views' rows joined."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from fimjax._core.arrays import (
    GOLDEN,
    AnyArray,
    dot,
    on_sphere,
    squared_norms,
    stacked,
    with_entries,
)
from fimjax._core.neighbours import nearest_columns, squared_distances
from fimjax._core.pca import principal_axes

NEIGHBOURS = 4
LANDMARKS = 1000  # the most curves in a graph
VECTORS = 2  # for each cluster
DAMPING = 0.05  # the rate of leaking from a group, below which none counts as better closed


class Spectrum(NamedTuple):
    """The leading eigenvalues (c,), falling, and eigenvectors (n, c) of a graph, or of a stack."""

    values: AnyArray
    vectors: AnyArray


# `solve(views, neighbours, count)` gives the leading eigenvectors of each view's graph.
Solver = Callable[[Iterable[AnyArray], int, int], Spectrum]


def landmarks(n: int) -> np.ndarray:
    """Return the rows that graphs are made of. They are spread evenly, but with no period."""
    return np.sort(np.argsort(np.arange(n) * GOLDEN % 1)[:LANDMARKS])


def nearest_others(points: AnyArray, count: int) -> AnyArray:
    """Return each curve's neighbours (n, count).

    A curve is not its own neighbour. Of curves that tie, the earlier one is nearer. Copies come
    last, or each set of them would be cut off from all other curves.
    """
    xp, n = points.__array_namespace__(), len(points)
    order, same = xp.arange(n), max(1e-12, 16 * xp.finfo(points.dtype).eps)
    distances = squared_distances(points, points)
    is_copy = xp.any((distances < same) & (order[None] < order[:, None]), axis=1)
    distances += (1e-11 * order + 100 * is_copy).astype(points.dtype)
    return nearest_columns(with_entries(distances, (order, order), float("inf")), count)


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


def _interpolated(vectors: AnyArray, marks: AnyArray, points: AnyArray, count: int) -> AnyArray:
    """Give each point a mean of its nearest landmarks' vectors, in which the nearer count more."""
    xp = points.__array_namespace__()
    ties = 1e-11 * xp.arange(len(marks), dtype=points.dtype)
    nearest = nearest_columns(squared_distances(points, marks) + ties, count)
    weights = 1 / (squared_norms(marks[nearest] - points[:, None]) + 1e-9)
    return dot(weights[:, None], vectors[nearest])[:, 0] / weights.sum(axis=1, keepdims=True)


def spectrum(points: AnyArray, neighbours: int, count: int) -> Spectrum:
    """Solve the landmarks' graph. Any other curves get their vectors from the landmarks."""
    xp, marks = points.__array_namespace__(), points[landmarks(len(points))]
    size, nearest = len(marks), nearest_others(marks, neighbours)
    half = with_entries(
        xp.zeros((size, size), points.dtype),
        (xp.arange(size)[:, None], nearest),
        edge_weights(marks, nearest),
    )
    values, vectors = (own[..., ::-1][..., :count] for own in xp.linalg.eigh(half + half.T))
    if size < len(points):
        vectors = _interpolated(vectors, marks, points, neighbours)
    # A view in which no curves differ has no say.
    return Spectrum(values, vectors * xp.any(points != 0))


def spectra(views: Iterable[AnyArray], neighbours: int, count: int) -> Spectrum:
    """The views are padded to one width, so that JAX compiles one program for them all."""
    views = list(views)
    xp, width = views[0].__array_namespace__(), max(own.shape[1] for own in views)
    points = xp.stack([xp.pad(own, [(0, 0), (0, width - own.shape[1])]) for own in views])
    return stacked(lambda own: spectrum(own, neighbours, count), points)


def weighted_vectors(spectrum: Spectrum, k: int) -> AnyArray:
    """Weigh each eigenvector by how long a random walk on the graph takes to forget it.

    The time is relative to that of the last eigenvector kept, so a view whose graph has a few
    closed groups outweighs one that has none, or countless.
    """
    values, vectors = (part[..., : VECTORS * k] for part in spectrum)
    rates = 1 - values / values[..., :1] + DAMPING
    return vectors * (rates[..., -1:] / rates)[..., None, :]


def joined(vectors: AnyArray) -> AnyArray:
    """Return the views' eigenvectors (views, n, c) side by side, each row on the unit sphere."""
    return on_sphere(vectors.swapaxes(0, 1).reshape(vectors.shape[1], -1))


def agreed(rows: AnyArray, k: int) -> AnyArray:
    """Return joined rows along the k directions that most views share, on the unit sphere."""
    return on_sphere(dot(rows, principal_axes(rows[landmarks(len(rows))], k)[1].T))
