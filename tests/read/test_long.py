import numpy as np
import pytest


def test_visits_may_be_unsorted_repeated_or_single(read):
    curves = read("id,label,t,v|007,x,2,5|8,y,1,6|007,x,0,7|007,x,2,8")
    assert curves.ids.tolist() == ["007", "8"]
    assert curves.labels.tolist() == ["x", "y"]
    assert curves.offsets.tolist() == [0, 3, 4]
    assert curves.t.tolist() == [0, 2, 2, 1]
    assert curves.values[:, 0].tolist() == [7, 5, 8, 6]
    assert "same time again" in " ".join(curves.notes)


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        ("id,t,v|a,0,1|a,1,2|b,0,3|b,1,4", {}),
        ("v,Time (s),SubjectID|1,0,a|2,1,a|3,0,b|4,1,b", {}),
        (",id,t,v|0,a,0,1|1,a,1,2|2,b,0,3|3,b,1,4", {}),
        ("country,region,year,v|a,E,0,1|a,E,1,2|b,E,0,3|b,E,1,4", {}),
        ("subject_id,visit_id,t,v|a,1,0,1|a,2,1,2|b,1,0,3|b,2,1,4", {}),
        ("id,variable,value|a,t0,1|a,t1,2|b,t0,3|b,t1,4", {}),
        ("id,visit,v|a,week 0,1|a,week 1,2|b,week 0,3|b,week 1,4", {}),
        ("p,q,r|a,0,1|a,1,2|b,0,3|b,1,4", {"id": "p", "time": "q", "values": "r"}),
        ("id,t,v,w|a,0,1,9|a,1,2,8|b,0,3,7|b,1,4,6", {"ignore": ["w", "gone"]}),
        ("a,0,1|a,1,2|b,0,3|b,1,4", {"layout": "long"}),
        ("time,a,b|0,1,3|1,2,4", {}),
        ("year,a,b|0,1,3|1,2,4", {}),
        ("a,b|1,3|2,4", {"layout": "columns"}),
    ],
)
def test_many_tables_hold_the_same_curves(read, text, keywords):
    curves = read(text, **keywords)
    assert curves.ids.tolist() == ["a", "b"]
    assert curves.t.tolist() == [0, 1]
    assert curves.values.tolist() == [[[1], [2]], [[3], [4]]]
    assert curves.reader == keywords


@pytest.mark.parametrize(
    "text",
    [
        "id,t,x,y|a,0,1,2|a,1,3,|b,0,5,6|b,1,7,8",
        "id,t,variable,value|a,0,x,1|a,0,y,2|a,1,x,3|b,1,y,8|b,0,x,5|b,0,y,6|b,1,x,7",
    ],
)
def test_each_channel_has_its_own_gaps(read, text):
    curves = read(text)
    assert curves.channels == ("x", "y")
    np.testing.assert_array_equal(curves.values, [[[1, 2], [3, np.nan]], [[5, 6], [7, 8]]])


def test_repeated_readings_of_a_channel_are_all_kept(read):
    curves = read("id,t,channel,value|a,0,x,1|a,0,x,2|a,0,y,3|a,1,y,4")
    np.testing.assert_array_equal(curves.values, [[1, 3], [2, np.nan], [np.nan, 4]])


def test_a_column_that_separates_repeated_times_needs_a_role(read):
    text = "id,t,eye,v|a,0,l,1|a,0,r,2|a,1,l,3|a,1,r,4"
    with pytest.raises(ValueError, match=r"--channel eye.*--id id,eye.*--ignore eye"):
        read(text)
    assert read(text, channel="eye").channels == ("l", "r")
    assert read(text, id="id,eye").ids.tolist() == ["a / l", "a / r"]
    assert read(text, ignore="eye").t.tolist() == [0, 0, 1, 1]


def test_a_number_that_is_fixed_within_each_curve_is_not_a_channel(read):
    text = "id,t,dose,v|" + "|".join(
        f"{i},{t},{10 * i},{i + t}" for i in range(3) for t in range(4)
    )
    assert read(text).channels == ("v",)
    assert "'dose' never changes" in " ".join(read(text).notes)
    assert read(text, values=["dose", "v"]).channels == ("dose", "v")


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("t", "2024-01-31 06:00", "2024-01-31T18:00:00"),
        ("when", "31/01/2024 06:00", "31/01/2024 18:00"),
        ("t", "1/31/2024 6:00 AM", "1/31/2024 6:00 PM"),
        ("t", "2024-01-31T07:00+01:00", "2024-01-31T18:00Z"),
        ("date,time", "2024-01-31,06:00", "2024-01-31,18:00"),
        ("date,hour", "2024-01-31,6", "2024-01-31,18"),
        ("date", "45322.25", "45322.75"),
        ("timestamp", "1706680800", "1706724000"),
        ("timestamp", "1706680800000", "1706724000000"),
    ],
)
def test_dates_count_days_since_1970(read, name, first, second):
    curves = read(f"id,{name},v|a,{first},1|a,{second},2")
    assert curves.dated
    assert curves.t.tolist() == [19753.25, 19753.75]


def test_times_that_may_be_serial_dates_are_pointed_out(read):
    curves = read("id,time,v|a,45322.25,1|a,45322.75,2")
    assert not curves.dated
    assert "serial dates" in " ".join(curves.notes)


def test_a_row_without_a_time_is_skipped_with_a_note(read):
    curves = read("id,t,v|a,0,1|a,NA,2|a,1,3")
    assert curves.values[0, :, 0].tolist() == [1, 3]
    assert "Skipped line 3" in " ".join(curves.notes)


def test_a_curve_without_values_is_left_out(read):
    curves = read("id,label,t,v|a,x,0,|b,y,0,1|b,y,1,2")
    assert curves.left_out == (("a", "it has no values"),)
    assert curves.labels.tolist() == ["y"]


def test_a_label_that_changes_within_a_curve_is_unknown(read):
    curves = read("id,label,t,v|a,x,0,1|a,y,1,2|b,x,0,3|b,,1,4")
    assert curves.labels.tolist() == ["", "x"]
    assert "label changes" in " ".join(curves.notes)


def test_ids_that_look_like_typing_errors_are_pointed_out(read):
    assert "'north', 'North'" in " ".join(read("id,t,v|north,0,1|North,1,2").notes)


def test_times_of_their_own_are_not_put_on_a_grid(read):
    curves = read("id,t,v|" + "|".join(f"{i // 3},{i}.5,{i % 7}" for i in range(3000)))
    assert len(curves) == 1000
    assert curves.values.shape == (3000, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,t,v|a,0,1|,1,2", "line 3, column 'id'"),
        ("id,t,v|a,0,1|a,soon,2|a,2,1", "line 3, column 't', 'soon'"),
        ("id,t,v|a,2024-01-01,1|a,2024-02-30,2|a,2024-03-01,1", "line 3, column 't', '2024-02-30'"),
        ("id,t,v|a,2024-01-01 01:00Z,1|a,2024-01-01 02:00,2", "no UTC offset"),
        ("id,visit,age,v|a,1,10,1|a,2,11,3", "--time visit"),
        ("weight,Time,Chick|42,0,1|51,2,1|40,0,2|49,2,2", "--id NAME"),
        ("id,t,v|a,0,1 kg|a,1,2 kg", "Remove units"),
        ("date,1,2,3|2024-01-01,1,2,3|2024-01-02,4,6,5", "--layout wide.*--layout columns"),
        ("a,0,1.5|a,1,2.5|a,2,1|b,0,3|b,1,2.2", "--layout long"),
    ],
)
def test_an_unclear_table_is_refused_with_the_remedy(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
