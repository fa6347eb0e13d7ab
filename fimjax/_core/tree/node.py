"""The curves of one group, and sums over the two sides of a split.

`sides` are flags (…, n). A leading axis holds views, candidates or resamples.
"""

from typing import NamedTuple

import numpy as np

from fimjax._core.arrays import AnyArray, dot

TINY = 1e-12
SCORES = 8  # in which a group is split and judged


class Node(NamedTuple):
    """NumPy takes a group's own rows. JAX needs fixed shapes, so it takes all and flags some."""

    rows: AnyArray  # (n,), among all the curves
    inside: AnyArray  # (n,)
    smallest: int = 1  # the fewest curves that a side may have

    @classmethod
    def of(cls, members: AnyArray, smallest: int = 1) -> "Node":
        xp = members.__array_namespace__()
        rows = np.flatnonzero(members) if xp is np else xp.arange(len(members))
        return cls(rows, members[rows], smallest)

    def among_all(self, flags: AnyArray, n: int) -> AnyArray:
        """Return flags of this node's rows as flags (n,) of all the curves."""
        return np.isin(np.arange(n), self.rows[flags]) if isinstance(flags, np.ndarray) else flags

    def size(self, like: AnyArray) -> AnyArray:
        return self.inside.sum().astype(like.dtype)

    def centred(self, points: AnyArray) -> AnyArray:
        """Take the node's mean from points (…, n, d). Rows outside it become 0."""
        inside = self.inside.astype(points.dtype)
        mean = dot(inside, points) / (inside.sum() + TINY)
        return (points - mean[..., None, :]) * inside[:, None]

    def contrast(self, sides: AnyArray, like: AnyArray) -> AnyArray:
        """Return the weights (…, n) that give one side's mean less the other's."""
        one, other = ((own & self.inside).astype(like.dtype) for own in (sides, ~sides))
        count = one.sum(axis=-1, keepdims=True)
        return one / (count + TINY) - other / (self.size(like) - count + TINY)

    def steps(self, sides: AnyArray, points: AnyArray) -> AnyArray:
        """Return the squared distance (…, c) between the means of the sides (…, c, n)."""
        return (dot(self.contrast(sides, points), points) ** 2).sum(axis=-1)

    def sum_of_squares(self, sides: AnyArray, steps: AnyArray) -> AnyArray:
        """Return that between the sides, from their `steps`."""
        one, n = sides.sum(axis=-1).astype(steps.dtype), self.size(steps)
        return steps * one * (n - one) / (n + TINY)

    def between(self, sides: AnyArray, points: AnyArray) -> AnyArray:
        """Return the sum of squares (…, c) between the sides (…, c, n) of points (…, n, d)."""
        return self.sum_of_squares(sides, self.steps(sides, points))


def main_scores(centred: AnyArray) -> AnyArray:
    """Return the leading principal scores (…, n, SCORES) of points (…, n, d), padded with 0."""
    xp, (n, d) = centred.__array_namespace__(), centred.shape[-2:]
    if n < d:
        values, vectors = xp.linalg.eigh(dot(centred, centred.mT))
        scores = (vectors * xp.maximum(values, 0)[..., None, :] ** 0.5)[..., -SCORES:]
    else:
        scores = dot(centred, xp.linalg.eigh(dot(centred.mT, centred))[1][..., -SCORES:])
    missing = xp.zeros((*scores.shape[:-1], SCORES - scores.shape[-1]), scores.dtype)
    return xp.concat([scores[..., ::-1], missing], axis=-1)


def picked(sides: AnyArray, best: AnyArray) -> AnyArray:
    """Return the row `best` (…,) of each stack of sides (…, c, n)."""
    xp = sides.__array_namespace__()
    return xp.take_along_axis(sides, best[..., None, None], axis=-2)[..., 0, :]
