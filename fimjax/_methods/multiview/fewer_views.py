"""Labelling very many curves with less work."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fimjax._core.views.catalogue import thinned
from fimjax._data.text import listed
from fimjax._methods.base import Fitted
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps, views_from

_LOSS = 0.02  # of each cluster, on average, that may get another label
_THINNING = 8, 4, 2


def _cheaper(
    fitted: Fitted, scored: Scored
) -> Iterator[tuple[ViewMaps, dict[str, np.ndarray], str]]:
    """Yield fewer or thinner views, from the cheapest, with their scores and their name."""
    assert fitted.views is not None and fitted.comparison is not None
    views, scores = fitted.views, fitted.comparison.scores
    lead, *rest = scores
    cheap = [lead, *(name for name in rest if not views.kinds[name].thinned)]
    for names in ([lead], cheap):
        if len(names) < len(scores) and not views.kinds[lead].thinned:
            yield views, {name: scores[name] for name in names}, f"from {listed(names)} alone"
    if not any(view.thinned for view in views.kinds.values()):
        return
    wanted = {view.name: view.function for view in views.views}
    for factor in _THINNING:
        thin, own = views_from(thinned(views.calibration, factor), scored, wanted)
        how = f"with 1 in {factor} of the views' filters and windows"
        smooth = [name for name in own if name == lead or thin.kinds[name].smooth]
        if len(smooth) < len(own):
            yield thin, {name: own[name] for name in smooth}, f"{how}, and no words"
        yield thin, own, how


def with_fewer_views(fitted: Fitted, scored: Scored) -> Fitted:
    """Label with the cheapest views that give nearly the same labels."""
    if fitted.labelling is None or fitted.probabilities is None:
        return fitted
    labels = fitted.probabilities.argmax(axis=1)
    sizes = np.bincount(labels)
    for views, scores, how in _cheaper(fitted, scored):
        fields = fitted.labelling(views, scores)
        moved = fields["probabilities"].argmax(axis=1) != labels
        if (changed := np.sum(moved / sizes[labels]) / np.count_nonzero(sizes)) <= _LOSS:
            note = (
                f"To be quicker, curves are labelled {how}. In the sample, that changes "
                f"{changed:.1%} of a cluster's labels."
            )
            return replace(fitted, **fields, notes=(*fitted.notes, note))
    return fitted
