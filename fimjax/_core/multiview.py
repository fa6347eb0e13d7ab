"""The steps of the default method that follow the graphs, for NumPy or JAX arrays."""

from collections.abc import Sequence
from typing import NamedTuple

from fimjax._core.arrays import AnyArray, Uniform, dot, first_best, iterate, one_hot
from fimjax._core.gaps import SLICED, pair_gaps
from fimjax._core.kmeans import runs, with_farthest
from fimjax._core.neighbours import squared_distances

WIDER = 1.75, 1.5  # how much wider plain gaps must be, typically or at their narrowest
RIDGE = 0.02  # of the variance within clusters, added in every direction
PENALTY = 0.1  # λ, over the share of the smallest cluster
_SETTLING = 3  # steps


class Discriminant(NamedTuple):
    """The scores times `axes` are what FMIclust is fitted to, with this penalty."""

    axes: AnyArray  # (d, k)
    centres: AnyArray  # (k, k), of the clusters along the axes
    penalty: AnyArray


def discriminant(scores: AnyArray, labels: AnyArray, k: int) -> Discriminant:
    """Return the linear discriminant of the labels, for centred scores (n, d).

    Along its axes, the spread within clusters is about 1. So one penalty suits clusters that
    touch and clusters that are far apart.
    """
    xp, (n, d) = scores.__array_namespace__(), scores.shape
    members, eps = one_hot(labels, k, scores.dtype), xp.finfo(scores.dtype).eps
    sizes = members.sum(axis=0)
    means = dot(members.T, scores) / xp.maximum(sizes, 1)[:, None]
    rest = scores - dot(members, means)
    within = dot(rest.T, rest) / n
    ridge = RIDGE * xp.trace(within) + eps**0.6
    weights = xp.linalg.solve(within + ridge * xp.eye(d, dtype=scores.dtype), means.T)
    values, vectors = xp.linalg.eigh(dot(means, weights))
    lengths = xp.where(values > 100 * eps * values[-1], values, xp.inf) ** 0.5
    axes = dot(weights, vectors / lengths[None])
    return Discriminant(axes, dot(means, axes), PENALTY * xp.where(sizes > 0, sizes, n).min() / n)


def settled(scores: AnyArray, labels: AnyArray, k: int) -> AnyArray:
    """Move each curve to the cluster that the labels' own discriminant gives it."""
    axes, centres, _ = discriminant(scores, labels, k)
    return first_best(-squared_distances(dot(scores, axes), centres), axis=1)


def view_gaps(views: Sequence[AnyArray], labels: AnyArray, k: int) -> AnyArray:
    """Return the gaps (views, k, k) between each two clusters, from each view's scores."""
    members = one_hot(labels, k, views[0].dtype)
    return labels.__array_namespace__().stack([pair_gaps(own, members) for own in views])


def plain_grouping(scores: AnyArray, k: int, uniform: Uniform) -> AnyArray:
    """Look for gaps by ordinary distance: settle the run of k-means that has the widest."""
    found = runs(scores, with_farthest(k, uniform)).labels
    gaps = scores.__array_namespace__().stack([view_gaps([scores], own, k).min() for own in found])
    labels = found[first_best(-1 / (1 + gaps))]
    return iterate(lambda _, own: settled(scores, own, k), labels, _SETTLING)


def widths(gaps: AnyArray, labels: AnyArray) -> AnyArray:
    """Sum up `view_gaps` as (2, views): the gap around a typical curve, and the narrowest."""
    xp, nearest = gaps.__array_namespace__(), gaps.min(axis=2)
    return xp.stack([xp.expm1(xp.log1p(nearest[:, labels]).mean(axis=1)), nearest.min(axis=1)])


def overall(widths: AnyArray) -> AnyArray:
    """Return the root mean square over the views, (2,)."""
    return (widths**2).mean(axis=1) ** 0.5


def overrules(plain: AnyArray, view: int, joined: AnyArray) -> AnyArray:
    """Tell from their `widths` whether one view's plain grouping replaces the joined one.

    Graphs see who is near whom, but not how far apart groups are, and favour large groups. So
    they can cut through one group while a gap that anyone would see goes unused.
    """
    bar = plain.__array_namespace__().asarray(WIDER) * overall(joined)
    return ((plain[:, view] > SLICED) & (overall(plain) > bar)).any()
