import csv
import io

import numpy as np
import pytest

from fimjax._cli.csv_output import write_csv, write_csv_bytes


def written(columns):
    stream = io.StringIO(newline="")
    write_csv(stream, columns)
    return stream.getvalue()


def parsed(columns, **dialect):
    return list(csv.reader(io.StringIO(written(columns), newline=""), **dialect))


@pytest.mark.parametrize("dtype", [str, object])
@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "-1+2", "@SUM(A1)", " =1", "\tx", "＝1"])
def test_a_formula_in_a_cell_or_header_is_disarmed(text, dtype):
    rows = parsed({text: np.array(["plain", text], dtype)})
    assert rows == [["'" + text], ["plain"], ["'" + text]]


def test_a_formula_stays_disarmed_where_semicolons_separate_cells():
    rows = parsed({"n": np.array([1]), "id": np.array(["a;=1+1;b"])}, delimiter=";")
    assert not any(cell.startswith("=") for row in rows for cell in row)


@pytest.mark.parametrize(
    "text", ["-1", "+2.5", "-1e-3", "00007", "a-b", "a,b", 'say "hi"', "two\nlines", "100%s", "Zoë"]
)
def test_other_text_comes_back_unchanged(text):
    assert parsed({"id": np.array([text]), "n": np.array([-1])})[1] == [text, "-1"]


def test_numbers_dates_and_tuples():
    columns = {
        "big": np.array([2**62, 1]),
        "p": np.array([1 / 3, np.nan]),
        "q": np.array([-1e-9, 1234567.0], np.float32),
        "day": np.array(["2024-01-31", "NaT"], "datetime64[s]"),
        "id": np.fromiter([("a", 1), None], object),
    }
    assert written(columns) == (
        "big,p,q,day,id\n4611686018427387904,0.333333,-1e-09,2024-01-31,a / 1\n1,,1.23457e+06,,\n"
    )


@pytest.mark.parametrize("n", [0, 100_000])
def test_every_row_is_written_once(n):
    assert written({"i": np.arange(n)}).split() == ["i", *map(str, range(n))]


def test_columns_must_match():
    with pytest.raises(ValueError, match="equal length"):
        written({"a": np.arange(2), "b": np.arange(3)})


@pytest.mark.parametrize(
    ("columns", "marked"),
    [({"id": ["Zoë"]}, True), ({"größe": [1]}, True), ({"id": ["Zoe"], "p": [0.5]}, False)],
)
def test_a_file_with_accents_tells_excel_that_it_is_utf8(columns, marked):
    columns, stream = {name: np.array(own) for name, own in columns.items()}, io.BytesIO()
    write_csv_bytes(stream, columns)
    assert stream.getvalue() == written(columns).encode("utf-8-sig" if marked else "utf-8")
    assert not written(columns).startswith("\ufeff")
