"""Blocks of numbers are found by their shape, with their headers."""

import numpy as np
import pytest

from fimjax._read import source
from tests.read.advised import read_as_advised

pytestmark = pytest.mark.filterwarnings("ignore")
RISES = 1 / (1 + np.exp(np.arange(2, 6) - np.arange(8.0)[:, None]))
X = np.round(1 + RISES * [4, 3.7, 4.4, 3.1], 3)  # (times, curves)
WELLS = ["A1", "A2", "B1", "B2"]


def lines(*columns, between=","):
    blocks = [np.reshape(own, (len(own), -1)).astype(str) for own in columns]
    return "|".join(map(between.join, np.hstack(blocks)))


def down(values=X, start=0, names="Time,A1,A2,B1,B2"):
    return f"{names}|{lines(start + 10 * np.arange(len(values)), values)}"


def along(values=X):
    return f"Well,0,10,20,30,40,50,60,70|{lines(WELLS, values.T)}"


def long(values=X):
    return (
        f"Well,Time,OD|{lines(np.tile(WELLS, 8), np.repeat(range(0, 80, 10), 4), values.ravel())}"
    )


def assert_wells(curves, values=X):
    assert curves.ids.tolist() == WELLS
    np.testing.assert_array_equal(curves.values[..., 0], values.T)


AROUND = {
    "settings": "Reader,Q|Gain,60|Filters,450,600||{}||Ended,14:05|Checksum,88",
    "markers": "Scans: 5|>>>Begin<<<|{}|>>>End<<<",
    "a plate map": "Layout|,1,2,3,4,5,6|A,blank,s1,s2,s3,s4,s5|B,s6,,,,,||Read 1||{}",
    "a plate map below": "{}||,1,2,3,4|A,blank,s1,s2,s3|B,s6,s7,s8,s9",
    "a small table": "{}||Summary|Name,Highest,Lowest|A1,4.9,1.4|A2,4.8,1.2",
    "a long preamble": "|".join(f"Setting {i},{i}" for i in range(300)) + "||{}",
}


@pytest.mark.parametrize("layout", [down, along, long])
@pytest.mark.parametrize("around", AROUND)
def test_the_table_is_found_among_other_things(read, layout, around):
    curves = read(AROUND[around].format(layout()))
    assert_wells(curves)
    assert curves.t.tolist() == list(range(0, 80, 10))
    assert "Skipped" in " ".join(curves.notes)


def beside(left, right):
    return "|".join(map(",,".join, zip(left.split("|"), right.split("|"), strict=True)))


TWO_READS = {
    "columns": f"OD|{down()}||GFP|{down(9 * X, start=1)}",
    "wide": f"OD|{along()}||GFP|{along(9 * X)}",
    "long": f"OD|{long()}||GFP|{long(9 * X)}",
    "untitled": f"{down()}||{down(9 * X)}",
    "side by side": beside(down(), down(9 * X, start=1)),
    "wide, side by side": beside(along(), along(9 * X)),
}


@pytest.mark.parametrize("kind", TWO_READS)
def test_two_reads_are_never_joined_and_either_can_be_picked(read, write, kind):
    curves, advised = read_as_advised(write(TWO_READS[kind].replace("|", "\n")))
    assert advised == {"table": 1}
    assert_wells(curves)
    assert_wells(read(TWO_READS[kind], table=2), 9 * X)
    with pytest.raises(ValueError, match=r"no table 3\. It holds 2"):
        read(TWO_READS[kind], table=3)


@pytest.mark.parametrize("layout", [down, along, long])
@pytest.mark.parametrize("between", ["|", "||", "||Page 2|{}|", "|{}|", "|# paused|"])
def test_a_table_that_carries_on_after_a_break_is_one(read, layout, between):
    header, *rows = layout().split("|")
    half = len(rows) // 2
    text = "|".join([header, *rows[:half]]) + between.format(header) + "|".join(rows[half:])
    assert_wells(read(text))


def test_a_smaller_table_of_curves_is_not_skipped_in_silence(read):
    curves = read(f"{down()}||Controls|{down(X[:2], names='Time,C1,C2,D1,D2')}")
    assert_wells(curves)
    assert "not the smaller table 2" in curves.warnings[0]


@pytest.mark.parametrize("header", [None, "2:4", [2, 4], range(2, 5)])
def test_names_that_span_columns_give_curves_with_channels(read, header):
    text = "Walk|,,heel,,toe,|Frame,Sub Frame,X,Y,X,Y|,,mm,mm,mm,mm|" + lines(range(8), [0] * 8, X)
    curves = read(text, header=header)
    assert (curves.ids.tolist(), curves.channels) == (["heel", "toe"], ("X", "Y"))
    np.testing.assert_array_equal(curves.values, X.reshape(8, 2, 2).transpose(1, 0, 2))


def test_the_upper_names_are_the_channels_if_their_sizes_differ(read):
    dates = [f"2024-01-{day}" for day in range(21, 29)]
    head = "Price,Close,Close,Volume,Volume|Ticker,AB,CD,AB,CD|Date,,,,|"
    curves = read(head + lines(dates, X * [1, 1, 1e6, 1e6]))
    assert (curves.ids.tolist(), curves.channels) == (["AB", "CD"], ("Close", "Volume"))


def test_replicates_below_a_spanning_name_are_curves(read):
    curves = read(down(names=",wild,,mutant,|Time,rep1,rep2,rep1,rep2"))
    assert curves.ids.tolist() == ["wild rep1", "wild rep2", "mutant rep1", "mutant rep2"]


def test_channels_may_span_the_times_of_a_wide_table(read):
    curves = read(",x,x,x,x,y,y,y,y|,0,1,2,3,0,1,2,3|id,,,,,,,,|" + lines(WELLS, X.T))
    assert (curves.ids.tolist(), curves.channels) == (WELLS, ("x", "y"))
    np.testing.assert_array_equal(curves.values, X.T.reshape(4, 2, 4).transpose(0, 2, 1))


def test_rows_of_cycles_times_and_temperatures_are_no_curves(read):
    rows = np.array([np.arange(1, 9), 600 * np.arange(8), [30.1, 30] * 4, *X.T])
    curves = read(lines(["Cycle Nr.", "Time [s]", "Temp. [°C]", *WELLS], rows))
    assert_wells(curves)
    assert curves.t.tolist() == rows[1].tolist()


def test_a_header_may_stand_apart_from_its_numbers(read):
    header, rows = down().split("|", 1)
    assert_wells(read(f"Rate,Frames,Unit|60,8,mm|{header}||{rows}"))
    assert_wells(read(f"Reader,Q|{down()}".replace("|", "||")))


def test_each_curve_may_have_its_own_column_of_times(read):
    curves = read("tea,,wine,|nm,Abs,nm,Abs|400,1,401,5|402,2,403,6|404,4,,")
    curve, t, values = curves.points()
    assert (curves.ids[curve].tolist(), t.tolist()) == (
        ["tea"] * 3 + ["wine"] * 2,
        [400, 402, 404, 401, 403],
    )
    assert values.ravel().tolist() == [1, 2, 4, 5, 6]


def test_a_sentence_is_no_header_and_a_remark_no_value(read):
    rows = lines(range(8), X, between="   ").split("|")
    rows[-1] += "  Provisional"
    curves = read(
        "Each day is marked with a * if estimated.|  day A1 A2 B1 B2|  mm mm mm mm|"
        + "|".join(rows)
    )
    assert_wells(curves)


def test_a_first_curve_of_marks_is_not_taken_for_units_in_silence(read):
    assert "'LOD'" in read("id,t0,t1|a,LOD,LOD|b,1,2|c,3,1").warnings[0]


def test_too_many_columns_are_refused_by_name(read):
    row = ",".join(["1"] * (source.MAX_COLUMNS + 2))
    with pytest.raises(ValueError, match="limit of 1,000,000 columns"):
        read(f"{row}|{row}")


def test_a_plate_map_at_the_side_leaves_the_header_as_it_is(read):
    header, *rows = along().split("|")
    rows = [f"{header},,,10,20", f"{',mV' * 8},,A,x,y", f"{rows[0]},,B,y,z", *rows[1:]]
    curves = read("|".join(rows))
    assert_wells(curves)
    assert curves.t.tolist() == list(range(0, 80, 10))


def test_a_header_may_be_written_as_a_comment(read):
    assert_wells(read("# " + down().replace(",", " ")))
