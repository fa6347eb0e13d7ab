"""Numbering the clusters, and finding their centres in the user's units."""

import numpy as np

from fimjax._data.curves import WEIGHT, Curves, weights_of
from fimjax._host.shards import Shards
from fimjax._scores.score_map import Scored, ScoreMap

_UNSEEN = 1e-9  # the weight of a value that was filled in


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


def summands(placed: Curves, completed: Scored) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the completed curves times their weights, those weights, and the support.

    All are (n, m, channels). A curve counts only where it was seen, unless no member was.
    """
    curves, support = completed.curves, completed.source.supported(placed)
    if support.all() and WEIGHT not in placed.side:
        return curves, support, support
    weights = weights_of(placed)[:, None, None] * np.where(support, 1, _UNSEEN)
    return weights * curves, weights, support & (weights > 0)


class CentreSums:
    """Running sums of the `summands`, for each cluster."""

    def __init__(self, gap_model: ScoreMap, sample: Curves) -> None:
        self.gap_model, self.sample = gap_model, sample
        self.sums: np.ndarray | float = 0.0  # (3, k, m · channels)

    def add(self, placed: Curves, completed: Scored, labels: np.ndarray, k: int) -> None:
        members = np.eye(k)[labels].T
        totals = []
        for part in summands(placed, completed):
            if part.dtype == bool and part.all():
                totals.append(members.sum(axis=1, keepdims=True))
            else:
                totals.append(members @ part.reshape(len(placed), -1))
        self.sums = self.sums + np.stack(np.broadcast_arrays(*totals))

    def finish(self, columns: np.ndarray, shards: Shards) -> tuple[np.ndarray, np.ndarray]:
        """Return the centres and their support, both (k, m, channels)."""
        totals = shards.total(np.asarray(self.sums))[:, columns]
        return centres_of(self.gap_model, self.sample, totals)


def centres_of(
    gap_model: ScoreMap, sample: Curves, sums: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Turn the sums (3, k, m · channels) into each cluster's centre and its support."""
    curves, weights, support = sums.reshape(3, -1, *gap_model.mean.shape)
    return means_in_units(curves / weights, gap_model, sample), support.astype(np.int64)


def means_in_units(means: np.ndarray, gap_model: ScoreMap, sample: Curves) -> np.ndarray:
    """Undo the standardisation. PACE can overshoot, so its means are held to the values seen."""
    means = gap_model.in_units(means)
    if not gap_model.pooled:
        return means
    values = sample.values.reshape(-1, sample.n_channels)
    return means.clip(np.fmin.reduce(values), np.fmax.reduce(values))
