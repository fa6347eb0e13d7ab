import numpy as np
import pytest

import fimjax
from benchmarks import families, obvious
from fimjax._methods import METHODS
from fimjax.metrics import ari
from fimjax.simulate import simulation
from tests.samples import T, visits, waves

every_method = pytest.mark.parametrize("method", METHODS)


@every_method
def test_one_gaussian_cloud_is_one_group(method):
    draw = simulation(3, 400)
    result = fimjax.cluster(draw.curves[draw.labels == 0], method=method, k_range=(1, 4))
    assert result.n_clusters == 1
    assert result.k_table["k"].tolist() == [1, 2, 3, 4]
    assert result.k_table["verdict"].tolist() == ["", "slice", "slice", "slice"]
    assert result.k_table["evidence"].max() < 1


@every_method
def test_three_levels_are_three_groups(method):
    result = fimjax.cluster(families.family("level")[0], method=method, k_range=(1, 5))
    assert result.n_clusters == 3
    assert result.k_table["k"][result.k_table["chosen"]].tolist() == [3]


def test_groups_that_the_scores_do_not_show_are_counted():
    curves, labels = families.family("shift")
    result = fimjax.cluster(curves, k_range=(1, 5))
    assert ari(labels, result.labels) > 0.95
    assert result.k_table["evidence"][1:3].min() > 1


def test_groups_that_differ_in_covariance_are_counted():
    result = fimjax.cluster(simulation(2).curves)
    assert result.n_clusters == 3
    assert result.k_table["verdict"][1:4].tolist() == ["overlap", "overlap", "slice"]


def test_sparse_visits_are_counted():
    values, times, _ = visits()
    assert fimjax.cluster(values, times, k_range=(1, 4)).n_clusters == 2


@pytest.mark.parametrize(("ends", "k"), [((1, 1), 1), ((1, 2), 2), ((2, 5), 3), ((4, 5), 4)])
def test_the_answer_is_the_nearest_in_the_range_to_three_groups(ends, k):
    assert fimjax.cluster(waves()[0], T, k_range=ends).n_clusters == k


@every_method
def test_no_cluster_is_below_the_smallest_size(method):
    result = fimjax.cluster(waves()[0], T, method=method, min_cluster_size=15)
    assert result.n_clusters > 1
    assert np.bincount(result.labels).min() >= 15


@pytest.mark.parametrize(
    "options",
    [{"k_range": (3, 4)}, {"method": "fsmi", "k_rule": "mbic"}, {"known": {0: "a", 1: "b"}}],
)
def test_a_smallest_size_that_cannot_be_met_is_refused(options):
    with pytest.raises(ValueError, match="min_cluster_size"):
        fimjax.cluster(waves()[0], T, min_cluster_size=25, **options)


@pytest.mark.parametrize("n", [2, 3, 5])
def test_a_few_curves_get_an_answer(n):
    assert fimjax.cluster(np.random.default_rng(0).normal(size=(n, 8))).n_clusters == 1


def test_a_rare_distant_group_is_counted_beside_one_cloud():
    curves, labels = waves(sizes=(2000, 10))
    result = fimjax.cluster(curves, T, views="values", k_range=(1, 3))
    assert ari(labels, result.labels) == 1


@pytest.mark.parametrize(("method", "k"), [("multiview", 16), ("fsmi", 23)])
def test_the_default_range_reaches_past_ten(method, k):
    rng, labels = np.random.default_rng(0), np.arange(6 * k) % k
    curves = rng.normal(size=(k, len(T)))[labels] + rng.normal(0, 0.1, (6 * k, len(T)))
    result = fimjax.cluster(curves, T, method=method)
    assert result.n_clusters == k
    assert not result.warnings


def test_every_k_of_a_given_range_is_tried():
    result = fimjax.cluster(waves()[0], T, compare="values", k_range=(2, 15))
    assert result.k_table["k"].tolist() == list(range(2, 16))


@pytest.mark.parametrize(
    ("case", "seed"), [(obvious.pairs, 0), (obvious.pairs, 2), (obvious.levels, 1)]
)
def test_levels_far_apart_are_counted(case, seed):
    curves, t, labels = case(seed)
    assert ari(labels, fimjax.cluster(curves, t).labels) == 1


@pytest.mark.parametrize("method", ["multiview", "fsmi"])
@pytest.mark.parametrize(
    "case", [obvious.skewed, obvious.one_peak, obvious.any_level, obvious.copies]
)
def test_one_continuum_is_one_group(case, method):
    assert fimjax.cluster(*case(0)[:2], method=method).n_clusters == 1


def test_one_continuum_can_still_be_cut():
    curves, t, _ = obvious.any_level(0)
    result = fimjax.cluster(curves, t)
    assert result.levels == (1,)
    cut = result.cut(3)
    assert cut.n_clusters == 3
    assert np.var(curves - cut.centres[cut.labels]) < 0.5 * np.var(curves)


def test_a_real_split_repeats_and_one_of_noise_does_not():
    real, noise = (fimjax.cluster(*case(0)[:2]).tree for case in (obvious.levels, obvious.copies))
    assert (real["verdict"][0], noise["verdict"][0]) == ("gap", "slice")
    assert real["support"][0] > 0.95 and noise["support"][0] < 0.7


def test_a_chosen_k_gets_the_groups_of_the_same_k_given():
    curves = families.family("warp")[0][::2]
    chosen = fimjax.cluster(curves, k_range=(3, 5))
    given = fimjax.cluster(curves, n_clusters=chosen.n_clusters)
    np.testing.assert_array_equal(chosen.labels, given.labels)


@pytest.mark.parametrize("seed", [6, 9])
def test_a_slice_that_takes_the_middle_out_leaves_no_groups(seed):
    """In these draws the first split takes the quiet curves, and leaves those at both extremes."""
    draw = simulation(3, 600, seed=seed)
    assert fimjax.cluster(draw.curves[draw.labels == 0][:200], draw.t, seed=seed).n_clusters == 1
