import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import fimjax
from fimjax import Softmax, Status
from fimjax.metrics import ari
from tests import reference
from tests.samples import blobs

pytestmark = pytest.mark.usefixtures("x64")
KEY = jax.random.key(0)
SCORES, LABELS = blobs()


def fit(scores=SCORES, penalty=0.1, **options):
    return fimjax.fit_mi(KEY, scores, penalty, n_clusters=3, **options)


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 2**32 - 1), penalty=st.floats(0, 2))
def test_formulas_match_numpy_and_autodiff(seed, penalty):
    rng = np.random.default_rng(seed)
    params = Softmax(rng.normal(size=(4, 3)), rng.normal(size=4))
    args = SCORES, penalty
    posterior = fimjax.mi_posterior(params, SCORES)
    np.testing.assert_allclose(posterior, reference.posterior(*params, SCORES))
    value = fimjax.mi_objective(params, *args)
    np.testing.assert_allclose(value, reference.objective(*params, *args))
    ours = np.column_stack(fimjax.mi_gradient(params, *args))
    for theirs in reference.gradient(*params, *args), jax.grad(fimjax.mi_objective)(params, *args):
        np.testing.assert_allclose(ours, np.column_stack(theirs), atol=1e-12)


def test_sure_balanced_posterior_gives_log_k_and_a_flat_one_zero():
    sure, flat = (Softmax(size * jnp.eye(3), jnp.zeros(3)) for size in (1e4, 0))
    np.testing.assert_allclose(fimjax.mi_objective(sure, jnp.eye(3), 0.0), np.log(3))
    np.testing.assert_allclose(fimjax.mi_objective(flat, jnp.eye(3), 0.0), 0, atol=1e-15)


def test_a_dead_cluster_leaves_everything_finite():
    params = Softmax(jnp.eye(3), jnp.array([0, 0, -1e5]))
    for gradient in fimjax.mi_gradient, jax.grad(fimjax.mi_objective):
        assert np.isfinite(np.column_stack(gradient(params, SCORES, 0.1))).all()


@pytest.mark.parametrize("solver", ["optax", "jaxopt"])
def test_fit_reaches_the_optimum_that_scipy_finds(solver):
    def loss(x):
        return -reference.objective(x[:9].reshape(3, 3), x[9:], SCORES, 0.1)

    best = minimize(loss, np.r_[np.eye(3).ravel(), np.zeros(3)], method="BFGS")
    found = fit(solver=solver)
    assert found.status == Status.OK
    assert ari(LABELS, found.labels) > 0.95
    np.testing.assert_allclose(found.objective, -best.fun, atol=1e-8)
    np.testing.assert_allclose(found.objective, fimjax.mi_objective(found.params, SCORES, 0.1))
    np.testing.assert_array_equal(found.labels, fimjax.mi_posterior(found.params, SCORES).argmax(1))


def test_vmap_over_data_and_penalty_gives_what_a_loop_does():
    stack = np.stack([blobs(seed, distance=3)[0] for seed in range(3)])
    penalties = np.array([0.003, 0.03, 0.1])
    together = jax.jit(jax.vmap(fit))(stack, penalties)
    for i, alone in enumerate(map(fit, stack, penalties)):
        np.testing.assert_array_equal(together.labels[i], alone.labels)
        np.testing.assert_allclose(together.objective[i], alone.objective, atol=1e-9)


def test_float32_stays_float32():
    found = fit(jnp.asarray(SCORES, jnp.float32))
    assert found.params.alpha.dtype == found.objective.dtype == jnp.float32
    assert found.status == Status.OK
    assert ari(found.labels, fit().labels) == 1


def test_units_of_the_scores_only_rescale_the_penalty():
    moved = fit(1e6 * SCORES + 1e8, 0.1 * 1e12)
    np.testing.assert_array_equal(moved.labels, fit().labels)
    np.testing.assert_allclose(moved.objective, fit().objective, atol=1e-9)


def test_trouble_sets_a_status():
    assert fit(penalty=100.0).status == Status.EMPTY_CLUSTER
    assert fit(np.ones_like(SCORES)).status == Status.EMPTY_CLUSTER
    assert fit(np.where(SCORES > 5, np.nan, SCORES)).status == Status.NON_FINITE
    assert fit(max_steps=2).status == Status.MAX_STEPS
    for penalty in (-1.0, np.nan, np.inf):
        assert fit(penalty=penalty).status == Status.BAD_INPUT
        assert np.isnan(fit(penalty=penalty).objective)


def test_static_mistakes_raise():
    with pytest.raises(ValueError, match="'optax' or 'jaxopt'"):
        fit(solver="newton")
    with pytest.raises(ValueError, match="number of curves, 2"):
        fit(SCORES[:2])
