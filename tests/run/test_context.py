"""Context through a whole run: joining, units, adjusting, weights, files and words."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax import cli
from fimjax._model.join import columns_by_id
from fimjax._read.inputs import as_curves
from fimjax._run.stability import agreement
from fimjax._run.study import StudyRequest, in_context
from fimjax.metrics import ari
from tests.samples import T, visits, waves
from tests.store.same import assert_same
from tests.store.test_model_alone import curves_in, text_in

CURVES, LABELS = waves(sizes=(30, 20, 10))
IDS = np.array([f"c{i}" for i in range(60)])
OWNER = np.arange(60) % 6
NAMES = np.array([f"someone-{j}" for j in OWNER])
HABITS = 20 * np.random.default_rng(1).normal(size=(6, len(T)))
PERSONAL = CURVES + HABITS[OWNER]


def cluster(curves, t=T, n_clusters=3, **options):
    return fimjax.cluster(curves, t, n_clusters=n_clusters, compare="values", **options)


def said(result):
    return " ".join(result.summary().split())


def prepared(result, curves, t, context):
    return result.model.prepared(result.model.accept(curves, t, context).take(slice(None))).values


@pytest.mark.parametrize("form", ["index", "column", "dict of dicts"])
def test_context_is_joined_by_id_and_ids_that_do_not_match_are_named(form):
    table = pd.DataFrame({"age": [30, 10, 99]}, ["c2", "c0", "nobody"])
    forms = {"index": table, "column": table.reset_index(names="patient")}
    columns, cautions = columns_by_id(forms.get(form, table.to_dict()), IDS[:3], {})
    np.testing.assert_array_equal(columns["age"], [10, np.nan, 30])
    assert "'c1'" in cautions[0]
    assert "'nobody'" in cautions[1]


def test_a_table_of_units_is_joined_through_their_column():
    table = pd.DataFrame({"home": [8, 7], "solar": [True, None], "since": ["2020-01-02", None]})
    table["since"] = pd.to_datetime(table["since"])
    columns, cautions = columns_by_id(table, IDS[:3], {"home": np.array(["7", "8", "7"])})
    assert (columns["solar"].tolist(), cautions) == (["", "True", ""], [])
    assert np.isnat(columns["since"]).tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"adjust": "sex"}, "'sex', which is not in the curves' context"),
        ({"context": ["sex"]}, "must be a DataFrame by id"),
        ({"context": {"sex": ["f"]}}, "one value for each of the 60 curves"),
        ({"context": {"name": IDS}, "adjust": "name"}, "No two curves have the same 'name'"),
        ({"unit": np.ones(60)}, "cannot be the unit"),
        ({"weights": np.arange(60) - 1}, "weight of curve '0' is missing or negative"),
        ({"weights": IDS}, "weights must be numbers"),
        ({"survival": (np.arange(60), LABELS)}, "events in .* are 0, 1 and 2"),
    ],
)
def test_bad_context_is_refused_with_its_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        cluster(CURVES, **options)


@cache
def unadjusted():
    return cluster(PERSONAL, context={"who": NAMES})


@cache
def adjusted():
    return cluster(PERSONAL, context={"who": NAMES}, adjust="who", unit="who")


def test_context_is_not_clustered_on_but_a_column_that_the_groups_repeat_is_named():
    np.testing.assert_array_equal(unadjusted().probabilities, cluster(PERSONAL).probabilities)
    assert "mostly repeat who" in said(unadjusted())
    assert "adjust='who'" in said(unadjusted())


def test_adjusting_removes_each_categorys_mean_curve():
    means = np.array([PERSONAL[j == OWNER].mean(axis=0) for j in range(6)])
    by_hand = PERSONAL - means[OWNER] + PERSONAL.mean(axis=0)
    found = prepared(adjusted(), PERSONAL, T, {"who": NAMES})
    np.testing.assert_allclose(found[..., 0], by_hand, atol=1e-6)
    assert ari(LABELS, adjusted().labels) > 0.9 > ari(LABELS, unadjusted().labels)


def test_the_adjustment_is_replayed_after_saving_and_cutting(tmp_path):
    adjusted().save(tmp_path / "result.npz")
    loaded = fimjax.load(tmp_path / "result.npz")
    assert_same(adjusted(), loaded)
    for result in loaded, loaded.cut(2):
        again = result.predict_proba(PERSONAL[5:9], context={"who": NAMES[5:9]})
        np.testing.assert_allclose(again, result.probabilities[5:9], atol=1e-9)
    with pytest.raises(ValueError, match="'who', which is not in the curves' context"):
        loaded.predict(PERSONAL)


@pytest.mark.filterwarnings("ignore:.*are unusual")
def test_a_model_alone_holds_no_unit_and_treats_each_as_unseen(tmp_path):
    adjusted().save_model(tmp_path / "model.npz")
    assert "someone" not in text_in(tmp_path / "model.npz")
    (effect,) = fimjax.load(tmp_path / "model.npz").model.preparation.steps[-1].effects
    assert effect.curves.size == 0
    with pytest.warns(UserWarning, match="no effect for the who of 60 curves"):
        alone = fimjax.load(tmp_path / "model.npz").predict_proba(PERSONAL, context={"who": NAMES})
        unseen = adjusted().predict_proba(PERSONAL, context={"who": ["new"] * 60})
    np.testing.assert_allclose(alone, unseen)


@pytest.mark.parametrize(("column", "kept"), [("site", True), ("patient", False)])
def test_without_a_unit_only_a_column_that_names_people_is_left_out(column, kept, tmp_path):
    cluster(PERSONAL, context={column: NAMES}, adjust=column).save_model(tmp_path / "model.npz")
    assert ("someone" in text_in(tmp_path / "model.npz")) == kept


def test_correlated_columns_are_adjusted_together_from_all_curves_and_not_the_sample():
    age = OWNER + np.random.default_rng(2).normal(size=60)
    context = {"who": NAMES, "age": age}
    plain, shifted = CURVES, PERSONAL + 5 * np.outer(age, T)
    options = {"context": context, "adjust": ["who", "age"], "sample_size": 20}
    one, other = (prepared(cluster(x, **options), x, T, context) for x in (plain, shifted))
    np.testing.assert_allclose(one - one.mean(axis=0), other - other.mean(axis=0), atol=1e-5)


def test_a_numbers_effect_may_bend():
    heat = np.random.default_rng(2).uniform(-1, 1, 120)
    curves, labels = waves(sizes=(60, 60))
    curves = curves + 8 * np.outer(heat**2, 1 + T)
    assert ari(labels, cluster(curves, T, 2, context={"heat": heat}, adjust="heat").labels) > 0.95


def test_sparse_visits_are_adjusted_too():
    values, times, labels = visits(n=80)
    sex = np.arange(80) // 2 % 2
    values = [own + 6 * shift for own, shift in zip(values, sex, strict=True)]
    assert ari(labels, cluster(values, times, 2, context={"sex": sex}, adjust="sex").labels) > 0.9


@pytest.mark.parametrize("sample_size", [4000, 50])
def test_whole_weights_act_as_repeated_rows(sample_size):
    curves, counts = waves(noise=1.0)[0], np.where(LABELS == 2, 6, 1) + np.arange(60) % 2
    weighted = cluster(curves, weights=counts, sample_size=sample_size)
    repeated = cluster(np.repeat(curves, counts, axis=0), sample_size=sample_size)
    for one, other in (weighted, repeated), (weighted.cut(2), repeated.cut(2)):
        np.testing.assert_array_equal(np.repeat(one.labels, counts), other.labels)
        np.testing.assert_allclose(one.centres, other.centres, atol=1e-9)
    np.testing.assert_allclose(weighted.predict_proba(curves), weighted.probabilities, atol=1e-9)
    assert len(set(weighted.questions(60))) == 60


@pytest.mark.filterwarnings("ignore:.*unusual")
def test_a_curve_of_no_weight_is_labelled_but_not_fitted():
    weights = np.where(LABELS == 0, 0, 0.37)
    result, rest = cluster(CURVES, T, 2, weights=weights), cluster(CURVES[LABELS > 0], T, 2)
    assert len(result.labels) == 60
    np.testing.assert_allclose(result.probabilities[LABELS > 0], rest.probabilities, atol=1e-9)


@pytest.mark.filterwarnings("ignore:.*unusual")
def test_a_heavy_curve_is_not_kept_in_the_model(tmp_path):
    curves = np.vstack([CURVES, PERSONAL[:1]])
    result = cluster(curves, T, 4, weights=np.append(np.ones(60), 20))
    result.save_model(tmp_path / "model.npz")
    assert curves_in(tmp_path / "model.npz", curves) == []


def test_resamples_take_whole_units():
    drawn = []

    def relabel(curves, seed):
        drawn.append(np.bincount(OWNER[curves.ids], minlength=6))
        return LABELS[curves.ids]

    agreement(as_curves(CURVES), LABELS, OWNER, 3, relabel, 5, 0)
    assert set(np.ravel(drawn)) == {0, 10}


def meters(homes, weeks):
    """Return readings with one shape on workdays and another at weekends, and two dead days."""
    times = pd.date_range("2024-01-01", periods=weeks * 7 * 8, freq="3h")
    load = 3 + np.cos(np.pi * times.hour / 12) * np.where(times.day_of_week < 5, 1, -1)
    load = np.tile(load, homes) + 0.1 * np.random.default_rng(0).normal(size=homes * len(times))
    load[:16] = 0
    names = np.repeat([f"h{j}" for j in range(homes)], len(times))
    frame = pd.DataFrame({"meter": names, "time": np.tile(times, homes), "kwh": load})
    return fimjax.read_curves(frame, period="day")


@pytest.mark.parametrize(("homes", "weeks", "size"), [(12, 1, 7), (2, 10, 14)])
def test_periods_go_by_series_or_with_few_series_by_week(homes, weeks, size):
    curves = in_context(meters(homes, weeks), StudyRequest(), distributed=False).curves
    assert set(np.bincount(curves.side["unit"])) == {size}


@pytest.mark.filterwarnings("ignore:.*unusual")
def test_the_summary_names_weekends_and_days_of_zeros():
    text = said(cluster(meters(2, 10), None, 3, mix="meter"))
    assert "Cluster 0 has more workdays, Monday to Friday (100%, against 71% overall)" in text
    assert "Cluster 1 has more weekends (100%, against 29% overall)" in text
    assert "2 days are all zeros: 2 of the 2 in cluster 2. By meter: 2 of h0." in text


def test_relate_and_mix_take_values_after_the_fit_and_follow_a_cut():
    result = unadjusted().cut(2)
    table = result.relate({"level": PERSONAL[:, 0]})
    # These clusters hardly overlap, so the correction is a trifle of their difference.
    means = result.centres[:, 0]
    np.testing.assert_allclose(table["estimate"], means, atol=0.01 * np.ptp(means))
    mix = result.mix("who")
    assert list(mix)[:4] == ["who", "share_0", "share_1", "group"]
    np.testing.assert_allclose(mix["share_1"], np.bincount(OWNER, result.labels) / 10)


def test_an_estimator_takes_context():
    options = {"adjust": "who", "compare": "values"}
    model = fimjax.CurveClust(3, options=options).fit(PERSONAL, context={"who": NAMES})
    assert ari(model.predict(PERSONAL, context={"who": NAMES}), adjusted().labels) == 1


def test_one_command_does_a_study_and_its_model_predicts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli, "_cache_compiled_programs", lambda: None)
    ids = [f"{i:03}" for i in range(60)]
    pd.DataFrame(PERSONAL, ids, T).to_csv("curves.csv", index_label="id")
    columns = {"site": NAMES, "months": 1 + np.arange(60) % 7 + 5 * LABELS, "died": "yes"}
    columns["<b>arm"] = np.where(LABELS == 0, "=1+1", "other")
    pd.DataFrame(columns, ids)[::-1].to_csv("people.csv", index_label="patient")
    command = "cluster curves.csv --clusters 3 --compare values --context people.csv --adjust site"
    assert cli.main(f"{command} --survival months died --mix site --out study".split()) == 0
    labels, summary = capsys.readouterr()
    assert "Survival differs between the clusters" in summary
    assert pd.read_csv("study/relations.csv")["level"][0] == "'=1+1"
    assert set(pd.read_csv("study/survival.csv")["cluster"]) == {0, 1, 2}
    assert len(pd.read_csv("study/mix.csv")) == 6
    page = (tmp_path / "study" / "report.html").read_text("utf-8")
    assert "&lt;b&gt;arm" in page
    assert "<b>arm" not in page
    assert "other" not in text_in("study/model.npz")
    assert cli.main(["predict", "study/model.npz", "curves.csv", "--context", "people.csv"]) == 0
    assert capsys.readouterr().out == labels


def test_a_cluster_in_which_nobody_was_followed_has_no_median():
    context = {"months": np.where(LABELS == 1, np.nan, 1 + OWNER), "died": np.ones(60)}
    result = cluster(CURVES, context=context, survival=("months", "died"))
    assert "not reached" not in result.summary()
