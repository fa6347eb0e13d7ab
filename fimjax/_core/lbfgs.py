"""Minimising a smooth function by L-BFGS, inside `jit` and `vmap`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

ValueAndGradient = Callable[[Array], tuple[Array, Array]]

_MEMORY = 10
_MAX_TRIALS = 20  # of one line search
_DECREASE, _CURVATURE = 1e-4, 0.9  # the weak Wolfe conditions


class Minimum(NamedTuple):
    x: Array
    value: Array
    converged: Array


def default_tolerance(dtype: Any) -> float:
    """Return the largest gradient entry that counts as zero."""
    return 1e-5 if jnp.finfo(dtype).bits > 32 else 1e-4


def target(tolerance: float, dtype: Any, exact: bool) -> float:
    """Return where to stop. An `exact` fit in float64 goes on until finite differences hold."""
    return 1e-12 if exact and jnp.finfo(dtype).bits > 32 else tolerance


class _Point(NamedTuple):
    x: Array
    value: Array
    size: Array  # of the gradient
    direction: Array
    slope: Array
    memory: Any


class _Search(NamedTuple):
    step: Array
    low: Array
    high: Array
    trials: Array


def minimise(
    function: ValueAndGradient, start: Array, max_steps: Any, tolerance: float, exact: bool = False
) -> Minimum:
    """Minimise with optax's L-BFGS directions, in at most `max_steps` evaluations.

    The line search is folded into the one loop, an evaluation a turn. With `optax.lbfgs`'s
    inner loop, every lane of a `vmap` would wait for the slowest search at every step, and
    the function would be compiled several times over.
    """
    import optax  # it is slow to import, and the default method does without

    goal = target(tolerance, start.dtype, exact)
    lbfgs = optax.scale_by_lbfgs(memory_size=_MEMORY)
    zero, one, infinity = (jnp.asarray(value, start.dtype) for value in (0, 1, jnp.inf))
    fresh = _Search(one, zero, infinity, jnp.int32(0))
    rounding = 4 * jnp.finfo(start.dtype).eps

    def in_dtype(memory: Any) -> Any:
        return memory._replace(weights_memory=memory.weights_memory.astype(start.dtype))

    def unfinished(state: tuple[_Point, _Search, Array]) -> Array:
        point, search, steps = state
        return (point.size > goal) & (search.trials < _MAX_TRIALS) & (steps < max_steps)

    def advance(state: tuple[_Point, _Search, Array]) -> tuple[_Point, _Search, Array]:
        point, search, steps = state
        x = point.x + search.step * point.direction
        value, gradient = function(x)
        allowed = _DECREASE * search.step * point.slope + rounding * (1 + jnp.abs(point.value))
        lower = value <= point.value + allowed
        flatter = jnp.sum(gradient * point.direction) >= _CURVATURE * point.slope

        def move() -> tuple[_Point, _Search]:
            uphill, memory = lbfgs.update(gradient, point.memory, x)
            size, slope = jnp.max(jnp.abs(gradient)), -jnp.sum(gradient * uphill)
            return _Point(x, value, size, -uphill, slope, in_dtype(memory)), fresh

        def retry() -> tuple[_Point, _Search]:
            low = jnp.where(lower, search.step, search.low)
            high = jnp.where(lower, search.high, search.step)
            step = jnp.where(high < infinity, low + 0.4 * (high - low), 4 * low)
            return point, _Search(step, low, high, search.trials + 1)

        following = jax.lax.cond((lower & flatter) | (steps == 0), move, retry)
        return following[0], following[1], steps + 1

    # The first turn evaluates the start itself.
    first = _Point(start, zero, infinity, jnp.zeros_like(start), zero, in_dtype(lbfgs.init(start)))
    point, search, _ = jax.lax.while_loop(unfinished, advance, (first, fresh, jnp.int32(0)))
    # A search that finds nothing lower has reached the precision of the dtype.
    return Minimum(point.x, point.value, (point.size <= tolerance) | (search.trials >= _MAX_TRIALS))
