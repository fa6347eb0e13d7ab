"""A Gaussian mixture on the scores, with full covariances.

For sparse visits the scores are uncertain, and the mixture is fitted to what each curve's
visits say about its true scores. It runs in NumPy, so trying many k compiles nothing.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from jaxtyping import Array

from fimjax._core.kmeans import from_exponentials, runs
from fimjax._core.mixture import Gaussians, em, expect, maximise
from fimjax._methods.base import Posterior, softmax
from fimjax._scores.score_map import Scored

_STARTS = 6
_TRIAL_STEPS = 12  # of EM from every start, before the best goes on
_MAX_STEPS = 200
_TOLERANCE = 1e-4
_LLOYD_STEPS = 4  # few, so that the starts differ
_SEED_CURVES = 6  # in a component that starts where the others fit worst


def with_scores(scored: Scored, q: int) -> Scored:
    """Return complete curves with their first q scores, however many the pipeline kept."""
    if q == scored.scores.shape[1]:
        return scored
    more = replace(scored.source, n_components=q)
    return more.scored(scored.curves, uncertainty=scored.uncertainty, side=scored.side)


@dataclass(frozen=True, kw_only=True, eq=False)
class Mixture(Posterior):
    weights: np.ndarray  # (k,)
    means: np.ndarray  # (k, q)
    covariances: np.ndarray  # (k, q, q)

    @property
    def gaussians(self) -> Gaussians:
        return Gaussians(self.weights, self.means, self.covariances)

    def of_scores(self, scores: np.ndarray) -> np.ndarray:
        return softmax(expect(self.gaussians, scores).joint)

    def of_complete(self, scored: Scored) -> np.ndarray:
        return self.of_scores(with_scores(scored, self.means.shape[1]).scores)

    def in_jax(self, scored: Scored) -> Array:
        if scored.source.sparse:
            raise ValueError(
                "This model of sparse visits was saved by an earlier release, and is no JAX "
                "function. Use predict_proba, or cluster the curves again."
            )
        return super().in_jax(scored)

    def of_curves(self, scored: Scored) -> np.ndarray:
        if scored.source.sparse:
            return softmax(expect(self.gaussians, scored.scores, scored.likelihood()).joint)
        return super().of_curves(scored)


def _grown_members(smaller: Mixture, scores: np.ndarray) -> np.ndarray:
    """Add a component where a mixture fits worst. Random starts would miss a rare group."""
    joint = expect(smaller.gaussians, scores).joint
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
    exponentials = random.exponential(size=(count, n_clusters, 1, len(scores))).swapaxes(0, 1)
    starts = list(
        np.eye(n_clusters)[runs(scores, from_exponentials(exponentials), _LLOYD_STEPS).labels]
    )
    starts += [_grown_members(smaller, scores)] if smaller else []
    run_em = partial(em, scores=scores, tolerance=_TOLERANCE, likelihood=likelihood)
    trials = [run_em(maximise(members, scores[None]), steps=_TRIAL_STEPS) for members in starts]
    found, value = run_em(max(trials, key=lambda trial: round(trial[1], 6))[0], steps=_MAX_STEPS)
    n, q = scores.shape
    return Mixture(**found._asdict()), 2 * value - parameter_count(n_clusters, q) * np.log(n)
