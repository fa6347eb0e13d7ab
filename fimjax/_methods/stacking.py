"""From several classifiers' votes to the chance that a class is right.

Each gives votes for every curve, and for each known curve the votes that it gets when left out.
The votes are added up, with the weights under which the left-out labels are likeliest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fimjax._core.arrays import one_hot
from fimjax._core.neighbours import squared_distances
from fimjax._methods.base import softmax

_WRONG = 0.1  # the share of known labels that may be mistakes
_DOUBT = 2  # the prior standard deviation of a weight's log


class Votes(NamedTuple):
    of_all: np.ndarray  # (n, k)
    left_out: np.ndarray  # (known, k)
    weight: float  # before any label is seen


class Stacked(NamedTuple):
    probabilities: np.ndarray  # (n, k)
    of_known: np.ndarray  # (known, k): from a curve's own label and the others', as few are wrong
    tried: int  # known curves whose class has another one
    right: int  # those of them that the other known curves predict


def nearest_centroid(scores: np.ndarray, known: np.ndarray, k: int, weight: float) -> Votes:
    """Vote by the squared distance to the mean of each class's known curves."""
    given = known >= 0
    members = one_hot(known[given], k, float)
    sizes = members.sum(axis=0)
    centres = members.T @ scores[given] / np.maximum(sizes, 1)[:, None]
    distances = squared_distances(scores, centres)
    unit = np.std(distances - distances.mean(axis=1, keepdims=True)) + 1e-9
    # Without a curve, its own class's mean lies further from it.
    further = np.where(members > 0, sizes / np.maximum(sizes - 1, 1), 1) ** 2
    return Votes(-distances / unit, -distances[given] * further / unit, weight)


def stacked(sources: Sequence[Votes], labels: np.ndarray) -> Stacked:
    """`labels` are those of the known curves."""
    from scipy.optimize import minimize
    from scipy.special import log_softmax

    tried = np.bincount(labels)[labels] > 1
    left_out = np.array([own.left_out[tried] for own in sources])
    prior = np.array([own.weight for own in sources])
    k = left_out.shape[2]
    truth = one_hot(labels[tried], k, float)

    def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
        weights = prior * np.exp(logs)
        predicted = log_softmax(np.tensordot(weights, left_out, 1), axis=1)
        slopes = np.tensordot(left_out, np.exp(predicted) - truth) * weights
        return logs @ logs / (2 * _DOUBT**2) - np.sum(predicted * truth), slopes + logs / _DOUBT**2

    bounds = [(-4 * _DOUBT, 4 * _DOUBT)] * len(prior)
    weights = prior * np.exp(minimize(loss, 0 * prior, jac=True, bounds=bounds).x)
    by_others = np.tensordot(weights, left_out, 1)
    right = by_others.argmax(axis=1) == labels[tried]
    of_known = one_hot(labels, k, float)
    of_known[tried] = softmax(by_others + np.log(np.where(truth, 1 - _WRONG, _WRONG / k)))
    votes = np.tensordot(weights, [own.of_all for own in sources], 1)
    return Stacked(softmax(votes), of_known, int(tried.sum()), int(right.sum()))
