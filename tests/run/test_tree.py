"""The tree of groups, and results cut from it."""

import dataclasses
import pickle
import re
from collections import Counter
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from scipy.cluster import hierarchy

import fimjax
from fimjax.metrics import ari
from tests.samples import T, visits, waves
from tests.store.same import assert_same
from tests.store.test_released_files import load as released
from tests.toys import tree as toy


@pytest.fixture(autouse=True)
def toys(monkeypatch):
    toy.register(monkeypatch.setitem)


def families(n=80, seed=0):
    """Return two far families, one higher early on. In each, a late bump parts two groups."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.repeat(range(4), np.array([4, 3, 2, 1]) * n // 10))
    early, late = (T < 0.3), (T > 0.8)
    curves = 12.0 * np.outer(labels < 2, early) + 4.0 * np.outer(labels % 2, late)
    return curves + 0.3 * rng.normal(size=curves.shape), labels


def with_gaps(curves):
    return np.where(np.random.default_rng(1).random(curves.shape) < 0.1, np.nan, curves)


CURVES, LABELS = families()
CASES = {
    "plain": ((CURVES, T), {"n_clusters": 2}),
    "auto": ((CURVES, T), {}),
    "beyond the sample": ((with_gaps(families(400)[0]), T), {"n_clusters": 2, "sample_size": 80}),
    "prepared channels": (
        (np.stack([CURVES, CURVES[:, ::-1]], axis=2), T),
        {"n_clusters": 2, "normalise": "centre"},
    ),
    "visits": (visits(n=80)[:2], {"n_clusters": 2}),
    "aligned": ((waves(sizes=(40, 25, 15))[0], T), {"n_clusters": 2, "align": "shift"}),
}


@cache
def fitted(case):
    data, options = CASES[case]
    return fimjax.cluster(*data, method="ward", **options)


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("case", ["plain", "beyond the sample"])
def test_the_table_is_a_tree_that_holds_the_clusters(case):
    result = fitted(case)
    tree = result.tree
    assert tree["parent"][0] == -1
    assert tree["size"][0] == len(result.labels)
    for node in tree["node"]:
        sides = tree["size"][tree["parent"] == node]
        if tree["verdict"][node]:
            assert (len(sides), sides.sum()) == (2, tree["size"][node])
            assert tree["verdict"][node] in ("gap", "overlap", "slice")
            assert 0 <= tree["support"][node] <= 1
            assert tree["separates"][node].endswith(".")
        else:
            assert len(sides) == 0
    assert np.bincount(result.labels)[tree["cluster"][1:3]].tolist() == tree["size"][1:3].tolist()


def test_each_split_says_where_and_which_way_its_sides_differ():
    tree = fitted("plain").tree
    way = "higher" if tree["size"][1] > tree["size"][2] else "lower"
    assert tree["separates"][0] == f"The first side has {way} values from t = 0 to 0.28."
    for family in 1, 2:
        first, second = tree["size"][tree["parent"] == family]
        way = "lower" if first > second else "higher"
        assert tree["separates"][family] == f"The first side has {way} values from t = 0.83 to 1."


def test_cuts_find_the_groups_within_groups():
    result = fitted("auto")
    assert result.levels[0] == result.n_clusters
    assert ari(LABELS < 2, result.cut(2).labels) == 1
    assert ari(LABELS, result.cut(4).labels) == 1
    assert result.cut(1).labels.tolist() == [0] * len(CURVES)


def test_scipy_cuts_the_linkage_as_the_result_does():
    result = fitted("plain")
    links = result.linkage
    assert hierarchy.is_valid_linkage(links)
    assert np.all(np.diff(links[:, 2]) > 0)
    finest = result.cut(len(links) + 1).labels
    for k in 2, 3, 4:
        assert ari(hierarchy.fcluster(links, k, "maxclust")[finest], result.cut(k).labels) == 1


@pytest.mark.parametrize("k", [1, 3, 6])
@pytest.mark.parametrize("case", CASES)
def test_a_cut_is_a_whole_result(case, k):
    data, cut = CASES[case][0], fitted(case).cut(k)
    sizes = np.bincount(cut.labels)
    assert cut.n_clusters == len(sizes) == len(cut.centres) == len(cut.names) == k
    assert np.all(np.diff(sizes) <= 0)
    np.testing.assert_array_equal(cut.findings.sizes, sizes)
    np.testing.assert_array_equal(cut.predict(*data), cut.labels)
    np.testing.assert_allclose(cut.predict_proba(*data), cut.probabilities, atol=1e-6)
    np.testing.assert_allclose(cut.predict_outlier_score(*data), cut.outlier_score, rtol=1e-6)
    assert f"{len(cut.labels)} curves in {k} cluster" in cut.summary()
    assert cut.to_frame().shape[0] == len(cut.labels)
    assert cut.templates is None or len(cut.templates) == k


@pytest.mark.parametrize("k", [1, 4, 9])
def test_centres_are_the_means_of_all_the_members_and_not_of_the_sample(k):
    curves = families(400)[0] + np.random.default_rng(2).normal(size=(400, len(T)))
    cut = fimjax.cluster(curves, T, n_clusters=2, sample_size=80, method="ward").cut(k)
    for j, centre in enumerate(cut.centres):
        np.testing.assert_allclose(centre, curves[cut.labels == j].mean(axis=0), atol=1e-9)
    np.testing.assert_array_equal(cut.support[:, 0], np.bincount(cut.labels))


def test_each_level_splits_one_clusters_probability():
    cuts = [fitted("plain").cut(k).probabilities for k in range(1, 7)]
    for coarse, fine in pairwise(cuts):
        kept = np.abs(coarse[:, :, None] - fine[:, None]).max(axis=0) < 1e-9
        whole, sides = coarse[:, ~kept.any(axis=1)], fine[:, ~kept.any(axis=0)]
        assert (whole.shape[1], sides.shape[1]) == (1, 2)
        np.testing.assert_allclose(whole[:, 0], sides.sum(axis=1), atol=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_a_loaded_result_cuts_the_same_and_so_does_a_cut(case, tmp_path):
    result = fitted(case)
    result.cut(5).save(tmp_path / "result.npz")
    loaded = fimjax.load(tmp_path / "result.npz")
    assert_same(result.cut(5), loaded)
    assert_same(result.cut(3), loaded.cut(3))
    back = pickle.loads(pickle.dumps(loaded)).cut(result.n_clusters)
    np.testing.assert_array_equal(back.labels, result.labels)
    np.testing.assert_allclose(back.centres, result.centres, atol=1e-9)
    np.testing.assert_allclose(back.predict_outlier_score(*CASES[case][0]), result.outlier_score)


def test_a_cut_does_not_see_later_changes_to_the_callers_array():
    curves = CURVES.copy()
    result = fimjax.cluster(curves, T, n_clusters=2, method="ward")
    curves[:] = 0
    np.testing.assert_array_equal(result.cut(4).centres, fitted("plain").cut(4).centres)


def test_a_cut_keeps_the_account_of_the_fit_and_says_so():
    result = fitted("auto")
    cut = result.cut(7)
    assert_same((cut.k_table, cut.levels), (result.k_table, result.levels))
    assert f"cut at k = 7. The fit had k = {result.n_clusters}" in words(cut.summary())
    assert ari(fimjax.cluster(CURVES, T, **cut.settings).labels, cut.labels) == 1


def test_the_summary_and_the_report_show_the_top_of_the_tree():
    result = fitted("plain")
    for text in words(result.summary()), words(fimjax.report.html(result)):
        assert "80 curves, split by a gap (k = 2, support 100%)" in text
        assert "Cluster 1: 24 curves, split by" in text
        assert result.tree["separates"][0] in text
        assert "(k = 9," not in text
        assert "fimjax cut" in text
    assert fimjax.report.html(result).count("<strong>Cluster ") == result.n_clusters


def test_the_summary_counts_the_verdicts_even_of_splits_that_it_does_not_draw():
    result = fimjax.cluster(families(200)[0], T, n_clusters=30, method="ward")
    made = list(result.tree["verdict"][(result.tree["k"] > 0) & (result.tree["k"] <= 30)])
    text = words(result.summary())
    tally = text.split("The clusters above are parted by ")[1].split(".")[0]
    counts = {kind: int(count) for count, kind in re.findall(r"(\d+) (gap|overlap|slice)", tally)}
    assert counts == Counter(made)
    assert "(k = 30," not in text
    assert "parted by" not in result.cut(1).summary()


def test_the_summary_shows_only_the_top_of_a_long_table_of_k():
    result, k = fitted("auto"), np.arange(1, 61)
    table = {"k": k, "criterion": k + 0.5, "chosen": k == 40}
    text = dataclasses.replace(result, k_table=table).summary()
    assert [j for j in k if f" {j}.5 " in words(text)] == [1, 2, 3, 4, 5, 6, 40]
    assert "all 60 rows" in text


@pytest.mark.parametrize("k", [0, -1, 2.0, "3", True, None])
def test_k_must_be_a_count(k):
    with pytest.raises(ValueError, match="must be a number of clusters"):
        fitted("plain").cut(k)


def test_a_cut_below_the_leaves_names_the_limit():
    leaves = len(fitted("plain").linkage) + 1
    with pytest.raises(ValueError, match=f"ends at {leaves} clusters.*n_clusters={leaves + 1}"):
        fitted("plain").cut(leaves + 1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: fimjax.cluster(CURVES, n_clusters=2, method="fsmi"), "fsmi finds one flat"),
        (lambda: fimjax.cluster(CURVES, n_clusters=2, known={0: "a"}), "known labels"),
        (lambda: released("v1_multiview"), "saved by a release"),
        (lambda: released("v2_automatic"), "saved by a release"),
    ],
)
def test_without_a_tree_the_error_says_why(make, cause):
    result = make()
    assert result.levels == ()
    for use in lambda: result.cut(2), lambda: result.tree, lambda: result.linkage:
        with pytest.raises(ValueError, match=f"no tree, since .*{cause}"):
            use()
