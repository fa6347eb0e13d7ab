"""When in time each cluster's membership is decided."""

import jax
import numpy as np

from fimjax._core.arrays import one_hot
from fimjax._explain.outcome import Outcome
from fimjax._model.pure import pure_model

_PATHS = 1024  # in all, and at least as many as below for each cluster
_LEAST_PATHS = 32
_BLOCK = 128


def _examples(result: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """Return a few members of each cluster and their labels, with gaps filled by its mean."""
    panel = result.findings.panels[0]
    known = np.isfinite(panel.centres)
    overall = np.nansum(panel.centres, axis=0) / np.maximum(known.sum(axis=0), 1)
    means = np.where(known, panel.centres, overall)[panel.example_labels]
    return np.where(np.isnan(panel.examples), means, panel.examples), panel.example_labels


def saliency(result: Outcome) -> np.ndarray:
    """Integrate the gradient along lines from other curves to a cluster's own (Sundararajan 2017).

    Each line is read at one random place. That shares out the rise of the cluster's probability
    among the times.
    """
    k, panel = result.n_clusters, result.findings.panels[0]
    if k == 1:
        return np.zeros_like(result.centres)
    (curves, labels), random = _examples(result), np.random.default_rng(0)
    present, each = np.unique(labels), max(_PATHS // k, _LEAST_PATHS)
    ends = np.concatenate([random.choice(np.flatnonzero(labels == j), each) for j in present])
    starts = np.concatenate([random.choice(np.flatnonzero(labels != j), each) for j in present])
    along = np.tile((np.arange(each) + 0.5) / each, len(present))[:, None, None]
    sums = np.zeros((k, *curves.shape[1:]))
    with jax.enable_x64(True):
        probabilities = pure_model(result.model, panel.x)
        slope = jax.jit(jax.grad(lambda points, own: (probabilities(points) * own).sum()))
        for first in range(0, len(ends), _BLOCK):
            # The last block wraps round, so that all have one shape.
            rows = np.arange(first, first + _BLOCK) % len(ends)
            start, step = curves[starts[rows]], curves[ends[rows]] - curves[starts[rows]]
            own = one_hot(labels[ends[rows]], k, float)
            rises = np.nan_to_num(slope(start + along[rows] * step, own) * step)
            count = len(ends) - first
            sums += np.tensordot(own[:count].T, rises[:count], 1)
    sums = np.maximum(sums, 0)
    totals = sums.sum(axis=(1, 2), keepdims=True)
    return (sums / np.where(totals > 0, totals, 1)).reshape(result.centres.shape)
