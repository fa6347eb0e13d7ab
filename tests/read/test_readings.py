"""Tables that could pass for something else are read rightly, or the doubt is told."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax._cli.flags import READER, given, parser
from tests.read.advised import ADVICE, as_keywords, read_as_advised

RISES = np.round(1 + 4 / (1 + np.exp(np.arange(2, 8) - np.arange(12.0)[:, None])), 3)  # (12, 6)
NOISE = np.random.default_rng(0).normal(size=(12, 12)).round(2)
WELLS = "A1,B1,C1,A2,B2,C2"


def table(header, *columns):
    blocks = [np.reshape(own, (len(own), -1)).astype(str) for own in columns]
    return "|".join([header, *map(",".join, np.hstack(blocks))])


def shape(curves):
    return tuple(map(int, re.findall(r"\d+", curves.extent)))


STAMPS = pd.date_range("2023-02-01", periods=12, freq="3h").astype(str)
GENES = ["YAL001W", "YAL005W", "YAL012W", "YAL040W"]
HALVES = np.arange(12) / 2
PEAKS = (NOISE.reshape(36, 4) + 40 * np.exp(-((np.arange(36)[:, None] - 9) ** 2) / 9)).round(2)
MONTHS = np.c_[np.repeat([1999, 2000], 6), np.tile(np.arange(1, 7), 2)]
READ = {
    "named counter": (table(f"Cycle,{WELLS}", range(1, 13), RISES), (6, 12, 1), "A1"),
    "other counter": (table("Nr,r1,r2,r3", range(12), RISES[:, [0, 5, 2]]), (3, 12, 1), "r1"),
    "counted curves": (
        table("Nr," + ",".join(f"f{j}" for j in range(12)), range(6), RISES.T[[0, 4, 1, 5, 2, 3]]),
        (6, 12, 1),
        "0",
    ),
    "corner cell": (table("Time,5,10,20", GENES, NOISE[:4, :3]), (4, 3, 1), "YAL001W"),
    "corner over words": (table("hours,5,10,20", ["cat", "dog"], NOISE[:2, :3]), (2, 3, 1), "cat"),
    "stages": (table("gene,E9,E12,E15,P0,P14,Old", GENES, NOISE[:4, :6]), (4, 6, 1), "YAL001W"),
    "baseline": (
        table("id,Baseline,week1,week2,Final", GENES, NOISE[:4, :4]),
        (4, 4, 1),
        "YAL001W",
    ),
    "units": (table("id,0,45s,2min,1hr", GENES, NOISE[:4, :4]), (4, 4, 1), "YAL001W"),
    "stars and dashes": ("id,1,2,3|a,1,****,2|b,---,3,...", (2, 3, 1), "a"),
    "blank first column": (
        table(f",Celsius,{WELLS}", [""] * 12, HALVES, RISES[:, [0, 4, 1, 5, 2, 3]]),
        (6, 12, 1),
        "A1",
    ),
    "axis with a digit": (table("Shift cm-1,S 1,S 2", HALVES, RISES[:, :2]), (2, 12, 1), "S 1"),
    "sample counter": (table("Sample,Time,Force", range(12), HALVES, NOISE[0]), (1, 12, 1), "0"),
    "German months": (
        table("Jahr,Jan,Feb,Mär,Apr,Mai", [2001, 2002], NOISE[:2, :5]),
        (2, 5, 1),
        "2001",
    ),
    "French months": (
        table("Année,janv.,févr.,mars", [2001, 2002], NOISE[:2, :3]),
        (2, 3, 1),
        "2001",
    ),
    "World Bank": ("Country,2018 [YR2018],2019 [YR2019]|AT,1,..|BE,3,4", (2, 2, 1), "AT"),
    "year and month": (table("year,month,mean", MONTHS, NOISE[0]), (2, 6, 1), "1999"),
    "day and hour": (table("day,hour,load", MONTHS, NOISE[0]), (2, 6, 1), "1999"),
    "whole dates": (table("year,month,day,v", MONTHS, [3] * 12, NOISE[0]), (1, 12, 1), "v"),
}
WARNED = {
    "flags": ("geo\\time,2019,2020|AT,7 bp,: c|BE,8.5,9 e", (2, 2, 1), "'7 bp'"),
    "side column": (
        table(f"time,Temp,{WELLS}", range(12), [37.1] * 12, RISES),
        (6, 12, 1),
        "'Temp'",
    ),
    "odd curve": (
        table("time,ab,cd,ef", range(12), NOISE[:, :2], 900 + NOISE[2]),
        (3, 12, 1),
        "'ef'",
    ),
    "odd time": (table("1,2", NOISE[:, :5], 900 + NOISE[5])[4:], (12, 6, 1), "Column 6"),
    "device clock": (
        table("id,time,v,ticks", ["d"] * 12, STAMPS, NOISE[0], 7 + 900 * np.arange(12)),
        (1, 12, 1),
        "'ticks'",
    ),
    "tally": (table("year,month,v,n_obs", MONTHS, NOISE[0], [28, 30] * 6), (2, 6, 1), "'n_obs'"),
    "quantities": (
        table("time,Pressure,Humidity", STAMPS, NOISE[:, :2]),
        (1, 12, 2),
        "long.*columns",
    ),
    "units apart": (table("time,a (kW),b (V)", STAMPS, NOISE[:, :2]), (1, 12, 2), "long.*columns"),
    "sizes apart": (
        table("time,ab,cd", STAMPS, NOISE[0], 230 + NOISE[1]),
        (2, 12, 1),
        "long.*columns",
    ),
    "covariate": (
        table("id,age,V1,V2", GENES, [31, 45, 52, 60], NOISE[:4, :2]),
        (4, 2, 1),
        "'age'",
    ),
    "attached flags": ("id,1,2|a,1.5E,2|b,3,41p", (2, 2, 1), "'1.5E'"),
    "graded": ("id,1,2|a,1.5A,[x]|b,3,4", (2, 2, 1), "'1.5A'"),
    "corner over numbers": (table("Time,0,2,8", range(101, 113), NOISE[:, :3]), (3, 12, 1), "wide"),
    "T for temperature": (
        table("Date Time,p (mbar),T (degC)", STAMPS, NOISE[:, :2]),
        (1, 12, 2),
        "long",
    ),
    "gap code": ("id,1,2|a,-99.99,2|b,3,4", (2, 2, 1), "-99.99"),
    "counter by wells": (table(f"Nr,time,{WELLS}", range(12), HALVES, RISES), (6, 12, 1), "'Nr'"),
    "named apart": (table(f"time,Batt,{WELLS}", HALVES, RISES[:, 0], RISES), (7, 12, 1), "'Batt'"),
    "never meeting": (
        table("time,HR,SBP", STAMPS, NOISE[:, :2] + np.array([70, 120])),
        (2, 12, 1),
        "long",
    ),
    "side row": (
        table("id,1,2", ["Temp. [C]", *WELLS.split(",")], NOISE[:7, :2]),
        (7, 2, 1),
        "Temp",
    ),
    "peaks by a counter": (
        table(",M1,M2,M3,M4", range(36), PEAKS + 50 * np.arange(4)),
        (36, 4, 1),
        "wide",
    ),
    "noise by a counter": (table("Nr,r1,r2,r3", range(12), NOISE[:, :3]), (12, 3, 1), "wide"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", READ)
def test_a_clear_table_is_read_without_a_warning(read, kind):
    text, expected, first = READ[kind]
    curves = read(text)
    assert (shape(curves), str(curves.ids[0])) == (expected, first)


@pytest.mark.parametrize("kind", WARNED)
def test_what_is_dropped_or_odd_is_warned_of(read, kind):
    text, expected, named = WARNED[kind]
    with pytest.warns(UserWarning, match=named):
        curves = read(text)
    assert shape(curves) == expected
    assert re.search(named, " ".join(curves.warnings))


def test_flags_leave_their_numbers_and_the_result_keeps_the_warning(read):
    with pytest.warns(UserWarning, match="flag"):
        curves = read("id;1;2;3|a;1,5 p;: z;2*|b;1 200 (e);3;4|c;5;6;7")
    np.testing.assert_array_equal(curves.values[:2, :, 0], [[1.5, np.nan, 2], [1200, 3, 4]])
    assert curves.warnings[0] in fimjax.cluster(curves, n_clusters=1).warnings


def test_units_of_time_are_converted_in_a_column_too(read):
    curves = read("id,time,v|a,30 min,1|a,1 h,2|a,2 h,3|b,1 h,4|b,2 h,1")
    assert curves.t.tolist() == [0.5, 1, 2]


def test_a_first_stage_before_later_times_is_time_zero(read):
    curves = read("id,Predose,30 min,1 h,4 h|a,0,5,9,2|b,1,4,7,3")
    assert (curves.t.tolist(), curves.values[1, :, 0].tolist()) == ([0, 0.5, 1, 4], [1, 4, 7, 3])


UNCLEAR = [
    "date,1,2,3|2024-01-01,1,2,3|2024-01-02,4,6,5",
    'date,1,2|01/02/2024,"1,234",2|01/03/2024,4,6',
    table("dose,f1,f2,f3", HALVES, NOISE[:, :3]),
    "id,1,2,3|a,1,<LOD,2|b,-inf,3,n.d.",
    "id,t,eye,v|a,0,l,1|a,0,r,2|a,1,l,3|a,1,r,4",
    "id,visit,age,v|a,1,10,1|a,2,11,3",
    "weight,Time,Chick|42,0,1|51,2,1|40,0,2|49,2,2",
    "id,pre,mid,post|a,1,2,3|b,4,6,5",
    "id,1,two,3|a,1,2,3|b,4,6,5",
    "a,1.1,2.2,3.5,4.1|b,1.0,2.4,3.1,4.9|c,1.2,2,3,5",
    table("year,month,rain,sun", MONTHS, NOISE[:, :2]),
    table("site,year,month,rain", ["x"] * 12, MONTHS, NOISE[0]),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("text", UNCLEAR)
def test_all_advice_works_as_keywords_and_as_flags_and_gives_the_shape_it_says(read, text):
    with pytest.raises(ValueError, match=ADVICE) as error:
        read(text)
    for python, words, extent in ADVICE.findall(str(error.value)):
        keywords = as_keywords(python)
        flags = given(parser().parse_args(["cluster", "file", *shlex.split(words)]), READER)
        assert read(text, **keywords).extent == read(text, **flags).extent == extent


def test_two_close_layouts_are_both_given_with_their_shapes(read):
    with pytest.raises(ValueError, match=r"wide\) for 2 curves × 3 times.*columns\) for 3 curves"):
        read(UNCLEAR[0])


def test_a_frame_is_advised_to_go_through_read_curves():
    frame = pd.DataFrame(NOISE[:, :3]).assign(date=STAMPS)
    with pytest.raises(ValueError, match=r"--layout columns.*read_curves\(frame\)"):
        fimjax.cluster(frame)
    assert shape(fimjax.read_curves(frame, layout="columns")) == (3, 12, 1)


@pytest.mark.filterwarnings("ignore")
def test_the_shared_samples_of_misread_files(shared_data):
    folder = shared_data.parent / "misread"
    if not folder.is_dir():
        pytest.skip("the samples are not here")
    for _, row in pd.read_csv(folder / "EXPECTED.tsv", sep="\t", dtype=str).iterrows():
        curves, advised = read_as_advised(folder / row.file)
        assert not advised or "refused" in row["with no keywords"], row.file
        for size, allowed in zip(shape(curves), (row.curves, row.times, row.channels), strict=True):
            assert str(size) in allowed.split(" or "), row.file
        assert row.first_id in (curves.ids[0], "any"), row.file


def test_parts_that_make_no_date_are_warned_of(read):
    with pytest.warns(UserWarning, match="no real date on line 3"):
        curves = read("id,year,month,day,v|a,2023,2,28,1|a,2023,2,30,2|a,2023,3,1,3")
    assert curves.values.ravel().tolist() == [1, 3]


def test_a_column_is_not_judged_by_one_time_of_every_curve(read):
    rows = (f"c{i},{t},{i + t**2 if t else 'LOD'},{i * t}" for i in range(50) for t in range(8))
    with pytest.raises(ValueError, match="'LOD' is not a number"):
        read("id,t,dose,level|" + "|".join(rows))


@pytest.mark.parametrize("own_times", [True, False])
def test_reordered_columns_are_matched_by_name_whatever_the_order_of_t(own_times):
    t, order = np.arange(12.0), np.random.default_rng(0).permutation(12)
    frame = pd.DataFrame(NOISE / 9 + np.outer(np.arange(12) % 2, t), columns=[*"abcdefghijkl"])
    result = fimjax.cluster(frame, t, n_clusters=2, compare="values")
    found = result.predict_outlier_score(frame.iloc[:, order], t[order] if own_times else t)
    np.testing.assert_allclose(found, result.predict_outlier_score(frame, t))
