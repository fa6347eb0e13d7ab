"""Weights, warm starts, a traced k, strict broadcasting and float32."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fimjax
from fimjax import Status
from fimjax.metrics import ari
from fimjax.simulate import simulation

RNG, KEY = np.random.default_rng(0), jax.random.key(0)
LABELS, COUNTS = np.arange(60) % 3, RNG.integers(0, 4, 60)
SCORES = np.array([[0, 3], [4, -2], [-4, -2]])[LABELS] + RNG.normal(size=(60, 2))
PARAMS = fimjax.Softmax(RNG.normal(size=(3, 2)), RNG.normal(size=3))
DRAWN = simulation(2, 60)


def absent_as_nan(rows):
    return np.where(COUNTS[:, None] == 0, np.nan, rows)


@pytest.mark.parametrize("function", [fimjax.mi_objective, fimjax.mi_gradient])
def test_whole_weights_repeat_rows_in_the_objective(x64, function):
    weighted = function(PARAMS, absent_as_nan(SCORES), 0.1, weights=COUNTS)
    repeated = function(PARAMS, SCORES.repeat(COUNTS, axis=0), 0.1)
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, rtol=1e-11), weighted, repeated)


def test_whole_weights_repeat_rows_in_fpca(x64):
    weighted = fimjax.fpca(absent_as_nan(DRAWN.curves), DRAWN.t, n_components=3, weights=COUNTS)
    repeated = fimjax.fpca(DRAWN.curves.repeat(COUNTS, axis=0), DRAWN.t, n_components=3)
    np.testing.assert_allclose(np.repeat(weighted.scores, COUNTS, 0), repeated.scores, atol=1e-10)
    np.testing.assert_allclose(weighted.eigenvalues[:20], repeated.eigenvalues[:20], rtol=1e-10)


@pytest.mark.parametrize("fit", [fimjax.fit_mi, fimjax.fit_conditional])
def test_whole_weights_give_the_optimum_of_repeated_rows(x64, fit):
    weighted = fit(KEY, absent_as_nan(SCORES), 0.02, n_clusters=3, weights=COUNTS)
    repeated = fit(KEY, SCORES.repeat(COUNTS, axis=0), 0.02, n_clusters=3)
    np.testing.assert_allclose(weighted.objective, repeated.objective, rtol=1e-10)
    assert ari(np.repeat(weighted.labels, COUNTS), repeated.labels) == 1
    for weights in (COUNTS - 1, 0 * COUNTS):
        assert fit(KEY, SCORES, 0.02, n_clusters=3, weights=weights).status == Status.BAD_INPUT


def test_a_path_of_warm_starts_keeps_the_numbering_and_finds_the_optima(x64):
    def step(params, penalty):
        fit = fimjax.fit_mi(KEY, SCORES, penalty, n_clusters=3, start=params)
        return fit.params, fit

    penalties = np.geomspace(1e-3, 0.1, 5)
    cold = jax.vmap(lambda own: fimjax.fit_mi(KEY, SCORES, own, n_clusters=3))(penalties)
    path = jax.lax.scan(step, jax.tree.map(lambda part: part[0], cold.params), penalties)[1]
    np.testing.assert_allclose(path.objective, cold.objective, rtol=1e-9)
    assert (path.labels == cold.labels[:1]).all()


def test_one_vmap_runs_over_k(x64):
    masks = np.array([[1, 0, 0, 0], [1, 1, 1, 0], [0, 1, 1, 1]], bool)
    fits = jax.vmap(lambda own: fimjax.fit_mi(KEY, SCORES, 0.02, n_clusters=4, active=own))(masks)
    three = fimjax.fit_mi(KEY, SCORES, 0.02, n_clusters=3).objective
    np.testing.assert_allclose(fits.objective, [0, three, three], atol=1e-10)
    assert (fits.status == Status.OK).all()
    used = jax.vmap(fimjax.mi_posterior, (0, None))(fits.params, SCORES).sum(axis=1) > 0
    np.testing.assert_array_equal(used, masks)


@pytest.mark.parametrize(
    "bad", [{"active": np.ones(2)}, {"weights": COUNTS[1:]}, {"start": PARAMS}]
)
def test_options_of_the_wrong_shape_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        fimjax.fit_mi(KEY, SCORES, 0.02, n_clusters=4, **bad)


def test_the_chosen_number_of_components_can_be_passed_on():
    count = fimjax.select_components(fimjax.fpca(DRAWN.curves, DRAWN.t, n_components=1))
    assert fimjax.fpca(DRAWN.curves, DRAWN.t, n_components=count).scores.shape == (60, count)


@pytest.mark.parametrize(("first", "step"), [(1.7e9, 60.0), (1_700_000_000_000, 5), (2e4, 1 / 288)])
def test_float32_takes_times_far_from_zero(first, step):
    near, far = (
        fimjax.fpca(DRAWN.curves, start + step * np.arange(100), n_components=2)
        for start in (0, first)
    )
    np.testing.assert_allclose(far.weights, near.weights, rtol=1e-4)


@pytest.mark.parametrize("bias", [-45, -80, -200])
def test_the_hessian_is_finite_where_a_cluster_dies(bias):
    params = fimjax.Softmax(jnp.asarray(PARAMS.alpha) / 9, jnp.array([0.0, 0, bias]))
    hessian = jax.hessian(fimjax.mi_objective)(params, SCORES, 0.01)
    assert all(np.isfinite(part).all() for part in jax.tree.leaves(hessian))


def every_function(curves):
    basis = fimjax.fpca(curves, DRAWN.t, n_components=2, weights=jnp.ones(len(curves)))
    z, k = fimjax.fpca_scores(basis, curves), {"n_clusters": 3}
    fimjax.select_components(basis), fimjax.select_components(basis, 0.1)
    fimjax.select_penalty(KEY, z, np.ones(2), solver="jaxopt", **k)
    fimjax.select_neighbours(KEY, z, np.array([3, 5]), **k)
    fimjax.multiview_posterior(fimjax.fit_multiview(KEY, curves, DRAWN.t, **k), curves)
    fimjax.fit_conditional(KEY, z, 0.1, regulariser="sparse", **k)
    fit, total = fimjax.fit_mi(KEY, z, 0.1, weights=z[:, 0] ** 2, **k), 0
    total += fimjax.mi_posterior(fit.params, z) + fimjax.mi_gradient(fit.params, z, 0.1).bias[0]
    for name in ("linear", "quadratic", "kernel"):
        own = fimjax.fit_conditional(KEY, z, 0.1, conditional=name, **k)
        total += fimjax.conditional_posterior(own, z)
    for name in ("max", "sigmoid", "softmax"):
        total += fimjax.smi_posterior(own := fimjax.fit_smi(z, 5, activation=name, **k), z)
    total += fimjax.smi_objective(own.eigenvectors.T, fimjax.smi_kernel(z, 5), own.priors)
    return total[0, 0] + sum(own(KEY, z, fit.labels, **k) for own in (fimjax.mlmi, fimjax.lsmi))


def test_everything_traces_under_strict_broadcasting():
    with jax.numpy_rank_promotion("raise"):
        curves = np.tile(DRAWN.curves, (5, 1))  # enough for the sparse eigensolver
        assert jax.eval_shape(jax.grad(every_function), curves).shape == curves.shape


@pytest.mark.parametrize("method", ["multiview", "fmi", "fsmi"])
def test_cluster_runs_under_strict_broadcasting(method):
    with jax.numpy_rank_promotion("raise"):
        result = fimjax.cluster(SCORES, n_clusters=3, method=method, sample_size=50)
    usual = fimjax.cluster(SCORES, n_clusters=3, method=method, sample_size=50)
    np.testing.assert_array_equal(result.labels, usual.labels)


@pytest.mark.parametrize("criterion", [fimjax.mlmi, fimjax.lsmi])
def test_criteria_weigh_curves_and_keep_each_in_one_fold(x64, criterion):
    def value(scores, labels, weights=None):
        return criterion(KEY, scores, labels, n_clusters=3, weights=weights)

    np.testing.assert_allclose(value(SCORES, LABELS, np.full(60, 0.2)), value(SCORES, LABELS))
    absent = value(absent_as_nan(SCORES), np.where(COUNTS == 0, -1, LABELS), COUNTS)
    np.testing.assert_allclose(absent, value(SCORES, LABELS, COUNTS))
    # Separate groups with the shares p have the information H(p), or (k - 1) / 2.
    shares = np.array([4, 1, 1]) / 6
    expected = -shares @ np.log(shares) if criterion is fimjax.mlmi else 1
    assert abs(value(SCORES, LABELS, shares[LABELS]) - expected) < 0.08
    noise, counts = np.random.default_rng(1).normal(size=(60, 2)), 4 * COUNTS
    leaked = value(noise.repeat(counts, axis=0), LABELS.repeat(counts))
    assert value(noise, LABELS, counts) < leaked / 3
    assert np.isnan(value(SCORES, LABELS, COUNTS - 1))


def test_a_repeated_channel_doubles_the_variance(x64):
    both = np.stack([DRAWN.curves, -DRAWN.curves], axis=2)
    one, two = (fimjax.fpca(own, DRAWN.t, n_components=3) for own in (DRAWN.curves, both))
    assert (two.mean.shape, two.components.shape) == ((100, 2), (3, 100, 2))
    np.testing.assert_allclose(two.eigenvalues[:9], 2 * one.eigenvalues[:9])
    np.testing.assert_allclose(two.scores, 2**0.5 * one.scores, atol=1e-10)
    np.testing.assert_allclose(fimjax.fpca_scores(two, both), two.scores, atol=1e-10)


@pytest.mark.parametrize("noise", [0.3, np.array([0.3, 2.0])])
def test_pace_scores_are_the_conditional_expectation(x64, noise):
    curves = np.stack([DRAWN.curves, DRAWN.curves**2], axis=2) if np.ndim(noise) else DRAWN.curves
    basis = fimjax.fpca(curves, DRAWN.t, n_components=3)
    seen = np.random.default_rng(2).random(curves.shape[1:]) < 0.1
    holed = np.stack([np.where(seen, curves[0], np.nan), np.nan * curves[0]])
    axes, variances = np.array(basis.components)[:, seen], np.diag(basis.eigenvalues[:3])
    covariance = axes.T @ variances @ axes + np.diag((noise * seen)[seen])
    expected = variances @ axes @ np.linalg.solve(covariance, (curves[0] - basis.mean)[seen])
    np.testing.assert_allclose(fimjax.pace_scores(basis, holed, noise), [expected, [0, 0, 0]])
    slope = jax.grad(lambda own: fimjax.pace_scores(basis, own, noise).sum())(holed[0])
    np.testing.assert_array_equal(np.abs(slope) > 0, seen)
    assert np.isfinite(slope).all() and np.isnan(fimjax.pace_scores(basis, holed, -noise)).all()


def test_the_papers_rules_for_k():
    alpha = np.sqrt([[0.1], [9], [0], [8], [4], [0.2]])
    assert fimjax.elbow(fimjax.Softmax(alpha, np.zeros(6))) == 3
    values = np.linspace(0, 2, 400)  # MBIC counts those above 2 log(n) / √n
    assert jax.jit(fimjax.mbic)(values) == np.sum(values > 2 * np.log(400) / 20)
    assert fimjax.mbic(np.array([9, 5, 0.5, 0.4]), n=400) == 2
    assert fimjax.mbic(np.nan * values) == 0
