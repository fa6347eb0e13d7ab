"""All use of jaxopt. It is unmaintained and warns on import, so import this module lazily."""

import warnings
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array

from fimjax._core.lbfgs import Minimum, ValueAndGradient, default_tolerance, target

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", message=".*JAXopt is no longer maintained.*")
    import jaxopt


def _lbfgs(function: ValueAndGradient, max_steps: int, tolerance: float) -> jaxopt.LBFGS:
    # By default a step is at most 1. On a plateau the line search then fails, and the next
    # direction can point the wrong way.
    return jaxopt.LBFGS(
        function,
        value_and_grad=True,
        maxiter=max_steps,
        tol=tolerance,
        implicit_diff=False,
        unroll=False,
        max_stepsize=1e4,
    )


def minimise(
    function: ValueAndGradient, start: Array, max_steps: int, tolerance: float, exact: bool = False
) -> Minimum:
    """Minimise with `jaxopt.LBFGS`."""
    x, state = _lbfgs(function, max_steps, target(tolerance, start.dtype, exact)).run(start)
    return Minimum(
        x, state.value, state.error <= jnp.where(state.failed_linesearch, 100, 1) * tolerance
    )


def minimise_sparse(
    prices: Array, loss: Callable[[Array], Array], start: Array, max_steps: Array
) -> Minimum:
    """Minimise loss(x) + Σ_j prices_j ‖column j of x‖ by accelerated proximal gradient.

    `x` is a flattened matrix with one column for each price.
    """

    def lengths(x: Array) -> Array:
        return jnp.linalg.norm(x.reshape(-1, len(prices)), axis=0)

    def shrink(x: Array, _: None, step: Array) -> Array:
        length, cut = lengths(x), step * prices
        kept = jnp.where(length <= cut, 0, 1 - cut / length)
        return (x.reshape(-1, len(prices)) * kept).ravel().astype(x.dtype)

    tolerance = 10 * default_tolerance(start.dtype)
    solver = jaxopt.ProximalGradient(loss, shrink, tol=tolerance, implicit_diff=False)

    def unfinished(now: jaxopt.OptStep) -> Array:
        return (now.state.error > tolerance) & (now.state.iter_num < max_steps)

    def in_dtype(now: jaxopt.OptStep) -> jaxopt.OptStep:
        def cast(leaf: Array) -> Array:
            return leaf.astype(start.dtype) if jnp.issubdtype(leaf.dtype, jnp.floating) else leaf

        return jax.tree.map(cast, now)

    first = in_dtype(jaxopt.OptStep(start, solver.init_state(start, None)))
    x, state = jax.lax.while_loop(
        unfinished, lambda now: in_dtype(solver.update(*now, None)), first
    )
    return Minimum(x, loss(x) + jnp.sum(prices * lengths(x)), state.error <= tolerance)


def path(function: ValueAndGradient, start: Array, steps: int) -> Array:
    """Return the points that `jaxopt.LBFGS` visits, stacked. It stays put once it converges."""
    solver = _lbfgs(function, steps, 1e-9)

    def advance(old: jaxopt.OptStep, _: None) -> tuple[jaxopt.OptStep, Array]:
        new = solver.update(*old)
        moving = (old.state.error > solver.tol) & jnp.all(jnp.isfinite(new.params))
        kept = jax.tree.map(lambda a, b: jnp.where(moving, a, b), new, old)
        return kept, kept.params

    return jax.lax.scan(advance, jaxopt.OptStep(start, solver.init_state(start)), length=steps)[1]
