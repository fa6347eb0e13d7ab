"""All use of jaxopt. It is unmaintained and warns on import, so import this module lazily."""

import warnings

import jax
import jax.numpy as jnp
from jaxtyping import Array

from fimjax._core.lbfgs import Minimum, ValueAndGradient

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", message=".*JAXopt is no longer maintained.*")
    import jaxopt


def _lbfgs(function: ValueAndGradient, max_steps: int, tolerance: float) -> jaxopt.LBFGS:
    # By default a step is at most 1. On a plateau the line search then fails, and the next
    # direction can point the wrong way.
    return jaxopt.LBFGS(
        function, value_and_grad=True, maxiter=max_steps, tol=tolerance, implicit_diff=False,
        unroll=False, max_stepsize=1e4,
    )  # fmt: skip


def minimise(function: ValueAndGradient, start: Array, max_steps: int, tolerance: float) -> Minimum:
    """Minimise with `jaxopt.LBFGS`."""
    x, state = _lbfgs(function, max_steps, tolerance).run(start)
    return Minimum(
        x, state.value, state.error <= jnp.where(state.failed_linesearch, 100, 1) * tolerance
    )


def path(function: ValueAndGradient, start: Array, steps: int) -> Array:
    """Return the points that `jaxopt.LBFGS` visits, stacked. It stays put once it converges."""
    solver = _lbfgs(function, steps, 1e-9)

    def advance(old: jaxopt.OptStep, _: None) -> tuple[jaxopt.OptStep, Array]:
        new = solver.update(*old)
        moving = (old.state.error > solver.tol) & jnp.all(jnp.isfinite(new.params))
        kept = jax.tree.map(lambda a, b: jnp.where(moving, a, b), new, old)
        return kept, kept.params

    return jax.lax.scan(advance, jaxopt.OptStep(start, solver.init_state(start)), length=steps)[1]
