"""The paper's comparison methods: four two-stage clusterers and two classifiers.

The paper does not give their settings. These are the same on every data set.
"""

import warnings
from collections.abc import Callable

import jax
import numpy as np
from scipy.interpolate import BSpline
from scipy.special import logsumexp
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import KFold

import fimjax

_SPLINES = 10
_FOLDS = 5
_WIDTHS = (0.5, 0.75, 1.0, 1.5, 2.0)  # multiples of Silverman's bandwidth
_RIDGES = (100.0, 10.0, 1.0, 0.1, 0.01)

#: (training scores, their classes, new scores, a setting) → the new scores' classes.
_Rule = Callable[[np.ndarray, np.ndarray, np.ndarray, float], np.ndarray]


def bspline_coefficients(curves: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Fit 10 cubic B-splines by least squares, with knots at quantiles of the times."""
    knots = np.pad(np.quantile(t, np.linspace(0, 1, _SPLINES - 2)), 3, mode="edge")
    design = BSpline.design_matrix(t, knots, 3).toarray()
    return np.linalg.lstsq(design, curves.T)[0].T


def principal_scores(curves: np.ndarray, t: np.ndarray, n_train: int | None = None) -> np.ndarray:
    """Score all curves on the first `n_train`'s components, with the q and unit of `cluster`."""
    training = curves[:n_train]
    with jax.enable_x64(True):
        basis = fimjax.fpca(training, t, n_components=min(len(training) - 1, len(t)))
        q = int(fimjax.select_components(basis))
        scores = np.array(fimjax.fpca_scores(basis, curves))[:, :q]
    return scores / np.sqrt(scores[:n_train].var(axis=0, ddof=1).sum())


def kmeans(features: np.ndarray, n_clusters: int, seed: int) -> np.ndarray:
    return KMeans(n_clusters, n_init=10, random_state=seed).fit_predict(features)


def mixture(features: np.ndarray, n_clusters: int, seed: int) -> np.ndarray:
    """Fit a Gaussian mixture whose form of covariance is chosen by BIC, as mclust's is."""
    features = features / features.std(axis=0).mean()
    # A cluster with too few curves for its covariance has an unbounded likelihood.
    fewest = {"tied": 1, "spherical": 2, "diag": 2, "full": features.shape[1] + 1}
    candidates = []
    for form, least in fewest.items():
        model = GaussianMixture(n_clusters, covariance_type=form, n_init=3, random_state=seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            labels = model.fit_predict(features)
        singular = np.bincount(labels, minlength=n_clusters).min() < least
        candidates.append((singular, model.bic(features), labels))
    return min(candidates, key=lambda candidate: candidate[:2])[2]


def naive_bayes(scores: np.ndarray, classes: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Classify by a product of kernel density estimates, one for each score and class."""
    return _cross_validated(_densest_class, _WIDTHS, scores, classes, new)


def logistic(scores: np.ndarray, classes: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Classify by ridge logistic regression. The paper chooses the ridge by GBIC instead."""
    return _cross_validated(_likeliest_class, _RIDGES, scores, classes, new)


def _densest_class(
    scores: np.ndarray, classes: np.ndarray, new: np.ndarray, width: float
) -> np.ndarray:
    names, evidence = np.unique(classes), []
    for name in names:
        own = scores[classes == name]
        bandwidth = width * 1.06 * own.std(axis=0, ddof=1) * len(own) ** -0.2
        distance = (new[:, None] - own) / bandwidth
        log_density = logsumexp(-0.5 * distance**2, axis=1) - np.log(len(own) * bandwidth)
        evidence.append(np.log(len(own)) + log_density.sum(axis=1))
    return names[np.argmax(evidence, axis=0)]


def _likeliest_class(
    scores: np.ndarray, classes: np.ndarray, new: np.ndarray, ridge: float
) -> np.ndarray:
    return LogisticRegression(C=1 / ridge, max_iter=1000).fit(scores, classes).predict(new)


def _cross_validated(
    rule: _Rule,
    settings: tuple[float, ...],
    scores: np.ndarray,
    classes: np.ndarray,
    new: np.ndarray,
) -> np.ndarray:
    folds = list(KFold(_FOLDS, shuffle=True, random_state=0).split(scores))

    def hits(setting: float) -> int:
        return sum(
            np.sum(rule(scores[fit], classes[fit], scores[held], setting) == classes[held])
            for fit, held in folds
        )

    return rule(scores, classes, new, max(settings, key=hits))
