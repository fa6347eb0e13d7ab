"""From a grouping of the training curves to probabilities for any curve."""

import numpy as np

from fimjax._core.features import RECIPES
from fimjax._core.multiview import discriminant, settled
from fimjax._host.stored import stored
from fimjax._methods.base import over_doubt, softmax
from fimjax._methods.fmi import fit_from_labels
from fimjax._scores.score_map import Scored
from fimjax._scores.views import Views

_MANY = 2000  # curves, from which the posterior does without the views that it does not need
_LOSS = 0.02  # of each cluster, on average, that fewer views may label differently


@stored("multiview")
class ViewPosterior:
    """A softmax of the sum of the views' outputs, each of which has one column per cluster."""

    views: Views
    bias: np.ndarray  # (k,)

    def posterior(self, scored: Scored) -> np.ndarray:
        return over_doubt(self._of_complete, scored)

    def _of_complete(self, scored: Scored) -> np.ndarray:
        logits = np.tile(self.bias, (len(scored), 1))
        return softmax(sum(self.views.transform(scored), logits))


def needed(scores: dict[str, np.ndarray], labels: np.ndarray, k: int) -> list[str]:
    """Return every view or, for many curves, the cheapest that give nearly the same labels."""

    def labels_from(names: list[str]) -> np.ndarray:
        return settled(np.hstack([scores[name] for name in names]), labels, k)

    if len(labels) < _MANY:
        return list(scores)
    kept = sorted(scores, key=lambda name: [*RECIPES, name].index(name))
    full = labels_from(kept)
    for dearest in kept[::-1]:
        if fewer := [name for name in kept if name != dearest]:
            changed = (labels_from(fewer) != full) / np.bincount(full)[full]
            kept = fewer if changed.sum() <= _LOSS * k else kept
    return kept


def fit_posterior(
    views: Views,
    scores: dict[str, np.ndarray],
    factors: dict[str, np.ndarray],
    labels: np.ndarray,
    k: int,
) -> tuple[ViewPosterior, np.ndarray]:
    """Run FMIclust from the labels, on the views that have factors. Add its probabilities."""
    weighted = {name: scores[name] * own for name, own in factors.items()}
    names = needed(weighted, labels, k)
    stacked = np.hstack([weighted[name] for name in names])
    axes, _, penalty = discriminant(stacked, labels, k)
    alpha, bias = fit_from_labels(stacked @ axes, labels, penalty)
    weights = axes @ alpha.T
    parts = np.split(weights, np.cumsum([len(factors[name]) for name in names])[:-1])
    maps = {name: factors[name][:, None] * own for name, own in zip(names, parts, strict=True)}
    model = ViewPosterior(views=views.followed_by(maps), bias=np.asarray(bias))
    return model, softmax(stacked @ weights + bias)
