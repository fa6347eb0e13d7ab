"""Numbering the clusters, and finding their centres in the user's units."""

import numpy as np

from fimjax._data.curves import WEIGHT, Curves, weights_of
from fimjax._host.shards import Shards
from fimjax._scores.score_map import Scored, ScoreMap


def cluster_order(
    labels: np.ndarray, k: int, keep_order: bool, shards: Shards, weights: np.ndarray | None = None
) -> np.ndarray:
    """Return the filled clusters, by falling size or weight, and then by first member."""
    counts = shards.stack(np.array(len(labels)))
    first = np.full(k, counts.sum())
    np.minimum.at(first, labels, counts[: shards.rank].sum() + np.arange(len(labels)))
    first, sizes = shards.stack(first).min(axis=0), shards.total(np.bincount(labels, weights, k))
    order = np.arange(k) if keep_order else np.lexsort((first, -sizes))
    return order[first[order] < counts.sum()]


def summands(placed: Curves, completed: Scored) -> tuple[np.ndarray, np.ndarray]:
    """Return the completed curves times any weights, and the values that they support."""
    curves, support = completed.curves, completed.source.supported(placed)
    if WEIGHT not in placed.side:
        return curves, support
    weights = placed.side[WEIGHT][:, None, None]
    return weights * curves, support & (weights > 0)


class CentreSums:
    """Running sums, per cluster, of completed curves and of the times that they support."""

    def __init__(self, gap_model: ScoreMap) -> None:
        self.gap_model = gap_model
        self.sums: np.ndarray | float = 0.0  # (3, k, m · channels): curves, support and weight

    def add(self, placed: Curves, completed: Scored, labels: np.ndarray, k: int) -> None:
        members = np.eye(k)[labels].T
        curves, support = (own.reshape(len(placed), -1) for own in summands(placed, completed))
        seen = members.sum(axis=1, keepdims=True) if support.all() else members @ support
        totals = members @ curves, seen, members @ weights_of(placed)[:, None]
        self.sums = self.sums + np.stack(np.broadcast_arrays(*totals))

    def finish(self, columns: np.ndarray, shards: Shards) -> tuple[np.ndarray, np.ndarray]:
        """Return the centres and their support, both (k, m, channels)."""
        totals = shards.total(np.asarray(self.sums))[:, columns]
        return centres_of(self.gap_model, *totals)


def centres_of(
    gap_model: ScoreMap, curves: np.ndarray, support: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Turn each cluster's sums (k, m · channels) into its centre and their support."""
    shape = len(curves), *gap_model.mean.shape
    means = (curves / sizes).reshape(shape)
    return gap_model.in_units(means), support.reshape(shape).astype(np.int64)
