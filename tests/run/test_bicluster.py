import inspect
import re

import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax import cli
from fimjax._cli.flags import BLOCKS, PREPARATION
from fimjax.metrics import ari
from tests.store.same import assert_same

PHASE = np.arange(12) / 12
SHAPES = np.array([np.sin(2 * np.pi * PHASE), np.cos(2 * np.pi * PHASE), 2 * PHASE - 1])
# Clusters 0 and 1 are alike in the first column group, and 1 and 2 in the second.
MEANS = SHAPES[[[0, 1], [0, 2], [1, 2]]]
ROWS, COLUMNS = np.tile([0, 0, 0, 1, 1, 2], 8), np.array([0, 0, 0, 1, 1, 0, 1, 1])


def cells(seed=0, sd=0.3, columns=COLUMNS):
    means = MEANS[ROWS][:, columns]
    return means + np.random.default_rng(seed).normal(0, sd, means.shape)


def periods(*args, **keywords):
    return cells(*args, **keywords).reshape(len(ROWS), -1)


def assert_found(result, columns=COLUMNS):
    assert result.row_labels.tolist() == ROWS.tolist()
    assert result.column_labels.tolist() == list(columns)


@pytest.fixture(scope="module")
def result():
    return fimjax.bicluster(periods(), width=12)


def test_blocks_their_number_and_their_means_are_found(result):
    assert_found(result)
    assert result.columns[:2] == ("0 to 11", "12 to 23")
    np.testing.assert_allclose(
        result.centres[2, 1], cells()[ROWS == 2][:, COLUMNS == 1].mean((0, 1))
    )
    assert result.t.tolist() == list(range(12))


def test_the_summary_says_who_is_alike_where_and_by_how_much(result):
    text = " ".join(result.summary().split())
    assert "In group 0 (0 to 35 and 60 to 71), clusters 0 and 1 are alike." in text
    assert "In group 1 (36 to 59 and 72 to 95), clusters 1 and 2 are alike." in text
    near, far = map(float, re.search(r"0 and 1 ([\d.]+) ([\d.]+)", text).groups())
    true = np.sqrt(np.trapezoid((SHAPES[1] - SHAPES[2]) ** 2) / 11)
    assert near < 0.05 and far == pytest.approx(true, abs=0.05)


def test_channels_as_columns_are_the_same_problem(result):
    other = fimjax.bicluster(cells().transpose(0, 2, 1))
    assert_found(other)
    np.testing.assert_allclose(other.centres, result.centres)
    assert other.columns[1] == "channel 1"


@pytest.mark.parametrize("rows, columns", [(0, 0), (ROWS[:, None], 0), (0, COLUMNS)])
def test_auto_answers_one_for_a_side_without_groups(rows, columns):
    noise = np.random.default_rng(1).normal(0, 0.3, (48, 8, 12))
    found = fimjax.bicluster((noise + SHAPES[rows + columns]).reshape(48, -1), width=12)
    assert found.centres.shape[:2] == (np.max(rows) + 1, np.max(columns) + 1)
    assert "alike" not in found.summary()


@pytest.mark.parametrize("scale, shift, unit", [(1e-8, 0, 0.1), (1e8, 1e11, 3600)])
def test_units_do_not_matter(result, scale, shift, unit):
    t = 7 + unit * np.arange(96)
    other = fimjax.bicluster(scale * periods() + shift, t, width=12 * unit)
    np.testing.assert_allclose(other.probabilities, result.probabilities, atol=1e-6)


def test_gaps_missing_cells_and_an_empty_period_are_handled_and_reported():
    values, random = cells(), np.random.default_rng(2)
    values[random.random(values.shape) < 0.1] = np.nan
    values[random.random((48, 8)) < 0.1] = values[:, 2] = np.nan
    found = fimjax.bicluster(values.reshape(48, -1), width=12)
    assert_found(found, np.where(np.arange(8) == 2, -1, COLUMNS))
    notes = " ".join(found.notes)
    assert "in no group: the period(s) 24 to 35" in notes and "of the cells have no values" in notes


@pytest.mark.parametrize("kept, said", [(3, "25%"), (9, "75%")])
def test_a_last_partial_period_joins_its_group(kept, said):
    found = fimjax.bicluster(periods()[:, : 84 + kept], width=12)
    assert_found(found)
    assert f"only {said} of the period 84 to {83 + kept}" in " ".join(found.notes)


@pytest.mark.parametrize("visits", [30, 90])
def test_curves_may_have_times_of_their_own(visits):
    random = np.random.default_rng(3)
    times = np.sort(random.uniform(0, 8, (48, visits)), axis=1)
    times[0, 0] = 0
    shapes = np.array([np.sin(2 * np.pi * times), np.cos(2 * np.pi * times), 2 * (times % 1) - 1])
    which = np.array([[0, 1], [0, 2], [1, 2]])[ROWS[:, None], COLUMNS[times.astype(int)]]
    values = np.choose(which, shapes) + random.normal(0, 0.1, times.shape)
    found = fimjax.bicluster(list(values), list(times), width=1, n_clusters=3, n_blocks=2)
    assert_found(found)
    assert found.predict(list(values[:5]), list(times[:5])).tolist() == ROWS[:5].tolist()


def test_a_period_may_have_channels_and_curves_are_prepared_first():
    values = np.exp(np.stack([periods(), periods(1)], axis=2))
    found = fimjax.bicluster(values, width=12, transform="log", window=(12, 95))
    assert_found(found, COLUMNS[1:])
    assert np.abs(found.centres - MEANS[..., None]).max() < 0.3


def test_a_sample_is_fitted_and_every_curve_is_labelled_and_averaged(result):
    found = fimjax.bicluster(periods(), width=12, sample_size=30)
    assert_found(found)
    np.testing.assert_allclose(found.centres, result.centres)


def test_new_curves_are_placed_even_from_some_periods(result):
    assert result.predict(periods(5)).tolist() == ROWS.tolist()
    np.testing.assert_allclose(result.predict_proba(periods()), result.probabilities)
    assert result.predict(periods(5)[:, 24:48], np.arange(24, 48)).tolist() == ROWS.tolist()
    # The first column group cannot tell cluster 0 from 1, so their shares decide.
    assert result.predict_proba(MEANS[:1, 0], np.arange(12))[0, :2].min() > 0.1
    with pytest.warns(UserWarning, match="outside the periods"):
        result.predict(periods(), np.arange(96) + 12)
    with pytest.warns(UserWarning), pytest.raises(ValueError, match="no value in the columns"):
        result.predict(periods(), np.arange(96) + 500)


def test_it_saves_and_loads_whole(result, tmp_path):
    result.save(tmp_path / "model.npz")
    assert_same(result, fimjax.load(tmp_path / "model.npz"))


def test_too_many_groups_and_channels_in_other_units_get_a_warning():
    values = cells(sd=0).transpose(0, 2, 1) * np.where(COLUMNS, 100, 1)
    with pytest.warns(UserWarning) as caught:
        found = fimjax.bicluster(values, n_clusters=5, n_blocks=2)
    assert ari(ROWS, found.row_labels) == 1
    assert "Only 3 of the 5" in str(caught[0].message) and "zscore" in str(caught[1].message)


@pytest.mark.parametrize(
    "keywords, message",
    [
        ({}, "only one column to group. Give width"),
        ({"width": 200}, "one period. Give a smaller width"),
        ({"width": 90}, "Only one column has enough values"),
        ({"width": 0.5}, "less than the step"),
        ({"width": 1e-300}, "the limit is 5,000"),
        ({"width": "day"}, "needs dates"),
        ({"width": "month"}, "'day', 'week', or a positive number"),
        ({"width": 12, "n_blocks": 9}, "only 8 columns to group. Ask for at most 8"),
        ({"width": 12, "n_clusters": 49}, "only 48 curves"),
        ({"width": 12, "n_blocks": 1.5}, "'auto' or a count"),
    ],
)
def test_bad_input_names_the_remedy(keywords, message):
    with pytest.raises(ValueError, match=message):
        fimjax.bicluster(periods(), **keywords)


def test_the_command_cuts_days_on_the_local_clock_and_names_them(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cli, "_cache_compiled_programs", lambda: None)
    days = pd.date_range("2024-03-18", periods=21)  # the clocks change on the 31st
    weekend = (days.day_of_week > 4) | (days == "2024-04-01")
    local = pd.date_range(days[0], periods=21 * 12, freq="2h") + pd.Timedelta("90min")
    frame = pd.DataFrame(periods(columns=weekend * 1).T, local.tz_localize("Europe/Berlin"))
    frame = frame.tz_convert("UTC").add_prefix("<b>").rename_axis("time").melt(ignore_index=False)
    frame.set_axis(["id", "kWh"], axis=1).to_csv(path := str(tmp_path / "meters.csv"))
    flags = ["--width", "day", "--timezone", "Europe/Berlin", "--out", str(tmp_path)]
    assert cli.main(["bicluster", path, *flags]) == 0
    labels, said = capsys.readouterr()
    assert "Saturdays and Sundays; also 2024-04-01" in said
    assert pd.read_csv(tmp_path / "columns.csv")["group"].tolist() == (weekend * 1).tolist()
    assert pd.read_csv(tmp_path / "labels.csv")["cluster"].tolist() == ROWS.tolist()
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;0" in page and "<b>" not in page
    assert page.count('<img alt="Cells') == page.count("<strong>Cluster ") == 3 * 2
    assert cli.main(["predict", str(tmp_path / "model.npz"), path]) == 0
    assert capsys.readouterr().out == labels
    assert fimjax.load(tmp_path / "model.npz").t.round(6).tolist() == list(np.arange(1.5, 24, 2))


def test_every_keyword_is_a_flag():
    keywords = set(inspect.signature(fimjax.bicluster).parameters)
    assert keywords == {"curves", "t", "n_clusters", "n_blocks", *BLOCKS, *PREPARATION}


def test_velib_parts_weekdays_from_the_weekend(shared_data):
    curves = fimjax.read_curves(shared_data / "other" / "velib.csv")
    found = fimjax.bicluster(curves, width=24, window=(24, 191), n_blocks=2)
    assert found.column_labels.tolist() == [0] * 5 + [1] * 2


def test_rows_are_told_apart_by_a_single_cell_in_each_column_group():
    assert_found(fimjax.bicluster(periods()[:, 24:48], width=12), [0, 1])
