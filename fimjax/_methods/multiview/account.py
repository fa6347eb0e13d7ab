"""The fit at one k, and what the result says about it."""

from dataclasses import replace

import numpy as np

from fimjax._core.arrays import Uniform, one_hot
from fimjax._core.gaps import explained
from fimjax._core.kmeans import kmeans
from fimjax._core.multiview import overall
from fimjax._core.view_scores import emphasis
from fimjax._methods.base import Fitted, Table
from fimjax._methods.multiview.comparison import JOINED, Candidate, Comparison
from fimjax._methods.multiview.posterior import fit_posterior
from fimjax._scores.score_map import Scored
from fimjax._scores.views import Views, value_scores

_FAR_LESS = 0.5  # of the variance that grouping by values would explain


def draws(seed: int, k: int) -> Uniform:
    """Each k has its own draws, so that it gets the same groups whether it was given or chosen."""
    return np.random.default_rng([seed, k]).random


def _shares(comparison: Comparison, one: Candidate, k: int) -> dict[str, float]:
    """Return each view's share of the variance between clusters, largest first."""
    if one.view != JOINED:
        return {one.view: 1.0}
    members = one_hot(one.labels, k, float)
    parts = np.split(one.rows, len(comparison.points), axis=1)
    between = np.array([explained(own, members) * own.var(axis=0).sum() for own in parts]) + 1e-12
    shares = zip(comparison.points, np.round(between / between.sum(), 2).tolist(), strict=True)
    return dict(sorted(shares, key=lambda pair: -pair[1]))


def _clusterer(one: Candidate) -> str:
    return "joined graphs" if one.view == JOINED else "k-means"


def _table(found: list[Candidate], chosen: int, k: int) -> Table:
    gaps = np.array([overall(one.widths) for one in found]).T
    typical, narrowest = np.where(np.isfinite(gaps), gaps, np.nan)
    return {
        "view": np.array([one.view for one in found]),
        "clusterer": np.array(list(map(_clusterer, found))),
        "criterion": typical,
        "narrowest": narrowest,
        "agreement": np.array(
            [explained(found[0].rows, one_hot(c.labels, k, float)) for c in found]
        ),
        "clusters": np.array([len(np.unique(one.labels)) for one in found]),
        "chosen": np.arange(len(found)) == chosen,
    }


def with_variance_note(fitted: Fitted, scored: Scored, k: int, seed: int) -> Fitted:
    """Say so if the clusters are far from those that ordinary distance gives."""
    values, labels = value_scores(scored), fitted.posterior(scored).argmax(axis=1)
    ours, plain = (
        explained(scored.curves.reshape(len(scored), -1), one_hot(own, k, float))
        for own in (labels, kmeans(values, k, draws(seed, k)))
    )
    if ours >= _FAR_LESS * plain:
        return fitted
    note = (
        f"These clusters explain {ours:.0%} of the variance of the values, so a cluster's members "
        "can lie far apart. If alike should mean the same level at the same time, set "
        f'compare="values" (--compare values), whose clusters explain {plain:.0%}.'
    )
    return replace(fitted, notes=(*fitted.notes, note))


def fitted_by_views(
    scored: Scored, views: Views, comparison: Comparison, k: int, seed: int
) -> Fitted:
    uniform = draws(seed, k)
    found = comparison.joined(k, uniform) + comparison.plainly(k, uniform)
    chosen = comparison.best(found)
    one, scores = found[chosen], comparison.scores
    if one.view == JOINED:
        factors = {name: emphasis(own, comparison.recipes[name]) for name, own in scores.items()}
    else:
        factors = {one.view: np.ones(one.rows.shape[1])}
    model, probabilities = fit_posterior(views, scores, factors, one.labels, k)
    kept, notes = [view.name for view in model.views.views], []
    if len(kept) < len(factors):
        notes.append(
            f"Curves are labelled from {', '.join(kept)} alone, which is "
            "quicker. The other views change few labels."
        )
    fitted = Fitted(
        model=model,
        chosen={
            "views": _shares(comparison, one, k),
            "found_in": one.view,
            "found_by": _clusterer(one),
            "criterion": "gap",
        },
        candidates=_table(found, chosen, k),
        notes=tuple(notes),
        probabilities=probabilities,
        remedy="No view separates that many groups. Try fewer clusters, or other views.",
    )
    return with_variance_note(fitted, scored, k, seed)
