"""Leading eigenvectors of a sparse kernel."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackNoConvergence, eigsh

_DENSE = 150  # curves in a piece, up to which LAPACK beats ARPACK
_TIE = 1e-9


def _piece_eigenvectors(piece: sparse.csr_array, count: int) -> tuple[np.ndarray, np.ndarray]:
    n = piece.shape[0]
    count = min(count, n)
    if n <= max(_DENSE, 8 * count):
        return linalg.eigh(piece.toarray(), subset_by_index=(n - count, n - 1))
    start = np.random.default_rng(0).uniform(0.5, 1.5, n)
    try:
        return eigsh(piece, count, which="LA", v0=start, ncv=max(3 * count, 30), maxiter=60)
    except ArpackNoConvergence:
        # The top of the spectrum is crowded. Inverting about a point just above it spreads it.
        top = min(piece.sum(axis=1).max(), _upper_bound(piece))
        return eigsh(piece.tocsc(), count, sigma=top * (1 + 1e-6), v0=start, maxiter=1000)


def _upper_bound(piece: sparse.csr_array) -> float:
    """Bound the largest eigenvalue by the Collatz-Wielandt ratio of a power iterate."""
    vector = np.ones(piece.shape[0])
    for _ in range(100):
        vector = np.maximum(piece @ (vector / vector.max()), 1e-200)
    return float(np.max(piece @ vector / vector))


def top_eigenvectors(kernel: sparse.csr_array, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the algebraically largest eigenvalues (count,), falling, and vectors (n, count).

    Each connected piece is solved alone: one Lanczos run would miss eigenvalues that pieces
    share, and leave noise where a vector should be zero. Of equal eigenvalues, the larger
    piece's comes first, and then that of the piece with the earlier curve.
    """
    n_pieces, piece_of = connected_components(kernel, directed=False)
    sizes = np.bincount(piece_of)
    bounds = np.zeros(n_pieces)  # no eigenvalue of a piece is above its largest row sum
    np.maximum.at(bounds, piece_of, kernel.sum(axis=1))
    found: list[tuple[float, int, np.ndarray, np.ndarray]] = []
    for piece in np.argsort(-bounds, kind="stable"):
        if len(found) == count and bounds[piece] < found[-1][0] - _TIE:
            break
        rows = np.flatnonzero(piece_of == piece)
        values, vectors = _piece_eigenvectors(kernel[rows][:, rows], count)
        found += [(value, piece, rows, v) for value, v in zip(values, vectors.T, strict=True)]
        found.sort(key=lambda item: (-round(item[0] / _TIE), -sizes[item[1]], item[1]))
        del found[count:]
    full = np.zeros((kernel.shape[0], count))
    for column, (_, _, rows, vector) in enumerate(found):
        full[rows, column] = vector
    return np.array([item[0] for item in found]), full


def degree_normalised(kernel: sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
    """Return D^(-1/2) K D^(-1/2) and the diagonal of D^(-1/2), where D holds K's row sums."""
    factors = 1 / np.sqrt(kernel.sum(axis=1))
    scaling = sparse.diags_array(factors)
    return (scaling @ kernel @ scaling).tocsr(), factors


def concentrating_rotation(vectors: np.ndarray) -> np.ndarray:
    """Return the rotation (k, k) after which each column is positive on one group of rows.

    It is that of Damle, Minden and Ying (2019): pivoted QR picks k rows that are as unlike as
    possible, and the rotation turns each towards an axis of its own.
    """
    n, count = vectors.shape
    # The slight tilt makes the earlier row win where rows tie, whatever the rounding.
    tilted = vectors.T * (1 - 1e-7 * np.arange(n) / n)
    pivots = linalg.qr(tilted, mode="r", pivoting=True)[1][:count]
    left, _, right = np.linalg.svd(vectors[pivots].T)
    return left @ right
