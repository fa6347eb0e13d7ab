"""The default's probabilities say how often its labels come true."""

import re

import numpy as np
import pytest
from scipy.stats import binomtest

import fimjax
from benchmarks import probabilities
from benchmarks.probabilities import T, two_groups
from fimjax.metrics import ari
from tests.samples import waves


def words(result):
    return " ".join(result.summary().split())


@pytest.fixture(scope="module")
def far_apart():
    return fimjax.cluster(two_groups(120, 12, 0)[0], T)


def test_groups_that_are_far_apart_are_sure(far_apart):
    assert far_apart.n_clusters == 2
    assert far_apart.probabilities.max(axis=1).mean() > 0.98


def test_a_slice_through_noise_is_unsure_and_has_no_support(far_apart):
    finer = far_apart.cut(3)
    assert finer.probabilities[finer.labels > 0].max(axis=1).mean() < 0.8
    assert far_apart.tree["support"][0] > 0.95 > 0.5 > far_apart.tree["support"][1:3].max()


def test_overlapping_groups_get_nearly_the_bayes_posterior():
    curves, truth = two_groups(1000, 2.25, 0)
    found = fimjax.cluster(curves, T, n_clusters=2).probabilities
    soft, hard = (np.abs(own.T - truth).mean(axis=1).min() for own in (found, found.round()))
    assert soft < hard / 2


def test_the_summary_says_what_each_methods_probabilities_mean(far_apart):
    assert "if the study were done again" in words(far_apart)
    for method in "fmi", "fsmi":
        said = words(fimjax.cluster(waves()[0], n_clusters=3, method=method))
        assert "done again" not in said and "not calibrated" in said


@pytest.mark.filterwarnings("ignore:The data contradict")
def test_with_known_labels_the_sureness_is_the_accuracy():
    curves, truth = two_groups(300, 3, 0)[0], np.arange(300) % 2
    result = fimjax.cluster(curves, T, known=dict(enumerate(truth[:60])))
    right = np.array(result.names)[result.labels] == truth
    assert result.n_clusters == 2
    assert 0.8 < right[60:].mean() < 0.97
    assert result.probabilities[60:].max(axis=1).mean() == pytest.approx(
        right[60:].mean(), abs=0.08
    )
    said = words(result)
    assert "the chance that its class is right" in said
    met = int(re.search(r"leave-one-out accuracy .*? \((\d+) of 60", said)[1])
    low, high = binomtest(met, 60).proportion_ci()
    assert met < 60 and f"95% interval {low:.0%} to {high:.0%}" in said


def test_labels_may_choose_the_shape():
    (curves, truth), rng = waves(sizes=(30, 30, 30)), np.random.default_rng(1)
    moved = curves * rng.lognormal(0, 1.5, (90, 1)) + rng.normal(0, 20, (90, 1))
    known = {i: truth[i] for j in range(3) for i in np.flatnonzero(truth == j)[:3]}
    assert ari(truth, fimjax.cluster(moved, n_clusters=3, known=known).labels) == 1


@pytest.mark.filterwarnings("ignore:The data contradict")
def test_a_few_known_strides_give_the_speeds_and_no_other_group(shared_data):
    curves = fimjax.read_curves(shared_data / "context" / "gait_forces.csv")
    truth = np.unique(curves.labels, return_inverse=True)[1]
    known = probabilities.drawn(truth, 5, 0, 0)
    result = fimjax.cluster(curves, known=[None if x < 0 else x for x in known])
    assert sorted(result.names) == [0, 1, 2]
    accuracy = np.mean(np.array(result.names)[result.labels] == truth)
    assert accuracy > 0.7
    assert result.probabilities.max(axis=1).mean() == pytest.approx(accuracy, abs=0.1)
