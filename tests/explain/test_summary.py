from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax._methods import METHODS
from fimjax._run.stability import best_overlaps
from tests.samples import T, waves

CURVES, LABELS = waves()
NAMES = np.array(["sine", "cosine", "fast"])[LABELS]
IDS = [f"c{i}" for i in range(60)]


@pytest.fixture(scope="module")
def result():
    return fimjax.cluster(pd.DataFrame(CURVES, index=IDS), T, method="fsmi", k_range=(1, 4))


def test_the_summary_gives_sizes_members_and_the_evidence_for_k(result):
    text = result.summary()
    assert text.startswith("60 curves in 3 clusters")
    rows = [line.split() for line in text.splitlines()]
    for j, size in enumerate((30, 20, 10)):
        row = next(row for row in rows if row[:2] == [str(j), str(size)])
        assert {result.labels[IDS.index(name.strip(","))] for name in row[-3:]} == {j}
    assert [row[0] for row in rows if row[-1:] == ["yes"]] == ["3"]


@pytest.mark.parametrize(("second", "close"), [(0.277, True), (0.15, False)])
def test_the_verdict_on_k_gives_the_figures_and_admits_a_close_call(result, second, close):
    criterion = np.array([0.2, second, 0.284, 0.1])
    table = result.k_table | {"criterion": criterion, "evidence": criterion / 0.2}
    findings = replace(result.findings, number=replace(result.findings.number, rival=0.23))
    text = " ".join(replace(result, k_table=table, findings=findings).summary().split())
    assert ("not clear-cut: k = 2 scores" in text) == close
    assert "0.284 at k = 3" in text
    assert "clearly better" not in text


def test_a_close_call_is_within_a_fifth_of_the_best_criterion(result):
    best = result.k_table["criterion"][result.k_table["chosen"]][0]
    assert result.findings.number.rival == pytest.approx(0.8 * best)
    assert "smallest cluster evidence verdict" in " ".join(result.summary().split())


def test_typical_members_are_nearer_the_centre_than_most(result):
    distance = np.linalg.norm(CURVES - result.centres[result.labels], axis=1)
    for j, names in enumerate(result.findings.typical):
        assert distance[IDS.index(names[0])] < np.median(distance[result.labels == j])


def test_the_frame_has_one_row_per_curve(result):
    frame = result.to_frame()
    assert list(frame.index) == IDS
    assert list(frame) == ["cluster", "p_0", "p_1", "p_2", "unusual", "outlier_score"]


def test_an_id_cannot_control_the_terminal():
    frame = pd.DataFrame(CURVES, index=[f"\x1b[2J\r{name}" for name in IDS])
    assert fimjax.cluster(frame, T, n_clusters=1).summary().replace("\n", "").isprintable()


@pytest.mark.parametrize(
    "column",
    [
        NAMES,
        list(NAMES),
        pd.Series(NAMES),
        pd.Series(NAMES, IDS, "category")[::-1],
        pd.Series(np.repeat(NAMES, 2), np.repeat(IDS, 2)),
        dict(zip(IDS, NAMES, strict=True)) | {"other": "sine"},
    ],
    ids=["array", "list", "by place", "by id", "long", "dict"],
)
def test_a_cross_table_takes_a_column_in_any_form(result, column):
    table = result.crosstab(column)
    np.testing.assert_array_equal(table[["sine", "cosine", "fast"]], np.diag([30, 20, 10]))
    assert table.shape == (3, 3)


def test_a_cross_table_counts_every_curve(result):
    some = result.crosstab(pd.Series(LABELS, IDS)[:45])
    assert (list(some), some["(missing)"].sum()) == ([0, 1, 2, "(missing)"], 15)
    assert list(result.crosstab(np.arange(60.0)).sum()) == [15] * 4
    assert list(result.crosstab([1, "a", None] * 20).sum()) == [20] * 3


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (NAMES[1:], "each of the 60"),
        ("sex", "text"),
        ({"x": 1}, "None of the keys"),
        (pd.Series([1, 2], ["c0", "c0"]), "different values for the id 'c0'"),
    ],
)
def test_a_column_that_does_not_fit_is_refused(result, column, cause):
    with pytest.raises(ValueError, match=cause):
        result.crosstab(column)


def test_overlap_is_the_best_jaccard_index():
    found = best_overlaps(np.array([0, 0, 0, 1, 1]), np.array([1, 1, 0, 0, 0]), 3)
    np.testing.assert_allclose(found, [2 / 3, 2 / 3, np.nan])


@pytest.mark.parametrize("method", METHODS)
def test_real_groups_are_stable_and_asking_changes_no_label(method):
    asked = fimjax.cluster(CURVES, n_clusters=3, method=method, stability=3)
    assert asked.stability.min() > 0.9
    np.testing.assert_array_equal(asked.labels, LABELS)
    assert "all are stable" in asked.summary()


def test_groups_cut_from_noise_are_not_stable(result):
    noise = np.random.default_rng(0).normal(size=CURVES.shape)
    cut = fimjax.cluster(noise, n_clusters=3, method="fsmi", n_components=3, stability=6)
    assert cut.stability.max() < 0.75
    assert result.stability is None


def test_resamples_that_cannot_be_fitted_are_reported():
    with pytest.warns(UserWarning, match="2 of the 2 resamples.*neighbours"):
        found = fimjax.cluster(CURVES, n_clusters=2, method="fsmi", neighbours=50, stability=2)
    assert np.isnan(found.stability).all()


@pytest.mark.parametrize("stability", [-1, 0.5, "yes"])
def test_a_bad_number_of_resamples_is_refused(stability):
    with pytest.raises(ValueError, match="number of resamples"):
        fimjax.cluster(CURVES, stability=stability)


def test_what_a_result_keeps_for_its_pictures_does_not_grow_with_n(tmp_path):
    sizes = []
    for n in 500, 20_000:
        found = fimjax.cluster(waves(sizes=(n,))[0], n_clusters=1, n_components=2, sample_size=200)
        found.save(tmp_path / "model.npz")
        per_curve = found.labels, found.probabilities, found.ids, found.scores, found.outlier_score
        sizes.append((tmp_path / "model.npz").stat().st_size - sum(a.nbytes for a in per_curve))
    assert sizes[1] < 1.2 * sizes[0]
