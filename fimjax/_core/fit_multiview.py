"""The default method as pure functions."""

from dataclasses import field, replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from fimjax._core import graphs
from fimjax._core.arrays import (
    AnyArray,
    Status,
    broadcasting,
    check_clusters,
    count_filled,
    dot,
    first_status,
    hashed_uniform,
    in_turn,
    on_cpu,
    record,
    steps_from_start,
)
from fimjax._core.comparison import Comparison
from fimjax._core.derivatives import no_derivative
from fimjax._core.threads import one_blas_thread
from fimjax._core.tree import spreads
from fimjax._core.tree.borders import Border, leaf_probabilities, view_weights
from fimjax._core.tree.calibration import calibrated, confusion
from fimjax._core.tree.embedding import embed, padded
from fimjax._core.tree.grow import grow, most_clusters
from fimjax._core.tree.resamples import resample
from fimjax._core.views.catalogue import VIEWS, Calibration, Features, calibrate, views_for
from fimjax._core.views.scores import reduced

_BY_GRAPHS = "fit_multiview has no derivative. Differentiate multiview_posterior, or fit_mi."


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
    weights: tuple[Array, ...]  # from those to the mixture's coordinates and the splits' log odds
    mixture: spreads.Students
    by_component: Float[Array, "components splits"]
    bias: Float[Array, " splits"]
    divided: Int[Array, " splits"]
    confusion: Float[Array, "k k"]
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
    return array if array.dtype in (jnp.float32, jnp.float64) else array.astype(float)


def _overlap(fit: MultiviewFit, outputs: AnyArray) -> AnyArray:
    """Return the probabilities that the borders give, before they are calibrated."""
    coordinates, logits = outputs[:, : spreads.SCORES], outputs[:, spreads.SCORES :]
    components = spreads.memberships(fit.mixture, coordinates)
    return leaf_probabilities(logits + dot(components, fit.by_component) + fit.bias, fit.divided)


def _level_and_scale(curves: AnyArray) -> tuple[AnyArray, AnyArray]:
    """A channel in which the curves differ only by rounding gets an infinite scale."""
    xp = curves.__array_namespace__()
    spread = xp.var(curves - curves[:1], axis=0).mean(axis=0) ** 0.5
    equal = spread <= 8 * xp.finfo(curves.dtype).eps * abs(curves).max(axis=(0, 1))
    return curves.mean(axis=(0, 1)), xp.where(equal, xp.inf, spread)


def _fit_valid(
    words: AnyArray, curves: AnyArray, t: AnyArray, k: int, compare: str
) -> MultiviewFit:
    """Fit finite curves (n, m, channels), with draws from a key's data."""
    xp, dtype = curves.__array_namespace__(), curves.dtype
    level, scale = _level_and_scale(curves)
    standard, names = (curves - level) / scale, views_for(compare, *curves.shape[1:])
    calibration = calibrate(standard, t, hashed_uniform(words, dtype), names)
    features = Features(calibration, standard)
    views = {name: reduced(xp.asarray(features(VIEWS[name]), dtype), VIEWS[name]) for name in names}
    scores = {name: view.scores for name, view in views.items()}
    comparison = Comparison(scores, VIEWS, None if compare == "values" else graphs.spectra)

    embedding = embed(comparison, hashed_uniform(words, dtype))
    growth = grow(embedding, max(k, most_clusters(len(curves))))
    resamples = resample(comparison, embedding, growth, hashed_uniform(words, dtype))

    borders = Border(*(own[: k - 1] for own in growth.borders))
    by_view, by_component = view_weights(embedding, borders)
    fit = MultiviewFit(
        labels=xp.zeros(0, int),
        probabilities=xp.zeros((0, k), dtype),
        status=xp.int32(Status.OK),
        level=level,
        scale=scale,
        calibration=calibration,
        means=tuple(view.mean for view in views.values()),
        weights=tuple(
            dot(padded(view.axes), own) for view, own in zip(views.values(), by_view, strict=True)
        ),
        mixture=embedding.mixture,
        by_component=by_component,
        bias=borders.bias,
        divided=growth.divided[: k - 1],
        confusion=xp.eye(k, dtype=dtype),
        views=tuple(views),
    )
    shares = _overlap(fit, dot(embedding.scores, by_view).sum(axis=0))
    moves = confusion(resamples, shares)
    return replace(fit, confusion=moves, probabilities=calibrated(shares, moves))


def _fit_one(words: AnyArray, curves: AnyArray, t: AnyArray, k: int, compare: str) -> MultiviewFit:
    """Bad values cannot raise under `jit`. So others stand in for them, and the result is NaN."""
    xp = curves.__array_namespace__()
    bad_times = ~(xp.isfinite(t).all() & xp.all(t[1:] > t[:-1]))
    broken = ~xp.isfinite(curves.var())
    t = xp.where(bad_times, xp.arange(len(t), dtype=t.dtype), t)
    fit = _fit_valid(words, xp.where(broken, 0, curves), t, k, compare)
    broken = broken | ~xp.isfinite(fit.probabilities).all()
    spoil = xp.where(bad_times | broken, xp.nan, 0).astype(curves.dtype)
    labels = (fit.probabilities + spoil).argmax(axis=1)
    status = first_status(
        (bad_times, Status.BAD_INPUT),
        (broken, Status.NON_FINITE),
        (count_filled(labels, k) < k, Status.EMPTY_CLUSTER),
    )
    spoilt = {"probabilities": fit.probabilities + spoil, "bias": fit.bias + spoil}
    return replace(fit, labels=labels, status=status, **spoilt)


def fit_multiview(
    key: PRNGKeyArray,
    curves: Float[ArrayLike, "n m *channels"],
    t: Float[ArrayLike, " m"],
    *,
    n_clusters: int,
    compare: str = "all",
) -> MultiviewFit:
    """Cluster complete curves (n, m) or (n, m, channels), seen at the rising times t.

    This is the default method of `cluster`, and `jax.random.key(seed)` gives its clusters, in
    another order. It splits the curves k - 1 times, each time where that has most merit. `compare`
    is "all", "values", "shape" or "pattern". Times that do not rise give NaN and BAD_INPUT.

    Outside `jit` and `vmap`, a CPU runs the same code in NumPy, which saves compiling it.
    """
    times = jnp.asarray(steps_from_start(t))
    if times.ndim != 1:
        raise ValueError(f"t must be one time for each point, but it has shape {times.shape}.")
    array = _as_curves(curves, len(times))
    check_clusters(n_clusters, len(array))
    if len(array) < 2:
        raise ValueError("There is 1 curve, and clustering needs at least 2. Each row is one.")
    given = jax.random.key_data(key), array, (times - times[0]).astype(array.dtype)
    if on_cpu() and not any(isinstance(own, jax.core.Tracer) for own in given):
        return _fit_in_numpy(*given, n_clusters, compare)
    return _fit_compiled(*given, n_clusters, compare)


@broadcasting
def _fit_in_numpy(words: Array, curves: Array, t: Array, k: int, compare: str) -> MultiviewFit:
    """Compiling takes far longer than one fit, so it is left for those who ask for it."""
    with np.errstate(all="ignore"), one_blas_thread():
        fit = _fit_one(np.asarray(words), np.asarray(curves), np.asarray(t), k, compare)
    return jax.tree.map(jnp.asarray, fit)


@partial(jax.jit, static_argnames=("k", "compare"))
@broadcasting
def _fit_compiled(words: Array, curves: Array, t: Array, k: int, compare: str) -> MultiviewFit:
    # Side by side on a CPU, the views' batched LAPACK calls can also take every thread, and hang.
    @in_turn
    def lane(words: Array, curves: Array, t: Array) -> MultiviewFit:
        return _fit_one(words, curves, t, k, compare)

    fit = lane(words, *jax.lax.stop_gradient((curves, t)))
    return no_derivative(_BY_GRAPHS, fit, (curves, t))


@jax.jit
@broadcasting
def multiview_posterior(
    fit: MultiviewFit, curves: Float[ArrayLike, "n m *channels"]
) -> Float[Array, "n k"]:
    """Return each cluster's probability, calibrated as those of the fit are.

    The curves are complete, and at the times of the fit. Each row sums to 1. It is differentiable
    by the curves. Counts of words are steps, so there soft counts stand in.
    """
    array = _as_curves(curves, len(fit.calibration.t), len(fit.level)).astype(fit.level.dtype)
    standard = (array - fit.level[None, None]) / fit.scale[None, None]
    features, outputs = Features(fit.calibration, standard), jnp.zeros_like(fit.weights[0][:1])
    for name, mean, weights in zip(fit.views, fit.means, fit.weights, strict=True):
        outputs += dot(features(VIEWS[name]) - mean[None], weights)
    finite = jnp.isfinite(array).all(axis=(1, 2))
    return jnp.where(finite[:, None], calibrated(_overlap(fit, outputs), fit.confusion), jnp.nan)
