import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fimjax._read.files import read_curves

CLEAN = "id,label,0,0.5,1\n00007,a,1234.5,-2.25,3\nZoë,b,4,,0.5\nNA,a,7,8.5,2\n"
VALUES = [[1234.5, -2.25, 3], [4, np.nan, 0.5], [7, 8.5, 2]]
SEMICOLONS = CLEAN.replace(",", ";")
HEAD, *BODY = CLEAN.splitlines(keepends=True)

SAVED_AS = {
    "clean": CLEAN,
    "semicolons": SEMICOLONS,
    "decimal comma": SEMICOLONS.replace(".", ","),
    "grouped with points": SEMICOLONS.replace(".", ",").replace("1234", "1.234"),
    "grouped with commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "grouped with spaces": CLEAN.replace("1234", "1\u202f234"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "all quoted": "".join('"' + x.replace(",", '","') + '"\n' for x in CLEAN.splitlines()),
    "separator line": "sep=;\n" + SEMICOLONS,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "split accent": CLEAN.replace("ë", "e\u0308"),
    "minus sign": CLEAN.replace("-", "−"),
    "NA": CLEAN.replace(",,", ",NA,"),
    "#N/A": CLEAN.replace(",,", ",#N/A,"),
    "title": "Results, spring\n\n" + CLEAN,
    "padded details": "Results,,,,\nExported,2024-01-31,,,\n,,,,\n" + CLEAN,
    "group names": "Who,,Minutes,,\n" + CLEAN,
    "units": HEAD + ",,mg,mg,mg\n" + "".join(BODY),
    "empty rows": HEAD + BODY[0] + "\n  \n,,,,\n" + "".join(BODY[1:]) + ",,,,\n\n",
    "header again": HEAD + BODY[0] + HEAD + "".join(BODY[1:]),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "total": CLEAN + "Total,,1245.5,6.25,5.5\n",
    "mean and SD": CLEAN + "Mean,,415,3.1,1.8\nSD,,700,7.6,1.3\n",
    "footnote": CLEAN + "\nSource: the lab\n",
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, form):
    curves = read(SAVED_AS[form])
    np.testing.assert_array_equal(curves.values[:, :, 0], VALUES)
    assert curves.t.tolist() == [0, 0.5, 1]
    assert curves.ids.tolist() == ["00007", "Zoë", "NA"]
    assert curves.labels.tolist() == ["a", "b", "a"]


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("title", "Results spring"),
        ("units", "line 2"),
        ("total", "line 5"),
        ("footnote", "Source: the lab"),
        ("header again", "line 3"),
        ("decimal comma", "decimal comma"),
        ("Windows-1252", "Windows-1252"),
    ],
)
def test_what_is_skipped_or_inferred_is_noted(read, form, said):
    assert said in " ".join(read(SAVED_AS[form]).notes)


@pytest.mark.parametrize("last", ["Max", "SD"])
def test_a_last_row_that_may_be_a_name_is_kept(read, last):
    assert read(f"id,1,2|Ann,1,2|{last},3,1").ids.tolist() == ["Ann", last]


def test_ascii_text_gets_no_note_on_its_encoding(read):
    assert "Windows" not in " ".join(read("id,t,v|" + "a,1,2|" * 2000 + "a,2,3").notes)


def test_a_class_called_average_is_not_a_summary(read):
    assert len(read("label,1,2|average,1,2|poor,4,2|good,1,1|average,3,1")) == 4


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_packed_files_are_unpacked(write, suffix, module):
    packed = module.compress(CLEAN.encode())
    curves = read_curves(write(packed, f"a.CSV.{suffix}"))
    np.testing.assert_array_equal(curves.values[:, :, 0], VALUES)
    with pytest.raises(ValueError, match="cut short"):
        read_curves(write(packed[:-12], f"b.csv.{suffix}"))


def test_a_zip_must_hold_one_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", CLEAN)
    assert len(read_curves(tmp_path / "a.zip")) == 3
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("b.csv", CLEAN)
    with pytest.raises(ValueError, match="holds 2"):
        read_curves(tmp_path / "a.zip")


@pytest.mark.parametrize(
    ("text", "mark"), [('id,1,2|a,"1,234",2|b,3,4', ","), ("id;1;2|a;1.234;2|b;3;4", ".")]
)
def test_a_mark_that_may_group_digits_needs_the_keyword(read, text, mark):
    with pytest.raises(ValueError, match=r"line 2, column '1'.*1.234.*decimal=.*--decimal"):
        read(text)
    assert read(text, decimal=mark).values[0, 0, 0] == 1.234
    assert read(text, decimal=",."[mark == ","]).values[0, 0, 0] == 1234


@pytest.mark.parametrize("cell", ["inf", "-inf", "#DIV/0!", "about 3", "1_000", "12²", "(4)"])
def test_a_bad_value_is_named_with_its_line_and_column(read, cell):
    text = f"A title||id,t0,t1|a,1.5,2||b,3,{cell}|c,1,4"
    with pytest.raises(ValueError, match=r"curves\.csv: At line 6, column 't1'") as error:
        read(text)
    assert repr(cell) in str(error.value)
    assert np.isnan(read(text, missing=cell).values[1, 1, 0])


@pytest.mark.parametrize("cell", ["(4.5)", "4.5-"])
def test_what_may_be_a_negative_number_is_not_advised_to_be_a_gap(read, cell):
    with pytest.raises(ValueError, match=r"may be negative\. If so, put a minus before it\.$"):
        read(f"id,t0,t1|a,1.5,2|b,3,{cell}|c,1,4")


def test_a_code_for_gaps_can_be_named(read):
    text = "id,1,2|a,-999.0,2|b,3,4"
    assert "--missing -999" in " ".join(read(text).notes)
    assert read(text).values[0, 0, 0] == -999
    assert np.isnan(read(text, missing=-999).values[0, 0, 0])


def test_the_encoding_can_be_named(read):
    data = "id,1,2\nПётр,1,2\n".encode("cp1251")
    assert read(data, encoding="cp1251").ids.tolist() == ["Пётр"]
    with pytest.raises(ValueError, match="not utf-8 text"):
        read(data, encoding="utf-8")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        ("id,1,2", "no rows of data"),
        ("id,1,2|a,,|b,NA,", "Every value is missing"),
        ("id,1,2|a,1,2|b,1,5,2,5|c,1,1", "5 cells on line 3"),
        ("id,t0,t1|a,1,5,2,5|b,3,5,0,5", "5 cells on line 2"),
        ("id,t0,t1|a,1,5,2|b,3,5,0", "4 cells on line 2"),
        ('id,1,2|a,1,2|"b,1,2|c,3,4', "quote on line 3"),
        (bytes(range(256)) * 4, "not text"),
        (b"PK\x03\x04", "extension"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_row_that_ends_early_is_noted(read):
    curves = read("id,1,2,3|a,1,2,3|b,4,5")
    np.testing.assert_array_equal(curves.values[1, :, 0], [4, 5, np.nan])
    assert "line 3" in " ".join(curves.notes)


WORDS = """id t date label value variable a b Total 0 1 2 3 0.5 1,5 -1 1e999 NA t0 t1 Jan 01-Jan
12:30 2024-01-31 2024-02-01T10:00Z 1/2/24 20240131 " é"""
CELLS = st.sampled_from([*WORDS.split(), "", "", ""])
KEYWORDS = st.sampled_from(
    [{}] * 4
    + [{"layout": name} for name in ("wide", "long", "columns")]
    + [{"period": "day"}, {"header": "none"}, {"header": 1}, {"id": "1"}, {"time": "t"}]
)


@settings(
    max_examples=300,
    deadline=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.lists(st.lists(CELLS, min_size=1, max_size=5), max_size=6), KEYWORDS)
def test_any_text_gives_sound_curves_or_a_sentence(read, rows, keywords):
    try:
        curves = read("|".join(";".join(row) for row in rows), **keywords)
    except ValueError as error:
        assert str(error).endswith(".")
        return
    assert len(curves) > 0
    assert np.isfinite(curves.t).all()
    assert not np.isinf(curves.values).any()
    assert not curves.on_grid or (np.diff(curves.t) > 0).all()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("name", ["a", "ÉÉ", "°C", "±", "€5", "São Paulo"])
def test_tiny_files_keep_their_letters_in_every_usual_encoding(read, encoding, name):
    assert read(f"id;1;2\n{name};--;3\nb;1;2\n".encode(encoding)).ids.tolist() == [name, "b"]


def test_quoted_cells_keep_separators_and_line_ends_and_lines_are_still_counted(read):
    text = 'id,t0,t1|"a,|b ""c""",1,2|d,3,{}'
    assert read(text.format(4)).ids.tolist() == ['a,\nb "c"', "d"]
    with pytest.raises(ValueError, match="line 4"):
        read(text.format("x"))
