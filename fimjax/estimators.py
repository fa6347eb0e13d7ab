"""scikit-learn estimators around `cluster`."""

import numbers
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from fimjax._methods import DEFAULT_METHOD
from fimjax._read.frames import names_its_times
from fimjax._read.inputs import carries_times, is_frame
from fimjax._run.cluster import cluster

__all__ = ["CurveClust", "FMIClust", "FSMIClust"]


class _Estimator(ClusterMixin, BaseEstimator):
    _method: ClassVar[str]

    # The preparation goes in `options`, since scikit-learn would take an attribute named
    # `transform` for a method.
    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        t: Any = None,
        random_state: Any = 0,
        n_components: float | None = None,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.t = t
        self.random_state = random_state
        self.n_components = n_components
        self.options = options

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "result_")

    def _forget_fit(self) -> None:
        """Not every form of curves sets every attribute, and a fit may fail halfway."""
        fitted = [name for name in vars(self) if name.endswith("_") and not name.startswith("_")]
        for name in fitted:
            delattr(self, name)

    def _checked(self, curves: Any, t: Any, fitting: bool) -> Any:
        """Give bare arrays scikit-learn's checks. Other forms carry more than it knows."""
        if carries_times(curves, t):
            return curves
        if is_frame(curves):
            if fitting or not (t is not None or names_its_times(curves)):
                validate_data(self, curves, reset=fitting, skip_check_array=True)
            return curves
        if (t is not None and not fitting) or isinstance(curves, np.ma.MaskedArray):
            return curves
        return validate_data(
            self,
            curves,
            reset=fitting,
            ensure_all_finite="allow-nan",
            allow_nd=True,
            ensure_min_samples=2 if fitting else 1,
        )

    def fit(
        self, X: Any, y: Any = None, *, known: Any = None, context: Any = None, weights: Any = None
    ) -> Self:
        """Cluster the curves X. They and the keywords are as in `fimjax.cluster`. y is not used."""
        self._forget_fit()
        seed = self.random_state
        if not isinstance(seed, numbers.Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        per_curve = {"known": known, "context": context, "weights": weights}
        given = {name: value for name, value in per_curve.items() if value is not None}
        self.result_ = cluster(
            self._checked(X, self.t, fitting=True),
            self.t,
            n_clusters=self.n_clusters,
            method=self._method,
            seed=int(seed),
            n_components=self.n_components,
            **(self.options or {}) | given,
        )
        self.labels_ = self.result_.labels
        self.probabilities_ = self.result_.probabilities
        self.cluster_centers_ = self.result_.centres
        self.n_clusters_ = self.result_.n_clusters
        return self

    def predict_proba(self, X: Any, t: Any = None, *, context: Any = None) -> np.ndarray:
        """Return probabilities (n, k). Without `t`, the times are those of the training curves."""
        check_is_fitted(self)
        curves = self._checked(X, t, fitting=False)
        if t is None and is_frame(curves) and self.t is not None:
            t = self.t
        return self.result_.predict_proba(curves, t, context=context)

    def predict(self, X: Any, t: Any = None, *, context: Any = None) -> np.ndarray:
        """Return the most probable cluster (n,) of each curve."""
        return self.predict_proba(X, t, context=context).argmax(axis=1)


class CurveClust(_Estimator):
    """The default method of `fimjax.cluster`, as a scikit-learn estimator.

    Parameters
    ----------
    n_clusters, t, n_components
        As in `fimjax.cluster`.
    random_state
        Its seed.
    options
        Any of its other keywords, such as `{"derivative": 1}`.

    Attributes
    ----------
    labels_, probabilities_, cluster_centers_, n_clusters_
        As in the result.
    result_
        The whole `ClusterResult`.
    """

    _method = DEFAULT_METHOD


class FMIClust(_Estimator):
    """FMIclust as a scikit-learn estimator. Parameters and attributes are as in `CurveClust`."""

    _method = "fmi"


class FSMIClust(_Estimator):
    """FSMIclust as a scikit-learn estimator. Parameters and attributes are as in `CurveClust`."""

    _method = "fsmi"
