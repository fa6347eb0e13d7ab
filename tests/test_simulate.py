import dataclasses
import tracemalloc

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import multivariate_normal, norm

from fimjax.metrics import ari
from fimjax.simulate import bayes_posterior, simulation

NUMBERS = range(1, 7)


def stated_moments(number):
    """Each group's mean and covariance, from the paper's formulas, one term at a time."""
    t = np.linspace(1, 21, 100) if number == 1 else np.linspace(0, 1, 100)

    def moments(level, terms, noise):
        mean = level + sum(centre * f for f, centre, _ in terms)
        return mean, noise * np.eye(100) + sum(var * np.outer(f, f) for f, _, var in terms)

    def cos(r):
        return np.sqrt(2) * np.cos(r * np.pi * t)

    def sin(r):
        return np.sqrt(2) * np.sin(r * np.pi * t)

    def fourier(level, slope):
        basis = [np.ones(100)] + [wave(2 * r) for r in range(1, 6) for wave in (cos, sin)]
        return moments(level, [(basis[j - 1], 0, slope * j) for j in range(1, 11)], 0.1)

    h1, h2 = 6 - abs(t - 7), 6 - abs(t - 15)
    return {
        1: [moments(0, [(h1, m, v), (h2, m, v)], 1 / 12) for m, v in [(0, 1 / 12), (0.05, 1 / 6)]],
        2: [
            moments(0, [(cos(1), 0.3, 1 / 6), (sin(1), 0.6, 1 / 12)], 0.1),
            moments(0, [(cos(2), 0.5, 1 / 3), (sin(1), 1.0, 1 / 6)], 0.15),
            moments(0, [(cos(2), 0.1, 1 / 3), (cos(1), 0.2, 1 / 12)], 0.2),
        ],
        3: [fourier(0, 1), fourier(0, 0.5)],
        4: [fourier(0.3, 1), fourier(0.6, 1)],
        5: [fourier(0, 0.25 * y) for y in (1, 2, 3)],
        6: [fourier(0.2 * y, 0.25 * y) for y in (1, 2, 3)],
    }[number]


@pytest.mark.parametrize(
    ("number", "n", "k", "span"),
    [(1, 200, 2, (1, 21)), (2, 300, 3, (0, 1)), (3, 300, 2, (0, 1)), (6, 300, 3, (0, 1))],
)
def test_default_draw_has_the_papers_shape(number, n, k, span):
    draw = simulation(number)
    assert draw.curves.shape == (n, 100)
    assert set(draw.labels) == set(range(k))
    np.testing.assert_allclose(draw.t, np.linspace(*span, 100))


def test_only_the_first_two_designs_fix_the_group_sizes():
    assert np.bincount(simulation(1).labels).tolist() == [100, 100]
    assert np.bincount(simulation(2, 302).labels).tolist() == [101, 101, 100]
    assert len({simulation(3, seed=seed).labels.sum() for seed in range(5)}) > 1


@pytest.mark.parametrize("number", NUMBERS)
def test_curves_whitened_by_the_stated_moments_are_standard_normal(number):
    draw = simulation(number, 12_000)
    for label, (mean, covariance) in enumerate(stated_moments(number)):
        variances, axes = np.linalg.eigh(covariance)
        white = (draw.curves[draw.labels == label] - mean) @ axes / np.sqrt(variances)
        error = 1 / np.sqrt(len(white))
        np.testing.assert_allclose(white.mean(axis=0), 0, atol=5 * error)
        np.testing.assert_allclose(np.cov(white.T), np.eye(100), atol=7 * error)


def test_the_seed_fixes_the_draw():
    first, again, other = (simulation(2, seed=seed, points=(5, 10)) for seed in (3, 3, 4))
    np.testing.assert_array_equal(first.curves, again.curves)
    assert not np.array_equal(first.curves, other.curves, equal_nan=True)


def test_a_draw_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        simulation(1).labels = None


def test_points_thins_the_same_curves_evenly():
    full, thin = simulation(2, 5000), simulation(2, 5000, points=(5, 10))
    seen = ~np.isnan(thin.curves)
    assert set(seen.sum(axis=1)) == set(range(5, 11))
    np.testing.assert_allclose(seen.mean(axis=0), 0.075, atol=0.02)
    np.testing.assert_array_equal(thin.curves[seen], full.curves[seen])
    np.testing.assert_array_equal(thin.labels, full.labels)


@pytest.mark.parametrize("points", [None, (1, 100)])
@pytest.mark.parametrize("number", NUMBERS)
def test_posterior_is_bayes_rule_on_the_full_covariance(number, points):
    curves = simulation(number, 5, points=points).curves
    groups = stated_moments(number)
    for curve, posterior in zip(curves, bayes_posterior(number, curves), strict=True):
        seen = ~np.isnan(curve)
        log_density = [
            multivariate_normal.logpdf(curve[seen], mean[seen], covariance[seen][:, seen])
            for mean, covariance in groups
        ]
        np.testing.assert_allclose(posterior, softmax(log_density), atol=1e-8)


@pytest.mark.parametrize(
    ("number", "accuracy", "index"),
    [
        (1, 0.63, 0.07),
        (2, 0.99, 0.97),
        (3, 0.78, 0.31),
        (4, 0.56, 0.02),
        (5, 0.63, 0.26),
        (6, 0.64, 0.27),
    ],
)
def test_bayes_rule_reaches_the_known_ceiling(number, accuracy, index):
    draw = simulation(number, 30_000)
    guess = bayes_posterior(number, draw.curves).argmax(axis=1)
    assert np.mean(guess == draw.labels) == pytest.approx(accuracy, abs=0.015)
    assert ari(draw.labels, guess) == pytest.approx(index, abs=0.02)


def test_bayes_rule_on_sparse_curves_reaches_the_known_ceiling():
    draw = simulation(2, 30_000, points=(5, 10))
    guess = bayes_posterior(2, draw.curves).argmax(axis=1)
    assert ari(draw.labels, guess) == pytest.approx(0.62, abs=0.02)


def test_a_shift_in_level_is_found_as_often_as_the_normal_law_says():
    # The levels of Simulation 4 are 0.3 apart, and a curve's level has variance 1.
    draw = simulation(4, 30_000)
    sureness = bayes_posterior(4, draw.curves).max(axis=1)
    assert sureness.mean() == pytest.approx(norm.cdf(0.15), abs=0.002)


def test_a_curve_without_points_gets_the_prior():
    np.testing.assert_allclose(bayes_posterior(2, np.full((1, 100), np.nan)), 1 / 3)


@pytest.mark.parametrize("points", [None, (5, 10)])
def test_memory_stays_near_the_size_of_the_curves(points):
    tracemalloc.start()
    try:
        curves = simulation(6, 60_000, points=points).curves
        bayes_posterior(6, curves)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1.3 * curves.nbytes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"number": 7}, "from 1 to 6"),
        ({"number": "2"}, "from 1 to 6"),
        ({"number": 2, "n": 0}, "positive whole number"),
        ({"number": 2, "n": 2.5}, "positive whole number"),
        ({"number": 2, "seed": -1}, "seed is -1"),
        ({"number": 2, "points": 5}, "low, high"),
        ({"number": 2, "points": (0, 5)}, "low, high"),
        ({"number": 2, "points": (10, 5)}, "low, high"),
        ({"number": 2, "points": (5, 101)}, "low, high"),
    ],
)
def test_bad_settings_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        simulation(**arguments)


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        (np.zeros(100), r"shape \(100,\)"),
        (np.zeros((3, 99)), r"shape \(3, 99\)"),
        (np.full((3, 100), np.inf), "infinite"),
        (np.full((3, 100), "a"), "type"),
        ([[1.0], [1.0, 2.0]], "different lengths"),
    ],
)
def test_bad_curves_are_named(curves, message):
    with pytest.raises(ValueError, match=message):
        bayes_posterior(2, curves)
