"""Groups that anyone would see, and `compare`."""

import numpy as np
import pandas as pd
import pytest

import fimjax
from benchmarks import data, obvious
from fimjax.metrics import ari
from tests.samples import T, visits, waves


def default_ari(curves, t, labels):
    return ari(labels, fimjax.cluster(curves, t, n_clusters=len(set(labels))).labels)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", [obvious.levels, obvious.pairs])
def test_levels_far_apart_are_the_groups(case, seed):
    assert default_ari(*case(seed)) == 1


def test_a_lone_curve_among_a_handful_keeps_its_level():
    curves, t, labels = obvious.pairs(1)
    assert default_ari(curves[:5], t, labels[:5]) == 1


@pytest.mark.parametrize("k", [4, 5])
def test_more_clusters_than_levels_do_not_mix_the_levels(k):
    curves, t, labels = obvious.levels(0)
    assert fimjax.metrics.purity(labels, fimjax.cluster(curves, t, n_clusters=k).labels) == 1


def test_a_small_gap_is_kept_beside_a_huge_one():
    labels = np.arange(60) % 3
    assert default_ari(waves()[0] + np.array([[0], [30], [30_000]])[labels], T, labels) == 1


@pytest.mark.parametrize(("case", "least"), [(obvious.phonemes, 0.95), (obvious.traffic, 0.6)])
def test_a_small_distinct_group_is_found(case, least, shared_data):
    assert default_ari(*case(0)) >= least


def test_stations_that_fill_by_day_are_not_joined_with_those_that_empty(shared_data):
    velib = data.load("velib")
    result = fimjax.cluster(velib.values, velib.t, n_clusters=3)
    within = np.mean((velib.values - result.centres[result.labels]) ** 2)
    assert 1 - within / velib.values.var(axis=0).mean() > 0.35


def test_the_candidates_are_those_of_the_first_split():
    result = fimjax.cluster(*obvious.levels(0)[:2], n_clusters=3)
    table, (winner,) = result.candidates, np.flatnonzero(result.candidates["chosen"])
    assert table["criterion"][winner] == pytest.approx(table["criterion"].max())
    assert table["view"][winner] == result.chosen["found_in"]
    assert table["smallest"][winner] == result.tree["size"][1:3].min() == 100
    assert table["clusterer"][:2].tolist() == ["joined graphs", "k-means"]


@pytest.mark.parametrize(
    "case", [obvious.ratings, obvious.sensors, obvious.one_channel, obvious.rare, obvious.far_curve]
)
def test_plain_groups_are_found_and_counted(case):
    curves, t, labels = case(0)
    result = fimjax.cluster(curves, t)
    assert result.n_clusters == len(set(labels))
    assert ari(labels, result.labels) > 0.95


def test_a_faint_difference_in_white_noise_is_found():
    assert default_ari(*obvious.faint(0)) > 0.75


def test_the_gap_that_explains_most_comes_first(shared_data):
    path = shared_data / "context" / "vic_elec.csv.gz"
    days = fimjax.read_curves(path, period="day", values="Demand")
    holidays = pd.read_csv(path).groupby("Date")["Holiday"].first()[days.ids]
    workdays = (pd.to_datetime(days.ids).weekday < 5) & ~holidays.to_numpy()
    assert ari(workdays, fimjax.cluster(days, n_clusters=2).labels) > 0.5


def three_ways():
    """Curves that fall into two groups by level, by the phase of a wave, and by its ripple."""
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 100)
    level, phase, ripple = ((np.arange(80)[:, None] >> j) % 2 for j in range(3))
    fast = np.sin(2 * np.pi * ((11 + 12 * ripple) * t + rng.random((80, 1))))
    curves = 4 * level + np.sin(4 * np.pi * t + np.pi * phase) + 0.5 * fast
    labels = {"values": level, "shape": phase, "pattern": ripple}
    return curves + rng.normal(0, 0.05, curves.shape), labels


@pytest.mark.parametrize("compare", ["values", "shape", "pattern"])
def test_compare_says_what_counts_as_alike(compare, tmp_path):
    curves, labels = three_ways()
    result = fimjax.cluster(curves, n_clusters=2, compare=compare)
    assert ari(labels[compare][:, 0], result.labels) == 1
    assert ('compare="values"' in result.summary()) == (compare != "values")
    result.save(tmp_path / "model.npz")
    loaded = fimjax.load(tmp_path / "model.npz")
    np.testing.assert_array_equal(loaded.predict(curves), result.labels)
    assert "<svg" in fimjax.report.html(loaded)


def test_shape_ignores_each_curves_level_and_size():
    (curves, labels), rng = waves(), np.random.default_rng(1)
    moved = curves * rng.lognormal(0, 2, (60, 1)) + rng.normal(0, 50, (60, 1))
    assert ari(labels, fimjax.cluster(moved, T, compare="shape").labels) == 1


def test_compare_serves_sparse_visits():
    values, times, labels = visits()
    assert ari(labels, fimjax.cluster(values, times, n_clusters=2, compare="values").labels) > 0.9


@pytest.mark.parametrize("n_clusters", [2, "auto"])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"compare": "level"}, "compare is 'level'.*'values'"),
        ({"compare": ["shape"]}, "must be one of"),
        ({"compare": "shape", "views": ["slope"]}, "only one of them"),
        ({"compare": "shape", "method": "fmi"}, "option of method='multiview'"),
    ],
)
def test_a_bad_compare_is_refused(options, cause, n_clusters):
    with pytest.raises(ValueError, match=cause):
        fimjax.cluster(waves()[0], n_clusters=n_clusters, **options)


@pytest.mark.parametrize("compare", ["all", "values"])
def test_a_gap_is_not_hidden_by_another_within_one_side(compare):
    result = fimjax.cluster(waves(sizes=(25, 25, 25), noise=0.1)[0], T, compare=compare)
    made = (result.tree["k"] > 0) & (result.tree["k"] <= 3)
    assert (result.n_clusters, *result.tree["verdict"][made]) == (3, "gap", "gap")


def test_groups_that_cross_are_counted_beside_an_odd_curve():
    drawn = fimjax.simulate.simulation(2)
    drawn.curves[0] *= 5
    assert fimjax.cluster(drawn.curves, drawn.t).n_clusters == 3
