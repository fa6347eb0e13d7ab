"""EM for a Gaussian mixture with full covariances, for NumPy or JAX arrays.

The scores' variances sum to 1. Where they are uncertain, `likelihood` is that of
`Scored.likelihood`, and the mixture is fitted to the true scores behind them.
"""

from functools import partial
from typing import Any, NamedTuple

from fimjax._core.arrays import AnyArray, dot, iterate, squared_norms

Likelihood = tuple[AnyArray, AnyArray] | None


class Gaussians(NamedTuple):
    weights: AnyArray  # (k,)
    means: AnyArray  # (k, q)
    covariances: AnyArray  # (k, q, q)


class Expectation(NamedTuple):
    joint: AnyArray  # (n, k): log weight + log density
    points: AnyArray  # (k or 1, n, q): the true scores' mean, given each component
    spread: AnyArray = None  # (k, n, q, q): their covariance


def expect(mixture: Gaussians, scores: AnyArray, likelihood: Likelihood = None) -> Expectation:
    xp, (weights, means, covariances) = scores.__array_namespace__(), mixture
    whiten = xp.linalg.inv(xp.linalg.cholesky(covariances))
    prior = xp.log(weights) + xp.log(xp.einsum("kjj->kj", whiten)).sum(axis=1)
    if likelihood is None:
        white = dot(scores - means[:, None], whiten.mT)
        return Expectation(prior - 0.5 * squared_norms(white).T, scores[None])
    precision = dot(whiten.mT, whiten)
    pull = dot(precision, means[..., None])[..., 0]
    spread = xp.linalg.inv(precision[:, None] + likelihood[0])
    total = pull[:, None] + likelihood[1]
    points = dot(spread, total[..., None])[..., 0]
    fit = xp.sum(total * points, axis=2) + xp.linalg.slogdet(spread)[1]
    return Expectation(prior + 0.5 * (fit.T - xp.sum(pull * means, axis=1)), points, spread)


def maximise(members: AnyArray, points: AnyArray, spread: AnyArray = None) -> Gaussians:
    """The M step. One imaginary curve of the pooled covariance keeps small components sane."""
    xp, sizes = points.__array_namespace__(), members.sum(axis=0) + 1e-10
    means = dot(members.T[:, None], points)[:, 0] / sizes[:, None]
    centred = points - means[:, None]
    scatter = dot((centred * members.T[..., None]).mT, centred)
    if spread is not None:
        scatter += dot(members.T[:, None], spread.reshape(*spread.shape[:2], -1)).reshape(
            scatter.shape
        )
    covariances = (scatter + scatter.sum(axis=0) / sizes.sum()) / (sizes[:, None, None] + 1)
    floor = max(1e-6, 84 * xp.finfo(points.dtype).eps) * xp.eye(means.shape[1], dtype=means.dtype)
    return Gaussians(sizes / sizes.sum(), means, covariances + floor)


def em(
    start: Gaussians, scores: AnyArray, steps: int, tolerance: float, likelihood: Likelihood = None
) -> tuple[Gaussians, AnyArray]:
    """Return the mixture and its log-likelihood, once a step gains under `tolerance` a curve."""
    xp = scores.__array_namespace__()

    def step(_: Any, state: tuple[Any, ...]) -> tuple[Any, ...]:
        mixture, previous, _ = state
        joint, points, spread = expect(mixture, scores, likelihood)
        top = joint.max(axis=1, keepdims=True)
        odds = xp.exp(joint - top)
        totals = odds.sum(axis=1, keepdims=True)
        value = xp.sum(top + xp.log(totals))
        done = xp.abs(value - previous) < tolerance * len(scores)
        better = maximise(odds / totals, points, spread)
        return Gaussians(*map(partial(xp.where, done), mixture, better)), value, done

    first = start, xp.asarray(-xp.inf, scores.dtype), xp.asarray(False)
    return iterate(step, first, steps, lambda state: state[2])[:2]
