"""From a grouping of the training curves to probabilities for any curve."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fimjax._core.arrays import one_hot
from fimjax._core.fit_mi import MAX_STEPS, preconditioned
from fimjax._core.lbfgs import default_tolerance
from fimjax._core.mi import Sample, Softmax
from fimjax._core.multiview import discriminant, settled
from fimjax._core.views.catalogue import VIEWS, thinned
from fimjax._core.views.scores import emphasis
from fimjax._host.threads import one_blas_thread
from fimjax._methods.base import Fitted, Posterior, softmax
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps, views_from

_MANY = 2000  # curves, from which the posterior does without the views that it does not need
_LOSS = 0.02  # of each cluster, on average, that fewer views may label differently
_THINNING = 8, 4, 2


@dataclass(frozen=True, kw_only=True, eq=False)
class ViewPosterior(Posterior):
    """A softmax of the sum of the views' outputs, each of which has one column per cluster."""

    views: ViewMaps
    bias: np.ndarray  # (k,)

    def of_complete(self, scored: Scored) -> np.ndarray:
        logits = np.tile(self.bias, (len(scored), 1))
        return softmax(sum(self.views.transform(scored), logits))


def _climb(columns: np.ndarray, labels: np.ndarray, penalty: float) -> tuple[Any, Any]:
    """The host's `climb_from_labels`. Compiling that takes ten times as long as this runs."""
    from scipy.optimize import minimize

    k, n = columns.shape
    sample = Sample(columns, np.full(n, 1 / n), np.ones(k, bool), one_hot(labels, k, float).T / n)
    zeros: Any = np.zeros((k, k)), np.zeros(k)
    loss, start, unpack = preconditioned(Softmax(*zeros), sample, penalty)
    options = {"maxfun": MAX_STEPS, "gtol": default_tolerance(float), "ftol": 0}
    with one_blas_thread():
        return unpack(minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x)


def _changed(labels: np.ndarray, others: np.ndarray, k: int) -> float:
    """Return the share of a cluster, on average, that has another label."""
    return float(np.sum((others != labels) / np.bincount(labels)[labels])) / k


def needed(scores: dict[str, np.ndarray], labels: np.ndarray, k: int) -> list[str]:
    """Return every view or, for many curves, the cheapest that give nearly the same labels."""

    def labels_from(names: list[str]) -> np.ndarray:
        return settled(np.hstack([scores[name] for name in names]), labels, k)

    if len(labels) < _MANY:
        return list(scores)
    kept = sorted(scores, key=lambda name: [*VIEWS, name].index(name))
    full = labels_from(kept)
    for dearest in kept[::-1]:
        if fewer := [name for name in kept if name != dearest]:
            kept = fewer if _changed(full, labels_from(fewer), k) <= _LOSS else kept
    return kept


def fit_posterior(
    views: ViewMaps,
    scores: dict[str, np.ndarray],
    factors: dict[str, np.ndarray],
    labels: np.ndarray,
    k: int,
) -> tuple[ViewPosterior, np.ndarray]:
    """Run FMIclust from the labels, on the views that have factors. Add its probabilities."""
    names = needed({name: scores[name] * own for name, own in factors.items()}, labels, k)
    return _fitted(views, scores, {name: factors[name] for name in names}, labels, k)


def _fitted(
    views: ViewMaps,
    scores: dict[str, np.ndarray],
    factors: dict[str, np.ndarray],
    labels: np.ndarray,
    k: int,
) -> tuple[ViewPosterior, np.ndarray]:
    names = list(factors)
    stacked = np.hstack([scores[name] * factors[name] for name in names])
    axes, _, penalty = discriminant(stacked, labels, k)
    alpha, bias = _climb(axes.T @ stacked.T, labels, penalty)
    weights = axes @ alpha.T
    parts = np.split(weights, np.cumsum([len(factors[name]) for name in names])[:-1])
    maps = {name: factors[name][:, None] * own for name, own in zip(names, parts, strict=True)}
    model = ViewPosterior(views=views.followed_by(maps), bias=bias)
    return model, softmax(stacked @ weights + bias)


def quicken(fitted: Fitted, scored: Scored) -> Fitted:
    """Label with as few of the random filters and windows as give nearly the same labels."""
    model = fitted.posterior
    if not (
        isinstance(model, ViewPosterior) and any(v.thinned for v in model.views.kinds.values())
    ):
        return fitted
    wanted = {view.name: view.function for view in model.views.views}
    labels, k = fitted.of_training(scored).argmax(axis=1), len(model.bias)
    for factor in _THINNING:
        views, scores = views_from(thinned(model.views.calibration, factor), scored, wanted)
        factors = {name: emphasis(own, views.kinds[name]) for name, own in scores.items()}
        quick, probabilities = _fitted(views, scores, factors, labels, k)
        if (changed := _changed(labels, probabilities.argmax(axis=1), k)) <= _LOSS / 2:
            note = (
                f"To be quicker, curves are labelled with 1 in {factor} of the views' filters and "
                f"windows. In the sample, that changes {changed:.1%} of a cluster's labels."
            )
            notes = (*fitted.notes, note)
            return replace(fitted, posterior=quick, probabilities=probabilities, notes=notes)
    return fitted
