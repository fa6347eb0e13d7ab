"""The trees that the study could as well have given: those of random halves of its curves.

Each half gets graphs of its own. A split's merit is then a sum of squares between its sides, in
coordinates that hold those graphs, the leading view, and the gaps and dips of the tree itself. So
2-means can grow all the halves' trees at once.
"""

from typing import Any, NamedTuple

from fimjax._core.arrays import AnyArray, Uniform, dot, first_best, iterate, stacked
from fimjax._core.comparison import Comparison
from fimjax._core.tree.embedding import Embedding, from_graphs
from fimjax._core.tree.grow import Growth
from fimjax._core.tree.node import TINY, picked
from fimjax._core.tree.splits import slicing

RESAMPLES = 8
MOST_DRAWN = 200  # curves in a resample
_STARTS = 3
_STEPS = 5, 4  # of the power method, and then of 2-means


class Resamples(NamedTuple):
    """Split j of a resample divides its cluster `divided[j]`, and makes cluster j + 1."""

    rows: AnyArray  # (resamples, h): the curves that were drawn
    leaves: AnyArray  # (resamples, h): where each ends up
    divided: AnyArray  # (resamples, s)


def _draw(leaves: AnyArray, count: int, tickets: AnyArray) -> AnyArray:
    """Return the rows with the lowest tickets (resamples, n). Each leaf's lowest comes first.

    Without that, a rare group would often be missed, and cast doubt on all the others.
    """
    xp, n = tickets.__array_namespace__(), len(leaves)
    members = leaves == xp.arange(count)[:, None]
    lowest = xp.where(members, tickets[:, None], 2).argmin(axis=-1)[:, leaves]
    tickets = xp.where(lowest == xp.arange(n), tickets - 1, tickets)
    size = min(max((n + 1) // 2, count), max(MOST_DRAWN, 2 * count))
    return xp.sort(xp.argsort(tickets, axis=1, stable=True)[:, :size], axis=1)


def _coordinates(
    comparison: Comparison, embedding: Embedding, growth: Growth, rows: AnyArray
) -> AnyArray:
    xp, splits, closure = rows.__array_namespace__(), growth.splits, embedding.closure
    leading = embedding.scores[0, rows] - embedding.scores[0, rows].mean(axis=0)
    leading = leading * (slicing(closure) / ((leading[:, 0] ** 2).sum() + TINY)) ** 0.5

    members, sides = (own[:, rows].astype(leading.dtype) for own in (growth.members, growth.sides))
    steps = sides - members * (sides.sum(axis=1) / (members.sum(axis=1) + TINY))[:, None]
    # A split has to wait for those before it, so it counts for no more than they do.
    merits = xp.minimum.accumulate(splits.merit)
    rest = merits - closure * splits.graphs - slicing(closure) * splits.distances[:, 0]
    steps = steps.T * (xp.maximum(rest, 0) / ((steps**2).sum(axis=1) + 1e-3)) ** 0.5
    if not comparison.solve:
        return xp.hstack([leading, steps])
    return xp.hstack([leading, steps, from_graphs(comparison.among(rows))[0] * closure**0.5])


def _two_means(gram: AnyArray, members: AnyArray, starts: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Split groups (resamples, g, h). Return the sides, and the sums of squares between them."""
    xp, inside = gram.__array_namespace__(), members[:, :, None].astype(gram.dtype)
    size = inside.sum(axis=-1, keepdims=True) + TINY

    def places_along(weights: AnyArray) -> AnyArray:
        places = dot(weights.reshape(len(gram), -1, gram.shape[-1]), gram).reshape(weights.shape)
        return centred(places)

    def centred(values: AnyArray) -> AnyArray:
        values = values * inside
        return values - inside * (values.sum(axis=-1, keepdims=True) / size)

    def power(_: Any, line: AnyArray) -> AnyArray:
        return places_along(line / (abs(line).max(axis=-1, keepdims=True) + TINY))

    def means_of(sides: AnyArray) -> tuple[AnyArray, AnyArray, AnyArray]:
        """Return the places along the line through the sides' means, and those means' own."""
        flags = sides.astype(gram.dtype)
        places, count = places_along(centred(flags)), flags.sum(axis=-1, keepdims=True)
        total = (places * flags).sum(axis=-1, keepdims=True)
        return places, total / xp.maximum(count, 1), -total / xp.maximum(size - count, 1)

    def reassign(_: Any, sides: AnyArray) -> AnyArray:
        places, one, other = means_of(sides)
        return (places > (one + other) / 2) & members[:, :, None]

    sides = iterate(reassign, iterate(power, centred(starts), _STEPS[0]) > 0, _STEPS[1])
    _, one, other = means_of(sides)
    between = (one - other)[..., 0]
    best = first_best(between, axis=-1)
    return picked(sides, best), between.max(axis=-1)


def _regrow(gram: AnyArray, count: int, starts: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Return the leaves and `divided`, from the coordinates' inner products (resamples, h, h)."""
    xp, clusters = gram.__array_namespace__(), gram.__array_namespace__().arange(count)

    def step(j: Any, state: tuple[AnyArray, ...]) -> tuple[AnyArray, ...]:
        labels, flags, merits, divided = state
        # The two clusters that the last split left are new. At first both are cluster 0.
        new = xp.stack([divided[:, j - 1], 0 * divided[:, 0] + j], axis=1)
        members = labels[:, None] == new[..., None]
        sides, between = _two_means(gram, members, starts)
        flags = xp.where(members.any(axis=1), sides.any(axis=1), flags)
        for turn in (0, 1):
            merits = xp.where(clusters == new[:, turn, None], between[:, turn, None], merits)
        old = first_best(merits, axis=1).astype("int32")[:, None]
        labels = xp.where((labels == old) & flags, j + 1, labels).astype("int32")
        return labels, flags, merits, xp.where(clusters[:-1] == j, old, divided)

    first = (
        xp.zeros(gram.shape[:2], "int32"),
        xp.zeros(gram.shape[:2], bool),
        xp.full((len(gram), count), -1, gram.dtype),
        xp.zeros((len(gram), count - 1), "int32"),
    )
    leaves, _, _, divided = iterate(step, first, count - 1) if count > 1 else first
    return leaves, divided


def resample(
    comparison: Comparison,
    embedding: Embedding,
    growth: Growth,
    uniform: Uniform,
    units: AnyArray = None,
) -> Resamples:
    """`units` (n,) is the first row of each curve's unit. A unit's curves are drawn together."""
    count = len(growth.divided) + 1
    tickets = uniform((RESAMPLES, comparison.n))
    rows = _draw(growth.leaves, count, tickets if units is None else tickets[:, units])

    def inner_products(drawn: AnyArray) -> AnyArray:
        coordinates = _coordinates(comparison, embedding, growth, drawn)
        return dot(coordinates, coordinates.T)

    starts = uniform((RESAMPLES, 1, _STARTS, rows.shape[1])) - 0.5
    return Resamples(rows, *_regrow(stacked(inner_products, rows), count, starts))
