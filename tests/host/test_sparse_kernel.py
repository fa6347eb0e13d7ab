import numpy as np
import pytest
from scipy import linalg, sparse

import fimjax
from fimjax._host import eigen, neighbours
from fimjax._host.neighbours import Neighbours, nearest
from fimjax._methods.fsmi.fit import solve
from tests.samples import blobs

pytestmark = pytest.mark.usefixtures("x64")
BLOBS = blobs(distance=3)[0]
KINDS = {"blobs": BLOBS, "lattice": 0.1 * np.round(BLOBS), "twins": BLOBS[np.arange(90) // 3]}


@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_one_search_gives_the_dense_kernel_at_every_count(kind, in_blocks, monkeypatch):
    monkeypatch.setattr(neighbours, "on_cpu", lambda: not in_blocks)
    monkeypatch.setattr(neighbours, "_TREE_DIMENSIONS", 0)
    monkeypatch.setattr(neighbours, "_BLOCK_PAIRS", 256 * 32)
    search = Neighbours(KINDS[kind], KINDS[kind], 10)
    for v in (1, 2, 5, 10):
        dense = fimjax.smi_kernel(KINDS[kind], v)
        np.testing.assert_allclose(search.kernel(v).toarray(), dense, atol=1e-12)
        rows = Neighbours(KINDS[kind], KINDS[kind][:9], v).kernel_rows(search.radii(v))
        np.testing.assert_allclose(rows.toarray(), dense[:9], atol=1e-12)


@pytest.mark.parametrize("v", [2, 7])
@pytest.mark.parametrize("kind", KINDS)
def test_sparse_posterior_equals_the_pure_one(kind, v):
    scores, priors = KINDS[kind], np.array([0.2, 0.5, 0.3])
    v += 2 * (kind != "blobs")  # with fewer, blocks of duplicates have equal eigenvalues
    model = solve(Neighbours(scores, scores, v), v, priors, normalised=False)
    pure = fimjax.fit_smi(scores, v, n_clusters=3, priors=priors)
    for queries in scores, blobs(seed=1, distance=3)[0] * scores.std() / BLOBS.std():
        expected = fimjax.smi_posterior(pure, queries)
        np.testing.assert_allclose(model.of_scores(queries), expected, atol=1e-6)


@pytest.mark.parametrize("dimensions", [1, 3])
@pytest.mark.parametrize("normalised", [False, True])
def test_eigenvalues_match_lapack_even_when_they_crowd(dimensions, normalised):
    scores = np.random.default_rng(0).uniform(size=(700, dimensions))
    kernel = Neighbours(scores, scores, 10).kernel(10)
    kernel = eigen.degree_normalised(kernel)[0] if normalised else kernel
    values, vectors = eigen.top_eigenvectors(kernel, 4)
    np.testing.assert_allclose(values, np.linalg.eigvalsh(kernel.toarray())[:-5:-1])
    np.testing.assert_allclose(kernel @ vectors, vectors * values, atol=1e-9)


def test_equal_eigenvalues_go_to_the_larger_piece_first():
    pieces = linalg.block_diag(*[np.full((size, size), 1 / size) for size in (2, 5, 3)])
    vectors = eigen.top_eigenvectors(sparse.csr_array(pieces), 2)[1]
    assert list(np.count_nonzero(vectors, axis=0)) == [5, 3]


def test_rotation_undoes_any_mixing_of_indicator_vectors():
    indicators = np.eye(3)[np.arange(12) % 3] / 2
    mixed = indicators @ np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    np.testing.assert_allclose(mixed @ eigen.concentrating_rotation(mixed), indicators, atol=1e-12)


def test_nearest_takes_the_first_of_a_tie():
    assert list(nearest(np.array([[0.3], [0.1], [0.1]]), np.array([[0.2], [0.0]]))) == [0, 1]


def test_many_eigenvectors_of_a_large_piece_are_the_leading_ones():
    kernel = Neighbours(*[np.random.default_rng(0).normal(size=(400, 4))] * 2, 6).kernel(6)
    values, vectors = eigen.top_eigenvectors(kernel, 40)
    np.testing.assert_allclose(values, np.linalg.eigvalsh(kernel.toarray())[:-41:-1], atol=1e-10)
    np.testing.assert_allclose(kernel @ vectors, vectors * values, atol=1e-9)
