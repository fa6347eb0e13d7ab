"""Fitting and explaining the default method. docs/multiview.md describes it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fimjax._core.comparison import JOINED
from fimjax._data.text import listed
from fimjax._methods.base import Clusterer, Explanation, Fitted, Table
from fimjax._methods.multiview.by_views import (
    STEERED,
    compare_in,
    draws,
    fitted_by_steering,
    fitted_by_views,
)
from fimjax._methods.multiview.gaussian import Mixtures
from fimjax._methods.multiview.number import survey
from fimjax._methods.multiview.others import others
from fimjax._methods.multiview.posterior import quicken
from fimjax._methods.steering import steered
from fimjax._scores.score_map import Scored
from fimjax._scores.views import wanted_views

_HOW = {
    STEERED: "from the known labels",
    "joined graphs": "by linking each curve to those most like it",
    "Gaussian mixture": "by a Gaussian mixture",
}


def fit(
    scored: Scored, n_clusters: int, seed: int, *, views: Any = None, compare: str = "all"
) -> Fitted:
    wanted = wanted_views(views, len(scored.source.t), compare)
    k, known, mixture, met = n_clusters, scored.known, None, 0
    if views is None and compare == "all":
        mixtures = Mixtures(scored, seed)
        if scored.source.sparse or mixtures.explains(k):
            mixture = mixtures.fitted(k) if known is None else mixtures.named(k, known)
    if known is None:
        if mixture:
            return mixture
        maps, comparison = compare_in(scored, wanted, seed, compare == "values")
        return fitted_by_views(scored, maps, comparison, k, seed)
    # The mixture stands, unless the views would foresee more of the known labels than it meets.
    if mixture:
        met = np.sum(mixture.of_training(scored).argmax(axis=1) == known)
        if met == np.sum(known >= 0):
            return mixture
    maps, comparison = compare_in(scored, wanted, seed, False)
    found = steered(comparison, k, known, draws(seed, k))
    if mixture and met >= found.foreseen:
        return mixture
    return fitted_by_steering(maps, comparison, found, k)


def explain(chosen: Mapping[str, Any], candidates: Table) -> Explanation:
    parts, text = [f"{name} {share:.0%}" for name, share in chosen["views"].items()], []
    if len(parts) > 1:
        text.append(f"The weight of each view of the curves: {listed(parts, 12)}.")
    place = chosen["found_in"]
    place = "all the views together" if place == JOINED else f"the {place}"
    how = _HOW.get(chosen["found_by"], f"by {chosen['found_by']}")
    text.append(f"The grouping was found in {place}, {how}.")
    if candidates and "criterion" not in chosen:  # a file of format 1 may hold this earlier rule
        text.append(
            "Candidate groupings are judged by their separation, and by their agreement with each "
            "curve's neighbours in every view. Of the well separated ones, that with most "
            "agreement wins, unless it would lose a cluster or another has clear gaps."
        )
    elif len(candidates.get("view", ())) > 1:
        text.append(
            "The grouping from all views together is used, unless k-means leaves clearly wider "
            "gaps. A gap is the distance between two clusters, over the sum of their standard "
            "deviations."
        )
    return Explanation(text, chosen.get("criterion", "separation"), beside="agreement")


CLUSTERER = Clusterer(fit=fit, survey=survey, explain=explain, quicken=quicken, others=others)
