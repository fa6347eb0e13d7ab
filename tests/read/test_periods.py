import numpy as np
import pandas as pd
import pytest

# Berlin's clocks go forward on 31 March 2024 and back on 27 October.
YEAR = pd.date_range("2024-03-25", "2024-11-04", freq="h", tz="Europe/Berlin", inclusive="left")
UTC = YEAR.tz_convert("UTC")


def table(stamps, values, name="timestamp"):
    return f"meter,{name},kwh|" + "|".join(
        f"m,{s},{v}" for s, v in zip(stamps, values, strict=True)
    )


@pytest.mark.parametrize(
    ("stamps", "keywords"),
    [
        (YEAR, {}),
        (YEAR.tz_localize(None), {}),
        (YEAR.tz_localize(None), {"timezone": "Europe/Berlin"}),
        (UTC, {"timezone": "Europe/Berlin"}),
        (UTC.tz_localize(None), {"timezone": "UTC:Europe/Berlin"}),
    ],
)
def test_a_daily_habit_keeps_its_hour_through_daylight_saving(read, stamps, keywords):
    curves = read(table(stamps, YEAR.hour), period="day", **keywords)
    assert curves.t.tolist() == list(range(24))
    assert not curves.dated
    assert not curves.left_out
    expected = np.tile(np.arange(24.0), (224, 1))
    expected[curves.ids == "m / 2024-03-31", 2] = np.nan
    np.testing.assert_array_equal(curves.values[:, :, 0], expected)


def test_the_repeated_hour_is_averaged(read):
    day = YEAR[YEAR.strftime("%F") == "2024-10-27"]
    curves = read(table(day, range(25)), period="day")
    assert curves.values[0, 1:4, 0].tolist() == [1, 2.5, 4]
    assert "Averaged 1 reading" in " ".join(curves.notes)


@pytest.mark.parametrize(("stamps", "name"), [(UTC, "t"), (UTC.tz_localize(None), "time_utc")])
def test_utc_is_not_taken_for_the_local_clock(read, stamps, name):
    text = table(stamps[1:49], range(48), name)
    with pytest.raises(ValueError, match="--timezone Europe/Berlin"):
        read(text, period="day")
    assert len(read(text, period="day", timezone="UTC")) == 2


def test_thin_days_are_left_out_with_the_reason(read):
    text = table(YEAR[:60], [1] * 24 + ["NA"] * 6 + [2] * 30)
    curves = read(text, period="day")
    assert curves.ids.tolist() == ["m / 2024-03-25"]
    assert [name for name, _ in curves.left_out] == ["m / 2024-03-26", "m / 2024-03-27"]
    assert "18 of 24" in curves.left_out[0][1]
    assert len(read(text, period="day", min_coverage=0.75)) == 2


def test_each_series_is_held_to_its_own_rate(read):
    slow = "|".join(f"slow,{stamp},1" for stamp in YEAR[:24:4])
    curves = read(table(YEAR[:24], range(24)) + "|" + slow, period="day")
    assert curves.ids.tolist() == ["m / 2024-03-25", "slow / 2024-03-25"]


def test_weeks_start_on_monday(read):
    curves = read(table(YEAR[48:600], YEAR[48:600].day_of_week), period="week")
    assert curves.ids.tolist() == ["m / 2024-04-01", "m / 2024-04-08"]
    np.testing.assert_array_equal(curves.values[1, :, 0], np.floor(curves.t))


def test_a_date_has_the_same_time_in_every_year(read):
    dates = pd.date_range("2023-01-01", "2024-12-31")
    curves = read(table(dates, 100 * dates.month + dates.day), period="year")
    common, leap = curves.values[:, :, 0]
    assert curves.t.tolist() == list(range(1, 367))
    np.testing.assert_array_equal(common, np.where(leap == 229, np.nan, leap))


def test_series_in_columns_or_in_rows_are_cut_too(read):
    stamps = YEAR[:48].tz_localize(None)
    down = read("time,a,b|" + "|".join(f"{s},{s.hour},1" for s in stamps), period="day")
    hours = ",".join(map(str, stamps.hour))
    across = read(f"id,{','.join(map(str, stamps))}|a,{hours}|b{',1' * 48}", period="day")
    assert down.ids.tolist() == across.ids.tolist()
    assert len(down) == 4
    np.testing.assert_array_equal(down.values, across.values)


def test_a_single_series_is_named_by_its_days(read):
    rows = (f"{i},{s},{s.hour},{'ok' if i % 5 else 'guess'}" for i, s in enumerate(YEAR[:48]))
    curves = read("id,timestamp,kwh,quality|" + "|".join(rows), period="day")
    assert curves.ids.tolist() == ["2024-03-25", "2024-03-26"]


@pytest.mark.parametrize(
    ("stamps", "keywords", "message"),
    [
        (range(5), {}, "needs dates"),
        (YEAR[:120:24], {}, "too far apart"),
        (YEAR[:5], {}, "--min-coverage"),
        (YEAR[:5], {"timezone": "Berlin"}, "not a time zone"),
    ],
)
def test_what_cannot_be_cut_is_refused(read, stamps, keywords, message):
    with pytest.raises(ValueError, match=message):
        read(table(stamps, range(5)), period="day", **keywords)


def test_a_lone_column_names_what_was_measured(read):
    rows = "".join(f"{time},{j % 7}\n" for j, time in enumerate(YEAR.tz_localize(None)[:96]))
    assert read("time,traffic\n" + rows, period="day").channels == ("traffic",)
