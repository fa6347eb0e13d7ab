"""Each unit's mix of clusters, and the groups of units whose mixes are alike."""

from dataclasses import dataclass

import numpy as np
import scipy

from fimjax._core.arrays import one_hot, seeded_uniform
from fimjax._core.kmeans import kmeans
from fimjax._core.neighbours import squared_distances
from fimjax._data.context import as_categories
from fimjax._explain.study import Study
from fimjax._methods.base import Table, by_falling_size
from fimjax._model.quantiles import some_of

_MOST_GROUPS = 8
_CHANCE = 0.01
_COMPARED = 1500  # units, in a silhouette


@dataclass(frozen=True, kw_only=True, eq=False)
class Mix:
    column: str
    names: np.ndarray  # (units,)
    shares: np.ndarray  # (units, k)
    sizes: np.ndarray  # (units,), counts of curves
    groups: np.ndarray  # (units,), numbered by falling size
    missing: int  # curves with no unit


def _differ_by_chance(counts: np.ndarray, groups: np.ndarray) -> bool:
    """Tell whether, within each group, units differ no more than draws from one mix would."""
    statistic, freedom = 0.0, 0
    for group in range(groups.max() + 1):
        own = counts[groups == group]
        own = own[:, own.any(axis=0)]
        expected = np.outer(own.sum(axis=1), own.sum(axis=0)) / own.sum()
        statistic += np.sum((own - expected) ** 2 / expected)
        freedom += (own.shape[0] - 1) * (own.shape[1] - 1)
    return freedom == 0 or scipy.special.chdtrc(freedom, statistic) > _CHANCE


def _silhouette(points: np.ndarray, groups: np.ndarray) -> float:
    """Return how much nearer points are to their own group than to the next, from -1 to 1."""
    rows = some_of(groups >= 0, _COMPARED)
    members = one_hot(by_falling_size(groups[rows]), len(np.unique(groups[rows])), bool)
    sums = np.sqrt(squared_distances(points[rows], points[rows]).clip(0)) @ members
    sizes = np.broadcast_to(members.sum(axis=0), members.shape)
    own = sums[members] / np.maximum(sizes[members] - 1, 1)
    nearest = np.where(members, 2, sums / sizes).min(axis=1)
    widths = (nearest - own) / np.maximum(np.maximum(nearest, own), 1e-12)
    return float(np.mean(widths * (sizes[members] > 1)))


def _groups(shares: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Try more groups while units differ beyond chance, and keep the best separated."""
    counts = shares * sizes[:, None]
    tried = [np.zeros(len(counts), int)]
    for count in range(2, min(_MOST_GROUPS, len(counts)) + 1):
        if _differ_by_chance(counts, tried[-1]):
            break
        tried.append(by_falling_size(kmeans(shares, count, seeded_uniform(0))))
    return max(tried[1:] or tried, key=lambda groups: _silhouette(shares, groups))


def mix_of(labels: np.ndarray, k: int, study: Study) -> Mix:
    column = study.columns[study.mix]
    levels, codes = as_categories(column)
    if not levels:
        raise ValueError(f"The column {study.mix!r} has no values. Fill it in, or name another.")
    seen = codes >= 0
    weights = study.weight_of_each(len(labels))[seen]
    # A unit with no weight at all still has a mix.
    weights = np.where(np.bincount(codes[seen], weights)[codes[seen]] > 0, weights, 1)
    totals = np.bincount(codes[seen] * k + labels[seen], weights, len(levels) * k).reshape(-1, k)
    shares, sizes = totals / totals.sum(axis=1, keepdims=True), np.bincount(codes[seen])
    names = column[seen][np.unique(codes[seen], return_index=True)[1]]
    if names.dtype.kind == "f" and np.all(names == names.round()):
        names = names.astype(np.int64)
    return Mix(
        column=study.mix,
        names=names,
        shares=shares,
        sizes=sizes,
        groups=_groups(shares, sizes),
        missing=int(np.sum(~seen)),
    )


def table_of(mix: Mix) -> Table:
    rest = {f"share_{j}": column for j, column in enumerate(mix.shares.T)}
    rest |= {"group": mix.groups, "curves": mix.sizes}
    return {"unit" if mix.column in (*rest, "mix") else mix.column: mix.names} | rest
