"""The default method as pure functions, dense in n."""

from dataclasses import field
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from fimjax._core import graphs
from fimjax._core.arrays import (
    Status,
    Uniform,
    broadcasting,
    check_clusters,
    count_filled,
    dot,
    first_status,
    in_turn,
    record,
    steps_from_start,
    uniform_from,
)
from fimjax._core.comparison import Comparison
from fimjax._core.derivatives import no_derivative
from fimjax._core.fit_mi import climb_from_labels
from fimjax._core.mi import Sample
from fimjax._core.multiview import discriminant
from fimjax._core.views.catalogue import VIEWS, Calibration, Features, calibrate, views_for
from fimjax._core.views.scores import reduced

_BY_GRAPHS = "fit_multiview has no derivative. Differentiate multiview_posterior, or fit_mi."
_BY_COUNTS = "Counts of words have no derivative. Fit with compare='values' or 'shape' for one."


@record
class MultiviewFit:
    """Labels, probabilities and a `Status`. The other fields serve `multiview_posterior`."""

    labels: Int[Array, " n"]
    probabilities: Float[Array, "n k"]
    status: Int[Array, ""]
    level: Float[Array, " channels"]
    scale: Float[Array, " channels"]
    calibration: Calibration
    means: tuple[Array, ...]  # of each view's features, (p,)
    weights: tuple[Array, ...]  # from those features to the logits, (p, k)
    bias: Float[Array, " k"]
    views: tuple[str, ...] = field(metadata={"static": True})


def _as_curves(curves: ArrayLike, m: int, channels: int | None = None) -> Array:
    given = jnp.asarray(curves)
    array = given[..., None] if given.ndim == 2 else given
    if (
        array.ndim != 3
        or 0 in array.shape
        or jnp.iscomplexobj(array)
        or array.shape[1:] != (m, channels or array.shape[2])
    ):
        expected = (
            f"(n, {m}) or (n, {m}, channels)" if channels is None else f"(n, {m}, {channels})"
        )
        raise ValueError(
            f"curves must be real, with the shape {expected}, but they are {given.dtype} with "
            f"shape {given.shape}. Use vmap for a stack of data sets."
        )
    return array if jnp.issubdtype(array.dtype, jnp.floating) else array.astype(float)


def _grouping(
    scores: dict[str, Array], k: int, uniform: Uniform, by_distance: bool
) -> tuple[Array, list[Array]]:
    """Return the labels, and the factors on each view's scores for the posterior."""
    comparison = Comparison(scores, VIEWS, None if by_distance else graphs.dense_spectra)
    found = comparison.joined(k, uniform) + comparison.plainly(k, uniform)
    best, each = comparison.best(found), [comparison.factors(one.view) for one in found]
    return jnp.stack([one.labels for one in found])[best], [
        jnp.stack([factors.get(name, 0 * own[0]) for factors in each])[best]
        for name, own in scores.items()
    ]


def fit_with(curves: Array, t: Array, k: int, compare: str, uniform: Uniform) -> MultiviewFit:
    """Fit curves (n, m, channels), with any source of random numbers."""
    level = curves.mean(axis=(0, 1))
    spread = jnp.sqrt(jnp.var(curves - curves[:1], axis=0).mean(axis=0))
    equal = spread <= 8 * jnp.finfo(curves.dtype).eps * jnp.abs(curves).max(axis=(0, 1))
    scale = jnp.where(equal, jnp.inf, spread)
    standard = (curves - level[None, None]) / scale[None, None]
    names = views_for(compare, len(t))
    calibration = calibrate(standard, t, uniform, names)
    features = Features(calibration, standard)
    views = {
        name: reduced(features(VIEWS[name]).astype(curves.dtype), VIEWS[name]) for name in names
    }
    scores = {name: view.scores for name, view in views.items()}
    labels, factors = _grouping(scores, k, uniform, compare == "values")

    stacked = jnp.hstack(list(scores.values())) * jnp.concatenate(factors)[None]
    axes, _, penalty = discriminant(stacked, labels, k)
    fit = climb_from_labels(labels, Sample.whole(dot(stacked, axes), k), penalty)
    weights = dot(axes, fit.params.alpha.T)
    logits = dot(stacked, weights) + fit.params.bias[None]
    maps = jnp.split(weights, np.cumsum([len(own) for own in factors])[:-1])
    bad_times = ~(jnp.isfinite(t).all() & jnp.all(t[1:] > t[:-1]))
    broken = ~(jnp.isfinite(curves).all() & jnp.isfinite(logits).all())
    spoil = jnp.where(bad_times | broken, jnp.nan, 0).astype(curves.dtype)
    return MultiviewFit(
        labels=fit.labels,
        probabilities=jax.nn.softmax(logits + spoil),
        status=first_status(
            (bad_times, Status.BAD_INPUT),
            (broken, Status.NON_FINITE),
            (count_filled(fit.labels, k) < k, Status.EMPTY_CLUSTER),
            (fit.status == Status.MAX_STEPS, Status.MAX_STEPS),
        ),
        level=level,
        scale=scale,
        calibration=calibration,
        means=tuple(view.mean for view in views.values()),
        weights=tuple(
            dot(view.axes * factor[None], own)
            for view, factor, own in zip(views.values(), factors, maps, strict=True)
        ),
        bias=fit.params.bias + spoil,
        views=tuple(views),
    )


def fit_multiview(
    key: PRNGKeyArray,
    curves: Float[ArrayLike, "n m *channels"],
    t: Float[ArrayLike, " m"],
    *,
    n_clusters: int,
    compare: str = "all",
) -> MultiviewFit:
    """Cluster complete curves (n, m) or (n, m, channels), seen at the rising times t.

    In each view, FSMIclust's kernel gives 2 k eigenvectors. k-means groups the views' joined rows,
    unless k-means on the values has a clearly wider gap. From those labels, FMIclust's objective
    is maximised for a softmax that is linear in the views' features. `compare` is "all",
    "values", "shape" or "pattern". Times that do not rise give NaN and BAD_INPUT.
    """
    return _fit(key, curves, steps_from_start(t), n_clusters, compare)


@partial(jax.jit, static_argnames=("n_clusters", "compare"))
@broadcasting
def _fit(
    key: PRNGKeyArray, curves: ArrayLike, t: ArrayLike, n_clusters: int, compare: str
) -> MultiviewFit:
    times = jnp.asarray(t)
    if times.ndim != 1:
        raise ValueError(f"t must be one time for each point, but it has shape {times.shape}.")
    array = _as_curves(curves, len(times))
    check_clusters(n_clusters, len(array))
    if len(array) < 2:
        raise ValueError("There is 1 curve, and clustering needs at least 2. Each row is one.")
    given = array, (times - times[0]).astype(array.dtype)

    # Side by side on a CPU, the views' batched LAPACK calls can also take every thread, and hang.
    @in_turn
    def lane(key: PRNGKeyArray, array: Array, times: Array) -> MultiviewFit:
        return fit_with(array, times, n_clusters, compare, uniform_from(key, array.dtype))

    return no_derivative(_BY_GRAPHS, lane(key, *jax.lax.stop_gradient(given)), given)


@jax.jit
@broadcasting
def multiview_posterior(
    fit: MultiviewFit, curves: Float[ArrayLike, "n m *channels"]
) -> Float[Array, "n k"]:
    """Return p_iy ∝ exp(b_y + Σ_v w_vy · (f_v(x_i) - mean_v)), over the views' features f_v.

    The curves are complete, and at the times of the fit. Each row sums to 1. It is differentiable
    by the curves unless the fit counts words.
    """
    array = _as_curves(curves, len(fit.calibration.t), len(fit.level)).astype(fit.level.dtype)
    standard = (array - fit.level[None, None]) / fit.scale[None, None]
    features, logits = Features(fit.calibration, standard), fit.bias[None]
    for name, mean, weights in zip(fit.views, fit.means, fit.weights, strict=True):
        own = features(VIEWS[name])
        own = own if VIEWS[name].smooth else no_derivative(_BY_COUNTS, own, array)
        logits += dot(own - mean[None], weights)
    finite = jnp.isfinite(array).all(axis=(1, 2))
    return jnp.where(finite[:, None], jax.nn.softmax(logits), jnp.nan)
