import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal

from fimjax._read.files import read_curves

VISITS = (
    "id,t,cd4,sex,born,weight,ward|a,0,5,f,1980-02-01,60,x|a,1,6,,1980-02-01,62,y|"
    "a,2,4,f,1980-02-01,64,y|b,0,7,NA,,80,x|b,1,9,NA,,,x|c,0,,m,1990-01-01,70,x"
)


def test_a_long_table_keeps_what_is_fixed_within_each_curve(read):
    curves = read(VISITS, values="cd4")
    assert list(curves.context) == ["sex", "born"]
    assert curves.context["sex"].tolist() == ["f", ""]  # c has no values, and is left out
    assert_array_equal(curves.context["born"], np.array(["1980-02-01", "NaT"], "M8[ms]"))
    assert curves.take(np.array([1, 0])).context["sex"].tolist() == ["", "f"]


def test_named_columns_give_their_mean_or_their_commonest_text(read):
    curves = read(VISITS, context=["weight", "ward"])
    assert curves.channels == ("cd4",)
    assert curves.context["weight"].tolist() == [62, 80]
    assert curves.context["ward"].tolist() == ["y", "x"]


def test_a_wide_table_keeps_its_other_columns(read):
    text = "id,label,age,arm,note,0,1,2|a,p,30,x,u,1,2,3|b,q,,y,v,2,3,5"
    curves = read(text, ignore="note", context="age")
    assert list(curves.context) == ["age", "arm"]
    assert_array_equal(curves.context["age"], [30, np.nan])


def test_what_differs_between_channels_is_no_context(read):
    rows = [f"{i},{t},{c},{c}s,{i}{i},{t + 2}" for i in "ab" for t in range(3) for c in "xy"]
    assert list(read("|".join(["id,t,channel,unit,arm,value", *rows])).context) == ["arm"]


def test_periods_know_their_series_and_their_date():
    stamps = pd.date_range("2024-03-30", periods=72, freq="h")
    one = pd.DataFrame({"time": stamps, "kwh": np.sin(np.arange(72)), "heat": np.arange(72) % 48})
    frame = pd.concat([one.assign(meter=m, holiday=stamps.day == 1) for m in (7, 8)])
    context = read_curves(frame, period="day", values="kwh", context="heat").context
    assert set(context) == {"meter", "heat", "holiday", "date", "weekday", "month"}
    assert context["meter"].tolist() == list("777888")
    assert context["heat"].tolist() == [11.5, 35.5, 11.5] * 2
    assert context["holiday"].tolist() == ["False", "False", "True"] * 2
    assert context["weekday"].tolist() == ["Saturday", "Sunday", "Monday"] * 2
    assert context["month"].tolist() == ["March", "March", "April"] * 2
    assert_array_equal(context["date"][:3], np.arange("2024-03-30", "2024-04-02", dtype="M8[D]"))
