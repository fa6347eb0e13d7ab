"""Numbering the clusters, and finding their centres in the user's units."""

import numpy as np

from fimjax._data.curves import Curves
from fimjax._host.shards import Shards
from fimjax._scores.score_map import ScoreMap
from fimjax._scores.visits import visits_on


def cluster_order(labels: np.ndarray, k: int, keep_order: bool, shards: Shards) -> np.ndarray:
    """Return the filled clusters, by falling size and then by first member."""
    counts = shards.stack(np.array(len(labels)))
    first = np.full(k, counts.sum())
    np.minimum.at(first, labels, counts[: shards.rank].sum() + np.arange(len(labels)))
    sizes = shards.total(np.bincount(labels, minlength=k))
    order = np.arange(k) if keep_order else np.lexsort((shards.stack(first).min(axis=0), -sizes))
    return order[sizes[order] > 0]


def supported(curves: Curves, filler: ScoreMap) -> np.ndarray:
    """Tell which grid times each curve supports, as (n, m, channels).

    On the grid those are the times with a value. A curve with times of its own, or sparse
    visits, supports those from its first visit to its last.
    """
    if filler.has_grid_of(curves) and not filler.sparse:
        return ~np.isnan(curves.values)
    spans = []
    for visits in visits_on(curves, filler.t, filler.level, filler.scale):
        seen = visits.binned(np.round(visits.place).astype(np.intp), np.ones(len(visits.place))) > 0
        since, until = (np.logical_or.accumulate(part, axis=1) for part in (seen, seen[:, ::-1]))
        spans.append(since & until[:, ::-1])
    return np.stack(spans, axis=-1)


class CentreSums:
    """Running sums, per cluster, of completed curves and of the times that they support."""

    def __init__(self, filler: ScoreMap) -> None:
        self.filler = filler
        self.sums: np.ndarray | float = 0.0  # (3, k, m · channels): curves, support and size

    def add(self, placed: Curves, complete: np.ndarray, labels: np.ndarray, k: int) -> None:
        members = np.eye(k)[labels].T
        curves = members @ complete.reshape(len(placed), -1)
        sizes = np.broadcast_to(members.sum(axis=1, keepdims=True), curves.shape)
        support = supported(placed, self.filler).reshape(len(placed), -1)
        seen = sizes if support.all() else members @ support
        self.sums = self.sums + np.stack([curves, seen, sizes])

    def finish(self, columns: np.ndarray, shards: Shards) -> tuple[np.ndarray, np.ndarray]:
        """Return the centres and their support, both (k, m, channels)."""
        totals = shards.total(np.asarray(self.sums))[:, columns]
        curves, support, sizes = totals.reshape(3, len(columns), *self.filler.mean.shape)
        return self.filler.in_units(curves / sizes), support.astype(np.int64)
