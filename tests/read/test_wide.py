import numpy as np
import pytest

ROWS = "a,1.5,0.2,3.1|b,2.5,7.5,1.1|c,0.3,0.1,9"
VALUES = [[1.5, 0.2, 3.1], [2.5, 7.5, 1.1], [0.3, 0.1, 9]]


def days(*dates):
    return np.array(dates, "datetime64[D]").astype(int).tolist()


@pytest.mark.parametrize(
    ("names", "t"),
    [
        ("t0,t1,t2", [0, 1, 2]),
        ("V1,V2,V3", [1, 2, 3]),
        ("X1,X2.5,X3", [1, 2.5, 3]),
        ("850nm,852.5nm,855nm", [850, 852.5, 855]),
        ("week 1,Week 2,week 10", [1, 2, 10]),
        ("1 day,2 days,7 days", [1, 2, 7]),
        ("30min,45min,1h", [30, 45, 60]),
        ("0,30 min,2 h", [0, 30, 120]),
        ("day 1,day 3,week 2", [1, 3, 14]),
        ("LPS_6h,LPS_12h,LPS_2d", [6, 12, 48]),
        ("day-1,day-2,day-3", [1, 2, 3]),
        ("t-2,t-1,t0", [-2, -1, 0]),
        ("00:00,00:30,1:00 pm", [0, 0.5, 13]),
        ("23:00,23:30,00:00", [23, 23.5, 24]),
        ("Nov,Dec,Jan", [11, 12, 13]),
        ("01-Jan,02-Jan,01-Mar", [1, 2, 61]),
        ("2001,2002,2004", [2001, 2002, 2004]),
    ],
)
def test_the_header_gives_the_times(read, names, t):
    curves = read(f"id,{names}|{ROWS}")
    assert curves.t.tolist() == t
    assert not curves.dated
    np.testing.assert_array_equal(curves.values[:, :, 0], VALUES)


@pytest.mark.parametrize(
    "names",
    [
        "2023-12-31,2024-01-01,2024-02-01",
        "12/31/23,1/1/24,2/1/24",
        "31/12/2023,01/01/2024,01/02/2024",
        "31.12.2023,1.1.2024,1.2.2024",
        "X12.31.23,X1.1.24,X2.1.24",
        '31 Dec 2023,1-Jan-24,"February 1, 2024"',
        "20231231,20240101,20240201",
    ],
)
def test_dates_in_the_header(read, names):
    curves = read(f"id,{names}|{ROWS}")
    assert curves.dated
    assert curves.t.tolist() == days("2023-12-31", "2024-01-01", "2024-02-01")


@pytest.mark.parametrize(
    "names", ["Jan-24,Apr-24,Jul-24", "2024Q1,2024Q2,2024Q3", "2024-01,2024-04,2024-07"]
)
def test_months_and_quarters_are_their_first_days(read, names):
    assert read(f"id,{names}|{ROWS}").t.tolist() == days("2024-01-01", "2024-04-01", "2024-07-01")


def test_dates_that_read_both_ways_need_the_order(read):
    text = f"id,01/01/2024,01/02/2024,01/03/2024|{ROWS}"
    with pytest.raises(ValueError, match=r"'01/02/2024'.*--date-order dmy"):
        read(text)
    assert np.diff(read(text, date_order="dmy").t).tolist() == [31, 29]
    assert np.diff(read(text, date_order="mdy").t).tolist() == [1, 1]


def test_falling_times_are_sorted_with_their_values(read):
    curves = read(f"id,4000,3000,2000|{ROWS}")
    assert curves.t.tolist() == [2000, 3000, 4000]
    np.testing.assert_array_equal(curves.values[:, ::-1, 0], VALUES)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("1,2,2.0", "same time"),
        ("1,two,3", "'two'"),
        ("pre,mid,post", "not look like curves"),
    ],
)
def test_a_header_that_is_not_one_time_axis_is_refused(read, names, message):
    with pytest.raises(ValueError, match=message):
        read(f"id,{names}|{ROWS}")


@pytest.mark.parametrize("keywords", [{"layout": "wide"}, {"layout": "wide", "values": "pre:post"}])
def test_named_columns_count_from_zero_on_request(read, keywords):
    curves = read(f"id,pre,mid,post|{ROWS}", **keywords)
    assert curves.t.tolist() == [0, 1, 2]
    assert curves.reader == keywords
    np.testing.assert_array_equal(curves.values[:, :, 0], VALUES)


def test_places_are_not_times_and_names_are_joined_to_be_unique(read):
    curves = read("State,Country,Lat,Long,1/13/22,1/14/22|A,X,3.5,1.5,1,2|,Y,4,5,3,4|,Z,1,2,5,6")
    assert curves.values[:, :, 0].tolist() == [[1, 2], [3, 4], [5, 6]]
    assert curves.ids.tolist() == ["A / X", "Y", "Z"]
    assert "Columns not used in the curves: 'Lat', 'Long'." in curves.notes


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (",0,1,2|5,2.5,7.5,1.1|9,0.3,0.1,9", ["5", "9"]),
        ("Unnamed: 0,id,0,1,2|0,x,2.5,7.5,1.1|1,y,0.3,0.1,9", ["x", "y"]),
        ('"V1" "V2" "V3"|"1" 2.5 7.5 1.1|"2" 0.3 0.1 9', ["1", "2"]),
        ("PID,1,2,3|007,2.5,7.5,1.1|033,0.3,0.1,9", ["007", "033"]),
        ("0,1,2|2.5,7.5,1.1|0.3,0.1,9", [0, 1]),
        ("2.5,7.5,1.1|0.3,0.1,9", [0, 1]),
        ("x,2.5,7.5,1.1|y,0.3,0.1,9", ["x", "y"]),
        ("year,Jan,Feb,Mar|2001,2.5,7.5,1.1|2002,0.3,0.1,9", ["2001", "2002"]),
        ("id,age,V1,V2,V3|x,30,2.5,7.5,1.1|y,31,0.3,0.1,9", ["x", "y"]),
        (
            "meter,date,00:00,00:30,01:00|m,2024-01-01,2.5,7.5,1.1|m,2024-01-02,0.3,0.1,9",
            ["m / 2024-01-01", "m / 2024-01-02"],
        ),
    ],
)
def test_the_ids_are_found_and_never_read_as_values(read, text, ids):
    curves = read(text)
    assert curves.ids.tolist() == ids
    np.testing.assert_array_equal(curves.values[:, :, 0], VALUES[1:])


def test_repeated_ids_stay_separate_curves_with_a_note(read):
    curves = read("id,1,2|a,1,2|a,4,3|b,1,1")
    assert curves.ids.tolist() == ["a", "a", "b"]
    assert "several rows" in " ".join(curves.notes)


def test_a_row_without_values_is_left_out_with_its_label(read):
    curves = read("id,label,1,2|a,x,1,2|b,y,,|c,NA,3,1")
    assert curves.left_out == (("b", "it has no values"),)
    assert curves.labels.tolist() == ["x", ""]


def test_a_column_named_label_is_never_a_value(read):
    text = "id,label,kind,a,b|x,1,p,5,6|y,2,q,7,8"
    curves = read(text, layout="wide", label="kind")
    assert curves.values[:, :, 0].tolist() == [[5, 6], [7, 8]]
    assert curves.labels.tolist() == ["p", "q"]
    with pytest.raises(ValueError, match="never clustered on"):
        read(text, layout="wide", values=["label", "a"])


@pytest.mark.parametrize(
    "text",
    ["id,x_1,x_2,y_1,y_2|a,1,2,3,4|b,5,6,7,8", "id,channel,1,2|a,x,1,2|a,y,3,4|b,x,5,6|b,y,7,8"],
)
def test_channels_side_by_side_or_in_rows(read, text):
    curves = read(text)
    assert curves.channels == ("x", "y")
    assert curves.values.tolist() == [[[1, 3], [2, 4]], [[5, 7], [6, 8]]]


@pytest.mark.parametrize("separator", ["\t", "   ", ","])
def test_a_ucr_file_has_its_class_first(read, separator):
    text = "1.0e+00 5 1 7|-1.0e+00 4 6 NaN|1.0e+00 3 1 5".replace(" ", separator)
    curves = read(text, "Set_TRAIN.txt")
    assert curves.labels.tolist() == ["1", "-1", "1"]
    np.testing.assert_array_equal(curves.values[:, :, 0], [[5, 1, 7], [4, 6, np.nan], [3, 1, 5]])


def test_the_first_column_of_a_bare_table_can_be_claimed(read):
    text = "1,0.5,0.1,0.7|2,0.4,0.9,0.2|1,0.3,0.1,0.5"
    assert read(text).labels.tolist() == ["1", "2", "1"]
    assert read(text, values="1:4").values.shape == (3, 4, 1)
    assert read("0,0.5,0.1,0.7|0,0.4,0.9,0.2|0,0.3,0.1,0.5").values.shape == (3, 4, 1)


def test_a_first_row_that_may_be_times_or_a_curve_needs_the_keyword(read):
    text = "a,1.1,2.2,3.5,4.1|b,1.0,2.4,3.1,4.9|c,1.2,2,3,5"
    with pytest.raises(ValueError, match="--header none"):
        read(text)
    assert len(read(text, header="none")) == 3
    assert read(text, header="1").t.tolist() == [1.1, 2.2, 3.5, 4.1]


@pytest.mark.parametrize("headed", [False, True])
def test_one_long_row_does_not_widen_all_the_others(read, headed):
    rng = np.random.default_rng(0)
    series = [rng.normal(size=5000 if i == 7 else 20).round(3) for i in range(400)]
    lines = [f"c{i}," + ",".join(map(str, row)) for i, row in enumerate(series)]
    curves = read("|".join(["id," + ",".join(map(str, range(5000)))] * headed + lines))
    assert not curves.on_grid
    np.testing.assert_array_equal(curves.values[:, 0], np.concatenate(series))
    np.testing.assert_array_equal(curves.t, np.concatenate([np.arange(len(s)) for s in series]))


@pytest.mark.parametrize("mark", ["-88,8", -88.8])
def test_a_mark_for_a_gap_may_have_a_decimal_comma(read, mark):
    curves = read("id;0;1;2|a;1,5;-88,8;2,5|b;1,1;2,2;3,3", missing=mark)
    np.testing.assert_array_equal(curves.values[0, :, 0], [1.5, np.nan, 2.5])


@pytest.mark.parametrize(
    ("header", "t"),
    [
        ("950 nm;1,000 nm;1,050 nm", [950, 1000, 1050]),
        ("1.050 nm;1.000 nm;950 nm", [950, 1000, 1050]),
        ("1 s;1,125 s;1,250 s", [1, 1.125, 1.25]),
        ("1,125 s;1,250 s;2 s", [1.125, 1.25, 2]),
    ],
)
def test_the_order_of_a_header_tells_thousands_from_fractions(read, header, t):
    assert read(f"id;{header}|a;1;2;3|b;2;3;5").t.tolist() == t


def test_years_of_two_digits_do_not_lie_far_in_the_future(read):
    curves = read("id,13/01/68,13/01/69,13/01/05|a,1,2,3|b,2,3,5")
    dates = np.array(["1968-01-13", "1969-01-13", "2005-01-13"], "datetime64[D]")
    assert curves.t.tolist() == dates.astype(int).tolist()


def test_a_timezone_moves_the_times_of_a_header(read):
    text = "id,2024-01-01T00:00Z,2024-01-01T01:00Z|a,1,2|b,2,3"
    np.testing.assert_allclose(24 * (read(text, timezone="Europe/Berlin").t - read(text).t), 1)
