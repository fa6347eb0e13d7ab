"""One flat grouping, as known labels give it, and its probabilities for any curve."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fimjax._core.arrays import one_hot
from fimjax._core.separation import explained
from fimjax._core.threads import one_blas_thread
from fimjax._core.views.scores import emphasis
from fimjax._methods.base import Fitted, Posterior, as_shares, softmax
from fimjax._methods.steering import Steered
from fimjax._scores.score_map import Scored
from fimjax._scores.views import ViewMaps

ALL_VIEWS, STEERED = "all", "known labels"
_RIDGE = 0.02  # of the variance within clusters, added in every direction
_PENALTY = 1e-4  # on the squared weights, along axes where a cluster's spread is 1


@dataclass(frozen=True, kw_only=True, eq=False)
class ViewPosterior(Posterior):
    """A softmax of the sum of the views' outputs, each of which has one column per cluster."""

    views: ViewMaps
    bias: np.ndarray  # (k,)

    def of_complete(self, scored: Scored) -> np.ndarray:
        return softmax(sum(self.views.transform(scored), np.tile(self.bias, (len(scored), 1))))


def discriminant(scores: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Return the axes (d, k) of the linear discriminant, for centred scores and memberships (n, k).

    Along them, the spread within clusters is about 1. So one penalty suits clusters that touch
    and clusters that are far apart.
    """
    (n, d), eps = scores.shape, np.finfo(float).eps
    means = np.linalg.lstsq(members, scores)[0]
    rest = scores - members @ means
    within = rest.T @ rest / n
    weights = np.linalg.solve(within + (_RIDGE * np.trace(within) + eps**0.6) * np.eye(d), means.T)
    values, vectors = np.linalg.eigh(means @ weights)
    return weights @ vectors / np.where(values > 100 * eps * values[-1], values, np.inf) ** 0.5


def _softmax_regression(columns: np.ndarray, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights (d, k) and the bias under which columns (n, d) best give the chances."""
    from scipy.optimize import minimize
    from scipy.special import log_softmax

    (n, k), units = chances.shape, np.append(1 + columns.std(axis=0), 1)[:, None]
    design = np.column_stack([columns, np.ones(n)]) / units.T
    penalties = _PENALTY * (chances.mean(axis=0).min() / units**2)

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        weights = flat.reshape(-1, k)
        predicted = log_softmax(design @ weights, axis=1)
        slopes = design.T @ (np.exp(predicted) - chances) / n + 2 * penalties * weights
        return np.sum(penalties * weights**2) - np.sum(predicted * chances) / n, slopes.ravel()

    with one_blas_thread():
        found = minimize(loss, np.zeros(len(units) * k), jac=True, method="L-BFGS-B", tol=1e-8)
    weights = found.x.reshape(-1, k) / units
    return weights[:-1], weights[-1]


def _labelling(
    chances: np.ndarray, views: ViewMaps, scores: dict[str, np.ndarray]
) -> dict[str, Any]:
    """Fit a softmax of these views' scores to the chances."""
    factors = {name: emphasis(own, views.kinds[name]) for name, own in scores.items()}
    stacked = np.hstack([scores[name] * own for name, own in factors.items()])
    axes = discriminant(stacked, chances)
    alpha, bias = _softmax_regression(stacked @ axes, chances)
    weights = axes @ alpha
    parts = np.split(weights, np.cumsum([len(own) for own in factors.values()])[:-1])
    maps = {name: factors[name][:, None] * own for name, own in zip(factors, parts, strict=True)}
    return {
        "posterior": ViewPosterior(views=views.followed_by(maps), bias=bias),
        "probabilities": softmax(stacked @ weights + bias),
    }


def fitted_by_steering(views: ViewMaps, scores: dict[str, np.ndarray], found: Steered) -> Fitted:
    """The posterior uses the views that `scores` names."""
    k = found.chances.probabilities.shape[1]
    members = one_hot(found.labels, k, float)
    labelling = partial(_labelling, found.chances.probabilities)
    parts = map(np.hstack, zip(found.space.graphs, found.space.scores, strict=True))
    between = [explained(own, members) * own.var(axis=0).sum() for own in parts]
    weights = as_shares(list(scores)[: len(between)], np.array(between))
    return Fitted(
        **labelling(views, scores),
        chosen={"views": weights, "found_in": ALL_VIEWS, "found_by": STEERED},
        view_weights=weights,
        labelling=labelling,
    )
