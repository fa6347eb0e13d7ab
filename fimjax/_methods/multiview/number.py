"""Ranking the numbers of clusters, for every method. docs/choosing-k.md describes the rule."""

from typing import Any

import numpy as np

from fimjax._methods.base import Survey
from fimjax._methods.multiview.comparison import Comparison
from fimjax._methods.multiview.gaussian import Mixtures
from fimjax._methods.multiview.null import chance_level
from fimjax._methods.multiview.search import CLEAR_GAP
from fimjax._scores.score_map import Scored


def evidence_needed(n: int) -> float:
    """Return the multiple of the chance level that beats one group. Few curves vary more."""
    return 1.18 + 4 / n


def _by_mixture(scored: Scored, candidates: range, smallest: int, seed: int) -> Survey | None:
    """Rank by BIC, if a mixture is the right model."""
    mixtures, sparse = Mixtures(scored, seed), scored.source.sparse
    ks, best = list(candidates), candidates[0]
    for k in ks:
        if k <= best + 2 and mixtures.can_test(k) and mixtures.gain(k) > mixtures.gain(best):
            best = k
    if not (sparse or (best > 1 and mixtures.explains(best))):
        return None
    gains = np.array([mixtures.gain(k) for k in ks])
    sizes = np.array([round(len(scored) * mixtures[k].weights.min()) for k in ks])
    if not sparse and (sizes[ks.index(best)] < smallest or gains.max() > mixtures.gain(best)):
        return None
    return Survey(
        table={"k": np.array(ks), "criterion": gains, "smallest": sizes, "evidence": gains},
        order=tuple(ks[j] for j in np.lexsort((-gains, sizes < smallest))),
        note="The criterion is the BIC of a Gaussian mixture on the scores, less that of one "
        "Gaussian with the same covariance. Above 0, it is evidence against a single group.",
        fit=mixtures.fitted,
    )


def _by_views(scored: Scored, candidates: range, smallest: int, seed: int, views: Any) -> Survey:
    n = len(scored)
    ks = [k for k in candidates if k == candidates[0] or k * smallest <= n]
    comparison = Comparison(scored, views, ks[-1], smallest, seed)
    winners = {k: comparison.groupings(k, True)[0] for k in ks if k > 1}
    sizes = {1: n} | {k: np.bincount(one.labels, minlength=k).min() for k, one in winners.items()}
    strength = {k: comparison.strength(k) for k in winners}
    order = sorted(winners, key=lambda k: (sizes[k] < smallest, -round(strength[k], 7)))
    best = order[0] if order else 2
    needed = evidence_needed(n)
    reached = strength.get(best, 0.0) / needed
    strength[1] = chance_level(scored, comparison.views, comparison.scores, best, reached, seed)
    sure = [k for k in order if sizes[k] >= smallest and strength[k] > needed * strength[1]]
    note = (
        "The criterion is the separation per group. The evidence is its ratio to what one "
        f"Gaussian group with the same covariance reaches, and more groups need {needed:.2f}."
    )
    if not sure or winners[sure[0]].gap < CLEAR_GAP:
        clear = [k for k in order if sizes[k] >= smallest and winners[k].plain_gap > CLEAR_GAP]
        if clear:
            sure.insert(0, max(clear, key=lambda k: round(winners[k].plain_gap - CLEAR_GAP * k, 7)))
            note += f" With {sure[0]} groups one view has clear gaps, and that comes first."
    if comparison.n_rare:
        sure += [k for k in winners if k == comparison.n_rare + 1]
        note += f" {comparison.n_rare} rare, distant group(s) were set aside first."
    criterion = np.array([strength[k] for k in ks])
    return Survey(
        table={
            "k": np.array(ks),
            "criterion": criterion,
            "smallest": np.array([sizes[k] for k in ks]),
            "evidence": criterion / strength[1],
        },
        order=tuple(k for k in dict.fromkeys([*sure, 1, *order]) if k in ks),
        note=note,
        fit=lambda k: comparison.fitted(k, True),
    )


def survey(
    scored: Scored, candidates: range, smallest: int, seed: int, *, views: Any = None
) -> Survey:
    """Rank the numbers of clusters, by a mixture if that explains the curves and else by views."""
    by_mixture = _by_mixture(scored, candidates, smallest, seed) if views is None else None
    return by_mixture or _by_views(scored, candidates, smallest, seed, views)


def survey_values(scored: Scored, candidates: range, smallest: int, seed: int) -> Survey:
    """Rank the numbers of clusters for a method that sees only the scores."""
    by_mixture = _by_mixture(scored, candidates, smallest, seed)
    return by_mixture or _by_views(scored, candidates, smallest, seed, ["values"])
