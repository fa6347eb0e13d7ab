"""Estimates of the information in labels, for models whose clusters MLMI ranks badly.

MLMI describes each cluster by round Gaussians of one width, so it favours compact clusters over
thin or curved ones.
"""

from collections.abc import Sequence

import numpy as np

NEIGHBOURS = 10
_FLOOR = 1e-6  # added to each variance; the scores' variances sum to 1


def gaussian_information(scores: np.ndarray, candidates: Sequence[np.ndarray]) -> np.ndarray:
    """Return H(z) - H(z | y) in nats, with the entropies of Gaussians of the same covariances.

    Up to a term that no labels change, it is a lower bound on the information.
    """
    n, d = scores.shape

    def scatter(points: np.ndarray) -> np.ndarray:
        centred = points - points.mean(axis=0)
        return centred.T @ centred

    def entropy(covariance: np.ndarray) -> np.ndarray:
        return 0.5 * np.linalg.slogdet(covariance + _FLOOR * np.eye(d))[1]

    def within(labels: np.ndarray) -> float:
        names, sizes = np.unique(labels, return_counts=True)
        scatters = np.array([scatter(scores[labels == name]) for name in names])
        # One imaginary curve of the pooled covariance keeps small clusters from looking flat.
        covariances = (scatters + scatters.sum(axis=0) / n) / (sizes[:, None, None] + 1)
        return sizes @ entropy(covariances) / n

    return entropy(scatter(scores) / n) - np.array([within(labels) for labels in candidates])


def neighbour_information(scores: np.ndarray, candidates: Sequence[np.ndarray]) -> np.ndarray:
    """Return H(y) - H(y | z) in nats, with p(y | z) the label's share among a curve's neighbours.

    The neighbours and their weights are those of FSMIclust's kernel.
    """
    from scipy.special import entr

    from fimjax._host.neighbours import Neighbours

    n, count = len(scores), min(NEIGHBOURS, len(scores) - 1)
    kernel = Neighbours(scores, scores, count).kernel(count)

    def information(labels: np.ndarray) -> float:
        votes = kernel @ np.eye(labels.max() + 1)[labels]
        doubt = entr(votes / votes.sum(axis=1, keepdims=True)).sum() / n
        return entr(np.bincount(labels) / n).sum() - doubt

    return np.array([information(labels) for labels in candidates])
