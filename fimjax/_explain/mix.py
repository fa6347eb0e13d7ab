"""Each unit's mix of clusters, and the groups of units whose mixes are alike."""

from dataclasses import dataclass

import numpy as np

from fimjax._core.arrays import seeded_uniform
from fimjax._core.kmeans import kmeans
from fimjax._data.context import as_categories
from fimjax._explain.estimates import same_shares_p_value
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


def _silhouette(points: np.ndarray, groups: np.ndarray) -> float:
    from sklearn.metrics import silhouette_score  # slow to import

    rows = some_of(groups >= 0, _COMPARED)
    if not 1 < len(np.unique(groups[rows])) < len(rows):
        return 0.0
    return float(silhouette_score(points[rows], groups[rows]))


def _groups(shares: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Try more groups while the units of one differ beyond chance, and keep the best separated."""
    counts, groups, tried = shares * sizes[:, None], np.zeros(len(shares), int), []
    for count in range(2, min(_MOST_GROUPS, len(counts)) + 1):
        if same_shares_p_value(*(counts[groups == g] for g in np.unique(groups))) > _CHANCE:
            break
        groups = by_falling_size(kmeans(shares, count, seeded_uniform(0)))
        tried.append(groups)
    return max(tried, key=lambda groups: _silhouette(shares, groups), default=groups)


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
