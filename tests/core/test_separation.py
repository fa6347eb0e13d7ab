import numpy as np
import pytest
from scipy.stats import norm
from sklearn.metrics import silhouette_score

from fimjax._core.separation import SLICED, explained, separations, silhouette
from tests.samples import blobs

EVEN = (np.arange(20_000) + 0.5) / 20_000


def separation(points, labels):
    return separations(points, np.eye(2)[np.asarray(labels, int)])[0, 1]


@pytest.mark.parametrize("cut", [0.5, 0.05])
def test_slices_of_a_uniform_have_the_same_separation_at_any_cut(cut):
    assert separation(EVEN[:, None], cut < EVEN) == pytest.approx(SLICED, rel=0.01)


def test_the_halves_of_a_gaussian_have_their_closed_form():
    expected = np.sqrt(2 / (np.pi - 2))
    assert separation(norm.ppf(EVEN)[:, None], EVEN > 0.5) == pytest.approx(expected, rel=0.01)


def test_spread_across_the_line_does_not_count():
    rng, labels = np.random.default_rng(0), np.arange(20_000) % 2
    points = rng.normal(size=(20_000, 3)) * [1, 2, 2] + np.outer(labels, [8, 0, 0])
    assert separation(points, labels) == pytest.approx(4, rel=0.02)


def test_noise_in_many_dimensions_gives_no_separation():
    assert separation(np.random.default_rng(0).normal(size=(20, 2000)), np.arange(20) % 2) < 1


@pytest.mark.parametrize(("n", "counts"), [(6, True), (60, False)])
def test_a_lone_curve_is_a_group_only_among_a_handful(n, counts):
    points = np.append(np.linspace(0, 1, n - 1), 100)[:, None]
    assert (separation(points, points[:, 0] > 50) > 50) == counts


def test_the_silhouette_is_scikit_learns_by_squared_distance():
    points, labels = blobs(distance=3)
    labels[0] = 3
    expected = silhouette_score(points, labels, metric="sqeuclidean")
    assert silhouette(points, np.eye(5)[labels]) == pytest.approx(expected)


def test_explained_is_one_less_the_share_within():
    points, labels = blobs(distance=3)
    within = np.mean([points[labels == j].var(axis=0).sum() for j in range(3)])
    expected = 1 - within / points.var(axis=0).sum()
    assert explained(points, np.eye(3)[labels]) == pytest.approx(expected)
