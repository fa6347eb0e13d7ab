"""The methods by name, and one way to run those that cluster."""

import warnings
from typing import Any

import numpy as np

import fimjax
from benchmarks.paper import baselines

#: Keywords of `fimjax.cluster`. "fsmi-plain" is Algorithm 2 with the paper's kernel alone.
OURS: dict[str, dict[str, Any]] = {
    "multiview": {"method": "multiview"},
    "fmi": {"method": "fmi"},
    "fsmi": {"method": "fsmi"},
    "fsmi-plain": {"method": "fsmi", "kernel": "plain"},
}
TWO_STAGE = {
    "bspline-kmeans": (baselines.bspline_coefficients, baselines.kmeans),
    "bspline-mixture": (baselines.bspline_coefficients, baselines.mixture),
    "fpca-kmeans": (baselines.principal_scores, baselines.kmeans),
    "fpca-mixture": (baselines.principal_scores, baselines.mixture),
}
CLASSIFIERS = {"naive-bayes": baselines.naive_bayes, "logistic": baselines.logistic}
CLUSTERERS = (*OURS, *TWO_STAGE)


def fit(
    method: str, curves: np.ndarray, t: np.ndarray | None, seed: int, **options: Any
) -> fimjax.ClusterResult:
    """Run one of `OURS`. A fit that warns, as of an empty cluster, is scored like any other."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return fimjax.cluster(curves, t, seed=seed, **OURS[method] | options)


def labels_by(
    method: str, curves: np.ndarray, t: np.ndarray, n_clusters: int, seed: int
) -> np.ndarray:
    if method in OURS:
        return fit(method, curves, t, seed, n_clusters=n_clusters).labels
    features, clusterer = TWO_STAGE[method]
    return clusterer(features(curves, t), n_clusters, seed)
