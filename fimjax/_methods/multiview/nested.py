"""The fit at one level of a grown tree, and what the result says about it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fimjax._core.arrays import one_hot, seeded_uniform
from fimjax._core.kmeans import kmeans
from fimjax._core.separation import explained
from fimjax._core.threads import one_blas_thread
from fimjax._core.tree.node import Node
from fimjax._core.tree.resamples import Resamples, resample
from fimjax._core.tree.splits import BY_DIP, candidates, merits
from fimjax._methods.base import Fitted, Table
from fimjax._methods.multiview.flat import ALL_VIEWS
from fimjax._methods.multiview.grown import Grown
from fimjax._methods.multiview.levels import Levels
from fimjax._methods.multiview.support import support
from fimjax._methods.tree import Tree
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps, value_scores

GRAPHS, DISTANCE, DIP, MIXTURE = "joined graphs", "k-means", "dip", "mixture"
_FAR_LESS = 0.5  # of the variance that grouping by values would explain


def _source(found: Grown, place: int) -> tuple[str, str]:
    """Return where and how the candidate at this place was found."""
    names = list(found.comparison.scores)
    sources = [(ALL_VIEWS, GRAPHS), (names[0], DISTANCE), *((name, DIP) for name in names)]
    return sources[place] if place < BY_DIP + len(names) else (names[0], MIXTURE)


def _first_candidates(found: Grown) -> Table:
    own = candidates(Node.of(found.growth.members[0], found.smallest), found.embedding)
    places = np.flatnonzero(own.usable)
    views, clusterers = zip(*(_source(found, place) for place in places.tolist()), strict=True)
    return {
        "view": np.array(views),
        "clusterer": np.array(clusterers),
        "criterion": merits(own, found.embedding)[0][places],
        "clarity": own.clarity[places],
        "agreement": own.graphs[places],
        "smallest": own.sides[places].sum(axis=1),
        "chosen": places == found.growth.splits.source[0],
    }


def _labelling(found: Grown, k: int) -> dict[str, Any]:
    merged = one_hot(found.merged(k), min(k, found.leaves), float)
    return {"posterior": found.posterior.at(k), "probabilities": found.probabilities @ merged}


def _labelling_leaves(found: Grown, k: int) -> dict[str, Any]:
    leaves = {"leaves": found.posterior.narrowed(), "leaf_probabilities": found.probabilities}
    return _labelling(found, k) | leaves


def _labelling_in(
    found: Grown, k: int, views: ViewMaps, scores: dict[str, np.ndarray]
) -> dict[str, Any]:
    return _labelling_leaves(found.in_views(views, scores), k)


def fitted_at(found: Grown, k: int) -> Fitted:
    """Return the flat fit of the first k - 1 splits."""
    weights, chosen = found.weights(k), {}
    if found.leaves > 1:
        where, how = _source(found, found.growth.splits.source[0])
        chosen = {"views": weights, "found_in": where, "found_by": how}
    return Fitted(
        **_labelling(found, k),
        chosen=chosen,
        views=found.views,
        view_weights=weights,
        comparison=found.comparison,
        remedy="No view separates that many groups. Try fewer clusters, or other views.",
    )


def _variance_notes(labels: np.ndarray, scored: Scored, k: int, seed: int) -> tuple[str, ...]:
    """Say so if the clusters are far from those that ordinary distance gives."""
    ours, by_values = (
        explained(scored.curves.reshape(len(scored), -1), one_hot(own, k, float))
        for own in (labels, kmeans(value_scores(scored), k, seeded_uniform(seed)))
    )
    if k == 1 or ours >= _FAR_LESS * by_values:
        return ()
    return (
        f"These {k} clusters explain {ours:.0%} of the variance of the values, so a cluster's "
        "members can lie far apart. If alike should mean the same level at the same time, set "
        f'compare="values" (--compare values): clusters by distance explain {by_values:.0%}.',
    )


def _resamples(found: Grown, scored: Scored, seed: int) -> Resamples:
    units = None
    if "unit" in scored.side:
        _, firsts, codes = np.unique(scored.side["unit"], return_index=True, return_inverse=True)
        units = firsts[codes]
    with one_blas_thread():
        return resample(
            found.comparison, found.embedding, found.growth, seeded_uniform(seed), units
        )


def _tree(found: Grown, levels: Levels, resamples: Resamples) -> Tree:
    splits, names, by_spread = (
        found.growth.splits,
        list(found.comparison.scores),
        levels.evidence.by_spread,
    )
    return Tree(
        divided=found.growth.divided,
        verdicts=levels.evidence.verdicts,
        support=support(found.growth, resamples, levels.best[0]),
        merits=splits.merit,
        views=tuple(names[j] for j in np.where(by_spread, 0, found.shares.argmax(axis=1))),
        by_spread=by_spread,
        levels=levels.best,
        resamples=resamples,
    )


def with_tree(found: Grown, scored: Scored, levels: Levels, seed: int, k: int) -> Fitted:
    """Return the fit at k, with the whole tree and the evidence for it."""
    k, marks = min(k, found.leaves), np.flatnonzero(found.embedding.is_landmark)
    return replace(
        fitted_at(found, k),
        **_labelling_leaves(found, k),
        tree=_tree(found, levels, _resamples(found, scored, seed)),
        candidates=_first_candidates(found) if found.leaves > 1 else {},
        notes=_variance_notes(found.labels[k - 1, marks], scored.take(marks), k, seed),
        labelling=partial(_labelling_in, found, k),
    )
