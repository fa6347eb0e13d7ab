import numpy as np
import pytest
from scipy.optimize import approx_fprime

from benchmarks import baseline
from fimjax.metrics import ari


def separated(k, size=100):
    labels = np.repeat(np.arange(k), size)
    return 12 * np.eye(k)[labels] + np.random.default_rng(0).normal(size=(k * size, k)), labels


@pytest.mark.parametrize("k", [2, 3, 4])
def test_separated_groups_are_found_with_criteria_near_their_closed_forms(k):
    scores, truth = separated(k)
    scores /= np.sqrt(scores.var(axis=0).sum())
    by_mi = baseline.select_penalty(scores, [100, 1e-2, 1e-3], k, 0)
    assert ari(truth, by_mi.labels) == 1
    assert by_mi.criterion[by_mi.index] == pytest.approx(np.log(k), abs=0.1)
    assert by_mi.criterion[0] < 0.05
    by_smi = baseline.select_neighbours(scores, range(1, 11), k, 0)
    assert ari(truth, by_smi.labels) > 0.95
    assert by_smi.criterion[by_smi.index] == pytest.approx((k - 1) / 2, rel=0.1)


@pytest.mark.parametrize("estimate", [baseline.mlmi, baseline.lsmi])
def test_shuffled_labels_carry_no_information(estimate):
    scores, truth = separated(3)
    rng = np.random.default_rng(1)
    assert abs(estimate(baseline.gaussian_basis(rng, scores), rng.permutation(truth))) < 0.05


def test_gradient_matches_finite_differences():
    rng = np.random.default_rng(2)
    flat, design = rng.normal(size=9), np.vstack([rng.normal(size=(2, 40)), np.ones(40)])
    numeric = approx_fprime(flat, lambda x: baseline.mi_loss(x, design, 0.1)[0])
    np.testing.assert_allclose(baseline.mi_loss(flat, design, 0.1)[1], numeric, atol=1e-6)


def test_all_scores_keep_the_l2_norm_on_an_uneven_grid():
    rng = np.random.default_rng(3)
    curves, t = rng.normal(size=(30, 8)), np.sort(rng.random(8))
    scores = baseline.fpca_scores(curves, t, 8)
    norms = np.trapezoid((curves - curves.mean(axis=0)) ** 2, t)
    np.testing.assert_allclose(np.sum(scores**2, axis=1), norms)
    assert np.all(np.diff(scores.var(axis=0)) < 0)


@pytest.mark.parametrize(
    ("neighbours", "k", "message"),
    [([], 2, "grid is empty"), ([0], 2, "from 1 to 19"), ([3], 20, "20 distinct")],
)
def test_bad_settings_are_named(neighbours, k, message):
    with pytest.raises(ValueError, match=message):
        baseline.select_neighbours(separated(2, 10)[0], neighbours, k, 0)
