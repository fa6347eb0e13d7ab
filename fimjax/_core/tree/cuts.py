"""Ways to divide a group in two. Each finds a line, and the best place to cut it."""

from collections.abc import Callable
from typing import Any

from fimjax._core.arrays import AnyArray, dot, first_best, iterate
from fimjax._core.tree.node import TINY, Node, picked

_SHRINKING = 5  # curves' worth of the pooled variance, in that of each side
_STARTS = 4  # principal components
_STEPS = 5, 3  # of 2-means, and of the search for a dip

# From a line's sorted, standardised places (…, n) and their count: the worth of each cut.
Criterion = Callable[[AnyArray, AnyArray], AnyArray]


def _counts(line: AnyArray, n: AnyArray) -> tuple[AnyArray, AnyArray]:
    xp = line.__array_namespace__()
    below = xp.arange(1, line.shape[-1] + 1).astype(line.dtype)
    return below, xp.maximum(n - below, 1)


def explained(line: AnyArray, n: AnyArray) -> AnyArray:
    """Return the share of the variance that each cut explains, as in k-means."""
    below, above = _counts(line, n)
    return line.cumsum(axis=-1) ** 2 / (below * above)


def dip(line: AnyArray, n: AnyArray) -> AnyArray:
    """Return the nats per curve that a Gaussian on each side gains over one for all.

    This is the criterion of Kittler and Illingworth (1986). Unlike k-means, it finds a small or
    tight group beside a large one.
    """
    xp, (below, above) = line.__array_namespace__(), _counts(line, n)
    sums, squares = line.cumsum(axis=-1) ** 2, (line**2).cumsum(axis=-1)
    scatters = xp.maximum(squares - sums / below, 0), xp.maximum(n - squares - sums / above, 0)
    pooled = (scatters[0] + scatters[1]) / xp.maximum(n - 2, 1) + 1e-6
    gain: Any = 0
    for count, scatter in zip((below, above), scatters, strict=True):
        variance = (scatter + _SHRINKING * pooled) / (count - 1 + _SHRINKING)
        gain = gain + count / n * (xp.log(count / n) - xp.log(variance) / 2)
    return gain


def in_order(node: Node, places: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Sort the node's places (…, n). Return them, and the same standardised and padded with 0."""
    xp, n = places.__array_namespace__(), node.size(places)
    rising = xp.sort(xp.where(node.inside, places, xp.inf), axis=-1)
    used = xp.arange(places.shape[-1]) < n
    line = xp.where(used, rising, 0)
    line = (line - line.sum(axis=-1, keepdims=True) / n) * used
    return rising, line / (((line**2).sum(axis=-1, keepdims=True) / n) ** 0.5 + TINY)


def cut(node: Node, places: AnyArray, criterion: Criterion) -> tuple[AnyArray, AnyArray]:
    """Return the sides (…, n) of the best cut of each line, and its worth."""
    xp, n = places.__array_namespace__(), node.size(places)
    rising, line = in_order(node, places)
    below = xp.arange(1, places.shape[-1] + 1)
    allowed = (below >= node.smallest) & (n - below >= node.smallest)
    worth = xp.where(allowed, criterion(line, n), -xp.inf)
    last = xp.take_along_axis(rising, worth.argmax(axis=-1)[..., None], axis=-1)
    return (places > last) & node.inside, worth.max(axis=-1)


def along(node: Node, sides: AnyArray, points: AnyArray) -> AnyArray:
    """Return the places (…, c, n) of points (…, n, d) on the line through both sides' means."""
    return dot(dot(node.contrast(sides, points), points), points.mT)


def _polished(
    node: Node, sides: AnyArray, points: AnyArray, criterion: Criterion, steps: int
) -> tuple[AnyArray, AnyArray]:
    """Turn the line and cut it, until no curve moves. Return the sides and their worth."""
    xp = points.__array_namespace__()

    def step(_: Any, state: tuple[AnyArray, ...]) -> tuple[AnyArray, ...]:
        better, worth = cut(node, along(node, state[0], points), criterion)
        return better, worth, (better == state[0]).all()

    first = sides, xp.zeros(sides.shape[:-1], points.dtype), xp.asarray(False)
    sides, worth, _ = iterate(step, first, steps, lambda state: state[2])
    return sides, worth


def two_means(node: Node, scores: AnyArray) -> AnyArray:
    """Return the sides (…, n) that explain most of the variance of principal scores (…, n, q)."""
    starts = cut(node, scores[..., : _STARTS - 1].mT, explained)[0]
    sides = _polished(node, starts, scores, explained, _STEPS[0])[0]
    found = node.between(sides, scores)
    return picked(sides, first_best(found / (found.max(axis=-1, keepdims=True) + TINY), axis=-1))


def deepest_dip(node: Node, white: AnyArray) -> AnyArray:
    """Return the sides (…, n) with the best `dip`, from whitened principal scores (…, n, q)."""
    xp, lines = white.__array_namespace__(), white[..., :_STARTS].mT
    starts = xp.concat([cut(node, lines, explained)[0], cut(node, lines, dip)[0]], axis=-2)
    sides, worth = _polished(node, starts, white, dip, _STEPS[1])
    worth = xp.where(starts.any(axis=-1), worth, -xp.inf)  # a score that is padding gives no start
    return picked(sides, first_best(worth, axis=-1))


def with_neighbours(
    node: Node, sides: AnyArray, rows: AnyArray, trust: AnyArray, voters: AnyArray
) -> AnyArray:
    """Move each curve to the side of the landmarks most like it, so that no tight group is cut.

    Each of the `sides` (c, n) has its own `rows` (c, n, d) on the unit sphere, and its `trust` (c,)
    in the landmarks, against the side that a curve is on. `voters` (n,) flags the landmarks.
    """
    xp, some = rows.__array_namespace__(), Node.of(voters & node.inside)
    weights = dot(rows[:, some.rows] * some.inside[:, None], rows.mT).clip(0)
    weights *= weights  # the fourth power, without more arrays of this size
    weights *= weights
    own = sides.astype(rows.dtype) - 0.5
    votes = dot(own[:, None, some.rows], weights)[:, 0] / (weights.sum(axis=1) + TINY)
    moved = (own + trust[:, None] * (votes - own) > 0) & node.inside
    fewest = xp.minimum(moved.sum(axis=1), node.inside.sum() - moved.sum(axis=1))
    return xp.where(fewest[:, None] >= node.smallest, moved, sides)
