"""From the overlap of the clusters to probabilities that also cover how far they could move."""

from typing import Any

from fimjax._core.arrays import AnyArray, dot, first_best, iterate, one_hot
from fimjax._core.tree.resamples import Resamples

_PRIOR = 0.5  # votes that each cluster has for itself
_LEAD = 1e-3  # of the most probable cluster, if the votes would put another first


def clusters_of_leaves(divided: AnyArray, k: int) -> AnyArray:
    """Return each leaf's cluster (…, s + 1) when there are k, from `divided` (…, s)."""
    xp, count = divided.__array_namespace__(), divided.shape[-1] + 1
    leaves = xp.arange(count, dtype=divided.dtype)
    parents = xp.concat([xp.zeros((*divided.shape[:-1], 1), divided.dtype), divided], axis=-1)
    clusters = xp.where(leaves < k, leaves, parents)
    for _ in range(count.bit_length()):  # each turn doubles the steps that are taken upwards
        clusters = xp.take_along_axis(clusters, clusters, axis=-1)
    return clusters


def members_at(resamples: Resamples, k: int, dtype: Any) -> AnyArray:
    """Return each resample's clusters (resamples, h, k), as 0 and 1."""
    xp = resamples.rows.__array_namespace__()
    clusters = clusters_of_leaves(resamples.divided, k)
    return one_hot(xp.take_along_axis(clusters, resamples.leaves, axis=1), k, dtype)


def _matched(counts: AnyArray) -> AnyArray:
    """Pair off rows and columns (…, k, k), the largest count first. Return 1 at each pair."""
    xp, k = counts.__array_namespace__(), counts.shape[-1]

    def pair(_: Any, pairs: AnyArray) -> AnyArray:
        taken = pairs.sum(axis=-1, keepdims=True) + pairs.sum(axis=-2, keepdims=True)
        best = xp.where(taken > 0, -1, counts).reshape(-1, k * k).argmax(axis=1)
        return pairs + one_hot(best, k * k, counts.dtype).reshape(counts.shape)

    return iterate(pair, xp.zeros_like(counts), k)


def confusion(resamples: Resamples, shares: AnyArray) -> AnyArray:
    """Return where the resamples put each cluster's curves (k, k), from probabilities (n, k).

    It is the regression of their votes on those probabilities. So a curve that changes sides at a
    border adds nothing, as far as the overlap there already says that it might.
    """
    xp, k, drawn = shares.__array_namespace__(), shares.shape[1], shares[resamples.rows]
    ours = one_hot(first_best(drawn, axis=-1), k, shares.dtype)
    theirs = members_at(resamples, k, shares.dtype)
    votes = dot(theirs, _matched(dot(theirs.mT, ours))).reshape(-1, k)
    drawn, prior = drawn.reshape(-1, k), _PRIOR * xp.eye(k, dtype=shares.dtype)
    moves = xp.linalg.solve(dot(drawn.T, drawn) + prior, dot(drawn.T, votes) + prior)
    moves = xp.maximum(moves, 0)
    return moves / moves.sum(axis=1, keepdims=True)


def calibrated(shares: AnyArray, moves: AnyArray) -> AnyArray:
    """Spread probabilities (n, k) by the `confusion`. The most probable cluster stays so."""
    xp, spread = shares.__array_namespace__(), dot(shares, moves)
    own = one_hot(shares.argmax(axis=1), shares.shape[1], shares.dtype)
    behind = (spread * (1 - own)).max(axis=1) - (spread * own).sum(axis=1)
    lift = xp.maximum(behind + _LEAD, 0)[:, None]
    return (spread + lift * own) / (1 + lift)
