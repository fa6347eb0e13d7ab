"""Values count for more than names."""

import numpy as np
import pandas as pd
import pytest

from tests.read.advised import read_as_advised
from tests.read.test_tables import WELLS, X, assert_wells, lines

pytestmark = pytest.mark.filterwarnings("ignore")
STEPS = np.arange(8)
DATES = pd.date_range("2024-05-01", periods=8, freq="h").astype(str)
NOISE = np.random.default_rng(0).normal(size=(8, 4)).round(2)
BY_WELL = np.repeat(WELLS, 8), np.tile(STEPS, 4), X.T.ravel()


@pytest.mark.parametrize(
    ("name", "cells", "t"),
    [
        ("", [f"{90 * step}s" for step in STEPS], 90 * STEPS),
        (
            "Time",
            [f"{15 * step}:00" if step < 4 else f"1:{15 * step - 60:02}:00" for step in STEPS],
            STEPS / 4,
        ),
        ("Time", [f"{step // 4} h {step % 4 * 15} min" for step in STEPS], STEPS / 4),
        ("wl", 300 + 5 * STEPS, 300 + 5 * STEPS),
        ("depth", STEPS**2 / 4, STEPS**2 / 4),
        ("Time", [f"{(21 + step) % 24}:30" for step in STEPS], 21.5 + STEPS),
        ("Time", [f"{step // 4}.{step % 4 * 6:02}:00:00" for step in STEPS], 6 * STEPS),
    ],
)
def test_an_ordered_first_column_beside_smooth_ones_is_the_time(read, name, cells, t):
    curves = read(f"{name},A1,A2,B1,B2|" + lines(cells, X))
    assert_wells(curves)
    assert curves.t.tolist() == t.tolist()


def test_two_bare_columns_are_one_curve(read):
    curves = read(lines(400 + STEPS / 4, NOISE[:, 0]))
    np.testing.assert_array_equal(curves.values.ravel(), NOISE[:, 0])


@pytest.mark.parametrize("name", ["T", "Frequency"])
def test_dates_beat_a_measurement_that_is_named_like_a_time(read, name):
    assert read(f",{name},Wind|" + lines(DATES, NOISE[:, :2])).dated


def test_what_never_changes_within_a_curve_is_not_its_time(read):
    ids, t, values = BY_WELL
    curves = read("patient,Time,CD4,obstime|" + lines(ids, np.repeat([9, 30, 12, 7], 8), values, t))
    assert_wells(curves)
    assert (curves.time_name, curves.context["Time"].tolist()) == ("obstime", [9, 30, 12, 7])


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("date,start time,end time", [f"2024-05-01,{step}:00,{step}:59" for step in STEPS]),
        ("from,to", [f"2024-05-01 0{step}:00,2024-05-01 0{step + 1}:00" for step in STEPS]),
        ("time", [f"01.05.2024 0{step}:00 - 01.05.2024 0{step + 1}:00" for step in STEPS]),
        ("yy,MM,DD,hh,mm", [f"2024,05,01,{step},00" for step in STEPS]),
    ],
)
def test_a_meter_is_read_at_the_start_of_each_interval(read, names, cells):
    curves = read(f"{names},use|" + lines(cells, NOISE[:, 0]))
    np.testing.assert_allclose(curves.t, 19844 + STEPS / 24, rtol=1e-12)


def test_a_column_without_a_name_goes_by_its_place(read):
    text = "id,,t0,t1|a,31,1,2|b,45,3,1"
    assert "--context-columns '#2'" in read(text).warnings[0]
    assert not read(text, ignore="#2").warnings


def test_one_time_in_two_units_needs_no_choice(read):
    curves = read("Time (s),Time (min),A1,A2,B1,B2|" + lines(90 * STEPS, 1.5 * STEPS, X))
    assert_wells(curves)


SIDE = {
    "Count": STEPS + 1,
    "Elapsed": STEPS * 0.37,
    "Setpoint": [25] * 8,
    "Temp": [71.8, 71.7, 71.9, 71.7, 71.8, 71.7, 71.9, 71.8],
}


@pytest.mark.parametrize("name", SIDE)
@pytest.mark.parametrize("names", [WELLS, ["oak", "elm", "ash", "fir"]])
def test_counters_copies_of_the_time_and_constants_are_no_curves(read, name, names):
    curves = read(f"time,{name},{','.join(names)}|" + lines(STEPS, SIDE[name], X))
    assert curves.ids.tolist() == names
    assert repr(name) in curves.warnings[0]
    assert_wells(read(f"id,time,OD,{name}|" + lines(*BY_WELL, np.tile(SIDE[name], 4))))


def test_a_column_of_measurements_is_no_id_whatever_its_name(read):
    curves = read("nm,Sample,Reference|" + lines(400 + STEPS, X[:, :2]))
    assert curves.ids.tolist() == ["Sample", "Reference"]


def test_a_blank_well_is_a_curve(read):
    values = X * [1, 0, 1, 1] + 0.04
    assert_wells(read("time,A1,A2,B1,B2|" + lines(STEPS, values)), values)


@pytest.mark.parametrize("by_time", [False, True])
def test_a_long_table_without_telling_names_gets_the_right_advice_first(write, by_time):
    rows = np.c_[
        np.tile(20 + 5 * STEPS, 4), np.repeat([3, 1, 4, 2], 8), X[:, [2, 0, 3, 1]].T.ravel()
    ]
    rows = rows[np.argsort(rows[:, 0], kind="stable")] if by_time else rows
    text = "heat,tube,glow|" + lines(rows)
    assert read_as_advised(write(text.replace("|", "\n")))[1] == {"id": "tube", "time": "heat"}


def test_named_curves_that_sweep_one_column_need_no_advice(read):
    ids, t, values = BY_WELL
    assert_wells(read("Position,Heat,Glow|" + lines(ids, 20 + 5 * t, values)))


@pytest.mark.parametrize("form", ["${}", "{} €", "{}%", "£ {}"])
def test_a_sign_on_every_value_is_dropped_with_a_note(read, form):
    curves = read("time,A1,A2,B1,B2|" + lines(STEPS, np.vectorize(form.format)(X)))
    assert_wells(curves)
    assert "was dropped" in " ".join(curves.notes)
    assert not curves.warnings


def test_mixed_signs_and_values_with_units_are_warned_of(read):
    assert "Check their units" in read("id,t0,t1|a,$1,2 €|b,-$3,4 €").warnings[0]
    assert "'weight'" in read("id,t,v,weight|a,0,1,3 kg|a,1,2,4 kg").warnings[0]


def test_different_quantities_are_told_with_how_to_choose(read):
    text = "id,t,Demand,Temperature|" + lines(*BY_WELL, NOISE.ravel())
    assert "clustered together" in read(text).warnings[0]
    assert "--values Demand" in read(text).warnings[0]
    assert not read(text, values=["Demand", "Temperature"]).warnings


def test_a_temperature_that_settles_at_once_is_held(read):
    values = np.vstack([X, X[::-1], X])
    text = "time,Temp,oak,elm,ash,fir|" + lines(range(24), [37.1] + [37] * 23, values)
    assert read(text).ids.tolist() == ["oak", "elm", "ash", "fir"]
