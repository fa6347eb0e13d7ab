"""Each view's neighbour graph as a sparse matrix. A test holds it equal to `dense_spectrum`."""

import numpy as np
from scipy import sparse

from fimjax._core.graphs import Spectrum, copies, edge_weights, ranks_by
from fimjax._host.eigen import top_eigenvectors

_BLOCK = 512


def sparse_spectrum(points: np.ndarray, neighbours: int, count: int) -> Spectrum:
    """In so many dimensions, comparing every pair is quicker than a tree."""
    n = len(points)
    parts = {j: points[j : j + _BLOCK] for j in range(0, n, _BLOCK)}
    repeated = np.concatenate([copies(rows, points, j) for j, rows in parts.items()])
    blocks = (ranks_by(rows, points, repeated, j) for j, rows in parts.items())
    nearest = np.concatenate([
        np.argpartition(block, neighbours - 1, axis=1)[:, :neighbours].copy() for block in blocks
    ])  # fmt: skip
    places = np.repeat(np.arange(n), neighbours), nearest.ravel()
    half = sparse.csr_array((edge_weights(points, nearest).ravel(), places), shape=(n, n))
    return Spectrum(*top_eigenvectors((half + half.T).tocsr(), min(count, n)))
