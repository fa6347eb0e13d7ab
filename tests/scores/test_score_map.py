import numpy as np
import pytest

import fimjax
from fimjax._host.shards import Shards
from fimjax._read.inputs import as_curves
from fimjax._scores.dense import refit_on_all
from fimjax._scores.fit import Truncation, fit_basis, truncated
from fimjax._scores.visits import Visits, bridge, condition, moments
from fimjax.simulate import simulation
from tests.samples import T, waves


def fit(curves, t, q=None):
    data, truncation = as_curves(curves, t), Truncation(n_components=q)
    return truncated(fit_basis(data, "auto", truncation), truncation, len(data), data), data


@pytest.mark.parametrize("n", [12, 60])
def test_host_scores_are_the_pure_scores_in_another_unit(n, x64):
    curves = waves()[0][:n]
    score_map, data = fit(curves, T**2, 3)
    pure = fimjax.fpca(curves, T**2, n_components=3)
    expected = pure.scores / np.sqrt(pure.eigenvalues[:3].sum())
    np.testing.assert_allclose(score_map.transform(data).scores, expected, atol=1e-9)


def test_one_pass_over_chunks_gives_the_fpca_of_all_curves():
    curves = waves()[0]
    sampled, (whole, data) = fit(curves[:20], T**2)[0], fit(curves, T**2)
    chunks = np.array_split(sampled.transform(data).curves, 7)
    refitted = refit_on_all(sampled, chunks, Shards())
    np.testing.assert_allclose(refitted.in_units(refitted.mean)[:, 0], curves.mean(axis=0))
    np.testing.assert_allclose(refitted.components[:3], whole.components[:3], atol=1e-9)
    ours, theirs = (one.eigenvalues * one.scale**2 for one in (refitted, whole))
    np.testing.assert_allclose(ours, theirs)


def test_conditional_expectation_is_that_of_yao_mueller_and_wang():
    rng = np.random.default_rng(0)
    basis, place, y = (
        rng.normal(size=(3, 10)),
        np.array([0, 2.25, 2.25, 7.5, 9]),
        rng.normal(size=5),
    )
    sums = moments(Visits(np.zeros(5, int), place, y, 1, 10), basis)
    mean, covariance = condition([sums], np.array([0.3]))
    phi = np.array([np.interp(place, np.arange(10), row) for row in basis])
    gain = phi @ np.linalg.inv(phi.T @ phi + 0.3 * np.eye(5))
    np.testing.assert_allclose(mean[0], gain @ y)
    np.testing.assert_allclose(covariance[0], np.eye(3) - gain @ phi.T, atol=1e-12)


def test_bridge_is_the_ornstein_uhlenbeck_conditional():
    grid, seen, values = np.arange(12.0) ** 1.5, np.array([2, 3, 8]), np.array([1.0, -2, 3])
    filled, unknown = bridge(Visits(np.zeros(3, int), seen * 1.0, values, 1, 12), grid, 9.0)
    kernel = np.exp(-np.abs(grid[:, None] - grid[seen]) / 9)
    gain = kernel @ np.linalg.inv(kernel[seen])
    np.testing.assert_allclose(filled[0], gain @ values)
    np.testing.assert_allclose(unknown[0], 1 - np.sum(gain * kernel, axis=1), atol=1e-12)


def test_filling_keeps_observed_values_and_beats_straight_lines():
    t = np.linspace(0, 1, 60)
    curves = waves(noise=0.01, t=t)[0]
    holes = np.random.default_rng(0).random(curves.shape) < 0.1
    holes[::4, 20:35] = True
    score_map, data = fit(np.where(holes, np.nan, curves), t)
    filled = score_map.in_units(score_map.transform(data).curves)[..., 0]
    np.testing.assert_allclose(filled[~holes], curves[~holes], atol=1e-9)
    lines = np.array([np.interp(t, t[~h], x[~h]) for x, h in zip(curves, holes, strict=True)])
    assert np.std((filled - curves)[holes]) < 0.2 * np.std((lines - curves)[holes])


def test_pace_recovers_the_mean_the_eigenvalues_and_the_noise():
    dense, sparse = (simulation(2, 900, points=points) for points in (None, (5, 10)))
    truth, (pace, data) = fit(dense.curves, dense.t)[0], fit(sparse.curves, sparse.t)
    assert pace.sparse
    assert pace.n_components == 3
    assert pace.noise * pace.scale**2 == pytest.approx(0.15, rel=0.1)
    ours, theirs = (one.eigenvalues[:3] * one.scale**2 for one in (pace, truth))
    np.testing.assert_allclose(ours, theirs, rtol=0.2)
    np.testing.assert_allclose(pace.in_units(pace.mean), truth.in_units(truth.mean), atol=0.2)
    scored = pace.transform(data)
    # By the law of total variance, the draws put back what shrinkage took from the scores.
    drawn = np.concatenate([draw.scores for draw in scored.draws()]) * pace.unit
    np.testing.assert_allclose(drawn.var(axis=0), pace.eigenvalues[:3], rtol=0.15)
