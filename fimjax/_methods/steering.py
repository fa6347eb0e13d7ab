"""Grouping with a few known labels. docs/steering.md describes it.

The labels are a Gaussian process over the curves. Its kernel adds up each view's graph and each
view's scores, with the weights under which the known labels are likeliest. Its votes are
stacked with those of the nearest centroid in each view where distance has a meaning.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fimjax._core import graphs
from fimjax._core.arrays import Uniform, first_best, one_hot
from fimjax._core.comparison import Comparison
from fimjax._core.kmeans import kmeans
from fimjax._core.views.base import OWN
from fimjax._methods.stacking import Stacked, Votes, nearest_centroid, stacked

WITH_KNOWN = " plus the share of the known labels that are met"  # after a criterion's name
NOISE = 0.1  # the variance of a label around the process, whose own is about 1
_SCORES, _AGREED = 0.3, 0.3  # the prior weights of all scores, and of what the graphs agree on
_PRIOR = 0.5  # labels' worth of belief in the prior weights
_HEAD_START = 0.1  # of the cluster that k-means gives a curve
_PROCESS, _CENTROID = 3, 0.2  # the prior weights of their votes
_ROUNDS = 10
_FOLDS = 6
_WEIGHED = 500  # the most labels that set the weights


class Space(NamedTuple):
    """Columns whose inner products are the kernel, in the same order as the views."""

    graphs: list[np.ndarray]
    scores: list[np.ndarray]
    agreed: np.ndarray
    weights: np.ndarray  # of each graph, over its prior weight

    @property
    def rows(self) -> np.ndarray:
        return np.hstack([*self.graphs, *self.scores, self.agreed])


class Steered(NamedTuple):
    labels: np.ndarray
    space: Space
    chances: Stacked


def with_graphs(source: Comparison | np.ndarray, solve: graphs.Solver | None = None) -> Comparison:
    """Return a comparison that has graphs, from any comparison or from scores alone."""
    if not isinstance(source, Comparison):
        source = Comparison({"scores": source}, {"scores": OWN}, None)
    return source.with_solver(solve or graphs.spectra)


def _targets(labels: np.ndarray, k: int) -> np.ndarray:
    members = one_hot(labels, k, float)
    return members - members.mean(axis=0)


def _precision(rows: np.ndarray) -> np.ndarray:
    return np.linalg.inv(rows @ rows.T + NOISE * np.eye(len(rows)))


def _likeliest_weights(blocks: Sequence[np.ndarray], labels: np.ndarray) -> np.ndarray:
    """Weigh the blocks of the known curves by MacKay's fixed point for the evidence."""
    weights, free = np.ones(len(blocks)), len(np.unique(labels)) - 1
    kernels = np.array([block @ block.T for block in blocks])
    targets = _targets(labels, labels.max() + 1)
    for _ in range(_ROUNDS if free else 0):
        # The 1 is a constant that all curves share.
        kernel = np.tensordot(weights, kernels, 1) + 1 + NOISE * np.eye(len(labels))
        precision = np.linalg.inv(kernel)
        pull = precision @ targets
        scale = np.sum(targets * pull) / (len(labels) * free)
        used = np.tensordot(kernels, pull @ pull.T / scale)
        offered = np.tensordot(kernels, free * precision)
        weights = (weights * used + _PRIOR) / (offered + _PRIOR)
    return weights


def _blocks(comparison: Comparison, k: int) -> list[np.ndarray]:
    """Return the parts of a `Space`, with their prior weights."""
    count, joined = len(comparison.points), graphs.joined(comparison.vectors(k))
    blocks = [
        *np.split(joined * (1 - _SCORES) ** 0.5, count, axis=1),
        *(own * (_SCORES / count) ** 0.5 for own in comparison.points.values()),
        graphs.agreed(joined, k) * _AGREED**0.5,
    ]
    return [own - own.mean(axis=0) for own in blocks]


def _by_class(known: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(known >= 0)
    return rows[np.argsort(known[rows], kind="stable")]


def _weighed(blocks: list[np.ndarray], known: np.ndarray | None) -> Space:
    count, weights = len(blocks) // 2, np.ones(len(blocks))
    if known is not None and len(rows := _by_class(known)):
        rows = rows[:: -(-len(rows) // _WEIGHED)]
        weights = _likeliest_weights([own[rows] for own in blocks], known[rows])
    blocks = [own * weight**0.5 for own, weight in zip(blocks, weights, strict=True)]
    return Space(blocks[:count], blocks[count:-1], blocks[-1], weights[:count])


def space_of(comparison: Comparison, k: int, known: np.ndarray | None) -> Space:
    return _weighed(_blocks(comparison, k), known)


def _left_out(blocks: list[np.ndarray], labels: np.ndarray, k: int) -> np.ndarray:
    """Return the votes for each known curve from the others. Nor has it a say in the weights."""
    targets, votes = _targets(labels, k), np.zeros((len(labels), k))
    for fold in range(min(_FOLDS, len(labels))):
        rows, others = _by_class(labels)[fold::_FOLDS], labels.copy()
        others[rows] = -1
        precision = _precision(_weighed(blocks, others).rows)
        votes[rows] = (targets - precision @ targets / np.diag(precision)[:, None])[rows]
    return votes


def _seeded(known: np.ndarray, groups: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Let its middle member stand as the known curve of each cluster that has no name."""
    seeds = known.copy()
    for j in np.setdiff1d(groups, known):
        members = np.flatnonzero(groups == j)
        offsets = rows[members] - rows[members].mean(axis=0)
        seeds[members[first_best(-np.sum(offsets**2, axis=1))]] = j
    return seeds


def steered(
    comparison: Comparison,
    k: int,
    known: np.ndarray,
    uniform: Uniform,
    centroid_views: Iterable[np.ndarray] = (),
) -> Steered:
    """Return labels in which each known curve has its own, and other clusters fill what is left.

    `centroid_views` are the scores of views in which the nearest centroid has a vote.
    """
    blocks = _blocks(comparison, k)
    space = _weighed(blocks, known)
    vectors = comparison.vectors(k) * space.weights[:, None, None] ** 0.5
    agreed = graphs.agreed(graphs.joined(vectors), k)
    groups = kmeans(agreed, k, uniform, known=known)
    seeds = _seeded(known, groups, agreed)

    rows, given = space.rows, seeds >= 0
    pull = _precision(rows[given]) @ _targets(seeds[given], k)
    votes = rows @ (rows[given].T @ pull) + _HEAD_START * one_hot(groups, k, float)
    left_out = _left_out([own[given] for own in blocks], seeds[given], k)
    centroids = [nearest_centroid(own, seeds, k, _CENTROID) for own in centroid_views]
    chances = stacked([Votes(votes, left_out, _PROCESS), *centroids], seeds[given])
    labels = np.where(given, seeds, first_best(chances.probabilities, axis=1))
    chances.probabilities[given] = chances.of_known
    return Steered(labels, space, chances)


def matching(shares: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the order of the columns of `shares` (n, k) that meets most of the known labels."""
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(one_hot(known, shares.shape[1], float).T @ shares, True)[1]


def share_met(candidates: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the share of the known labels that each candidate's labels agree with."""
    return np.sum(candidates == known, axis=1) / np.sum(known >= 0)
