"""k-means, for NumPy or JAX arrays. Ties go to the first, whatever the rounding."""

from typing import Any

from fimjax._core.arrays import AnyArray, Uniform, dot, first_best, iterate, one_hot

_TRIALS = 4  # of greedy k-means++, for each centre
_STEPS = 30


def squared_distances(rows: AnyArray, points: AnyArray) -> AnyArray:
    """Return (a, n), from each of `rows` (a, d) to each of `points` (n, d)."""
    xp = points.__array_namespace__()
    ours, theirs = (xp.einsum("nd,nd->n", part, part) for part in (rows, points))
    return xp.maximum(ours[:, None] + theirs[None] - 2 * dot(rows, points.T), 0)


def _seeds(points: AnyArray, draws: AnyArray) -> AnyArray:
    """Return the rows (starts, k) that k-means++ picks, from draws (k, starts, trials).

    The last start takes the farthest point each time, since random draws miss a rare group.
    """
    xp, n = points.__array_namespace__(), len(points)
    k, starts, _ = draws.shape
    each = xp.arange(starts)

    def add(j: Any, state: tuple[AnyArray, AnyArray]) -> tuple[AnyArray, AnyArray]:
        nearest, rows = state
        totals = xp.cumsum(nearest + 1e-9, axis=1)
        drawn = xp.sum(totals[:, None] < (draws[j] * totals[:, -1:])[..., None], axis=2)
        drawn = xp.where(each[:, None] < starts - 1, drawn, first_best(nearest[-1]))
        squared = squared_distances(points[drawn.ravel()], points).reshape(starts, -1, n)
        after = xp.minimum(squared, nearest[:, None])
        best = first_best(-after.mean(axis=2), axis=1)
        return after[each, best], xp.where(xp.arange(k)[None] == j, drawn[each, best, None], rows)

    far = xp.full((starts, n), 4 * xp.max(xp.sum(points**2, axis=1)))
    return iterate(add, (far, xp.zeros((starts, k), int)), k)[1]


def runs(points: AnyArray, k: int, uniform: Uniform, starts: int = 8) -> tuple[AnyArray, AnyArray]:
    """Return the labels (starts, n) and merits of several runs, on points of size near 1."""
    xp, (n, d) = points.__array_namespace__(), points.shape

    def nearest(centres: AnyArray) -> tuple[AnyArray, AnyArray]:
        offsets = 0.5 * xp.sum(centres**2, axis=2, keepdims=True)
        closeness = dot(centres.reshape(-1, d), points.T).reshape(starts, k, n) - offsets
        return first_best(closeness, axis=1), closeness.max(axis=1).mean(axis=1)

    def lloyd(_: Any, state: tuple[AnyArray, ...]) -> tuple[AnyArray, ...]:
        centres, labels, *_ = state
        members = one_hot(labels, k, points.dtype).mT
        sums = dot(members.reshape(-1, n), points).reshape(centres.shape)
        sizes = members.sum(axis=2, keepdims=True)
        centres = xp.where(sizes > 0, sums / xp.maximum(sizes, 1), centres)
        return centres, *nearest(centres), labels

    centres = points[_seeds(points, uniform((k, starts, _TRIALS)))]
    first = centres, *nearest(centres), xp.full((starts, n), -1, int)
    _, labels, merit, _ = iterate(lloyd, first, _STEPS, lambda state: xp.all(state[1] == state[3]))
    return labels, merit


def kmeans(points: AnyArray, k: int, uniform: Uniform, starts: int = 8) -> AnyArray:
    """Return the labels (n,) of the best of several runs."""
    labels, merit = runs(points, k, uniform, starts)
    return labels[first_best(merit)]
