"""Groups of rows and of columns in a table of scores, for NumPy or JAX arrays.

docs/biclustering.md describes the model. Rows and columns are treated alike, as two sides.
"""

from functools import partial
from typing import Any, NamedTuple

from fimjax._core.arrays import AnyArray, Uniform, count_filled, dot, first_best, iterate, one_hot
from fimjax._core.kmeans import runs, with_farthest
from fimjax._core.pca import principal_axes

_STEPS = 200
_TOLERANCE = 1e-5  # nats a cell


class Side(NamedTuple):
    """The cells as the items of one side, rows or columns, have them."""

    values: AnyArray  # (the other side, items, d), times their weights
    weights: AnyArray  # (the other side, items), 0 for a missing cell

    @property
    def other(self) -> "Side":
        return Side(self.values.swapaxes(0, 1).copy(), self.weights.T)

    def totals(self, others: AnyArray) -> "Side":
        """Add the cells up within the other side's groups, given their memberships."""
        sums = dot(others.T, self.values.reshape(len(others), -1))
        return Side(sums.reshape(-1, *self.values.shape[1:]), dot(others.T, self.weights))

    @property
    def means(self) -> AnyArray:
        xp = self.values.__array_namespace__()
        return self.values / xp.where(self.weights > 0, self.weights, 1)[..., None]


class Cells(NamedTuple):
    """Centred scores whose variances sum to 1, which are (scores - mean) / unit."""

    rows: Side
    columns: Side
    covariance: AnyArray  # (d, d)
    mean: AnyArray
    unit: AnyArray


class Blocks(NamedTuple):
    """A Gaussian for each block, all with one covariance."""

    means: AnyArray  # (the other side's groups, this side's, d)
    within: AnyArray  # (d, d)
    shares: AnyArray  # of this side's groups


class Partition(NamedTuple):
    rows: AnyArray  # (n, k)
    columns: AnyArray  # (p, l)
    objective: AnyArray
    converged: AnyArray


def cells_of(scores: AnyArray, weights: AnyArray) -> Cells:
    """`scores` (n, p, d) are finite, and `weights` (n, p) say how much each cell counts."""
    xp, d, count = scores.__array_namespace__(), scores.shape[2], weights.sum()
    mean = dot(weights.ravel(), scores.reshape(-1, d)) / count
    values = (scores - mean) * weights[..., None]
    covariance = dot(values.reshape(-1, d).T, (scores - mean).reshape(-1, d)) / count
    variance = xp.where(xp.trace(covariance) > 0, xp.trace(covariance), 1)
    floor = max(1e-9, 84 * xp.finfo(scores.dtype).eps) * xp.eye(d, dtype=scores.dtype)
    columns = Side(values / variance**0.5, weights)
    return Cells(columns.other, columns, covariance / variance + floor, mean, variance**0.5)


def blocks_of(cells: Cells, totals: Side, own: AnyArray) -> Blocks:
    """Fit the Gaussians to one side's `totals` and its memberships."""
    sums, d = totals.other.totals(own).other, len(cells.covariance)
    between = dot(sums.means.reshape(-1, d).T, sums.values.reshape(-1, d)) / sums.weights.sum()
    return Blocks(sums.means, cells.covariance - between, own.mean(axis=0))


def information(cells: Cells, blocks: Blocks) -> AnyArray:
    slogdet = cells.covariance.__array_namespace__().linalg.slogdet
    return (slogdet(cells.covariance)[1] - slogdet(blocks.within)[1]) / 2


def memberships(blocks: Blocks, totals: Side) -> AnyArray:
    """Return each item's probabilities (items, groups), from all its cells."""
    xp = totals.values.__array_namespace__()
    pulls = dot(blocks.means, xp.linalg.inv(blocks.within))
    logits = dot(totals.values, pulls.mT).sum(axis=0) + xp.log(blocks.shares + 1e-30)
    logits -= dot(totals.weights.T, xp.sum(pulls * blocks.means, axis=2)) / 2
    odds = xp.exp(logits - logits.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def label_cost(own: AnyArray) -> AnyArray:
    """Return the nats that it takes to say which group each item is in."""
    log = own.__array_namespace__().log
    return (own * (log(own + 1e-30) - log(own.mean(axis=0) + 1e-30))).sum()


def profiles(totals: Side) -> AnyArray:
    """Return a row for each item, in which the noise of a cell has the same size throughout."""
    means = totals.means * totals.weights.mean(axis=1)[:, None, None] ** 0.5
    return means.swapaxes(0, 1).reshape(means.shape[1], -1)


def _starts(totals: Side, k: int, uniform: Uniform) -> tuple[AnyArray, AnyArray]:
    """Return the memberships (starts, items, k) from several runs of k-means, and the best."""
    points = profiles(totals)
    points = points - points.mean(axis=0, keepdims=True)
    # k centres fit in k directions. The others would add only noise.
    points = dot(points, principal_axes(points, k)[1].T)
    points = points / ((points**2).sum() / len(points) + 1e-30) ** 0.5
    _, labels, merits = runs(points, with_farthest(k, uniform))
    every = one_hot(labels, k, points.dtype)
    return every, every[first_best(merits)]


def alternate(cells: Cells, rows: AnyArray, columns: AnyArray) -> Partition:
    """Improve each side in turn. No step lowers the information less the labels' cost."""
    xp, count = rows.__array_namespace__(), cells.rows.weights.sum()

    def step(_: Any, last: Partition) -> Partition:
        totals = cells.rows.totals(last.columns)
        rows = memberships(blocks_of(cells, totals, last.rows), totals)
        totals = cells.columns.totals(rows)
        columns = memberships(blocks_of(cells, totals, last.columns), totals)
        value = information(cells, blocks_of(cells, totals, columns))
        value -= (label_cost(rows) + label_cost(columns)) / count
        return Partition(rows, columns, value, ~(value > last.objective + _TOLERANCE))

    first = Partition(rows, columns, xp.asarray(-xp.inf, rows.dtype), xp.asarray(False))
    return iterate(step, first, _STEPS, lambda found: found.converged)


def filled(own: AnyArray) -> AnyArray:
    return count_filled(own.argmax(axis=1), own.shape[1])


def partition(cells: Cells, k: int, n_blocks: int, uniform: Uniform) -> Partition:
    """Alternate from several starts. Keep the best of those that leave fewest groups empty."""
    xp, sides = cells.mean.__array_namespace__(), [(cells.rows, k), (cells.columns, n_blocks)]
    # The side with fewer items has more cells for each, so it can be grouped on its own.
    order = 1 if len(cells.rows.weights) <= len(cells.columns.weights) else -1
    (long, many), (short, few) = sides[::order]
    of_long, best = _starts(long.totals(_starts(short, few, uniform)[1]), many, uniform)
    rows, columns = (of_long, _starts(short.totals(best), few, uniform)[0])[::order]

    def keep_better(j: Any, best: Partition) -> Partition:
        new = alternate(cells, rows[j], columns[j])
        more = filled(new.rows) + filled(new.columns) - filled(best.rows) - filled(best.columns)
        better = (j == 0) | (more > 0) | (more == 0) & (new.objective > best.objective + _TOLERANCE)
        return Partition(*map(partial(xp.where, better), new, best))

    first = Partition(rows[0], columns[0], xp.zeros((), rows.dtype), xp.asarray(False))
    return iterate(keep_better, first, len(rows))
