import numpy as np
import pytest

from fimjax._read.files import read_curves

TS = "# A remark|@problemName p|@dimensions 2|@classLabel true a b|@data|"
ARFF = "% A remark|@relation r|@attribute att1 numeric|@ATTRIBUTE 'att2' real|"
RELATIONAL = (
    "@relation r|@attribute series relational|@attribute a0 numeric|@attribute a1 numeric|"
    "@end series|@attribute activity {a,b}|@data|"
)


@pytest.fixture
def read(write):
    return lambda text, name: read_curves(write(text.replace("|", "\n"), name))


def test_ts_with_channels_gaps_and_unequal_lengths(read):
    curves = read(TS + "1,?,3:4,5,6:a|7,8:9:b", "a.ts")
    nan = np.nan
    expected = [[[1, 4], [nan, 5], [3, 6]], [[7, 9], [8, nan], [nan, nan]]]
    np.testing.assert_array_equal(curves.values, expected)
    assert curves.labels.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("early", "late", "t"),
    [("2", "5", [2, 5]), ("1970-01-02 06:00:00", "1970-01-03 12:00:00", [1.25, 2.5])],
)
def test_ts_with_timestamps(read, early, late, t):
    curves = read(f"@timeStamps true|{TS}({late},2),({early},1):({late},3):a", "a.ts")
    assert curves.t.tolist() == t
    np.testing.assert_array_equal(curves.values, [[[1, np.nan], [2, 3]]])


def test_a_regression_target_is_neither_a_value_nor_a_class(read):
    curves = read("@targetLabel true|@data|1,2:0.5|3,4:0.7", "a.ts")
    assert curves.values.shape == (2, 2, 1)
    assert curves.labels is None


def test_ragged_ts_is_not_padded(read):
    curves = read("@classLabel false|@data|" + "1,2|" * 500 + ",".join(["3"] * 9000), "a.ts")
    assert curves.values.shape == (10_000, 1)


def test_arff_with_an_attribute_for_each_time(read):
    curves = read(ARFF + "@attribute kind {'a, b',c}|@data|1,?,'a, b'|3, 4, c", "a.arff")
    np.testing.assert_array_equal(curves.values[:, :, 0], [[1, np.nan], [3, 4]])
    assert curves.labels.tolist() == ["a, b", "c"]
    assert curves.reader == {}


def test_relational_arff(read):
    curves = read(RELATIONAL + "'1,2\\n3,?',a|\"5,6\\n7,8\",b", "a.arff")
    np.testing.assert_array_equal(curves.values, [[[1, 3], [2, np.nan]], [[5, 7], [6, 8]]])
    assert curves.labels.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("1,2:a", "a.ts", "no @data"),
        (TS, "a.ts", "no curves"),
        (TS + "1:2:a|1,2:3", "a.ts", "Line 7 has 1 channel"),
        (TS + "1,2:3,inf:a", "a.ts", "line 6, channel 2, value 2, 'inf'"),
        ("@timeStamps true|" + TS + "1,2:3:a", "a.ts", "not a pair"),
        (ARFF + "@data|1,2|3", "a.arff", "Line 7 has 1 value"),
        (ARFF + "@data|1,2|3,x|4,5", "a.arff", "line 7, column 'att2', 'x'"),
        (ARFF + "@data|{0 1}", "a.arff", "sparse"),
        (RELATIONAL + "'1,2\\n3,4',a|'5,6',b", "a.arff", "Line 9 has 1 channel"),
    ],
)
def test_a_broken_archive_file_is_refused(read, text, name, message):
    with pytest.raises(ValueError, match=message):
        read(text, name)


def test_arff_is_read_as_wekas_specification_says(read):
    text = (
        '@relation r|@attribute id string % who|@attribute\twhen\tdate "yy-MM-dd"|'
        "@attribute v real|@attribute class {a,'b%'}|@data % rows|"
        "#1,24-02-01,1,a % a remark|#1\t24-02-03\t2\ta|% none|'it\\'s' 24-02-01 ? 'b%'|"
        "'it\\'s', 99-12-31, 4, 'b%'"
    )
    curves = read(text, "a.arff")
    assert (curves.ids.tolist(), curves.labels.tolist()) == (["#1", "it's"], ["a", "b%"])
    days = np.array(["1999-12-31", "2024-02-01", "2024-02-03"], "datetime64[D]")
    assert curves.t.tolist() == days.astype(int).tolist()
    np.testing.assert_array_equal(curves.values[..., 0], [[np.nan, 1, 2], [4, np.nan, np.nan]])


@pytest.mark.parametrize(
    "text",
    [
        "@equalLength true|@classLabel false|@data|1,2,3|4,5",
        "@equalLength true|@seriesLength 3|@classLabel false|@data|1,2",
        "@classLabel true walk wave|@data|1,2:walk|3,4:wa",
        "@classLabel true a b|@data|1,2:a|3,4",
    ],
)
def test_a_ts_file_that_is_cut_short_is_refused(read, text):
    with pytest.raises(ValueError, match="cut short"):
        read(text, "a.ts")


def test_the_weights_of_arff_rows_are_context(read):
    curves = read(
        ARFF + "@attribute class {a,b}|@data|1,2,a, {5}|3,4,b|5,1,a,{0.5} % half", "a.arff"
    )
    assert curves.values[..., 0].tolist() == [[1, 2], [3, 4], [5, 1]]
    assert curves.context["row_weight"].tolist() == [5, 1, 0.5]
    series = read(RELATIONAL + "'1,2\\n3,4',a,{2}|'5,6\\n7,8',b", "a.arff")
    assert series.context["row_weight"].tolist() == [2, 1]


@pytest.mark.parametrize(
    ("pattern", "cell", "utc"),
    [
        ("", "2001-04-03T12:12:12", "2001-04-03T12:12:12"),
        ("yyyy-MM-dd'T'HH:mm:ssZ", "2001-07-04T12:08:56-0700", "2001-07-04T19:08:56"),
        (
            "yyyy-MM-dd'T'HH:mm:ss.SSSXXX",
            "2001-07-04T12:08:56.235+05:30",
            "2001-07-04T06:38:56.235",
        ),
        ("yyyy-MM-dd HH:mmX", "2001-07-04 12:08Z", "2001-07-04T12:08"),
        ("yyyy.MM.dd G 'at' HH:mm:ss z", "2001.07.04 AD at 12:08:56 PDT", "2001-07-04T19:08:56"),
        ("EEE, MMM d, ''yy", "Wed, Jul 4, '01", "2001-07-04"),
        ("yyyyy.MMMMM.dd hh:mm aaa", "02001.July.04 12:08 AM", "2001-07-04T00:08"),
        ("yyMMddHHmmssZ", "010704120856-0700", "2001-07-04T19:08:56"),
        ("d/M/yyyy K 'o''clock' a", "4/7/2001 0 o'clock PM", "2001-07-04T12:00"),
        ("yyyy-D kk:mm:ss.S", "2001-185 24:00:01.5", "2001-07-04T00:00:01.005"),
    ],
)
def test_arff_dates_follow_javas_patterns(read, pattern, cell, utc):
    declared = f'"{pattern}"' if pattern else ""
    head = f"@relation r|@attribute id string|@attribute t date {declared}|@attribute v real|@data|"
    curves = read(head + f'a,"{cell}",1|b,"{cell}",2', "a.arff")
    assert curves.t.tolist() == [np.datetime64(utc, "ms").astype(int) / 86_400_000]


def test_arff_offsets_keep_the_local_clock(write):
    head = '@relation r|@attribute t date "yyyy-MM-dd HH Z"|@attribute v real|@data|'
    days = ("30", "+0100"), ("31", "+0200")
    rows = [
        f'"2024-03-{day} {hour} {zone}",{hour}' for day, zone in days for hour in (6, 12, 18, 23)
    ]
    curves = read_curves(write((head + "|".join(rows)).replace("|", "\n"), "a.arff"), period="day")
    assert curves.t.tolist() == [6, 12, 18, 23]


def test_a_flag_on_a_value_of_a_ts_file_is_not_dropped_silently(read):
    with pytest.warns(UserWarning, match="'2 p'"):
        read("@data|1,2 p,3|4,5,6", "a.ts")
