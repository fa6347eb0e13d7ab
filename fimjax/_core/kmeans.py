"""k-means, for NumPy or JAX arrays. Ties go to the first, whatever the rounding."""

from collections.abc import Callable
from typing import Any, NamedTuple

from fimjax._core.arrays import AnyArray, Uniform, allowed, dot, first_best, iterate, one_hot
from fimjax._core.neighbours import squared_distances

_TRIALS = 4  # of greedy k-means++, for each centre
_STARTS = 8


class Seeding(NamedTuple):
    """How k-means++ draws: `pick(j, chances)` gives rows (starts, trials) to try as centre j."""

    k: int
    starts: int
    pick: Callable[[Any, AnyArray], AnyArray]


def from_exponentials(exponentials: AnyArray) -> Seeding:
    """Pick by Exp(1) draws (k, starts, trials, n): the largest chance / draw wins."""
    k, starts = exponentials.shape[:2]
    return Seeding(k, starts, lambda j, chances: (chances[:, None] / exponentials[j]).argmax(2))


def with_farthest(k: int, uniform: Uniform, starts: int = _STARTS) -> Seeding:
    """Draw at random, but give the last start the farthest point, so a rare group is not missed."""
    draws = uniform((k, starts, _TRIALS))
    xp = draws.__array_namespace__()

    def pick(j: Any, chances: AnyArray) -> AnyArray:
        totals = xp.cumsum(chances + 1e-9, axis=1)
        drawn = xp.sum(totals[:, None] < (draws[j] * totals[:, -1:])[..., None], axis=2)
        return xp.where(xp.arange(starts)[:, None] < starts - 1, drawn, first_best(chances[-1]))

    return Seeding(k, starts, pick)


def _seeds(points: AnyArray, seeding: Seeding, weights: AnyArray, known: AnyArray) -> AnyArray:
    """Return the rows (starts, k) that greedy k-means++ picks."""
    xp, n, (k, starts, pick) = points.__array_namespace__(), len(points), seeding
    each = xp.arange(starts)

    def add(j: Any, state: tuple[AnyArray, AnyArray]) -> tuple[AnyArray, AnyArray]:
        chances, rows = state
        eligible = True if known is None else xp.where(xp.any(known == j), known == j, known < 0)
        drawn = pick(j, chances * eligible)
        squared = squared_distances(points[drawn.ravel()], points) * weights
        after = xp.minimum(squared.reshape(starts, -1, n), chances[:, None])
        best = first_best(-after.mean(axis=2), axis=1)
        return after[each, best], xp.where(xp.arange(k)[None] == j, drawn[each, best, None], rows)

    far = xp.full((starts, n), 4 * xp.max(xp.sum(points**2, axis=1))) * weights
    return iterate(add, (far, xp.zeros((starts, k), int)), k)[1]


class Runs(NamedTuple):
    centres: AnyArray  # (starts, k, d), the means of the clusters
    labels: AnyArray  # (starts, n)
    merits: AnyArray  # (starts,), larger for tighter clusters


def runs(
    points: AnyArray,
    seeding: Seeding,
    steps: int = 30,
    weights: AnyArray = 1,
    active: AnyArray = True,
    known: AnyArray = None,
) -> Runs:
    """Run from each start, on points of size near 1.

    `weights` (1, n) have a mean of 1. A cluster that is not `active` (1, k, 1) stays empty.
    `known` (n,) holds some points to their clusters, and is -1 for the rest.
    """
    xp, (n, d), (k, starts, _) = points.__array_namespace__(), points.shape, seeding

    def lloyd(_: Any, state: tuple[Runs, AnyArray]) -> tuple[Runs, AnyArray]:
        centres, before, _ = state[0]
        offsets = xp.where(active, 0.5 * xp.sum(centres**2, axis=2, keepdims=True), xp.inf)
        closeness = dot(centres.reshape(-1, d), points.T).reshape(starts, k, n) - offsets
        if known is not None:
            closeness = xp.where(allowed(known, k).T, closeness, -xp.inf)
        labels, merits = first_best(closeness, 1), (closeness.max(axis=1) * weights).mean(1)
        members = one_hot(labels, k, points.dtype).mT.reshape(-1, n) * weights
        sizes = members.sum(axis=1).reshape(starts, k, 1)
        means = dot(members, points).reshape(centres.shape) / xp.where(sizes > 0, sizes, 1)
        return Runs(xp.where(sizes > 0, means, centres), labels, merits), xp.all(labels == before)

    seeds = points[_seeds(points, seeding, weights, known)]
    first = Runs(seeds, xp.full((starts, n), -1, int), xp.zeros(starts, points.dtype))
    return iterate(lloyd, (first, xp.asarray(False)), 1 + steps, lambda state: state[1])[0]


def kmeans(
    points: AnyArray, k: int, uniform: Uniform, starts: int = _STARTS, known: AnyArray = None
) -> AnyArray:
    """Return the labels (n,) of the best of several runs."""
    _, labels, merits = runs(points, with_farthest(k, uniform, starts), known=known)
    return labels[first_best(merits)]
