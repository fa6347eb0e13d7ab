"""`fit_smi` on enough curves for the sparse iteration, against a dense solver."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import fimjax
from fimjax import Status
from fimjax._core import sparse_eigen

pytestmark = pytest.mark.usefixtures("x64")
N = 203
COUNTS = np.array([1, 2, 5, 10, 11, 12, 30, 100, N - 1])


def cloud(kind, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(N, 3))
    if kind == "groups":
        points += 20 * np.eye(3)[np.arange(N) % 3]
    elif kind == "copies":
        points = points[np.arange(N) % 29]
    elif kind == "lattice":
        points = np.stack([np.arange(N) % 7, np.arange(N) // 7, np.zeros(N)], axis=1)
    elif kind == "line":
        points = np.outer(np.arange(N) ** 1.01, np.ones(3))
    elif kind == "tails":
        points = rng.standard_cauchy(size=(N, 3))
    return points


def fits(scores, k=3):
    return jax.vmap(lambda v: fimjax.fit_smi(scores, v, n_clusters=k))(COUNTS)


def assert_leading(found, scores, tolerance):
    for v, values, vectors in zip(COUNTS, found.eigenvalues, found.eigenvectors, strict=True):
        kernel, k = np.array(fimjax.smi_kernel(scores, v), float), len(values)
        allowed = tolerance * values[0]
        np.testing.assert_allclose(values, np.linalg.eigvalsh(kernel)[::-1][:k], atol=allowed)
        np.testing.assert_allclose(kernel @ vectors, vectors * values, atol=allowed)
        np.testing.assert_allclose(vectors.T @ vectors, np.eye(k), atol=tolerance)


@pytest.mark.parametrize("kind", ["normal", "groups", "copies", "lattice", "line", "tails"])
def test_the_eigenpairs_are_the_leading_ones(kind):
    assert_leading(fits(cloud(kind)), cloud(kind), 1e-10)


def test_more_clusters_and_float32():
    scores = jnp.asarray(cloud("normal"), jnp.float32)
    found = fits(scores, k=5)
    assert found.eigenvectors.dtype == jnp.float32
    assert_leading(found, scores, 1e-4)


def test_the_posterior_gives_the_labels_back():
    scores = cloud("normal")
    found = fits(scores)
    posterior = jax.vmap(fimjax.smi_posterior, (0, None))(found, scores)
    np.testing.assert_array_equal(posterior.argmax(axis=2), found.labels)


def test_a_bad_lane_leaves_the_others_alone():
    stack = np.stack([cloud("normal"), np.full((N, 3), np.nan), cloud("groups"), cloud("groups")])
    fit = lambda z, v: fimjax.fit_smi(z, v, n_clusters=3, max_neighbours=8)  # noqa: E731
    found = jax.vmap(fit)(stack, np.array([7, 7, 9, 7]))
    assert list(found.status) == [Status.OK, Status.NON_FINITE, Status.BAD_INPUT, Status.OK]
    alone = [fimjax.fit_smi(z, 7, n_clusters=3).labels for z in stack[::3]]
    np.testing.assert_array_equal(found.labels[::3], alone)


@jax.jit
def iterate(kernel):
    places = sparse_eigen.pattern(jnp.where(kernel > 0, 1.0, 2.0), jnp.ones(len(kernel)))
    entries = sparse_eigen.fill(places, lambda i, j: kernel[i, j], kernel.dtype)
    return sparse_eigen.leading(places, entries, 3)


@pytest.mark.parametrize("v", [1, 4, 10, 25])
def test_the_iteration_needs_no_dense_solver_on_ordinary_curves(v):
    kernel = np.array(fimjax.smi_kernel(cloud("normal"), v))
    _, vectors, holds = iterate(kernel)
    exact = np.linalg.eigh(kernel)[1][:, :-4:-1]
    assert holds
    np.testing.assert_allclose(np.abs(vectors), np.abs(exact), atol=1e-10)


@pytest.mark.parametrize(("kind", "v"), [("copies", 3), ("normal", 100)])
def test_the_iteration_declines_ties_and_full_rows(kind, v):
    assert not iterate(fimjax.smi_kernel(cloud(kind), v))[2]
