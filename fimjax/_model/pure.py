"""A fitted model as a JAX function of complete curves at fixed times."""

from copy import deepcopy
from functools import lru_cache

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from fimjax._core.arrays import broadcasting, dot
from fimjax._model.model import Model
from fimjax._model.pure_steps import Function, curves_at, pure_preparation
from fimjax._scores.score_map import ScoreMap


def _completions(score_map: ScoreMap, t: np.ndarray) -> Function:
    """Return the map from prepared curves to standardised ones on the grid, (draws, n, m, c).

    Off the grid, or under PACE, that is linear, and each plausible completion adds a fixed curve.
    """
    level, scale = score_map.level, score_map.scale
    usual = curves_at(t, np.tile(level, (1, len(t), 1)))
    if score_map.has_grid_of(usual) and not score_map.pooled:
        return lambda curves: ((curves - level) / scale)[None]
    units = np.eye(usual.values.size).reshape(-1, *usual.values.shape[1:])
    steps = np.where(np.isinf(scale), 1, scale)
    start = score_map.transform(usual)
    moved = score_map.transform(curves_at(t, level + units * steps)).curves - start.curves
    offsets = np.array([own.curves for own in (start.draws() if start.uncertainty else [start])])

    def completed(curves: Array) -> Array:
        rows = ((curves - level) / steps).reshape(len(curves), -1)
        return offsets + dot(rows, moved.reshape(len(moved), -1)).reshape(-1, *moved.shape[1:])

    return completed


def pure_model(model: Model, t: np.ndarray) -> Function:
    """Return `predict_proba` for curves (n, m, channels) at these times, compiled."""
    return _compiled(model, tuple(t.tolist()), jnp.result_type(float))


@lru_cache(maxsize=8)
def _compiled(model: Model, times: tuple[float, ...], precision: np.dtype) -> Function:
    model = deepcopy(model)  # JAX remembers the precision in which it first traced an array
    assert model.outliers is not None and model.baseline is not None
    outliers, baseline, score_map = model.outliers, model.baseline, model.score_map
    prepare, t = pure_preparation(model.preparation, np.array(times))
    complete = _completions(score_map, t)

    @jax.jit
    @broadcasting
    def probabilities(curves: Array) -> Array:
        prepared = prepare(curves)
        draws = complete(prepared)
        scored = score_map.scored(draws.reshape(-1, *draws.shape[2:]))
        shares = model.posterior.in_jax(scored).reshape(*draws.shape[:2], -1).mean(axis=0)
        judged_in = model.judged_in(shares)
        ratios = outliers.ratios_at(t, score_map, prepared, judged_in)
        found = baseline.tempered(model.of_clusters(shares), ratios, judged_in)
        finite = jnp.isfinite(prepared).all(axis=(1, 2))
        return jnp.where(finite[:, None], found, jnp.nan).astype(curves.dtype)

    return probabilities
