"""How much emptier the space is between two sides than within them, in each view."""

from typing import NamedTuple

from fimjax._core.arrays import AnyArray, dot
from fimjax._core.tree.cuts import along, dip, in_order
from fimjax._core.tree.node import Node

_SHELLS = 3  # into which the smaller side is divided
_FEW = 5  # curves in a shell, up to which it may take half of that side


class Clarity(NamedTuple):
    depths: AnyArray  # (views, c)
    dips: AnyArray  # (views, c), as `dip` gives them
    met: AnyArray  # (c,): the share of the flagged side that a plane in some one view cuts off
    chance: AnyArray  # (c,): the depth that a continuum of so few curves often has


def _shell(smaller: AnyArray, unit: AnyArray) -> AnyArray:
    """Return the curves in a shell, for the smaller side's. `unit` curves make a distinct one."""
    xp = smaller.__array_namespace__()
    each = xp.maximum(smaller / _SHELLS, xp.clip(smaller / 2, unit, _FEW * unit))
    return xp.maximum(xp.ceil(each - 0.51), 1)


def _depths(node: Node, ranks: AnyArray, scores: AnyArray, each: AnyArray) -> AnyArray:
    """Lay two shells of `each` curves on either side of the border, and step from mean to mean.

    `ranks` (views, c, n) count from the border.
    The depth is the log of the step across the border, over the longer of the other two. In a
    continuum it is near 0, however that is skewed or bent.
    """
    xp, shell = scores.__array_namespace__(), ranks // each[:, None]
    members = xp.stack([(shell == j) & node.inside for j in (-2, -1, 0, 1)], axis=2)
    counts = members.sum(axis=-1).astype(scores.dtype)
    sums = dot(members.astype(scores.dtype).reshape(len(scores), -1, len(node.rows)), scores)
    means = sums.reshape(*counts.shape, -1) / xp.maximum(counts, 1)[..., None]
    steps = (xp.diff(means, axis=2) ** 2).sum(axis=-1) ** 0.5
    steps = steps * (counts[..., 1:] * counts[..., :-1] > 0)
    across, beside = steps[..., 1], xp.maximum(steps[..., 0], steps[..., 2])
    least = max(1e-7, 100 * xp.finfo(scores.dtype).eps)
    depths = xp.log(xp.maximum(across, least) / xp.maximum(beside, least))
    return xp.where(beside > least, xp.clip(depths, -1, 6), 0)


def clarity(
    node: Node, sides: AnyArray, scores: AnyArray, white: AnyArray, copies: AnyArray
) -> Clarity:
    """Judge candidates (c, n) in each view's principal scores (views, n, q), and those whitened.

    Copies of a curve are no evidence of a gap, so they count as one.
    """
    xp, n = scores.__array_namespace__(), node.size(scores)
    # Each curve pulls the line towards itself. Without this, noise alone would open a gap.
    own_pull = node.contrast(sides, white) * copies * (white**2).sum(axis=-1)[:, None] / 2
    places = along(node, sides, white) - own_pull
    below = node.inside.sum() - sides.sum(axis=-1)
    distinct = dot(xp.stack([sides, ~sides & node.inside]).astype(n.dtype), 1 / copies)
    unit = n / distinct[:, 0].sum()
    each = _shell(xp.minimum(below, n - below).astype(n.dtype), unit)
    fewest = _shell(distinct.min(axis=0), 1)
    ranks = xp.where(node.inside, places, xp.inf).argsort(axis=-1).argsort(axis=-1) - below[:, None]
    dips = dip(in_order(node, places)[1], n)
    return Clarity(
        depths=_depths(node, ranks, scores, each.astype(below.dtype)),
        dips=xp.take_along_axis(dips, xp.maximum(below - 1, 0)[None, :, None], axis=-1)[..., 0],
        met=((ranks >= 0) & sides).sum(axis=-1).max(axis=0) / xp.maximum(n - below, 1),
        chance=fewest**-0.5 + 1.5 * fewest**-2,
    )
