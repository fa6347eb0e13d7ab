"""The resamples' trees, and how their votes spread the probabilities."""

import numpy as np
import pytest

from fimjax._core.tree.calibration import calibrated, clusters_of_leaves, confusion
from fimjax._core.tree.resamples import Resamples, _draw, _regrow
from fimjax.metrics import ari

LABELS = np.arange(300) % 3
SURE = np.eye(3)[LABELS]


def voting(*leaves):
    """Resamples that hold every curve, in three leaves."""
    rows = np.tile(np.arange(300), (len(leaves), 1))
    return Resamples(rows, np.array(leaves), np.zeros((len(leaves), 2), int))


@pytest.mark.parametrize("k", [1, 2, 5, 13, 20])
def test_a_leaf_joins_the_cluster_that_it_was_split_from(k):
    divided = np.random.default_rng(k).integers(np.arange(1, 20))
    expected = list(range(k))
    for leaf in range(k, 20):
        expected.append(expected[divided[leaf - 1]])
    assert clusters_of_leaves(divided, k).tolist() == expected


def test_resamples_that_agree_under_other_numbers_change_nothing():
    moves = confusion(voting(LABELS, (LABELS + 1) % 3, 2 - LABELS), SURE)
    np.testing.assert_allclose(moves, np.eye(3), atol=1e-12)


def test_a_cluster_gives_up_the_share_of_votes_that_go_elsewhere():
    moved = np.where((LABELS == 0) & (np.arange(300) < 120), 1, LABELS)
    moves = confusion(voting(LABELS, moved), SURE)
    np.testing.assert_allclose(moves, [[0.8, 0.2, 0], [0, 1, 0], [0, 0, 1]], atol=1e-3)


def test_votes_that_the_overlap_already_predicts_add_no_doubt():
    rng = np.random.default_rng(0)
    shares = 0.7 * SURE + 0.1
    votes = (rng.random((200, 300, 1)) > shares.cumsum(axis=1)).sum(axis=2)
    np.testing.assert_allclose(confusion(voting(*votes), shares), np.eye(3), atol=0.02)


def test_calibrated_rows_sum_to_one_and_keep_their_label_whatever_the_votes():
    rng = np.random.default_rng(0)
    shares, moves = rng.dirichlet(np.ones(4), 500), rng.dirichlet(np.ones(4), 4)
    found = calibrated(shares, moves)
    assert np.any((shares @ moves).argmax(axis=1) != shares.argmax(axis=1))
    np.testing.assert_array_equal(found.argmax(axis=1), shares.argmax(axis=1))
    np.testing.assert_allclose(found.sum(axis=1), 1)


def test_every_resample_is_a_half_with_a_curve_of_each_leaf():
    leaves = np.repeat([0, 1, 2], [97, 2, 1])
    rows = _draw(leaves, 3, np.random.default_rng(0).random((20, 100)))
    assert all(len(set(own)) == 50 and set(leaves[own]) == {0, 1, 2} for own in rows)


def test_a_resamples_tree_makes_the_widest_split_first():
    rng, labels = np.random.default_rng(0), np.arange(40) % 4
    points = np.array([0, 3, 20, 30])[labels, None] + 0.1 * rng.normal(size=(40, 2))
    leaves, divided = _regrow((points @ points.T)[None], 4, rng.normal(size=(1, 1, 3, 40)))
    for k, expected in (2, labels // 2), (3, np.maximum(labels, 1)), (4, labels):
        assert ari(expected, clusters_of_leaves(divided, k)[0, leaves[0]]) == 1
