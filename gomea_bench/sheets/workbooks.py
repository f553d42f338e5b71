"""Excel workbooks (.xlsx), through openpyxl.

Every cell is read as text, as from a CSV file. Three subclasses of `str` keep what only a workbook knows about a cell.
"""

import datetime
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from gomea_bench.errors import InputError
from gomea_bench.text import ZIP_SIGNATURE, too_large

NumberedRow = tuple[int, list[str]]  # a row's number in the file, from 1, and its cells

_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # of .xls files, and of workbooks that have a password
_SAVE_AGAIN = "save it as an Excel workbook (.xlsx) without a password, or as CSV"
# Excel's own limits
_MAX_ROWS = 1_048_576
_MAX_COLUMNS = 16_384
_MAX_CHARACTERS = 32_767
_SIGNIFICANT_DIGITS = 15
_TEXT_FORMAT = "@"
_UNWRITABLE_CHARACTER = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class NumberCell(str):
    """A cell that is stored as a number, so its point is certainly a decimal point."""


class DateCell(str):
    """A date or a time, in ISO 8601."""


class UncomputedFormula(str):
    """The text of a formula whose result is not in the file, because no spreadsheet has opened and saved it."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP_SIGNATURE, _OLD_OFFICE_SIGNATURE))


def read_worksheets(data: bytes, path: Path, max_bytes: int) -> dict[str, list[NumberedRow]]:
    """The rows that are not empty, for each visible worksheet by its title.

    Args:
        data: The content of the file.
        path: Its name, for messages.
        max_bytes: The most that it may hold, after decompression.

    Raises:
        InputError: It is too large, damaged, or another kind of file.
    """
    if data.startswith(_OLD_OFFICE_SIGNATURE):
        raise InputError(f"{path} is an old .xls workbook, or has a password; {_SAVE_AGAIN}")
    try:
        with warnings.catch_warnings():
            # openpyxl warns about styles and extensions that it would lose on saving, and nothing is saved here.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read_worksheets(data, path, max_bytes)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{path} is damaged, or is no .xlsx workbook ({error!s:.100}); {_SAVE_AGAIN}") from None


def _read_worksheets(data: bytes, path: Path, max_bytes: int) -> dict[str, list[NumberedRow]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > max_bytes:
            raise too_large(path, max_bytes)
        # Libraries that write formulas cannot compute them. They store 0, and set this flag for the spreadsheet.
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        zeros_are_placeholders = re.search(rb'fullCalcOnLoad="(1|true)"', settings) is not None
    # openpyxl gives either a formula or its result, so the file is opened once for each.
    results = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas = load_workbook(io.BytesIO(data), read_only=True)
    worksheets = {
        sheet.title: list(_rows(sheet, formulas[sheet.title], zeros_are_placeholders))
        for sheet in results.worksheets
        if sheet.sheet_state == "visible"
    }
    if not worksheets:
        raise InputError(f"{path} has no visible sheet; {_SAVE_AGAIN}")
    return worksheets


def _rows(results: Any, formulas: Any, zeros_are_placeholders: bool) -> Iterator[NumberedRow]:
    # Some programs state too small a size for a sheet, and openpyxl would drop the rest.
    results.reset_dimensions()
    formulas.reset_dimensions()
    for number, (result_row, formula_row) in enumerate(zip(results.rows, formulas.rows, strict=True), start=1):
        cells: list[str] = []
        for result, formula in zip(result_row, formula_row, strict=True):
            has_no_result = result.value is None and result.data_type != "str"  # "str" is a result of empty text
            is_placeholder = zeros_are_placeholders and result.value == 0
            if formula.data_type == "f" and (has_no_result or is_placeholder):
                cells.append(UncomputedFormula(getattr(formula.value, "text", formula.value)))
            else:
                cells.append(_as_text(result.value))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):  # also an error, such as #DIV/0!
        return value.strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return NumberCell(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return DateCell(value.date())
    return DateCell(value)


def workbook_bytes(rows: Sequence[Sequence[Any]], path: Path) -> bytes:
    """A workbook of one sheet, whose first row stays in view.

    Args:
        rows: Cells that are text, numbers, booleans or None.
        path: The file's name, for messages.

    Raises:
        InputError: A workbook cannot hold these rows.
    """
    from openpyxl import Workbook

    if len(rows) > _MAX_ROWS or any(len(row) > _MAX_COLUMNS for row in rows):
        limit = f"{_MAX_ROWS:,} rows and {_MAX_COLUMNS:,} columns"
        raise InputError(f"{path}: a workbook holds at most {limit}; write a .csv file")
    book = Workbook()
    sheet = book.worksheets[0]
    sheet.freeze_panes = "A2"
    for row_number, row in enumerate(rows, start=1):
        for column_number, value in enumerate(row, start=1):
            if value is not None and value != "":
                _write_cell(sheet.cell(row_number, column_number), value, path)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _write_cell(cell: Any, value: Any, path: Path) -> None:
    if isinstance(value, bool) or _excel_keeps_exactly(value):
        cell.value = value
        return
    text = str(value)
    if len(text) > _MAX_CHARACTERS or _UNWRITABLE_CHARACTER.search(text):
        raise InputError(f"{path}: a workbook cannot hold the text {text!r:.60}; write a .csv file")
    cell.value = text
    cell.data_type = "s"  # openpyxl has taken "=A1" for a formula, and "#N/A" for an error
    cell.number_format = _TEXT_FORMAT  # so that it stays text when someone edits it


def _excel_keeps_exactly(value: Any) -> bool:
    if isinstance(value, int):
        return abs(value) < 10**_SIGNIFICANT_DIGITS
    return isinstance(value, float) and math.isfinite(value) and float(f"{value:.{_SIGNIFICANT_DIGITS}g}") == value
