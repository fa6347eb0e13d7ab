"""The fit at one k from the views' graphs, and what the result says about it."""

from dataclasses import replace

import numpy as np

from fimjax._core.arrays import Uniform, one_hot
from fimjax._core.comparison import JOINED, Candidate, Comparison
from fimjax._core.gaps import explained
from fimjax._core.kmeans import kmeans
from fimjax._core.multiview import overall
from fimjax._methods.base import Fitted, Table
from fimjax._methods.judge import filled_counts
from fimjax._methods.multiview.posterior import fit_posterior
from fimjax._methods.steering import Steered
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps, Wanted, fit_views, value_scores

STEERED = "known labels"
_FAR_LESS = 0.5  # of the variance that grouping by values would explain


def draws(seed: int, k: int) -> Uniform:
    """Each k has its own draws, so that it gets the same groups whether it was given or chosen."""
    return np.random.default_rng([seed, k]).random


def compare_in(
    scored: Scored, wanted: Wanted, seed: int, by_distance: bool
) -> tuple[ViewMaps, Comparison]:
    """Fit the views. `by_distance` leaves out their graphs."""
    from fimjax._host.graphs import sparse_spectra  # SciPy is slow to import

    maps, scores = fit_views(scored, wanted, np.random.default_rng(seed).random)
    if not scores:
        raise ValueError(
            f"All the curves look the same in {', '.join(map(repr, wanted))}. Add other views, or "
            "leave out compare."
        )
    return maps, Comparison(scores, maps.kinds, None if by_distance else sparse_spectra)


def _shares(parts: dict[str, np.ndarray], labels: np.ndarray, k: int) -> dict[str, float]:
    """Return each view's share of the variance between clusters, largest first."""
    members = one_hot(labels, k, float)
    between = 1e-12 + np.array(
        [explained(p, members) * p.var(axis=0).sum() for p in parts.values()]
    )
    shares = zip(parts, np.round(between / between.sum(), 2).tolist(), strict=True)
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
        "clusters": filled_counts([one.labels for one in found]),
        "chosen": np.arange(len(found)) == chosen,
    }


def with_variance_note(fitted: Fitted, scored: Scored, k: int, seed: int) -> Fitted:
    """Say so if the clusters are far from those that ordinary distance gives."""
    values, labels = value_scores(scored), fitted.of_training(scored).argmax(axis=1)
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


def _fitted(
    views: ViewMaps,
    comparison: Comparison,
    view: str,
    labels: np.ndarray,
    parts: list[np.ndarray],
    k: int,
    clusterer: str,
) -> Fitted:
    """Fit the posterior to labels that were found in `parts`, one for each view that was used."""
    factors = comparison.factors(view)
    weights = _shares(dict(zip(factors, parts, strict=True)), labels, k)
    model, probabilities = fit_posterior(views, comparison.scores, factors, labels, k)
    kept, notes = [view.name for view in model.views.views], []
    if len(kept) < len(factors):
        notes.append(
            f"Curves are labelled from {', '.join(kept)} alone, which is "
            "quicker. The other views change few labels."
        )
    return Fitted(
        posterior=model,
        chosen={"views": weights, "found_in": view, "found_by": clusterer, "criterion": "gap"},
        notes=tuple(notes),
        views=views,
        view_weights=weights,
        probabilities=probabilities,
        comparison=comparison,
        remedy="No view separates that many groups. Try fewer clusters, or other views.",
    )


def groupings(comparison: Comparison, k: int, seed: int) -> tuple[list[Candidate], int]:
    """Return the candidates, and the winner's place."""
    uniform = draws(seed, k)
    found = comparison.joined(k, uniform) + comparison.plainly(k, uniform)
    return found, int(comparison.best(found))


def fitted_to(views: ViewMaps, comparison: Comparison, one: Candidate, k: int) -> Fitted:
    parts = np.split(one.rows, len(comparison.scores) if one.view == JOINED else 1, axis=1)
    return _fitted(views, comparison, one.view, one.labels, parts, k, _clusterer(one))


def fitted_by_views(
    scored: Scored, views: ViewMaps, comparison: Comparison, k: int, seed: int
) -> Fitted:
    found, chosen = groupings(comparison, k, seed)
    fitted = fitted_to(views, comparison, found[chosen], k)
    return with_variance_note(replace(fitted, candidates=_table(found, chosen, k)), scored, k, seed)


def fitted_by_steering(views: ViewMaps, comparison: Comparison, found: Steered, k: int) -> Fitted:
    parts = list(map(np.hstack, zip(found.space.graphs, found.space.scores, strict=True)))
    return _fitted(views, comparison, JOINED, found.labels, parts, k, STEERED)
