import jax
import numpy as np
import pytest

import fimjax
from fimjax.metrics import ari

pytestmark = pytest.mark.usefixtures("x64")
KEY = jax.random.key(0)
ROWS, COLUMNS = np.arange(24) % 3, np.arange(8) % 2


def table(seed=0):
    random = np.random.default_rng(seed)
    return 3 * random.normal(size=(3, 2, 2))[ROWS][:, COLUMNS] + random.normal(size=(24, 8, 2))


def test_information_is_half_the_log_ratio_of_total_to_within_covariance():
    scores = table()
    scores[0, 0] = np.nan
    block, cells = (2 * ROWS[:, None] + COLUMNS).ravel()[1:], scores.reshape(-1, 2)[1:]
    rest = cells - np.array([cells[block == j].mean(axis=0) for j in range(6)])[block]
    expected = np.log(np.linalg.det(np.cov(cells.T)) / np.linalg.det(np.cov(rest.T))) / 2
    rows, columns = np.eye(3)[ROWS], np.eye(2)[COLUMNS]
    assert fimjax.block_information(rows, columns, scores) == pytest.approx(expected)
    mixed = scores @ np.array([[2.0, 1.0], [0.0, -3.0]]) + 5
    assert fimjax.block_information(rows, columns, mixed) == pytest.approx(expected)
    vague = np.full((24, 3), 1 / 3), np.full((8, 2), 1 / 2)
    assert fimjax.block_information(*vague, scores) == pytest.approx(0, abs=1e-9)


def test_its_gradient_matches_finite_differences():
    random = np.random.default_rng(1)
    at = random.normal(size=(24, 3)) + 3 * np.eye(3)[ROWS], random.normal(size=(8, 2)), table()
    along = [random.normal(size=own.shape) for own in at]

    def value(step):
        rows, columns, scores = (x + step * v for x, v in zip(at, along, strict=True))
        return fimjax.block_information(jax.nn.softmax(rows), jax.nn.softmax(columns), scores)

    np.testing.assert_allclose(jax.grad(value)(0.0), (value(1e-5) - value(-1e-5)) / 2e-5, 1e-6)


def test_a_batch_of_tables_is_fitted_under_vmap_and_says_what_went_wrong():
    tables = np.array([table(0), table(1), table(2), np.ones((24, 8, 2)), table() * np.inf])
    tables[2, np.random.default_rng(0).random((24, 8)) < 0.2] = np.nan
    with jax.numpy_rank_promotion("raise"):
        fits = jax.vmap(lambda z: fimjax.fit_blocks(KEY, z, n_clusters=3, n_blocks=2))(tables)
    for j in range(3):
        assert ari(ROWS, fits.row_labels[j]) == ari(COLUMNS, fits.column_labels[j]) == 1
    status = fimjax.Status
    assert fits.status.tolist() == [*[status.OK] * 3, status.EMPTY_CLUSTER, status.NON_FINITE]


def test_with_one_column_it_is_ordinary_clustering_in_float32_too():
    scores = np.float32(8 * np.eye(3)[ROWS] + np.random.default_rng(0).normal(size=(24, 3)))
    fit = fimjax.fit_blocks(KEY, scores[:, None], n_clusters=3, n_blocks=1)
    assert ari(ROWS, fit.row_labels) == 1 and fit.information.dtype == np.float32


def test_wrong_shapes_raise():
    with pytest.raises(ValueError, match="number of columns, 8"):
        fimjax.fit_blocks(KEY, table(), n_clusters=2, n_blocks=9)
    with pytest.raises(ValueError, match=r"scores\[\.\.\., None\]"):
        fimjax.fit_blocks(KEY, table()[..., 0], n_clusters=2, n_blocks=2)
    with pytest.raises(ValueError, match="24 rows and 8 columns"):
        fimjax.block_information(np.eye(2)[COLUMNS], np.eye(3)[ROWS], table())
