"""One flat grouping, as known labels give it, and FMIclust's probabilities for any curve."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fimjax._core.arrays import one_hot
from fimjax._core.comparison import Comparison
from fimjax._core.fit_mi import MAX_STEPS, preconditioned
from fimjax._core.gaps import explained
from fimjax._core.lbfgs import default_tolerance
from fimjax._core.mi import Sample, Softmax
from fimjax._core.views.scores import emphasis
from fimjax._host.threads import one_blas_thread
from fimjax._methods.base import Fitted, Posterior, as_shares, softmax
from fimjax._methods.steering import Steered
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps

ALL_VIEWS, STEERED = "all", "known labels"
_RIDGE = 0.02  # of the variance within clusters, added in every direction
_PENALTY = 0.1  # λ, over the share of the smallest cluster


@dataclass(frozen=True, kw_only=True, eq=False)
class ViewPosterior(Posterior):
    """A softmax of the sum of the views' outputs, each of which has one column per cluster."""

    views: ViewMaps
    bias: np.ndarray  # (k,)

    def of_complete(self, scored: Scored) -> np.ndarray:
        logits = np.tile(self.bias, (len(scored), 1))
        return softmax(sum(self.views.transform(scored), logits))


def discriminant(scores: np.ndarray, labels: np.ndarray, k: int) -> np.ndarray:
    """Return the axes (d, k) of the labels' linear discriminant, for centred scores (n, d).

    Along them, the spread within clusters is about 1. So one penalty suits clusters that touch
    and clusters that are far apart.
    """
    (n, d), members, eps = scores.shape, one_hot(labels, k, float), np.finfo(float).eps
    means = members.T @ scores / np.maximum(members.sum(axis=0), 1)[:, None]
    rest = scores - members @ means
    within = rest.T @ rest / n
    weights = np.linalg.solve(within + (_RIDGE * np.trace(within) + eps**0.6) * np.eye(d), means.T)
    values, vectors = np.linalg.eigh(means @ weights)
    return weights @ vectors / np.where(values > 100 * eps * values[-1], values, np.inf) ** 0.5


def _climb(columns: np.ndarray, labels: np.ndarray) -> tuple[Any, Any]:
    """The host's `climb_from_labels`. Compiling that takes ten times as long as this runs."""
    from scipy.optimize import minimize

    k, n = columns.shape
    penalty = _PENALTY * np.unique(labels, return_counts=True)[1].min() / n
    sample = Sample(columns, np.full(n, 1 / n), np.ones(k, bool), one_hot(labels, k, float).T / n)
    zeros: Any = np.zeros((k, k)), np.zeros(k)
    loss, start, unpack = preconditioned(Softmax(*zeros), sample, penalty)
    options = {"maxfun": MAX_STEPS, "gtol": default_tolerance(float), "ftol": 0}
    with one_blas_thread():
        return unpack(minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x)


def _labelling(
    labels: np.ndarray, k: int, views: ViewMaps, scores: dict[str, np.ndarray]
) -> dict[str, Any]:
    """Run FMIclust from the labels, on these views' scores."""
    factors = {name: emphasis(own, views.kinds[name]) for name, own in scores.items()}
    stacked = np.hstack([scores[name] * own for name, own in factors.items()])
    axes = discriminant(stacked, labels, k)
    alpha, bias = _climb(axes.T @ stacked.T, labels)
    weights = axes @ alpha.T
    parts = np.split(weights, np.cumsum([len(own) for own in factors.values()])[:-1])
    maps = {name: factors[name][:, None] * own for name, own in zip(factors, parts, strict=True)}
    return {
        "posterior": ViewPosterior(views=views.followed_by(maps), bias=bias),
        "probabilities": softmax(stacked @ weights + bias),
    }


def fitted_by_steering(views: ViewMaps, comparison: Comparison, found: Steered, k: int) -> Fitted:
    members, labelling = one_hot(found.labels, k, float), partial(_labelling, found.labels, k)
    parts = map(np.hstack, zip(found.space.graphs, found.space.scores, strict=True))
    between = [explained(own, members) * own.var(axis=0).sum() for own in parts]
    weights = as_shares(comparison.points, np.array(between))
    return Fitted(
        **labelling(views, {name: comparison.scores[name] for name in comparison.points}),
        chosen={"views": weights, "found_in": ALL_VIEWS, "found_by": STEERED},
        views=views,
        view_weights=weights,
        comparison=comparison,
        labelling=labelling,
    )
