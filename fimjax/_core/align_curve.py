"""`align_curve`: one curve onto one template, in the user's units and with derivatives."""

from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from fimjax._core.arrays import (
    Status,
    broadcasting,
    check_choice,
    first_status,
    record,
    steps_from_start,
)
from fimjax._core.derivatives import at_optimum
from fimjax._core.fpca import trapezoid_weights
from fimjax._core.warps import KINDS, LIMIT, LOOSE, Problem, best_start, descend, found_at, loss_of

_EXACT_STEPS = 60


@record
class Alignment:
    """The curve at the times `warp` is `aligned`, and matches the template at the times t."""

    warp: Float[Array, " m"]
    aligned: Float[Array, "m ..."]
    cost: Float[Array, ""]
    status: Int[Array, ""]


def align_curve(
    curve: Float[ArrayLike, "m ..."],
    template: Float[ArrayLike, "m ..."],
    t: Float[ArrayLike, " m"],
    penalty: ArrayLike = LOOSE,
    max_warp: ArrayLike | None = None,
    *,
    align: str = "warp",
) -> Alignment:
    """Find the smooth, rising warp, or the "shift", that takes a curve onto a template.

    It minimises mean_t (x(t) - a · template(g(t)) - b)² / var(template) + penalty · |θ|², where a
    and b fit the curve's size and level. A warp keeps the ends, and has log g' = Σ_j θ_j cos(jπu)
    / j + constant, for j to 10 and u from 0 to 1. A shift is θ / 4 of the range of t. The result's
    `warp` is the inverse of g, and `cost` is that minimum. No time moves as far as `max_warp`,
    which is a third of the range unless given.

    Channels share the warp; scale them first. The result is differentiable by the curve, the
    template and the penalty. A negative penalty, or times that do not rise, give NaN and BAD_INPUT.
    """
    check_choice("align", align, KINDS)
    found = _align_curve(curve, template, steps_from_start(t), penalty, max_warp, align)
    origin = jnp.asarray(t)[0].astype(found.warp.dtype)
    return Alignment(**vars(found) | {"warp": found.warp + origin})


@partial(jax.jit, static_argnames="kind")
@broadcasting
def _align_curve(
    curve: Array, template: Array, t: Array, penalty: Array, max_warp: Array | None, kind: str
) -> Alignment:
    curve, template, t = (jnp.asarray(part) for part in (curve, template, t))
    if not (
        curve.shape == template.shape
        and curve.ndim in (1, 2)
        and t.shape == curve.shape[:1]
        and len(t) > 1
    ):
        raise ValueError(
            f"curve and template must both be (m,) or (m, channels), and t (m,) with m from 2, but "
            f"they are {curve.shape}, {template.shape} and {t.shape}. Use vmap for many curves."
        )
    dtype = jnp.result_type(curve, template, float)
    x, y = (part.astype(dtype).reshape(len(t), -1) for part in (curve, template))
    span = (t[-1] - t[0]).astype(dtype)
    times = (t - t[0]).astype(dtype) / span
    weights = jnp.broadcast_to(trapezoid_weights(times)[:, None] / x.shape[1], x.shape)
    level = jnp.sum(weights * y, axis=0) * x.shape[1]
    variance = jnp.sum(weights * (y - level) ** 2)
    scale = jnp.sqrt(jnp.where(variance > 0, variance, 1))
    limit = jnp.asarray(LIMIT if max_warp is None else max_warp / span, dtype)
    x, y, penalty = (x - level) / scale, (y - level) / scale, jnp.asarray(penalty, dtype)
    problem = Problem(x, weights, times, y, times, penalty, limit)

    fixed = jax.lax.stop_gradient(problem)
    terms, freedom = descend(kind, best_start(kind, fixed)[0], fixed, _EXACT_STEPS)
    loss, slope = jax.value_and_grad(partial(loss_of, kind))(terms, fixed)
    bad = ~(jnp.all(t[1:] > t[:-1]) & (penalty >= 0) & (limit > 0))
    converged = jnp.abs(slope).max() < jnp.finfo(dtype).eps ** (1 / 3)
    terms, gain = at_optimum(
        lambda x, given: -loss_of(kind, x, given), (terms, -loss, converged), problem
    )
    found = found_at(kind, terms, freedom, problem)
    spoil = jnp.where(bad | ~jnp.isfinite(loss), jnp.nan, 0).astype(dtype)
    return Alignment(
        warp=found.warp * span + spoil,
        aligned=(found.aligned * scale + level + spoil).reshape(curve.shape),
        cost=spoil - gain,
        status=first_status(
            (bad, Status.BAD_INPUT),
            (~jnp.isfinite(loss), Status.NON_FINITE),
            (~converged, Status.MAX_STEPS),
        ),
    )
