"""Each view's neighbour graph as a sparse matrix. A test holds it equal to `dense_spectrum`."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from fimjax._core.arrays import stack_all
from fimjax._core.graphs import Spectrum, edge_weights, nearest_others
from fimjax._host.eigen import top_eigenvectors
from fimjax._host.threads import in_threads

_BLOCK = 64


def sparse_spectrum(points: np.ndarray, neighbours: int, count: int) -> Spectrum:
    """In so many dimensions, comparing every pair is quicker than a tree."""
    n, nearest = len(points), nearest_others(points, neighbours, _BLOCK)
    places = np.repeat(np.arange(n), neighbours), nearest.ravel()
    half = sparse.csr_array((edge_weights(points, nearest).ravel(), places), shape=(n, n))
    return Spectrum(*top_eigenvectors((half + half.T).tocsr(), min(count, n)))


def sparse_spectra(views: Iterable[np.ndarray], neighbours: int, count: int) -> Spectrum:
    return stack_all(in_threads(lambda points: sparse_spectrum(points, neighbours, count), views))
