"""Other groupings: those that single views find, where they are clear and unlike the answer."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fimjax._core.arrays import first_best, one_hot, seeded_uniform
from fimjax._core.comparison import Comparison
from fimjax._core.graphs import joined
from fimjax._core.separation import SLICED, separations, silhouette
from fimjax._core.views.catalogue import VIEWS, views_for
from fimjax._methods.base import Fitted, Other
from fimjax._methods.multiview.grown import grown
from fimjax._methods.multiview.nested import fitted_at
from fimjax._methods.steering import with_graphs
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps, fit_views
from fimjax.metrics import ari

_MOST = 2
_MOST_CLUSTERS = 20  # beyond which any two groupings differ, and none can be taken in at a glance
_SAME = 0.8  # the ARI from which two groupings do not really differ


def _single_views(
    scored: Scored, fitted: Fitted, seed: int
) -> Iterator[tuple[str, ViewMaps, Comparison]]:
    """Yield each view as a run with it alone would have it. What the fit holds is reused."""
    names = [name for kind in ("shape", "all") for name in views_for(kind, len(scored.source.t))]
    if fitted.views is None or fitted.comparison is None:  # these few cost little
        names = [name for name in names if VIEWS[name].axis != "plane"]
    else:
        for name in (view.name for view in fitted.views.views if not view.function):
            names = [other for other in names if other != name]
            yield name, fitted.views.only(name), fitted.comparison.only(name)
    maps, scores = fit_views(scored, dict.fromkeys(names), seeded_uniform(seed))
    for name, own in scores.items():
        yield name, maps.only(name), Comparison({name: own}, maps.kinds, None)


def _keywords(view: str) -> dict[str, Any]:
    return {"compare": view} if view in ("values", "shape") else {"views": [view]}


def _new_separation(scores: np.ndarray, members: np.ndarray, answer: np.ndarray) -> float:
    """Return the typical separation between two curves that it parts and the answer does not."""
    counts = members.T @ one_hot(answer, members.shape[1], float)
    pairs = np.triu(counts @ counts.T, 1)
    gaps = separations(scores, members)
    return np.expm1(np.log1p(gaps[pairs > 0]) @ pairs[pairs > 0] / max(pairs.sum(), 1))


def others(scored: Scored, fitted: Fitted, labels: np.ndarray, seed: int) -> list[Other]:
    """Pick by silhouette, marked down for likeness to the answer and to what is already picked."""
    k, clear = len(np.unique(labels)), []
    if not 2 <= k <= _MOST_CLUSTERS or scored.source.sparse:
        return []
    for name, maps, comparison in _single_views(scored, fitted, seed):
        comparison = comparison.with_solver(None) if name == "values" else with_graphs(comparison)
        found, scores = grown(maps, comparison, seed, k), comparison.scores[name]
        members = one_hot(found.labels[-1], k, float)
        if members.any(axis=0).all() and _new_separation(scores, members, labels) > SLICED:
            rows = joined(comparison.vectors(k)) if comparison.solve else scores
            clear.append((silhouette(rows, members), name, fitted_at(found, k)))
    every = [own.of_training(scored).argmax(axis=1) for *_, own in clear]
    likeness = agreement = np.array([ari(labels, own) for own in every])
    strengths = np.array([strength for strength, *_ in clear])
    picked: list[Other] = []
    while len(picked) < _MOST and np.any(likeness < _SAME):
        j = first_best(np.where(likeness < _SAME, strengths * np.abs(1 - likeness) ** 0.5, -np.inf))
        picked.append(Other(clear[j][2], _keywords(clear[j][1]), float(agreement[j])))
        likeness = np.maximum(likeness, [ari(every[j], own) for own in every])
    return picked
