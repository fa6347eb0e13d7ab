import datetime

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from fimjax._read import excel
from fimjax._read.files import read_curves


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.title = "Cover"
    book.active.append(["Results of the spring trial"])
    sheet = book.create_sheet("Data")
    sheet.append(["A title"])
    sheet.append([])
    sheet.append([None, "id", *(datetime.datetime(2024, 1, day) for day in (1, 2, 3))])
    sheet.append([None, 7, 1.234, None, 3])
    sheet.append([None, "b", 4, "5.5", 1])
    sheet["B4"].number_format = "00000"
    return book


def read(book, folder, **keywords):
    book.save(folder / "a.xlsx")
    return read_curves(folder / "a.xlsx", **keywords)


@pytest.mark.parametrize("keywords", [{}, {"sheet": "Data"}, {"header": 3}])
def test_the_table_is_found_in_a_workbook(book, tmp_path, keywords):
    curves = read(book, tmp_path, **keywords)
    assert curves.ids.tolist() == ["00007", "b"]
    assert curves.dated
    assert curves.t.tolist() == [19723, 19724, 19725]
    np.testing.assert_array_equal(curves.values[:, :, 0], [[1.234, np.nan, 3], [4, 5.5, 1]])


def test_other_sheets_are_named(book, tmp_path):
    assert "--sheet Cover" in " ".join(read(book, tmp_path).notes)
    with pytest.raises(ValueError, match="'Cover', 'Data'"):
        read(book, tmp_path, sheet="Other")


def test_text_with_a_decimal_comma_does_not_rescale_typed_numbers(book, tmp_path):
    book["Data"]["D5"] = "5,5"
    with pytest.raises(ValueError, match=r"row 5.*'5,5'.*--decimal ,"):
        read(book, tmp_path)
    values = read(book, tmp_path, decimal=",").values
    assert (values[0, 0, 0], values[1, 1, 0]) == (1.234, 5.5)


def test_a_formula_without_a_result_is_noted(book, tmp_path):
    book["Data"]["D5"] = "=1+1"
    assert "no saved result" in " ".join(read(book, tmp_path).notes)


@pytest.mark.parametrize("limit", ["MAX_CELLS", "MAX_UNPACKED_BYTES"])
def test_a_workbook_past_a_limit_is_refused_before_it_is_parsed(book, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(excel, limit, 5)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(ValueError, match="passes the limit"):
        read(book, tmp_path)


def test_text_named_xlsx_is_refused(write):
    with pytest.raises(ValueError, match="not an xlsx workbook"):
        read_curves(write("id,1,2\na,1,2\n", "a.xlsx"))


@pytest.mark.parametrize("form", ["h:mm", "[h]:mm", "h:mm:ss AM/PM"])
@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_24_00_is_the_end_of_the_day(tmp_path, form, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row in ["id", 0.25, 0.5, 1, 1.5], ["a", 1, 2, 4, 3], ["b", 5, 2, 1, 1]:
        book.active.append(row)
    for cell in book.active[1][1:]:
        cell.number_format = form
    assert read(book, tmp_path).t.tolist() == [6, 12, 24, 36]
