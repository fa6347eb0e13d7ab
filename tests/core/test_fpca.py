import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads

import fimjax
from fimjax.simulate import simulation

pytestmark = pytest.mark.usefixtures("x64")
UNEVEN = np.linspace(0, 1, 200) ** 2


def known_curves():
    """Two orthonormal functions, with coefficients of variance exactly 9 and 1."""
    raw = np.random.default_rng(0).normal(size=(20, 2))
    coefficients = np.linalg.qr(raw - raw.mean(axis=0))[0] * np.sqrt(19) * [3, 1]
    functions = np.sqrt(2) * np.array([np.sin(2 * np.pi * UNEVEN), np.cos(2 * np.pi * UNEVEN)])
    return 5 + coefficients @ functions, functions


def test_known_expansion_is_recovered_on_an_uneven_grid():
    curves, functions = known_curves()
    basis = fimjax.fpca(curves, UNEVEN, n_components=2)
    np.testing.assert_allclose(basis.eigenvalues[:3], [9, 1, 0], atol=5e-3)
    np.testing.assert_allclose(basis.components, functions, atol=5e-3)
    np.testing.assert_allclose(basis.mean + basis.scores @ basis.components, curves)
    np.testing.assert_allclose(np.var(basis.scores, axis=0, ddof=1), basis.eigenvalues[:2])
    np.testing.assert_allclose(basis.weights @ UNEVEN**2, np.trapezoid(UNEVEN**2, UNEVEN))
    np.testing.assert_allclose(fimjax.fpca_scores(basis, curves), basis.scores)


def test_signs_do_not_follow_the_data():
    curves, _ = known_curves()
    one, other = (fimjax.fpca(x, UNEVEN, n_components=2) for x in (curves, -curves[::-1]))
    np.testing.assert_allclose(one.components, other.components, atol=1e-10)


@pytest.mark.parametrize("shape", [(12, 5), (5, 12)])
def test_derivatives_match_finite_differences(shape):
    def outputs(curves):
        basis = fimjax.fpca(curves, jnp.arange(shape[1]), n_components=2)
        return basis.scores, basis.eigenvalues[:4]

    curves = jnp.asarray(np.random.default_rng(1).normal(size=shape))
    check_grads(outputs, (curves,), order=1, eps=1e-6)


def test_gradient_is_finite_at_exact_low_rank():
    curves = jnp.outer(jnp.arange(6.0), jnp.ones(8))
    size = lambda x: jnp.sum(fimjax.fpca(x, jnp.arange(8), n_components=1).scores ** 2)  # noqa: E731
    weights = np.r_[0.5, np.ones(6), 0.5]
    np.testing.assert_allclose(jax.grad(size)(curves), 2 * (curves - 2.5) * weights, atol=1e-10)


def test_gaps_and_falling_times_give_nan():
    curves, _ = known_curves()
    assert np.isnan(fimjax.fpca(curves, UNEVEN[::-1], n_components=2).scores).all()
    curves[0, 0] = np.nan
    assert np.isnan(fimjax.fpca(curves, UNEVEN, n_components=2).eigenvalues).all()


def test_wrong_shapes_are_named():
    with pytest.raises(ValueError, match="t has shape"):
        fimjax.fpca(np.ones((4, 3)), np.arange(4), n_components=1)
    with pytest.raises(ValueError, match="from 1 to 3"):
        fimjax.fpca(np.ones((4, 3)), np.arange(3), n_components=4)


@pytest.mark.parametrize(("number", "rank"), [(1, 2), (2, 3), (3, 10)])
def test_scree_rule_finds_the_rank_of_each_simulation(number, rank):
    drawn = simulation(number, 300)
    assert fimjax.select_components(fimjax.fpca(drawn.curves, drawn.t, n_components=1)) == rank


def test_scree_rule_at_exact_low_rank_and_with_a_threshold():
    basis = fimjax.fpca(known_curves()[0], UNEVEN, n_components=2)
    assert fimjax.select_components(basis) == 2
    # The eigengaps are 8 and 1.
    assert [fimjax.select_components(basis, x) for x in (0.1, 0.2)] == [2, 1]


@pytest.mark.parametrize("m", [12, 24])
def test_the_half_weights_of_the_ends_are_no_elbow_however_many_curves(m):
    rng = np.random.default_rng(0)
    curves = rng.normal(size=(50_000, 1)) + 0.5 * rng.normal(size=(50_000, m))
    assert fimjax.select_components(fimjax.fpca(curves, np.arange(m), n_components=1)) == 1
