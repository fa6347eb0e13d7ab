import jax
import jax.numpy as jnp
import numpy as np
import pytest

from fimjax._core.views import filters, pointwise
from fimjax._core.views.base import Channel
from fimjax._core.views.catalogue import all_at_once

G = 32
CURVES = np.random.default_rng(0).normal(size=(5, G))
pytestmark = pytest.mark.usefixtures("x64")


def drawn_filters():
    rng = np.random.default_rng(1)
    smoothers, taps = filters.dilations(G)
    return smoothers, taps, rng.normal(size=(len(taps), 4, 9)), rng.normal(size=(2, len(taps), 4))


def test_spectrum_ignores_a_circular_shift():
    shifted = pointwise.amplitudes(np.roll(CURVES, 7, axis=1))
    np.testing.assert_allclose(shifted, pointwise.amplitudes(CURVES), atol=1e-12)


def test_quantiles_run_from_the_least_to_the_greatest_value_in_any_order_of_time():
    found = pointwise.even_quantiles(CURVES)
    np.testing.assert_allclose(found[:, 0], CURVES.min(axis=1))
    np.testing.assert_allclose(found[:, -1], CURVES.max(axis=1))
    np.testing.assert_array_equal(found, pointwise.even_quantiles(CURVES[:, ::-1]))


def test_filter_outputs_are_dilated_correlations_with_level_ends():
    _, taps, kernels, _ = drawn_filters()
    outputs = filters.filter_outputs(np.tile(CURVES[0], (len(taps), 1)), taps, kernels)
    step = taps[-1, 5, 0]
    spread = np.zeros(8 * step + 1)
    spread[::step] = kernels[-1, 0]
    expected = np.correlate(np.pad(CURVES[0], 4 * step, mode="edge"), spread)
    assert step > 1
    np.testing.assert_allclose(outputs[-1, 0], expected, atol=1e-12)


def test_summaries_are_shares_and_extremes_of_the_outputs():
    smoothers, taps, kernels, levels = drawn_filters()
    curves = 1e6 * CURVES  # so large that the soft threshold is a hard one
    shares, extremes = filters.filter_summaries(curves, smoothers, taps, kernels, levels)[0]
    outputs = filters.filter_outputs(smoothers @ curves[0], taps, kernels)
    np.testing.assert_allclose(shares, np.sign(outputs - levels[..., None]).mean(axis=3).ravel())
    np.testing.assert_allclose(extremes, np.ravel([outputs.max(axis=2), outputs.min(axis=2)]))


def test_a_level_that_equals_an_output_does_not_amplify_rounding():
    smoothers, taps, kernels, levels = drawn_filters()
    flat = filters.filter_summaries(1e-13 * CURVES, smoothers, taps, kernels, 0 * levels)
    assert np.abs(flat).max() < 1e-10


def test_views_have_gradients_and_follow_the_dtype():
    smoothers, taps, kernels, levels = (
        part if part.dtype.kind == "i" else part.astype(np.float32) for part in drawn_filters()
    )

    def total(curves):
        summaries = filters.filter_summaries(curves, smoothers, taps, kernels, levels)
        t = jnp.arange(G, dtype=curves.dtype)
        channel = Channel(curves, t, 0, 1, all_at_once, {"scales": (np.ones(3),)})
        return summaries.sum() + pointwise.directions(channel).sum()

    value, gradient = jax.value_and_grad(total)(jnp.asarray(CURVES, jnp.float32))
    assert value.dtype == gradient.dtype == jnp.float32
    assert np.isfinite(gradient).all() and np.any(gradient)
