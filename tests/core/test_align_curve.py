"""One curve onto one template."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fimjax

T = np.linspace(0, 1, 60)
pytestmark = pytest.mark.usefixtures("x64")


def shape(t):
    return np.exp(-0.5 * ((t - 0.35) / 0.07) ** 2) + 2 * np.exp(-0.5 * ((t - 0.65) / 0.07) ** 2)


def warped(u):
    return T + u * np.sin(np.pi * T) / np.pi


def test_a_known_warp_is_found_under_vmap_whatever_the_level_and_size():
    amounts = np.array([-0.4, 0.0, 0.3])
    curves = np.array([1.3 * shape(warped(u)) + 5 for u in amounts])
    found = jax.vmap(lambda x: fimjax.align_curve(x, shape(T), T, 1e-4))(curves)
    assert not found.status.any() and np.all(np.diff(found.warp) > 0)
    np.testing.assert_allclose(found.warp[:, [0, -1]], [[0, 1]] * 3, atol=1e-12)
    np.testing.assert_allclose(found.aligned, [1.3 * shape(T) + 5] * 3, atol=0.06)
    middle = np.abs(T - 0.5) < 0.2
    for u, warp in zip(amounts, found.warp, strict=True):
        np.testing.assert_allclose(warp[middle], np.interp(T, warped(u), T)[middle], atol=0.005)


def test_a_shift_is_in_the_users_units_and_keeps_to_its_limit():
    t = 100 + 20 * T
    found = fimjax.align_curve(shape(T - 0.1), shape(T), t, 1e-6, 10.0, align="shift")
    np.testing.assert_allclose(found.warp - t, 2, atol=0.01)
    limited = fimjax.align_curve(shape(T - 0.1), shape(T), t, 1e-6, 0.5, align="shift")
    assert (limited.warp - t).min() > 0.4 and (limited.warp - t).max() < 0.5


def test_derivatives_match_finite_differences():
    def measure(steps):
        curve = shape(warped(0.3)) + 0.05 * np.sin(20 * T) + steps[0] * np.cos(7 * T)
        template = shape(T) + steps[1] * np.sin(5 * T)
        found = fimjax.align_curve(curve, template, T, 0.01 + 0.01 * steps[2])
        return jnp.array([found.warp @ T, found.aligned @ T, found.cost])

    slopes = np.array([measure(step) - measure(-step) for step in 1e-5 * np.eye(3)]).T / 2e-5
    np.testing.assert_allclose(jax.jit(jax.jacrev(measure))(np.zeros(3)), slopes, 1e-3, 1e-7)


def test_channels_share_the_warp():
    curve, template = (np.column_stack([0 * t, shape(t)]) for t in (warped(0.3), T))
    both = fimjax.align_curve(curve, template, T)
    alone = fimjax.align_curve(curve[:, 1], shape(T), T, np.float64(0.01))
    np.testing.assert_allclose(both.warp, alone.warp, 1e-6)
    assert both.aligned.shape == (60, 2)


def test_bad_values_set_the_status_and_bad_shapes_raise():
    for t, penalty in (T, np.float64(-1)), (T[::-1], np.float64(0.01)):
        found = fimjax.align_curve(shape(T), shape(T), t, penalty)
        assert found.status == fimjax.Status.BAD_INPUT and np.isnan(found.warp).all()
    assert fimjax.align_curve(T * np.nan, T, T, penalty).status == fimjax.Status.NON_FINITE
    with pytest.raises(ValueError, match="Use vmap"):
        fimjax.align_curve(np.ones((5, 60)), shape(T), T)
