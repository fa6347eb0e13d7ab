import jax
import jax.numpy as jnp
import numpy as np
import pytest

from fimjax._core import graphs
from fimjax._core.kmeans import from_exponentials, kmeans, runs
from fimjax._core.mixture import em, maximise
from fimjax._core.pca import principal_axes
from fimjax._core.views.base import OWN
from fimjax._core.views.catalogue import VIEWS
from fimjax._core.views.scores import reduced
from fimjax._methods.multiview.flat import discriminant
from fimjax.metrics import ari
from tests.samples import blobs

pytestmark = pytest.mark.usefixtures("x64")


def draws():
    return np.random.default_rng(0).random


@pytest.mark.parametrize("shape", [(40, 6), (6, 40), (200, 300)])
def test_scores_are_the_principal_components(shape):
    rng = np.random.default_rng(0)
    features = 5 + rng.normal(size=shape) * 0.8 ** np.arange(shape[1])
    mean, axes, scores = reduced(features, OWN)
    left, sizes, _ = np.linalg.svd(features - features.mean(axis=0), full_matrices=False)
    expected = left[:, :5] * sizes[:5] * np.sqrt(len(left)) / np.linalg.norm(sizes)
    np.testing.assert_allclose(np.abs(scores[:, :5]), np.abs(expected), atol=1e-4)
    np.testing.assert_allclose((features - mean) @ axes, scores, atol=1e-12)


def test_a_standardised_view_ignores_the_size_of_each_feature():
    features = np.random.default_rng(0).normal(size=(30, 3)) @ np.triu(np.ones((3, 3)))
    ours, theirs = (reduced(features * s, VIEWS["patterns"]).scores for s in (1, [1, 2, 4]))
    np.testing.assert_allclose(np.abs(ours), np.abs(theirs), atol=0.02)


def test_features_that_differ_only_by_rounding_have_no_scores():
    features = 1 + 1e-12 * np.random.default_rng(0).normal(size=(30, 4))
    assert not reduced(features, VIEWS["patterns"]).scores.any()


def test_kmeans_finds_blobs_and_gives_the_same_in_jax():
    points, labels = blobs(distance=10)
    assert ari(labels, kmeans(points, 3, draws())) == 1
    in_jax = kmeans(jnp.asarray(points), 7, lambda shape: jnp.asarray(draws()(shape)))
    np.testing.assert_array_equal(in_jax, kmeans(points, 7, draws()))


def test_kmeans_finds_a_rare_distant_group():
    points = np.random.default_rng(0).normal(size=(4000, 30))
    points[:8, 0] += 25
    assert ari(np.arange(4000) < 8, kmeans(points, 2, draws())) == 1


@pytest.mark.parametrize(("n", "distance"), [(90, 2), (400, 2), (400, 30)])
def test_the_graph_is_the_same_in_numpy_and_in_jax(n, distance, monkeypatch):
    monkeypatch.setattr(graphs, "LANDMARKS", 200)
    points = blobs(distance=distance, n=n)[0]
    points = np.r_[points, points[:5]] / points.std()
    ours, theirs = (graphs.spectrum(own, 10, 6) for own in (points, jnp.asarray(points)))
    np.testing.assert_allclose(ours.values, theirs.values, atol=1e-9)
    rows = [graphs.weighted_vectors(one, 3) for one in (ours, theirs)]
    np.testing.assert_allclose(*(own @ own.T for own in rows), atol=1e-6)


@pytest.mark.parametrize("period", [2, 3, 4, 7, 24, 4000])
def test_landmarks_take_a_fair_share_of_rows_that_come_in_a_regular_order(period):
    groups = np.arange(4000) % period < period / 2
    assert groups[graphs.landmarks(4000)].mean() == pytest.approx(groups.mean(), abs=0.02)


def test_curves_that_are_no_landmarks_join_their_own_group(monkeypatch):
    monkeypatch.setattr(graphs, "LANDMARKS", 60)
    points, labels = blobs(distance=30, n=600)
    rows = graphs.joined(graphs.spectrum(points / 30, 4, 3).vectors[None])
    np.testing.assert_allclose(rows @ rows.T, labels[:, None] == labels, atol=1e-6)


def test_copies_do_not_cut_a_graph_into_pieces():
    values = graphs.spectrum(np.repeat(np.linspace(0, 1, 20)[:, None], 15, axis=0), 5, 20).values
    assert values[-1] < 0.5 * values[0]


def test_a_view_with_closed_groups_outweighs_one_of_noise():
    clear, noise = blobs(distance=30)[0], np.random.default_rng(0).normal(size=(90, 30))
    sizes = [
        np.sum(graphs.weighted_vectors(graphs.spectrum(z, 10, 6), 3) ** 2) for z in (clear, noise)
    ]
    assert sizes[0] > sizes[1]


@pytest.mark.parametrize("gap", [8, 8000])
def test_the_discriminant_measures_in_spreads_within_clusters(gap):
    points, labels = blobs(distance=gap, n=3000)
    points = (points - points.mean(axis=0)) / points.std()
    places = points @ discriminant(points, np.eye(3)[labels])
    centres = [places[labels == j].mean(axis=0) for j in range(2)]
    assert np.linalg.norm(centres[0] - centres[1]) == pytest.approx(gap, rel=0.06)


@pytest.mark.parametrize("shape", [(30, 5), (5, 30)])
@pytest.mark.parametrize("xp", [np, jnp])
def test_principal_axes_are_the_singular_vectors(shape, xp):
    rows = np.random.default_rng(0).normal(size=shape)
    (values, axes), (_, sizes, right) = principal_axes(xp.asarray(rows), 3), np.linalg.svd(rows)
    np.testing.assert_allclose(values, sizes**2)
    np.testing.assert_allclose(np.abs(axes @ right[:3].T), np.eye(3), atol=1e-9)


def test_em_gives_the_same_in_numpy_and_in_jax():
    points, labels = blobs(distance=3)
    start = maximise(np.eye(3)[labels], points[None])
    ours, value = em(start, points, 50, 1e-6)
    theirs, other = em(jax.tree.map(jnp.asarray, start), jnp.asarray(points), 50, 1e-6)
    np.testing.assert_allclose(theirs.covariances, ours.covariances, atol=1e-9)
    assert other == pytest.approx(value)
    assert value > em(start, points, 1, 0)[1]


def test_kmeans_ignores_curves_of_no_weight_and_clusters_that_are_not_active():
    points, waits = blobs()[0], np.random.default_rng(0).exponential(size=(4, 2, 3, 100))
    padded, weights = np.r_[points, np.full((10, 3), 9.0)], (np.arange(100) < 90)[None] / 0.9
    found = runs(padded, from_exponentials(waits), 30, weights, (np.arange(4) < 3)[None, :, None])
    plain = runs(points, from_exponentials(waits[:3, ..., :90]))
    np.testing.assert_allclose(found.centres[:, :3], plain.centres)
