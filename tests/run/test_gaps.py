"""Gaps, sparse visits, channels and lengths, through `cluster`."""

import tracemalloc

import numpy as np
import pytest

import fimjax
from fimjax._methods import METHODS
from fimjax.metrics import ari
from tests.samples import T, visits, waves

every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@pytest.mark.parametrize("gaps", ["auto", "pace"])
def test_follow_up_that_ends_early_makes_no_group(method, gaps):
    curves, labels = waves(sizes=(30, 30), noise=0.1)
    for group in (0, 1):
        curves[np.flatnonzero(labels == group)[:15], 18:] = np.nan
    result = fimjax.cluster(curves, T, n_clusters=2, method=method, gaps=gaps)
    assert result.gaps == ("pace" if gaps == "pace" else "interpolate")
    assert ari(labels, result.labels) == 1
    np.testing.assert_array_equal(result.support[:, [17, 18]], [[30, 15], [30, 15]])
    cosine = result.centres[result.labels[labels == 1][0]]
    np.testing.assert_allclose(cosine, np.cos(2 * np.pi * T), atol=0.2)


@every_method
def test_gaps_are_not_zeros(method):
    curves, labels = waves(sizes=(30, 30))
    curves[np.random.default_rng(0).random(curves.shape) < 0.3] = np.nan
    result = fimjax.cluster(100 + curves, T, n_clusters=2, method=method)
    assert ari(labels, result.labels) == 1
    assert np.abs(result.centres - 100).max() < 1.3


@every_method
def test_sparse_visits_may_be_single_repeated_and_unsorted(method):
    values, times, labels = visits()
    values[0], times[0] = values[0][:1], times[0][:1]
    values[1], times[1] = np.tile(values[1], 2), np.tile(times[1], 2)
    result = fimjax.cluster(values, times, n_clusters=2, method=method)
    assert result.gaps == "pace"
    assert "PACE" in result.summary()
    assert ari(labels, result.labels) > 0.9
    assert np.all(result.support[:, 50] > 3 * result.support[:, 0])
    np.testing.assert_allclose(np.sort(result.centres[:, 50]), [5, 7], atol=0.3)


@every_method
@pytest.mark.parametrize("trained_on", ["visits", "dense curves"])
def test_new_times_are_predicted_and_fewer_visits_are_less_sure(method, trained_on):
    values, times, labels = visits(counts=(3, 8))
    rng = np.random.default_rng(1)
    if trained_on == "dense curves":
        times = 10 * T
        values = (
            times
            + 2 * labels[:, None]
            + rng.normal(0, 0.25, (150, 1))
            + rng.normal(0, 1, (150, 30))
        )
    result = fimjax.cluster(values, times, n_clusters=2, method=method)
    upper = np.argmax(result.centres.mean(axis=1))
    sure = []
    for count in (1, 6, 25):
        t = list(rng.uniform(0.5, 9.5, (20, count)))
        sure.append(result.predict_proba([own + 1.5 for own in t], t)[:, upper].mean())
    assert 0.5 < sure[0] < sure[1] <= sure[2] + 1e-3


def test_a_few_curves_that_share_no_time_are_not_taken_for_equal():
    values, times, labels = visits(n=4, counts=(6, 7))
    assert ari(labels, fimjax.cluster(values, times, n_clusters=2, method="fmi").labels) == 1


def test_curves_with_one_visit_each_are_refused():
    with pytest.raises(ValueError, match="No curve was seen at two times"):
        fimjax.cluster([[x] for x in T], [[x] for x in T], n_clusters=2)


@every_method
def test_a_channel_in_large_units_with_its_own_gaps_does_not_take_over(method):
    curves, labels = waves(sizes=(30, 30))
    rng = np.random.default_rng(0)
    loud = np.where(rng.random(curves.shape) < 0.2, np.nan, 1e6 * rng.normal(size=curves.shape))
    loud[0] = np.nan
    stacked = np.stack([loud, curves, np.broadcast_to(T, curves.shape)], axis=-1)
    result = fimjax.cluster(stacked, n_clusters=2, method=method)
    assert ari(labels, result.labels) == 1
    assert result.centres.shape == result.support.shape == (2, 30, 3)
    np.testing.assert_allclose(result.centres[..., 2], [T, T], atol=1e-9)
    assert "Channel 2 is the same in every curve" in result.summary()


@every_method
def test_stretch_serves_recordings_of_unequal_length(method):
    rng = np.random.default_rng(0)
    labels = np.arange(40) % 2
    shapes = (np.sin(2 * np.pi * (1 + y) * np.linspace(0, 1, rng.integers(15, 90))) for y in labels)
    curves = [shape + 0.1 * rng.normal(size=len(shape)) for shape in shapes]
    result = fimjax.cluster(curves, n_clusters=2, method=method, align="stretch")
    assert ari(labels, result.labels) == 1
    assert (result.t[0], result.t[-1]) == (0, 1)
    assert result.predict([np.sin(4 * np.pi * np.linspace(0, 1, 500))]) == result.labels[1]


@every_method
@pytest.mark.parametrize("shape", [(20, 3000, 2), (40, 20000, 1)])
def test_long_curves_need_no_m_by_m_array(method, shape):
    n, m, channels = shape
    curves, labels = waves(sizes=(n // 2, n // 2), t=np.linspace(0, 1, m))
    curves = np.repeat(curves[..., None], channels, axis=2)
    curves[::3, m // 3 : m // 2] = np.nan
    tracemalloc.start()
    result = fimjax.cluster(curves, n_clusters=2, method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ari(labels, result.labels) == 1
    assert peak < 8 * (m * channels) ** 2 / 2


@every_method
def test_bone_density_groups_follow_density_for_age(method, shared_data):
    curves = fimjax.read_curves(shared_data / "long" / "bone_density.csv")
    labels = fimjax.cluster(curves, n_clusters=2, method=method).labels
    subject, age, density = curves.points()
    residual = density[:, 0] - np.polynomial.Polynomial.fit(age, density[:, 0], 3)(age)
    ages, levels = (
        np.bincount(labels[subject], x) / np.bincount(labels[subject]) for x in (age, residual)
    )
    assert np.ptp(ages) < 2
    assert np.bincount(labels).min() >= 0.2 * len(labels)
    assert np.ptp(levels) >= residual.std()


def test_stretched_vowels_follow_their_speakers(shared_data):
    curves = fimjax.read_curves(shared_data / "long" / "JapaneseVowels.csv")
    assert ari(curves.labels, fimjax.cluster(curves, n_clusters=9, align="stretch").labels) >= 0.8


def test_when_follow_up_ends_makes_no_group():
    rng, t = np.random.default_rng(0), np.array([0, 2, 6, 12, 18])
    curves = rng.normal(size=(300, 1)) + 0.4 * rng.normal(size=(300, 5)).cumsum(axis=1)
    curves[np.arange(5) >= rng.integers(2, 6, (300, 1))] = np.nan
    result = fimjax.cluster(curves, t)
    assert result.n_clusters == 1


def test_every_cluster_of_sparse_visits_has_curves_that_are_likeliest_in_it(shared_data):
    path = shared_data / "context" / "paquid.csv"
    result = fimjax.cluster(fimjax.read_curves(path, id="ID", time="age", values="MMSE"))
    assert np.bincount(result.labels).min() > 20
    assert result.findings.sureness.min() > 1 / result.n_clusters + 0.1
