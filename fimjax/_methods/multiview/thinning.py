"""Labelling very many curves with only a share of each view's features."""

from dataclasses import replace

import numpy as np

from fimjax._core.views.catalogue import thinned
from fimjax._data.text import listed
from fimjax._methods.base import Fitted
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps, views_from

_LOSS = 0.02  # of each cluster, on average, that may get another label
# What is tried, from the cheapest: shares of the filters, of the words' windows, and of the rest.
_SHARES = (
    (0, 0, 0),
    (0, 0, 1),
    (1 / 8, 0, 0),
    (1 / 4, 1 / 8, 1),
    (1 / 2, 1 / 4, 1),
    (1, 1 / 2, 1),
)


def _by_view(views: ViewMaps, filters: float, windows: float, rest: float) -> dict[str, float]:
    """Return the share of each view that is left. The leading one stays, for the mixture."""
    shares = {}
    for name, view in views.kinds.items():
        share = (filters if view.smooth else windows) if view.thinned else rest
        if share:
            shares[name] = share
        elif not shares:
            shares[name] = 1 / 8 if view.thinned else 1
    return shares


def _thinner(
    views: ViewMaps, scores: dict[str, np.ndarray], scored: Scored, shares: dict[str, float]
) -> tuple[ViewMaps, dict[str, np.ndarray]]:
    """Return these views and their scores. Those with only a share left are fitted again."""
    partly = {name: share for name, share in shares.items() if share < 1}
    thin, new = views_from(thinned(views.calibration, partly), scored, dict.fromkeys(partly))
    maps = {view.name: view for view in (*views.views, *thin.views)}
    scores = {name: scores[name] for name in shares if name not in partly} | new
    names = [name for name in shares if name in scores]
    kept = replace(thin, views=tuple(maps[name] for name in names))
    return kept, {name: scores[name] for name in names}


def _note(shares: dict[str, float], changed: float) -> str:
    parts = [name if own == 1 else f"{own:.0%} of {name}" for name, own in shares.items()]
    return (
        f"To be quicker, curves are labelled from {listed(parts, len(parts))} alone. In the "
        f"sample, that changes {changed:.1%} of a cluster's labels."
    )


def with_thinner_views(fitted: Fitted, scored: Scored) -> Fitted:
    """Label with the smallest shares that give nearly the same labels."""
    views, comparison = fitted.views, fitted.comparison
    if not (fitted.labelling and views and comparison) or fitted.probabilities is None:
        return fitted
    labels, tried = fitted.probabilities.argmax(axis=1), [_by_view(views, 1, 1, 1)]
    sizes = np.bincount(labels)
    for row in _SHARES:
        shares = _by_view(views, *row)
        if shares in tried:
            continue
        tried.append(shares)
        fields = fitted.labelling(*_thinner(views, comparison.scores, scored, shares))
        moved = fields["probabilities"].argmax(axis=1) != labels
        changed = np.sum(moved / sizes[labels]) / np.count_nonzero(sizes)
        if changed <= _LOSS:
            return replace(fitted, **fields, notes=(*fitted.notes, _note(shares, changed)))
    return fitted
