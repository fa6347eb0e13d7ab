"""Groups that differ in how they vary, as in the paper's Simulation 2.

They cross each other, so no line parts them and no graph does. A mixture of Student's t
distributions on a few scores finds them, and its heavy tails keep an odd curve from bending it.
"""

from typing import Any, NamedTuple

from fimjax._core.arrays import (
    AnyArray,
    Uniform,
    dot,
    first_best,
    iterate,
    one_hot,
    ramp,
    whole_numbers,
)
from fimjax._core.graphs import landmarks
from fimjax._core.mi import NEVER

SCORES = 4
COMPONENTS = 5  # the most
_FREEDOM = 4  # degrees, of each component
_STARTS = 8
_STEPS = 15, 30  # of EM from every start, and then from the best
_SHRINKING = 0.3  # curves' worth of the pooled scatter, in that of each component
_EVIDENCE = 0.05, 0.15  # where belief in the mixture begins, and where it is full


class Students(NamedTuple):
    """A mixture. Leading axes hold several."""

    distances: AnyArray  # (…, K, terms): from `_terms` to squared Mahalanobis distances
    offsets: AnyArray  # (…, K): the log of each weight over its scale, or NEVER if it is unused


class _Expected(NamedTuple):
    shares: AnyArray  # (…, K, n)
    pulls: AnyArray  # (…, K, n): how much each curve counts in a component's mean
    likelihoods: AnyArray  # (…, n), as logs


def _terms(points: AnyArray) -> AnyArray:
    """Return 1, the coordinates and their products, as columns (terms, n)."""
    xp, products = points.__array_namespace__(), points[:, :, None] * points[:, None]
    return xp.hstack([xp.ones_like(points[:, :1]), points, products.reshape(len(points), -1)]).T


def _expect(mixture: Students, terms: AnyArray) -> _Expected:
    xp = terms.__array_namespace__()
    far = _FREEDOM + xp.maximum(dot(mixture.distances, terms), 0)
    joint = mixture.offsets[..., None] - (_FREEDOM + SCORES) / 2 * xp.log(far)
    top = joint.max(axis=-2, keepdims=True)
    odds = xp.exp(joint - top)
    total = odds.sum(axis=-2, keepdims=True)
    return _Expected(odds / total, (_FREEDOM + SCORES) / far, (top + xp.log(total))[..., 0, :])


def students(weights: AnyArray, means: AnyArray, scales: AnyArray) -> Students:
    """Take weights (…, K), means (…, K, SCORES) and scale matrices."""
    xp = means.__array_namespace__()
    scales = scales + 1e-4 * xp.eye(SCORES, dtype=means.dtype)
    precision = xp.linalg.inv(scales)
    pull = dot(precision, means[..., None])[..., 0]
    parts = (pull * means).sum(axis=-1)[..., None], -2 * pull, precision.reshape(*weights.shape, -1)
    offsets = xp.log(weights + 1e-30) - xp.linalg.slogdet(scales)[1] / 2
    return Students(xp.concat(parts, axis=-1), xp.where(weights > 0, offsets, NEVER))


def _maximise(expected: _Expected, terms: AnyArray, weights: AnyArray) -> Students:
    shares = expected.shares * weights[..., None, :]
    sizes, sums = shares.sum(axis=-1), dot(shares * expected.pulls, terms.T)
    firsts, seconds = sums[..., 1 : SCORES + 1], sums[..., SCORES + 1 :]
    means = firsts / (sums[..., :1] + 1e-9)
    scatter = seconds.reshape(*means.shape, SCORES) - means[..., None] * firsts[..., None, :]
    total = sizes.sum(axis=-1, keepdims=True)
    pooled = scatter.sum(axis=-3, keepdims=True) / total[..., None, None]
    scales = (scatter + _SHRINKING * pooled) / (sizes[..., None, None] + _SHRINKING)
    return students(sizes / total, means, scales)


def fitted_from(shares: AnyArray, points: AnyArray, weights: AnyArray, steps: int) -> Students:
    """Run EM on weighted points (n, SCORES), from memberships (…, K, n)."""
    terms = _terms(points)
    first = _maximise(_Expected(shares, 1, None), terms, weights)
    return iterate(lambda _, own: _maximise(_expect(own, terms), terms, weights), first, steps)


def memberships(mixture: Students, points: AnyArray) -> AnyArray:
    """Return the probability (…, n, K) of each component."""
    return _expect(mixture, _terms(points)).shares.mT


def _starts(points: AnyArray, uniform: Uniform) -> AnyArray:
    """Return memberships (counts, starts, K, n) around random curves, for 1 to K components."""
    xp = points.__array_namespace__()
    seeds = points[whole_numbers(uniform((COMPONENTS, _STARTS, COMPONENTS)), len(points))]
    used = xp.tri(COMPONENTS, dtype=points.dtype)[:, None, :, None]
    distances = (seeds**2).sum(axis=-1, keepdims=True) - 2 * dot(seeds, points.T)
    nearest = xp.where(used > 0, distances, xp.inf).argmin(axis=-2)
    even = used / used.sum(axis=-2, keepdims=True)
    return 0.9 * one_hot(nearest, COMPONENTS, points.dtype).mT + 0.1 * even


def fit_mixture(points: AnyArray, weights: AnyArray, uniform: Uniform) -> Students:
    """Return the mixture with the best BIC, of those with two curves for each parameter."""
    xp, terms, n = points.__array_namespace__(), _terms(points), weights.sum()
    some = landmarks(len(points))
    trials = fitted_from(_starts(points[some], uniform), points[some], weights[some], _STEPS[0])
    tried = _expect(trials, terms)
    best = first_best(dot(tried.likelihoods, weights) / n, axis=1)
    each = fitted_from(tried.shares[xp.arange(COMPONENTS), best], points, weights, _STEPS[1])
    q, counts = xp.any(points != 0, axis=0).sum(), xp.arange(1, COMPONENTS + 1)
    parameters = counts * (q + 1) * (q + 2) // 2
    bic = dot(_expect(each, terms).likelihoods, weights) - parameters * xp.log(n) / 2
    chosen = xp.where((counts == 1) | (n >= 2 * parameters), bic, -xp.inf).argmax()
    return Students(each.distances[chosen], each.offsets[chosen])


def _beyond_slices(shares: AnyArray, points: AnyArray, weights: AnyArray) -> AnyArray:
    """Return the part (K,) of each membership's variance that planes and spheres cannot give.

    A mixture also improves on a skewed, bent or long-tailed group, but by slices or rings.
    """
    xp, n = points.__array_namespace__(), weights.sum()
    sizes = dot(shares, weights)
    means = dot(shares * weights, points) / (sizes[:, None] + 1e-9)
    radii = xp.log(((points - means[:, None]) ** 2).sum(axis=-1) + 1e-3) * (sizes[:, None] > 0)
    columns = xp.vstack([points.T, radii])
    columns = (columns - columns.mean(axis=1)[:, None]) / (columns.std(axis=1)[:, None] + 1e-9)
    columns = xp.vstack([columns, xp.ones_like(weights)])
    ridge = 0.1 * xp.eye(len(columns), dtype=points.dtype)

    def predicted(slopes: AnyArray) -> AnyArray:
        return (1 + xp.tanh(dot(slopes, columns) / 2)) / 2

    def newton(_: Any, slopes: AnyArray) -> AnyArray:
        p = predicted(slopes)
        curvature = dot(columns * (weights * p * (1 - p))[:, None], columns.T) + ridge
        uphill = dot(weights * (shares - p), columns.T) - dot(slopes, ridge)
        return slopes + xp.linalg.solve(curvature, uphill[..., None])[..., 0]

    slopes = iterate(newton, xp.zeros((len(shares), len(columns)), points.dtype), 8)
    errors = dot((predicted(slopes) - shares) ** 2, weights)
    variances = dot((shares - sizes[:, None] / n) ** 2, weights)
    return xp.minimum(errors / (variances + 1e-6), 1) * (variances > 1e-3)


def belief(shares: AnyArray, points: AnyArray, weights: AnyArray, held: AnyArray) -> AnyArray:
    """Return from 0 to 1 how far memberships (n, K) are distinct groups that cross each other.

    `held` is the share of the curves' variance that the points hold.
    """
    xp, n = points.__array_namespace__(), weights.sum()
    crossing = dot(_beyond_slices(shares.T, points, weights), dot(weights, shares)) / n
    entropy = -dot(weights, (shares * xp.log(shares + 1e-12)).sum(axis=1)) / n
    return ramp(held * crossing - entropy, *_EVIDENCE)
