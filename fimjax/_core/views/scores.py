"""From a view's features to its principal component scores, for NumPy or JAX arrays."""

from typing import NamedTuple

import numpy as np

from fimjax._core.arrays import AnyArray, dot, on_sphere, squared_norms
from fimjax._core.graphs import LANDMARKS, landmarks
from fimjax._core.pca import principal_axes
from fimjax._core.views.base import View

_FAINT = 1e-4  # a component with less of the first one's standard deviation is dropped
ROUNDING = 1e-6  # features of order 1 that vary less than this do not vary


class Reduced(NamedTuple):
    """Scores are (features - mean) @ axes. Their variances sum to 1, or to 0 in a flat view."""

    mean: AnyArray  # (p,)
    axes: AnyArray  # (p, d)
    scores: AnyArray  # (n, d)


def reduced(features: AnyArray, view: View, rounding: AnyArray = ROUNDING) -> Reduced:
    """Find the leading principal components by subspace iteration.

    Word counts have thousands of features, where a full eigensolver would take minutes. The
    start is fixed, so the scores follow the features smoothly. Of two passes, the first needs only
    the landmarks.
    """
    xp, (n, p) = features.__array_namespace__(), features.shape
    mean, eps = features.mean(axis=0), xp.finfo(features.dtype).eps
    centred = features - mean[None]
    variances = squared_norms(centred.T) / n
    weights = xp.ones_like(mean)
    if view.scaled_together:
        spread = xp.sqrt(variances.reshape(-1, view.scaled_together).mean(axis=1))
        weights = xp.repeat(1 / (spread + 1e-3 * spread.mean() + rounding), view.scaled_together)
    some = centred[landmarks(n)] if n > LANDMARKS else centred
    start = np.random.default_rng(0).normal(size=(len(some), min(view.scores, n, p)))
    basis = xp.asarray(start, features.dtype)
    for source, target in (some, some), (some, centred):
        basis = xp.linalg.qr(dot(target, (dot(basis.T, source) * weights[None] ** 2).T))[0]
    loadings = dot(basis.T, centred) * weights[None]
    values, axes = principal_axes(loadings, len(loadings))
    noise = xp.maximum(rounding, 8 * eps * xp.abs(mean).max())
    kept = (values > max(_FAINT**2, 8 * eps) * values[0]) & (variances.max() > noise**2)
    axes = weights[:, None] * xp.where(kept[None], axes.T, 0)
    scores = dot(centred, axes)
    size = xp.where(kept[0], xp.sum(scores**2) / n, 1) ** 0.5
    return Reduced(mean, axes / size, scores / size)


def emphasis(scores: AnyArray, view: View) -> AnyArray:
    """Return the factor (d,) on each score when curves are compared. The variances sum to 1."""
    xp, d = scores.__array_namespace__(), scores.shape[1]
    if not view.whitened:
        return xp.ones(d, scores.dtype)
    sizes = scores.std(axis=0) * (xp.arange(d) < view.scores // 2)
    return xp.where(sizes > 0, sizes * sizes.sum(), xp.inf) ** -0.5


def points(scores: AnyArray, view: View) -> AnyArray:
    """Return the rows between which a view's distances are measured."""
    weighted = scores * emphasis(scores, view)[None]
    return on_sphere(weighted) if view.angular else weighted
