import datetime
import math
import os
import re
import zipfile

import openpyxl
import pytest

from gomea_bench.errors import InputError
from gomea_bench.sheets import could_be, read_sheet, write_sheet


def read(path, **options):
    return read_sheet(path, lambda names: "value" in names, "a column called value", **options)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def edit_xml(path, member, pattern, replacement):
    """Make what other programs write and openpyxl does not."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    members[member], count = re.subn(pattern, replacement, members[member])
    assert count
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)


@pytest.mark.parametrize("name", ["plate.csv", "plate.xlsx", "PLATE.XLSX"])
def test_every_label_is_recognised_after_writing_and_reading(tmp_path, name):
    labels = ["007", "=A1", "#N/A", "1-2", 'é,"', -3, 0.1 + 0.2, 10**20 + 1, True, (1, 2), math.inf]
    write_sheet(tmp_path / name, [["label", "value"], *([label, None] for label in labels)])
    sheet = read(tmp_path / name)
    assert [could_be(cells[0], labels) for _, cells in sheet.rows] == [[i] for i in range(len(labels))]
    assert sheet.numbers(1) == [None] * len(labels)
    assert zipfile.is_zipfile(tmp_path / name) == (name != "plate.csv")
    assert os.listdir(tmp_path) == [name]


def test_a_workbook_holds_text_as_text_and_numbers_as_numbers(tmp_path):
    write_sheet(tmp_path / "a.xlsx", [["value"], ["007"], ["=A1"], [7], [0.5], [True], [10**16 + 1]])
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "a.xlsx").active.rows][1:]
    assert [cell.value for cell in cells] == ["007", "=A1", 7, 0.5, True, "10000000000000001"]
    assert [cell.data_type for cell in cells] == list("ssnnbs")
    assert [cells[0] for _, cells in read(tmp_path / "a.xlsx").rows][:5] == ["007", "=A1", "7", "0.5", "TRUE"]


def test_csv_text_is_read_from_a_file_named_xlsx(tmp_path):
    (tmp_path / "old.xlsx").write_text("salt,value\nKCl,3.5\n")
    assert read(tmp_path / "old.xlsx").numbers(1) == [3.5]


def test_a_number_cell_is_never_ambiguous_and_rows_keep_their_numbers(tmp_path):
    rows = [["Day 1"], [], ["day", "value"], [datetime.date(2024, 3, 1), 1.234], [], ["x", "2,5"]]
    sheet = read(workbook(tmp_path / "a.xlsx", data=rows))
    assert sheet.numbers(1) == [1.234, 2.5]
    assert [(number, cells[0]) for number, cells in sheet.rows] == [(4, "2024-03-01"), (6, "x")]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (datetime.date(2024, 5, 3), "2024-05-03 is a date"),
        (True, "'TRUE' is no value"),
        ("#DIV/0!", "'#DIV/0!' is no value"),
        ("=1+2", r"the formula =1\+2 has no result"),
        ("1,234", "1,234 is ambiguous"),
    ],
)
def test_a_cell_that_is_no_value_is_refused_with_its_row(tmp_path, cell, message):
    sheet = read(workbook(tmp_path / "a.xlsx", data=[["value"], [1], [cell]]))
    with pytest.raises(InputError, match=f"a.xlsx, row 3: {message}"):
        sheet.numbers(0)


def test_a_formula_gives_its_saved_result_but_not_a_placeholder(tmp_path):
    path = workbook(tmp_path / "a.xlsx", data=[["x", "value"], ["a", "=1-1"], ["b", '=""']])
    edit_xml(path, "xl/worksheets/sheet1.xml", r"<f>1-1</f><v ?/>", "<f>1-1</f><v>0</v>")
    edit_xml(path, "xl/worksheets/sheet1.xml", r'<c r="B3"', '<c r="B3" t="str"')
    with pytest.raises(InputError, match="row 2: the formula =1-1 has no result"):
        read(path).numbers(1)
    edit_xml(path, "xl/workbook.xml", r' fullCalcOnLoad="1"', "")
    assert read(path).numbers(1) == [0, None]


def test_rows_beyond_the_stated_size_of_a_sheet_are_read(tmp_path):
    path = workbook(tmp_path / "a.xlsx", data=[["x", "value"], ["a", 1], ["b", 2]])
    edit_xml(path, "xl/worksheets/sheet1.xml", "A1:B3", "A1:B2")
    assert read(path).numbers(1) == [1, 2]


def test_the_one_visible_sheet_with_a_table_is_read(tmp_path):
    path = workbook(tmp_path / "a.xlsx", notes=[["Ask first"]], hidden=[["value"], [1]], data=[["value"], [2]])
    assert read(path).numbers(0) == [2]
    workbook(path, monday=[["value"], [1]], tuesday=[["value"], [2]])
    with pytest.raises(InputError, match="sheets 'monday', 'tuesday'; hide or delete"):
        read(path)


def test_other_and_damaged_workbooks_are_refused_with_advice(tmp_path):
    whole = workbook(tmp_path / "a.xlsx", data=[["value"], [1]]).read_bytes()
    with pytest.raises(InputError, match="holds more than"):
        read(tmp_path / "a.xlsx", max_bytes=len(whole))
    (tmp_path / "cut.xlsx").write_bytes(whole[:-100])
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", "<document/>")
    for name in ("cut.xlsx", "old.xls", "a.ods"):
        with pytest.raises(InputError, match=f"{name} is .*or as CSV"):
            read(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "row", "message"),
    [
        ("a.xls", ["x"], "end the name in .xlsx or .csv"),
        ("a.xlsx", ["\x07"], "cannot hold the text"),
        ("a.xlsx", [0] * 20_000, "16,384 columns"),
        ("missing/a.csv", ["x"], "does not exist"),
    ],
)
def test_what_cannot_be_written_is_refused(tmp_path, name, row, message):
    with pytest.raises(InputError, match=message):
        write_sheet(tmp_path / name, [row])
    assert not os.listdir(tmp_path)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.xlsx").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="cannot be written: No space"):
        write_sheet(tmp_path / "a.xlsx", [["value"]])
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.xlsx": "old"}
