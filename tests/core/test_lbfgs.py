import jax
import jax.numpy as jnp
import numpy as np

from fimjax._core.lbfgs import minimise


def test_rosenbrock_from_many_starts_at_once(x64):
    valley = jax.value_and_grad(lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)
    starts = jnp.array([[-1.2, 1], [5, -5], [0, 0], [1, 1]])
    found = jax.vmap(lambda start: minimise(valley, start, 300, 1e-9))(starts)
    assert found.converged.all()
    np.testing.assert_allclose(found.x, 1, atol=1e-7)


def test_a_step_into_nan_is_taken_back(x64):
    barrier = jax.value_and_grad(lambda x: jnp.sum(20 * x - jnp.log(x)))
    np.testing.assert_allclose(minimise(barrier, jnp.array([0.5]), 100, 1e-9).x, 0.05)
