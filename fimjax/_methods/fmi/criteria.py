"""Estimates of the information in labels, for models whose clusters MLMI ranks badly.

MLMI describes each cluster by round Gaussians of one width, so it favours compact clusters over
thin or curved ones.
"""

import numpy as np

from fimjax._core.mixture import maximise

NEIGHBOURS = 10


def gaussian_information(scores: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Return H(z) - H(z | y) in nats, with the entropies of Gaussians of the same covariances.

    Up to a term that no labels change, it is a lower bound on the information.
    """

    def entropy(labels: np.ndarray) -> float:
        shares, _, covariances = maximise(
            1.0 * (labels[:, None] == np.unique(labels)), scores[None]
        )
        return 0.5 * shares @ np.linalg.slogdet(covariances)[1]

    return entropy(np.zeros(len(scores))) - np.array(list(map(entropy, candidates)))


def neighbour_information(scores: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Return H(y) - H(y | z) in nats, with p(y | z) the label's share among a curve's neighbours.

    The neighbours and their weights are those of FSMIclust's kernel.
    """
    from scipy.special import entr

    from fimjax._host.neighbours import Neighbours

    n, count = len(scores), min(NEIGHBOURS, len(scores) - 1)
    kernel = Neighbours(scores, scores, count).kernel(count)

    def information(labels: np.ndarray) -> float:
        votes = kernel @ np.eye(labels.max() + 1)[labels]
        within = entr(votes / votes.sum(axis=1, keepdims=True)).sum() / n
        return entr(np.bincount(labels) / n).sum() - within

    return np.array([information(labels) for labels in candidates])
