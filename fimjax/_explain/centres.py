"""Numbering the clusters, and finding their centres in the user's units."""

import numpy as np

from fimjax._data.curves import Curves
from fimjax._host.shards import Shards
from fimjax._scores.score_map import ScoreMap


def cluster_order(labels: np.ndarray, k: int, keep_order: bool, shards: Shards) -> np.ndarray:
    """Return the filled clusters, by falling size and then by first member."""
    counts = shards.stack(np.array(len(labels)))
    first = np.full(k, counts.sum())
    np.minimum.at(first, labels, counts[: shards.rank].sum() + np.arange(len(labels)))
    sizes = shards.total(np.bincount(labels, minlength=k))
    order = np.arange(k) if keep_order else np.lexsort((shards.stack(first).min(axis=0), -sizes))
    return order[sizes[order] > 0]


class CentreSums:
    """Running sums, per cluster, of completed curves and of the times that they support."""

    def __init__(self, gap_model: ScoreMap) -> None:
        self.gap_model = gap_model
        self.sums: np.ndarray | float = 0.0  # (3, k, m · channels): curves, support and size

    def add(self, placed: Curves, complete: np.ndarray, labels: np.ndarray, k: int) -> None:
        members = np.eye(k)[labels].T
        curves = members @ complete.reshape(len(placed), -1)
        sizes = np.broadcast_to(members.sum(axis=1, keepdims=True), curves.shape)
        support = self.gap_model.supported(placed).reshape(len(placed), -1)
        seen = sizes if support.all() else members @ support
        self.sums = self.sums + np.stack([curves, seen, sizes])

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
