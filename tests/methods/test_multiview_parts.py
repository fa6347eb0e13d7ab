import numpy as np
import pytest

from fimjax._methods.multiview import clusterers
from fimjax._methods.multiview.graphs import Graph
from fimjax._methods.multiview.rare import rare_groups
from fimjax._methods.multiview.search import RIDGE, Candidate, Search, balance, information, ranked
from fimjax.metrics import ari
from tests.samples import blobs


def whitened(points):
    return np.linalg.qr(points - points.mean(axis=0))[0] * np.sqrt(len(points))


def test_information_is_half_the_log_of_total_over_within_covariance():
    points, labels = blobs(gap=3)
    within = points - np.array([points[labels == j].mean(axis=0) for j in range(3)])[labels]
    total = np.cov(points.T)
    ratio = np.linalg.det((1 + RIDGE) * total) / np.linalg.det(np.cov(within.T) + RIDGE * total)
    assert information(whitened(points), np.eye(3)[labels]) == pytest.approx(0.5 * np.log(ratio))


def test_balance_is_one_for_equal_groups_and_zero_with_an_empty_one():
    assert balance(np.full(4, 0.25)) == pytest.approx(1)
    assert balance(np.array([0.1, 0.9])) == pytest.approx(0.6)
    assert balance(np.array([0.0, 1.0])) == pytest.approx(0)


def test_groups_have_a_gap_and_cuts_of_a_gaussian_have_none():
    apart, cloud = (Search({"values": blobs(gap=gap, n=300)[0]}, 3, 0) for gap in (8, 0))
    assert apart.candidates(3)[0].plain_gap > 0.5
    assert max(one.gap for k in (2, 3) for one in cloud.candidates(k)) < 0


def test_kmeans_finds_blobs():
    points, labels = blobs(gap=10)
    assert ari(labels, clusterers.kmeans(points, 3, np.random.default_rng(0))) == 1


def test_a_shared_mixture_finds_the_gap_between_long_parallel_groups():
    rng, labels = np.random.default_rng(0), np.arange(200) % 2
    white = whitened(rng.normal(size=(200, 2)) * [30, 0.1] + labels[:, None])
    start = np.where(rng.random(200) < 0.25, 1 - labels, labels)
    assert ari(labels, clusterers.shared_mixture(white, start, 2)) == 1


def test_a_free_mixture_tells_groups_that_differ_only_in_covariance():
    rng, labels = np.random.default_rng(0), np.arange(400) % 2
    white = whitened(rng.normal(size=(400, 2)) * np.array([[1, 0.01], [0.01, 1]])[labels])
    start = np.where(rng.random(400) < 0.25, 1 - labels, labels)
    assert ari(labels, clusterers.free_mixture(white, start, 2)) > 0.9


def test_the_best_axis_is_the_one_with_groups():
    points, labels = np.random.default_rng(0).normal(size=(150, 5)), np.arange(150) % 3
    points[:, 3] += 10 * labels
    points = (points - points.mean(axis=0)) / points.std(axis=0)
    assert ari(labels, clusterers.best_axis(points, 3)) == 1


def test_neighbours_are_the_nearest_across_blocks():
    points = np.random.default_rng(0).normal(size=(600, 3))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.testing.assert_allclose(Graph(points).distances, np.sort(distances)[:, 1:11], atol=1e-6)


def test_agreement_is_the_labels_entropy_when_no_neighbour_differs():
    points, labels = blobs(gap=30)
    assert Graph(points).agreement(labels, 3) == pytest.approx(np.log(3))


def test_a_rare_group_is_far_from_the_rest_and_more_than_a_few_outliers():
    points = np.random.default_rng(0).normal(size=(2000, 3))
    assert rare_groups(whitened(points)) == []
    points[:10, 0] += 12
    points[10:13, 1] -= 20
    assert [rows.tolist() for rows in rare_groups(whitened(points))] == [list(range(10))]


def candidate(name, separation, agreement, gap=1.0, plain_gap=-1.0, labels=(0, 0, 1, 1)):
    return Candidate(name, "", np.array(labels), agreement, separation, gap, plain_gap)


@pytest.mark.parametrize(
    ("first", "second", "winner"),
    [
        (candidate("a", 1.0, 0.5), candidate("b", 0.9, 0.6), "b"),
        (candidate("a", 1.0, 0.5), candidate("b", 0.8, 0.6), "a"),
        (candidate("a", 1.0, 0.5, gap=-0.1), candidate("b", 0.5, 0.1, plain_gap=0.3), "b"),
        (candidate("a", 1.0, 0.5, gap=0.2), candidate("b", 0.5, 0.1, plain_gap=0.3), "a"),
        (candidate("a", 1.0, 0.5, labels=(0, 1, 1, 1)), candidate("b", 0.5, 0.1), "b"),
    ],
)
def test_ranking(first, second, winner):
    assert ranked([first, second], smallest=2)[0].view == winner
