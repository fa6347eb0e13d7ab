"""A Gaussian mixture on the scores, with full covariances.

For sparse visits the scores are uncertain, and the mixture is fitted to what each curve's
visits say about its true scores. It runs in NumPy, so trying many k compiles nothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fimjax._host.stored import stored
from fimjax._methods.base import over_doubt, softmax
from fimjax._scores.score_map import Scored

_STARTS = 6
_TRIAL_STEPS = 12  # of EM from every start, before the best goes on
_MAX_STEPS = 200
_SEED_CURVES = 6  # in a component that starts where the others fit worst
_FLOOR = 1e-6  # added to each variance; the scores' variances sum to 1

Likelihood = tuple[np.ndarray, np.ndarray]


def with_scores(scored: Scored, q: int) -> Scored:
    """Return complete curves with their first q scores, however many the pipeline kept."""
    if q == scored.scores.shape[1]:
        return scored
    return replace(scored.source, n_components=q).scored(scored.curves, scored.doubt)


class _Expectation(NamedTuple):
    joint: np.ndarray  # (n, k): log weight + log density
    points: np.ndarray  # (k or 1, n, q): the true scores' mean, given each component
    spread: np.ndarray | None  # (k, n, q, q): their covariance


@stored("mixture")
class Mixture:
    weights: np.ndarray  # (k,)
    means: np.ndarray  # (k, q)
    covariances: np.ndarray  # (k, q, q)

    def posterior(self, scored: Scored) -> np.ndarray:
        if scored.source.sparse:
            return softmax(self.expect(scored.scores, scored.likelihood()).joint)
        q = self.means.shape[1]
        return over_doubt(lambda part: self.members(with_scores(part, q).scores), scored)

    def members(self, scores: np.ndarray) -> np.ndarray:
        """Return the probabilities (n, k) of scores that are known exactly."""
        return softmax(self.expect(scores, None).joint)

    def expect(self, scores: np.ndarray, likelihood: Likelihood | None) -> _Expectation:
        whiten = np.linalg.inv(np.linalg.cholesky(self.covariances))
        prior = np.log(self.weights) + np.log(np.einsum("kjj->kj", whiten)).sum(axis=1)
        if likelihood is None:
            white = (scores - self.means[:, None]) @ whiten.transpose(0, 2, 1)
            return _Expectation(
                prior - 0.5 * np.einsum("knj,knj->nk", white, white), scores[None], None
            )
        precision = whiten.transpose(0, 2, 1) @ whiten
        pull = np.einsum("kij,kj->ki", precision, self.means)
        spread = np.linalg.inv(precision[:, None] + likelihood[0])
        total = pull[:, None] + likelihood[1]
        points = (spread @ total[..., None])[..., 0]
        fit = np.sum(total * points, axis=2) + np.linalg.slogdet(spread)[1]
        return _Expectation(
            prior + 0.5 * (fit.T - np.sum(pull * self.means, axis=1)), points, spread
        )


def _maximise(members: np.ndarray, points: np.ndarray, spread: np.ndarray | None) -> Mixture:
    """The M step. One imaginary curve of the pooled covariance keeps small components sane."""
    sizes = members.sum(axis=0) + 1e-10
    means = (members.T[:, None] @ points)[:, 0] / sizes[:, None]
    centred = points - means[:, None]
    scatter = (centred * members.T[..., None]).transpose(0, 2, 1) @ centred
    if spread is not None:
        scatter += np.einsum("nk,knij->kij", members, spread)
    covariances = (scatter + scatter.sum(axis=0) / sizes.sum()) / (sizes[:, None, None] + 1)
    covariances += _FLOOR * np.eye(means.shape[1])
    return Mixture(weights=sizes / sizes.sum(), means=means, covariances=covariances)


def _em(
    mixture: Mixture, scores: np.ndarray, likelihood: Likelihood | None, steps: int
) -> tuple[float, Mixture]:
    value = -np.inf
    for _ in range(steps):
        joint, points, spread = mixture.expect(scores, likelihood)
        top = joint.max(axis=1, keepdims=True)
        odds = np.exp(joint - top)
        totals = odds.sum(axis=1, keepdims=True)
        value, previous = float(np.sum(top + np.log(totals))), value
        if abs(value - previous) < 1e-4 * len(scores):
            break
        mixture = _maximise(odds / totals, points, spread)
    return value, mixture


def _kmeans_members(scores: np.ndarray, k: int, random: np.random.Generator) -> np.ndarray:
    centres, nearest = [], np.full(len(scores), 1e30)
    for _ in range(k):
        centres.append(scores[np.argmax(nearest / random.exponential(size=len(scores)))])
        nearest = np.minimum(nearest, np.sum((scores - centres[-1]) ** 2, axis=1))
    means = np.array(centres)
    for _ in range(5):
        closeness = np.round(scores @ means.T - 0.5 * np.sum(means**2, axis=1), 9)
        members = np.eye(k)[np.argmax(closeness, axis=1)]
        means = members.T @ scores / np.maximum(members.sum(axis=0), 1)[:, None]
    return members


def _grown_members(smaller: Mixture, scores: np.ndarray) -> np.ndarray:
    """Add a component where a mixture fits worst. Random starts would miss a rare group."""
    joint = smaller.expect(scores, None).joint
    worst = scores[np.argmin(np.round(joint.max(axis=1), 6))]
    distances = np.round(np.sum((scores - worst) ** 2, axis=1), 9)
    members = np.pad(softmax(joint), [(0, 0), (0, 1)])
    members[np.argsort(distances, kind="stable")[:_SEED_CURVES]] = np.eye(members.shape[1])[-1]
    return members


def parameter_count(k: int, q: int) -> int:
    return k * (1 + q + q * (q + 1) // 2) - 1


def fit_mixture(
    scored: Scored, n_clusters: int, seed: int, smaller: Mixture | None = None
) -> tuple[Mixture, float]:
    """Return the best of several EM runs, and its BIC as 2 log L - p log n. Larger is better.

    `smaller` has one component fewer, and gives one more start.
    """
    scores, random = scored.scores, np.random.default_rng(seed)
    likelihood = scored.likelihood() if scored.source.sparse else None
    count = _STARTS if n_clusters > 1 else 1
    starts = [_kmeans_members(scores, n_clusters, random) for _ in range(count)]
    starts += [_grown_members(smaller, scores)] if smaller else []
    trials = [
        _em(_maximise(members, scores[None], None), scores, likelihood, _TRIAL_STEPS)
        for members in starts
    ]
    best = max(trials, key=lambda trial: round(trial[0], 6))[1]
    value, mixture = _em(best, scores, likelihood, _MAX_STEPS)
    n, q = scores.shape
    return mixture, 2 * value - parameter_count(n_clusters, q) * np.log(n)
