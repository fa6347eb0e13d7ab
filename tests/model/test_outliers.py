import functools

import numpy as np
import pytest

import fimjax
from fimjax._methods import METHODS
from fimjax._model.outliers import fit_outliers
from fimjax._read.inputs import as_curves
from fimjax._scores.fit import fit_gap_model
from tests.samples import T, visits, waves

pytestmark = pytest.mark.filterwarnings("ignore:.*unusual")
CLEAN = waves(sizes=(140, 100, 60))[0]
ODD = np.array([3, 50, 99, 200, 299])


def spoiled(how):
    curves = CLEAN.copy()
    if how == "spikes at one time":
        curves[ODD, 12] += 1e3
    elif how == "modest spikes":
        curves[ODD, [0, 7, 12, 20, 29]] += [3, -3, 3, -3, 3]
    elif how == "far away together":
        curves[ODD] += 20
    else:
        curves[ODD] *= np.array([[1e9], [5], [1], [1], [1]])
        curves[ODD[2:], [4, 9, 25]] = [-999, 4, 1e12]
    return curves


def assert_flags_the_odd(scores, odd=ODD):
    assert np.all(scores[odd] > 1)
    assert np.mean(np.delete(scores, odd) > 1) <= 0.02


@functools.cache
def fitted():
    return fimjax.cluster(CLEAN, T, n_clusters=3, method="fsmi")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "how", ["spikes at one time", "modest spikes", "far away together", "of all sizes"]
)
@pytest.mark.filterwarnings("ignore:Only . of the")
def test_five_odd_curves_among_300_are_flagged(method, how):
    result = fimjax.cluster(spoiled(how), T, n_clusters=3, method=method)
    assert_flags_the_odd(result.outlier_score)
    np.testing.assert_allclose(result.predict_outlier_score(spoiled(how)), result.outlier_score)
    np.testing.assert_array_equal(result.to_frame()["unusual"], result.outlier_score > 1)


def test_odd_curves_with_a_cluster_of_their_own_bring_a_warning():
    with pytest.warns(UserWarning, match="cluster 1 are unusual"):
        result = fimjax.cluster(spoiled("far away together"), n_clusters=2, method="fmi")
    np.testing.assert_array_equal(np.flatnonzero(result.labels), ODD)
    assert_flags_the_odd(result.outlier_score)


def _kinds():
    holes = np.random.default_rng(0).random(CLEAN.shape) < 0.2
    holes[ODD, 12] = False
    spiked = spoiled("spikes at one time")
    values, times, _ = visits(n=300)
    for i in ODD:
        values[i][1] += 100
    own = [np.sort(row) for row in np.random.default_rng(0).random(CLEAN.shape)]
    return {
        "gaps": (np.where(holes, np.nan, spiked), T, {}),
        "channels": (np.stack([1e6 * CLEAN, spiked], axis=-1), T, {}),
        "own times": (list(spiked), own, {}),
        "sparse": (values, times, {}),
        "stretched": (
            [row[: 25 + i % 6] for i, row in enumerate(spiked)],
            None,
            {"align": "stretch"},
        ),
        "prepared": (spiked, T, {"smooth": 0.04, "derivative": 1}),
        "sampled": (spiked, T, {"sample_size": 100}),
    }


KINDS = _kinds()


@pytest.mark.parametrize("kind", KINDS)
def test_spikes_are_flagged_in_every_kind_of_curve_whatever_the_batch(kind):
    curves, t, options = KINDS[kind]
    result = fimjax.cluster(curves, t, n_clusters=1, method="fsmi", **options)
    assert_flags_the_odd(result.outlier_score)
    for rows in slice(0, 1), slice(3, 4), slice(40, 60):
        alone = result.predict_outlier_score(curves[rows], t[rows] if isinstance(t, list) else t)
        np.testing.assert_allclose(alone, result.outlier_score[rows], rtol=1e-9)


@pytest.mark.parametrize("kind", ["gaps", "channels", "sparse"])
def test_units_do_not_change_the_score(kind):
    curves, t, _ = KINDS[kind]
    if kind == "sparse":
        moved = [(row + 1e3) * 1e-8 for row in curves], [3600 * own + 5 for own in t]
    else:
        moved = (curves + 1e3) * ([1e8, 1e-8] if kind == "channels" else 1e8), 3600 * t + 5
    results = [fimjax.cluster(*data, n_clusters=1, method="fsmi") for data in ((curves, t), moved)]
    np.testing.assert_allclose(*(own.outlier_score for own in results), rtol=1e-6)


def test_new_curves_are_flagged_though_their_cluster_is_sure():
    new = waves(seed=1, sizes=(140, 100, 60))[0]
    new[ODD, 5] += 8
    assert_flags_the_odd(fitted().predict_outlier_score(new))


def test_a_shape_of_no_group_is_flagged_though_it_stays_in_range():
    assert fitted().predict_outlier_score(np.sin(10 * np.pi * T)[None]) > 1


def test_a_curve_scores_the_same_on_the_grid_and_among_curves_with_their_own_times():
    mixed = fitted().predict_outlier_score(
        [CLEAN[0], *CLEAN[1:9, :3]], [T, *np.random.default_rng(0).random((8, 3))]
    )
    np.testing.assert_allclose(mixed[0], fitted().outlier_score[0], rtol=1e-9)


def test_among_equal_curves_only_the_one_that_differs_is_flagged():
    curves = np.tile(CLEAN[0], (40, 1))
    curves[7, 3] += 1
    scores = fimjax.cluster(curves, n_clusters=1).outlier_score
    np.testing.assert_array_equal(np.flatnonzero(scores > 1), [7])


def test_five_odd_curves_among_25_do_not_hide_each_other():
    curves = CLEAN[:25].copy()
    curves[range(5), [1, 5, 9, 13, 17]] += 20
    assert_flags_the_odd(fimjax.cluster(curves, n_clusters=1).outlier_score, np.arange(5))


def test_a_small_but_real_group_is_not_flagged():
    curves = as_curves(np.concatenate([np.tile(CLEAN, (10, 1)), CLEAN[:20] / 5 + 9]), T)
    labels, grid = (np.arange(3020) >= 3000).astype(int), fit_gap_model(curves, "auto")
    assert fit_outliers(curves, grid, labels, 2).ratios(curves, grid, labels).max() < 1


def test_few_real_curves_are_flagged(shared_data):
    shares = []
    for path in sorted((shared_data / "dense").glob("*.csv"))[::3]:
        curves = fimjax.read_curves(path).take(slice(300))
        names = np.zeros(len(curves)) if curves.labels is None else curves.labels
        labels, grid = np.unique(names, return_inverse=True)[1], fit_gap_model(curves, "auto")
        ratios = fit_outliers(curves, grid, labels, labels.max() + 1).ratios(curves, grid, labels)
        shares.append(np.mean(ratios.max(axis=1) > 1))
    assert np.mean(shares) <= 0.02


def with_one_long_curve():
    """Return curves of which only the first goes on after time 20, and does so in a slow wave."""
    curves = np.random.default_rng(0).normal(size=(40, 200))
    curves[0, 20:], curves[1:, 20:] = 2 * np.sin(np.arange(180) / 15), np.nan
    return curves


def test_what_only_one_curve_shows_is_not_kept_as_usual():
    curves = as_curves(with_one_long_curve())
    outliers = fit_outliers(curves, fit_gap_model(curves, "interpolate"), np.zeros(40, int), 1)
    for table in outliers.medians, outliers.per_deviation, outliers.per_jump:
        assert np.ptp(table[:, 30:], axis=1).max() == 0


def test_where_only_one_curve_was_seen_only_a_wild_value_is_unusual():
    values, labels = with_one_long_curve(), np.zeros(40, int)
    grid = fit_gap_model(as_curves(values), "interpolate")
    outliers = fit_outliers(as_curves(values), grid, labels, 1)
    new = np.array([values[0], -values[0], values[0] + 50 * (np.arange(200) == 100)])
    scores = outliers.ratios(as_curves(new), grid, labels[:3]).max(axis=1)
    assert (scores > 1).tolist() == [False, False, True]
