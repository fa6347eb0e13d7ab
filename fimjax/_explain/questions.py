"""The curves whose labels would tell most about all the others."""

import numpy as np

from fimjax._core.arrays import first_best
from fimjax._core.comparison import Comparison
from fimjax._core.pca import principal_axes
from fimjax._methods.steering import NOISE, space_of, with_graphs

_LEAST, _EACH = 100, 4  # the questions and the dimensions that are kept: in all, and per cluster
_MOST_CLUSTERS = 40  # that are told apart, since the work grows as the square of that


def ranked(source: Comparison | np.ndarray, k: int, known: np.ndarray | None) -> np.ndarray:
    """Pick in turn the curve whose label most lowers the summed variance of the steering process.

    That is a typical curve of a large region in which nothing is known yet.
    """
    k = min(max(k, 2), _MOST_CLUSTERS)
    rows, most = space_of(with_graphs(source), k, known).rows, max(_LEAST, _EACH * k)
    # Among centred rows, all but one cluster would imply the last. This makes them independent.
    rows = np.pad(rows, [(0, 0), (0, 1)], constant_values=(rows.var(axis=0).sum() / (k - 1)) ** 0.5)
    rows = rows @ principal_axes(rows, most)[1].T
    free = np.ones(len(rows), bool) if known is None else known < 0
    # Each row times the covariance of the process's coefficients, given the labels so far.
    unsure = rows @ np.linalg.inv(np.eye(rows.shape[1]) + rows[~free].T @ rows[~free] / NOISE)
    sizes, picked = np.mean(rows**2, axis=0), []
    for _ in range(min(most, free.sum())):
        variances = np.einsum("nd,nd->n", unsure, rows) + NOISE
        row = first_best(np.where(free, unsure**2 @ sizes / variances, -1))
        unsure = unsure - np.outer(unsure @ rows[row], unsure[row] / variances[row])
        free[row] = False
        picked.append(row)
    return np.array(picked, np.int64)
