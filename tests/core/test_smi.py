import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fimjax
from fimjax import Status
from fimjax.metrics import ari
from tests import reference
from tests.samples import blobs

pytestmark = pytest.mark.usefixtures("x64")
SCORES, _ = blobs(distance=3)
EQUAL = np.full(3, 1 / 3)


def fit(scores=SCORES, v=7, priors=EQUAL):
    return fimjax.fit_smi(scores, v, n_clusters=3, priors=priors)


@pytest.mark.parametrize("bound", [None, 10])
def test_kernel_matches_numpy_at_every_count(bound):
    counts = jnp.array([1, 4, 10])
    kernels = jax.vmap(lambda v: fimjax.smi_kernel(SCORES, v, max_neighbours=bound))(counts)
    for v, kernel in zip(counts, kernels, strict=True):
        np.testing.assert_allclose(kernel, reference.kernel(SCORES, int(v)), atol=1e-12)


def test_ties_are_all_neighbours_and_duplicates_are_finite():
    line = fimjax.smi_kernel(0.1 * np.arange(5.0)[:, None], 1)
    np.testing.assert_allclose(line, np.eye(5) + np.exp(-0.5) * (np.eye(5, k=1) + np.eye(5, k=-1)))
    twins = fimjax.smi_kernel(np.array([[1.0], [1 + 1e-16], [1.0], [3.0], [3.0]]), 1)
    np.testing.assert_array_equal(twins, np.equal.outer(*[[0, 0, 0, 1, 1]] * 2))


@pytest.mark.parametrize("priors", [EQUAL, np.array([0.2, 0.5, 0.3])])
def test_labels_follow_eq_v11_and_the_posterior_gives_them_back(priors):
    order = np.argsort(-priors, kind="stable")
    weights = reference.smi_weights(SCORES, 7, priors[order])[:, np.argsort(order)]
    found = fit(priors=priors)
    assert found.status == Status.OK
    np.testing.assert_array_equal(found.labels, weights.argmax(axis=1))
    posterior = fimjax.smi_posterior(found, SCORES * (1 + 1e-15))
    np.testing.assert_allclose(posterior, weights / weights.sum(axis=1, keepdims=True), atol=1e-7)


def test_eigenvectors_maximise_the_objective():
    found, kernel = fit(), fimjax.smi_kernel(SCORES, 7)
    value = fimjax.smi_objective(found.eigenvectors.T, kernel, EQUAL)
    np.testing.assert_allclose(found.eigenvalues, np.linalg.eigvalsh(kernel)[:-4:-1])
    np.testing.assert_allclose(value, 3 * np.sum(found.eigenvalues**2) / (2 * 90) - 0.5)
    nearby = np.linalg.qr(found.eigenvectors + 0.01 * np.random.default_rng(0).normal(size=(90, 3)))
    assert fimjax.smi_objective(nearby[0].T, kernel, EQUAL) < value


def test_new_curves_join_their_group_and_the_posterior_is_differentiable():
    (train, _), (new, labels) = blobs(distance=10), blobs(seed=1, distance=10)
    assert ari(labels, fimjax.smi_posterior(fit(train), new).argmax(axis=1)) == 1
    found = fit()
    slope = jax.grad(lambda z: jnp.sum(fimjax.smi_posterior(found, z)[:, 0]))
    step = 1e-7 * np.random.default_rng(2).normal(size=(90, 3))
    new = blobs(seed=1, distance=3)[0]
    change = fimjax.smi_posterior(found, new + step) - fimjax.smi_posterior(found, new - step)
    np.testing.assert_allclose(np.sum(slope(new) * step), change[:, 0].sum() / 2, rtol=1e-4)
    assert np.isfinite(slope(SCORES)).all()


def test_a_curve_with_no_weight_takes_its_nearest_weighted_curve():
    found = fit(v=1)
    weighted = np.max(found.eigenvectors, axis=1) > 1e-9
    assert 0 < weighted.sum() < 45
    nearest = np.linalg.norm(SCORES[:, None] - SCORES[weighted], axis=2).argmin(axis=1)
    np.testing.assert_array_equal(found.labels, np.asarray(found.labels)[weighted][nearest])
    np.testing.assert_allclose(fimjax.smi_posterior(found, SCORES + 1e3).sum(axis=1), 1)


def test_vmap_gives_what_a_loop_does_and_float32_stays_float32():
    stack, counts = np.stack([blobs(seed, distance=3)[0] for seed in range(3)]), np.array([3, 5, 9])
    together = jax.vmap(fit)(stack, counts)
    np.testing.assert_array_equal(together.labels, [f.labels for f in map(fit, stack, counts)])
    single = fit(jnp.asarray(SCORES, jnp.float32))
    assert single.eigenvectors.dtype == jnp.float32
    np.testing.assert_array_equal(single.labels, fit().labels)


def test_values_out_of_range_give_nan_and_a_status():
    for found in fit(v=0), fit(v=90), fit(priors=np.array([1.0, 0, 1])):
        assert found.status == Status.BAD_INPUT
        assert np.isnan(found.eigenvalues).all()
    assert np.isnan(fimjax.smi_kernel(SCORES, 11, max_neighbours=10)).all()
    assert fit(np.where(SCORES > 3, np.inf, SCORES)).status == Status.NON_FINITE
