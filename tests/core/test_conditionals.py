from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fimjax
from fimjax import Status
from fimjax._core import conditionals
from fimjax.metrics import ari
from tests.samples import blobs

pytestmark = pytest.mark.usefixtures("x64")
KEY = jax.random.key(0)
SCORES, LABELS = blobs()
fit = partial(fimjax.fit_conditional, KEY, n_clusters=3)


def init(key, scores, n_clusters):
    alpha = 0.1 * jax.random.normal(key, (n_clusters, scores.shape[1]))
    return fimjax.Softmax(alpha, jnp.zeros(n_clusters))


def linear(params, z):
    return params.alpha @ z + params.bias


def double_ridge(params):
    return 2 * jnp.sum(params.alpha**2)


def own(penalty=0.01, start=LABELS, scores=SCORES):
    return fit(scores, penalty, conditional=(init, linear), regulariser=double_ridge, start=start)


def test_autodiff_on_a_users_functions_stops_where_the_analytic_gradient_is_zero():
    found = own()
    assert found.status == Status.OK
    np.testing.assert_allclose(found.objective, fimjax.mi_objective(found.params, SCORES, 0.02))
    for part in fimjax.mi_gradient(found.params, SCORES, 0.02):
        np.testing.assert_allclose(part, 0, atol=2e-5)
    np.testing.assert_allclose(
        fimjax.conditional_posterior(found, SCORES), fimjax.mi_posterior(found.params, SCORES)
    )


def test_clusters_keep_the_numbers_of_the_start():
    np.testing.assert_array_equal(own(start=(LABELS + 1) % 3).labels, (LABELS + 1) % 3)


def test_values_out_of_range_give_nan_and_a_status():
    for found in own(penalty=-1.0), own(penalty=np.inf), own(start=LABELS + 1):
        assert found.status == Status.BAD_INPUT
        assert np.isnan(found.params.alpha).all()
    assert own(scores=np.where(SCORES > 5, np.nan, SCORES)).status == Status.NON_FINITE
    assert own(penalty=100.0, start=np.minimum(LABELS, 1)).status == Status.EMPTY_CLUSTER


def test_the_quadratic_model_tells_crossing_groups_apart_in_any_unit():
    rng, labels = np.random.default_rng(0), np.arange(200) % 2
    cross = rng.normal(size=(200, 2)) * np.array([[1, 0.01], [0.01, 1]])[labels]
    run = partial(fit, penalty=1e-7, n_clusters=2, conditional="quadratic")
    fits = jax.vmap(run)(np.stack([cross, 1e6 * (cross + 3)]))
    assert ari(labels, fits.labels[0]) > 0.6
    assert ari(*fits.labels) > 0.9


def test_the_kernel_model_follows_rings_in_float32():
    rng, labels = np.random.default_rng(0), np.arange(200) % 2
    angle = rng.uniform(0, 2 * np.pi, (2, 200, 1))
    train, new = ((1 + labels[:, None]) * np.cos(angle - [0, np.pi / 2])).astype(np.float32)
    start = np.where(rng.random(200) < 0.1, 1 - labels, labels)
    found = fit(train, 1e-3, n_clusters=2, conditional="kernel", start=start)
    posterior = fimjax.conditional_posterior(found, new)
    assert found.status == Status.OK
    assert found.objective.dtype == posterior.dtype == jnp.float32
    np.testing.assert_array_equal(posterior.argmax(axis=1), labels)


def test_features_have_the_inner_products_of_their_kernels():
    points = (SCORES - SCORES.mean(axis=0)) / np.sqrt(SCORES.var(axis=0).sum())
    inner, squared = points @ points.T, np.sum((points[:, None] - points) ** 2, axis=2)
    kernels = {"quadratic": (inner + inner**2, 1e-12), "kernel": (np.exp(-2 * squared), 1e-3)}
    for name, (kernel, tolerance) in kernels.items():
        basis = conditionals.fit_basis(name, SCORES, np.arange(90))
        features = conditionals.features(name, basis, SCORES)
        np.testing.assert_allclose(features @ features.T, kernel, atol=tolerance)


def test_the_sparse_penalty_keeps_the_informative_scores_and_meets_the_optimum_in_float32():
    signal, labels = blobs(distance=4, n=300)
    noise = np.random.default_rng(1).normal(size=(300, 27))
    scores, penalties = np.column_stack([signal, noise]).astype("f4"), np.array([0.03, 5, -1])
    fits = jax.vmap(partial(fit, scores, regulariser="sparse"))(penalties)
    assert list(fits.status) == [Status.OK, Status.EMPTY_CLUSTER, Status.BAD_INPUT]
    assert fits.params.alpha.dtype == jnp.float32
    assert not fits.params.alpha[1].any()
    assert ari(labels, fits.labels[0]) > 0.8

    params = jax.tree.map(lambda part: np.array(part[0]), fits.params)
    lengths = np.linalg.norm(params.alpha, axis=0)
    np.testing.assert_array_equal(np.flatnonzero(lengths), [0, 1, 2])
    pull = fimjax.mi_gradient(params, scores, 0.0).alpha
    np.testing.assert_allclose(pull[:, :3], 0.03 * params.alpha[:, :3] / lengths[:3], atol=1e-3)
    assert np.all(np.linalg.norm(pull[:, 3:], axis=0) <= 0.03)
    value = fimjax.mi_objective(params, scores, 0.0) - 0.03 * lengths.sum()
    np.testing.assert_allclose(fits.objective[0], value, rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"conditional": "cubic"}, "must be 'linear'"),
        ({"conditional": linear}, r"\(init, logits\)"),
        ({"regulariser": "lasso"}, "must be 'ridge'"),
        ({"conditional": "kernel", "regulariser": "sparse"}, "needs conditional='linear'"),
        ({"conditional": (init, lambda params, z: z[:2])}, "one logit for each"),
        ({"conditional": (lambda *_: None, linear)}, "no parameters"),
        ({"regulariser": lambda params: params.alpha**2}, "one number"),
        ({"start": LABELS[:5]}, "one label each"),
        ({"max_steps": 0}, "at least 1"),
    ],
)
def test_a_bad_model_is_refused_with_the_remedy(options, message):
    with pytest.raises(ValueError, match=message):
        fit(SCORES, 0.01, **{"start": LABELS, **options})


def test_the_posterior_refuses_other_scores():
    with pytest.raises(ValueError, match="same basis"):
        fimjax.conditional_posterior(own(), SCORES[:, :2])
