"""From a grouping of the training curves to probabilities for any curve."""

import numpy as np

from fimjax._host.stored import stored
from fimjax._methods.base import over_doubt, softmax
from fimjax._methods.multiview.clusterers import discriminant, first_best
from fimjax._methods.multiview.search import RIDGE, information, judged_scores
from fimjax._scores.features import RECIPES
from fimjax._scores.score_map import Scored
from fimjax._scores.views import Views

_SHARPNESS = np.geomspace(1, 1 / 16, 17)
_MANY = 2000  # curves, from which the posterior does without the views that it does not need
_LOSS = 0.02  # of the curves, that fewer views may label differently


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


class Discriminants:
    """One linear discriminant per view, all fitted to the same labels.

    The views describe the same curve, so their log odds are averaged, not added. Each weighs
    as much as the information that it holds about the labels.
    """

    def __init__(self, views: Views, scores: list[np.ndarray], labels: np.ndarray) -> None:
        self._views, self._labels = views, labels
        k = labels.max() + 1
        members, d = np.eye(k)[labels], max(judged_scores(len(labels), k), k - 1)
        self._prior = np.log(members.mean(axis=0))
        self._maps, self._offsets, self._logits, nats = [], [], [], []
        for own in scores:
            whiten = np.eye(own.shape[1])[:, :d] / own[:, :d].std(axis=0)
            weights, offsets = discriminant(own @ whiten, members, RIDGE)
            self._maps.append(whiten @ weights)
            self._offsets.append(offsets)
            self._logits.append(own @ self._maps[-1] + offsets)
            nats.append(information(own @ whiten, members))
        self.information = np.maximum(nats, 1e-12)

    def _weights(self, kept: list[int]) -> dict[int, float]:
        return {j: self.information[j] / self.information[kept].sum() for j in kept}

    def _averaged(self, kept: list[int]) -> np.ndarray:
        return self._prior + sum(w * self._logits[j] for j, w in self._weights(kept).items())

    def labels(self, kept: list[int]) -> np.ndarray:
        """Return the labels that some of the views give the training curves."""
        return np.argmax(self._averaged(kept), axis=1)

    def needed(self) -> list[int]:
        """Return every view or, for many curves, the cheapest that give nearly the same labels."""
        names, costs = [view.name for view in self._views.views], list(RECIPES)
        order = sorted(range(len(names)), key=lambda j: (*costs, names[j]).index(names[j]))
        if len(self._labels) < _MANY:
            return order
        full = self.labels(order)
        sizes = np.bincount(full)
        for dearest in order[::-1]:
            fewer = [j for j in order if j != dearest]
            if fewer:
                lost = np.bincount(full[self.labels(fewer) != full], minlength=len(sizes))
                if lost.sum() <= _LOSS * len(full) and np.all(lost <= 5 * _LOSS * sizes):
                    order = fewer
        return order

    def model(self, kept: list[int], k: int, votes: np.ndarray) -> ViewPosterior:
        """Return the posterior of some views. Clusters beyond those of the labels stay empty.

        Discriminants are too sure of labels that were chosen to suit them. So the log odds are
        softened until they best match `votes`, the labels' shares among each curve's neighbours.
        """
        logits, columns = self._averaged(kept), np.eye(len(self._prior), k)
        errors = np.array([np.mean((softmax(s * logits) - votes) ** 2) for s in _SHARPNESS])
        sharpness, weights = _SHARPNESS[first_best(-errors)], self._weights(kept)
        bias = sharpness * (self._prior + sum(weights[j] * self._offsets[j] for j in kept))
        maps = {j: sharpness * weights[j] * self._maps[j] @ columns for j in kept}
        return ViewPosterior(
            views=self._views.followed_by(maps),
            bias=np.append(bias, np.full(k - len(bias), -np.inf)),
        )
