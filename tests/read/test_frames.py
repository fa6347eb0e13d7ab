import datetime

import numpy as np
import pandas as pd
import pytest

from fimjax._read.dates import from_labels
from fimjax._read.files import read_curves

X = np.random.default_rng(0).normal(size=(6, 4))
DAYS = pd.date_range("1970-01-02", periods=4)
PAIRS = pd.MultiIndex.from_product([["a", "b"], [0, 1, 2]])


@pytest.mark.parametrize(
    "index", [None, [5, 3, 9, 9, 1, 0], list("uvwxyz"), PAIRS, pd.date_range("2024", periods=6)]
)
def test_a_wide_frame_keeps_its_index(index):
    frame = pd.DataFrame(X, index=index)
    curves = read_curves(frame)
    assert curves.ids.shape == (6,)
    assert list(curves.ids) == list(frame.index)
    np.testing.assert_array_equal(curves.values[:, :, 0], X)


@pytest.mark.parametrize(
    ("columns", "t", "dated"),
    [
        ([0.1, 0.2, 1 / 3, 1e5], [0.1, 0.2, 1 / 3, 1e5], False),
        (list("wxyz"), [0, 1, 2, 3], False),
        (["age", "sex", "bmi", "bp"], [0, 1, 2, 3], False),
        (DAYS, [1, 2, 3, 4], True),
        (DAYS.to_period(), [1, 2, 3, 4], True),
        (DAYS.tz_localize("Etc/GMT-6"), [0.75, 1.75, 2.75, 3.75], True),
        (pd.to_timedelta([0, 0.5, 2, 30], "h"), [0, 0.5, 2, 30], False),
    ],
)
def test_column_labels_give_the_times(columns, t, dated):
    curves = read_curves(pd.DataFrame(X, columns=columns))
    assert (curves.t.tolist(), curves.dated) == (t, dated)
    np.testing.assert_array_equal(curves.values[:, :, 0], X)


def test_an_id_column_beats_only_the_default_index():
    frame = pd.DataFrame(X).assign(id=list("abcdef"), label=[0, 1] * 3)
    assert read_curves(frame).ids.tolist() == list("abcdef")
    assert read_curves(frame).labels.tolist() == ["0", "1"] * 3
    assert read_curves(frame[4:]).ids.tolist() == [4, 5]
    assert read_curves(frame).values.shape == (6, 4, 1)


def test_a_wide_frame_keeps_rows_without_values():
    frame = pd.DataFrame({0: [1, None], 1: [2, None]}, dtype="Int64")
    np.testing.assert_array_equal(read_curves(frame).values[:, :, 0], [[1, 2], [np.nan, np.nan]])


@pytest.mark.parametrize("index", [None, "id", "t", ["id", "t"]])
@pytest.mark.parametrize("times", [DAYS, DAYS.date, DAYS.tz_localize("UTC"), DAYS.astype(str)])
def test_a_long_frame_may_have_its_keys_in_the_index(index, times):
    frame = pd.DataFrame({"id": np.repeat(range(10, 16), 4), "t": list(times) * 6, "v": X.ravel()})
    curves = read_curves(frame if index is None else frame.set_index(index))
    assert curves.ids.tolist() == list(range(10, 16))
    assert curves.t.tolist() == [1, 2, 3, 4]
    np.testing.assert_array_equal(curves.values[:, :, 0], X)


def test_named_columns_over_dates_are_curves():
    curves = read_curves(pd.DataFrame(X.T, index=DAYS, columns=list("abcdef")))
    assert curves.ids.tolist() == list("abcdef")
    np.testing.assert_array_equal(curves.values[:, :, 0], X)


def test_two_levels_of_columns_are_channels_and_times():
    curves = read_curves(pd.DataFrame(X.T, columns=PAIRS))
    assert curves.channels == ("a", "b")
    np.testing.assert_array_equal(curves.values, X.T.reshape(4, 2, 3).transpose(0, 2, 1))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame(), "empty"),
        (pd.DataFrame([[1, 2], [3, np.inf]]), "row 1, column '1', 'inf'"),
        (pd.DataFrame([[1, 2], [3, "x"]]), "row 1, column '1', 'x'"),
        (pd.DataFrame([[1j, 2]]), "complex"),
        (pd.DataFrame({"a": [[1, 2], [3]]}), "list or an array"),
    ],
)
def test_a_bad_frame_is_refused(frame, message):
    with pytest.raises(ValueError, match=message):
        read_curves(frame)


@pytest.mark.parametrize(
    ("labels", "t", "dated"),
    [
        (range(3, 0, -1), [3, 2, 1], False),
        (pd.Series([1, 2], dtype="Int64"), [1, 2], False),
        (DAYS, [1, 2, 3, 4], True),
        (DAYS.to_numpy().astype("datetime64[D]"), [1, 2, 3, 4], True),
        (list(DAYS.date), [1, 2, 3, 4], True),
        (DAYS.to_period(), [1, 2, 3, 4], True),
        (["1970-01-02", "1970-01-03 12:00"], [1, 2.5], True),
        (DAYS.tz_localize("Etc/GMT-6"), [0.75, 1.75, 2.75, 3.75], True),
        (pd.Series(DAYS.tz_localize("Etc/GMT-6")), [0.75, 1.75, 2.75, 3.75], True),
        (list(DAYS.tz_localize("Etc/GMT-6").to_pydatetime()), [0.75, 1.75, 2.75, 3.75], True),
        (np.array([30, 90], "timedelta64[m]"), [0.5, 1.5], False),
        ([datetime.timedelta(days=1), datetime.timedelta(minutes=30)], [24, 0.5], False),
        ([datetime.time(6, 30), datetime.time(12)], [6.5, 12], False),
    ],
)
def test_labels_become_floats(labels, t, dated):
    times, is_dated = from_labels(labels)
    assert times.dtype == np.float64
    assert (times.tolist(), is_dated) == (t, dated)


@pytest.mark.parametrize(
    "labels",
    [
        [[1, 2]],
        3.0,
        [1, np.nan],
        [1, None],
        ["a", "b"],
        [1j, 2],
        pd.DatetimeIndex(["2024", None]),
        [DAYS[0], DAYS[1].tz_localize("UTC")],
    ],
)
def test_bad_labels_are_refused(labels):
    with pytest.raises(ValueError, match=r"^t |^t\[|time zone"):
        from_labels(labels)


AUTUMN = pd.date_range("2024-10-26", "2024-10-28 23:00", freq="h", tz="Europe/Berlin")


@pytest.mark.parametrize("fixed", [False, True])
def test_python_datetimes_keep_a_change_of_the_clock(fixed):
    stamps = list(AUTUMN.to_pydatetime())
    if fixed:
        stamps = [datetime.datetime.fromisoformat(stamp.isoformat()) for stamp in stamps]
    frame = pd.DataFrame({"t": pd.Series(stamps, dtype=object), "v": AUTUMN.hour})
    days = read_curves(frame, period="day")
    np.testing.assert_array_equal(days.values[..., 0], np.tile(np.arange(24), (3, 1)))
    np.testing.assert_allclose(np.diff(from_labels(stamps)[0]), 1 / 24)


def test_ids_in_the_repeated_hour_stay_apart():
    frame = pd.DataFrame({"id": AUTUMN[25:29].repeat(2), "t": [0, 1] * 4, "v": X.ravel()[:8]})
    clocks = ["01:00:00", "02:00:00+02:00", "02:00:00+01:00", "03:00:00"]
    assert read_curves(frame).ids.tolist() == [f"2024-10-27 {clock}" for clock in clocks]


UNEVEN = pd.to_datetime(["2024-01-30", "2024-01-31", "2024-02-05", "2024-04-01"])
VISITS = pd.DataFrame({"id": np.repeat([*"abcdef"], 4), "date": [*UNEVEN] * 6, "v": X.ravel()})
MONTHS = pd.period_range("2024-01", periods=4, freq="M")
DELAYS = pd.to_timedelta([-90, -30, 0, 45], "min")
SAVED = {
    "pivot": (VISITS.pivot(index="id", columns="date"), UNEVEN),
    "pivot of one column": (VISITS.pivot(index="id", columns="date", values="v"), UNEVEN),
    "durations": (pd.DataFrame(X, columns=DELAYS), DELAYS),
    "a column of periods": (VISITS.assign(date=pd.PeriodIndex([*MONTHS] * 6)), MONTHS),
    "an index of periods": (pd.DataFrame(X.T, MONTHS, [*"abcdef"]), MONTHS),
    "two levels": (
        pd.DataFrame(X, columns=pd.MultiIndex.from_product([["v"], [1, 2, 4, 8]])),
        [1, 2, 4, 8],
    ),
}


@pytest.mark.parametrize("kind", SAVED)
@pytest.mark.parametrize("saved", [False, True])
def test_a_frame_keeps_its_times_also_through_parquet(tmp_path, kind, saved):
    frame, times = SAVED[kind]
    if saved:
        frame.to_parquet(tmp_path / "a.parquet")
    curves = read_curves(tmp_path / "a.parquet" if saved else frame)
    assert curves.t.tolist() == from_labels(times)[0].tolist()
    np.testing.assert_array_equal(curves.values[..., 0], X)


def test_a_pivot_may_lack_a_time_in_one_channel():
    frame = VISITS.assign(w=VISITS.v.where(VISITS.date != UNEVEN[1]))
    curves = read_curves(frame.pivot_table(index="id", columns="date"))
    assert curves.channels == ("v", "w")
    np.testing.assert_array_equal(curves.values[..., 1], X * [1, np.nan, 1, 1])


def test_two_levels_of_columns_are_channels_and_times_in_parquet_too(tmp_path):
    pd.DataFrame(X.T, columns=PAIRS).to_parquet(tmp_path / "a.parquet")
    curves = read_curves(tmp_path / "a.parquet")
    assert curves.channels == ("a", "b")
    np.testing.assert_array_equal(curves.values, X.T.reshape(4, 2, 3).transpose(0, 2, 1))
