"""Each view's neighbour graph: its eigenvectors, and its agreement with labels."""

from functools import reduce
from operator import add

import numpy as np
from scipy import sparse

from fimjax._host.eigen import top_eigenvectors

NEIGHBOURS = 10
_CLOSEST = 3  # the neighbours whose labels are compared with a curve's own
_BLOCK = 512


def _squared_distances(rows: np.ndarray, scores: np.ndarray) -> np.ndarray:
    squared = (-2 * rows) @ scores.T
    squared += np.sum(scores**2, axis=1)
    squared += np.sum(rows**2, axis=1)[:, None]
    return squared


class Graph:
    """The nearest neighbours in one view. In so many dimensions a tree would be slower."""

    def __init__(self, scores: np.ndarray) -> None:
        n, found, gaps = len(scores), [], []
        count = min(NEIGHBOURS, n - 1)
        for start in range(0, n, _BLOCK):
            squared = _squared_distances(scores[start : start + _BLOCK], scores)
            np.fill_diagonal(squared[:, start:], np.inf)
            # Of curves that tie, the tilt makes the earlier one nearer, whatever the rounding.
            squared += 1e-11 * np.arange(1, n + 1)
            rows = np.argpartition(squared, count - 1, axis=1)[:, :count]
            order = np.argsort(np.take_along_axis(squared, rows, axis=1), axis=1)
            found.append(np.take_along_axis(rows, order, axis=1))
            gaps.append(scores[found[-1]] - scores[start : start + _BLOCK, None])
        self.nearest = np.concatenate(found)
        self.distances = np.linalg.norm(np.concatenate(gaps), axis=2)

    def _matrix(self, values: np.ndarray) -> sparse.csr_array:
        n, count = values.shape
        places = np.repeat(np.arange(n), count), self.nearest[:, :count].ravel()
        return sparse.csr_array((values.ravel(), places), shape=(n, n))

    def kernel(self, count: int = NEIGHBOURS) -> sparse.csr_array:
        """Return FSMIclust's local-scaling kernel, with 0 on its diagonal."""
        distances = self.distances[:, :count]
        sigma = distances[:, -1] + 1e-4
        exponent = distances**2 / (2 * sigma[:, None] * sigma[self.nearest[:, :count]])
        half = self._matrix(np.exp(-np.minimum(exponent, 10)))
        return half.maximum(half.T)

    def votes(self, labels: np.ndarray, k: int) -> np.ndarray:
        """Return each label's share (n, k) among a curve's close neighbours."""
        return np.eye(k)[labels[self.nearest[:, :_CLOSEST]]].mean(axis=1)

    def agreement(self, labels: np.ndarray, k: int) -> float:
        """Return the mutual information of a curve's label and a close neighbour's, in nats."""
        pairs = (k * labels[:, None] + labels[self.nearest[:, :_CLOSEST]]).ravel()
        joint = np.bincount(pairs, minlength=k * k).reshape(k, k) / len(pairs)
        apart = np.outer(joint.sum(axis=1), joint.sum(axis=0))
        return float(np.sum(joint[joint > 0] * np.log(joint[joint > 0] / apart[joint > 0])))


def fused(graphs: list[Graph]) -> sparse.csr_array:
    """Return the square of the kernels' sum, which favours pairs that many views join."""
    return reduce(add, (graph.kernel() for graph in graphs)).power(2)


def embedding(kernel: sparse.csr_array, count: int) -> np.ndarray:
    """Return the leading eigenvectors (n, count) of the degree-normalised kernel."""
    degrees = kernel.sum(axis=1)
    # A little extra degree keeps a few loosely joined curves from taking an eigenvector.
    scaling = sparse.diags_array((degrees + 0.01 * degrees.mean()) ** -0.5)
    return top_eigenvectors((scaling @ kernel @ scaling).tocsr(), min(count, len(degrees)))[1]
