"""Reading a table from a CSV file or a workbook. What is ambiguous in it is refused, with its row."""

import csv
import io
import itertools
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from gomea_bench.errors import InputError
from gomea_bench.sheets import workbooks
from gomea_bench.sheets.cells import NUMBER, tidy
from gomea_bench.sheets.workbooks import DateCell, NumberCell, NumberedRow, UncomputedFormula
from gomea_bench.text import as_cell, decode, long_cells, read_bytes

MAX_BYTES = 256 << 20
FAILED = ("failed", "fail", "nan")  # what a person may write for a measurement that failed

_DELIMITERS = ",;\t|"
_MAX_TITLE_ROWS = 100  # how far down the header may be
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)  # 1,234 is 1234 or 1.234

HeaderTest = Callable[[list[str]], bool]


@dataclass
class Sheet:
    """A table that was read. All cells are text.

    Attributes:
        path: The file.
        names: The names of the columns. Columns without a name are left out.
        header_row: The number of their row in the file.
        rows: The rows that are not empty, each with its number in the file and a cell for each name.
    """

    path: Path
    names: list[str]
    rows: list[NumberedRow]
    header_row: int = 1

    def error(self, row: int, message: object) -> InputError:
        return InputError(f"{self.path}, row {row}: {message}")

    def column(self, name: str) -> int | None:
        """The index of a column, or None. Case and spacing count only where they tell two columns apart."""
        exact = [i for i, each in enumerate(self.names) if each in (name, as_cell(name))]
        found = exact or [i for i, each in enumerate(self.names) if tidy(each) == tidy(name)]
        if len(found) > 1:
            raise InputError(f"{self.path} has the column {name!r} twice; remove one")
        return found[0] if found else None

    def numbers(self, column: int, also: tuple[str, ...] = FAILED) -> list[float | None]:
        """The values of a column.

        Args:
            column: Its index.
            also: The words that stand for a missing value, in lower case.

        Returns:
            For each row a number, None for an empty cell, or NaN for one of the words.

        Raises:
            InputError: A cell holds something else, or a number such as 1,234 that can be read in two ways.
        """
        cells = [row[column] for _, row in self.rows]
        texts = [tidy(cell).replace("−", "-") for cell in cells]
        decimal_marks = _decimal_marks(texts)
        values: list[float | None] = []
        for (row, _), cell, text in zip(self.rows, cells, texts, strict=True):
            if not text:
                values.append(None)
            elif text in also:
                values.append(math.nan)
            elif isinstance(cell, NumberCell):
                values.append(float(cell))
            elif not NUMBER.fullmatch(text):
                raise self.error(row, _why_no_value(cell))
            elif (match := _MAYBE_THOUSANDS.fullmatch(text)) and decimal_marks != {match[1]}:
                either = f"{text.replace(match[1], '')} or {text.replace(',', '.')}0"
                raise self.error(row, f"{text} is ambiguous; write {either}")
            else:
                values.append(float(text.replace(",", ".")))
        return values

    def doubt_about_points(self, column: int) -> str | None:
        """A warning if a column has whole numbers, and points only where they could also group thousands.

        Raises:
            InputError: One of those ends in 0, as 1.200 beside 5 does. Decimals are hardly ever written so.
        """
        written = [(row, cells[column]) for row, cells in self.rows if not isinstance(cells[column], NumberCell)]
        with_point = [(row, cell) for row, cell in written if "." in cell]
        has_whole_number = any(cell.lstrip("+-").isdecimal() for _, cell in written)
        if not (with_point and has_whole_number and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in with_point)):
            return None
        for row, cell in with_point:
            if cell.endswith("0"):
                raise self.error(row, f"{cell} is ambiguous; write {cell.replace('.', '')} or {cell}0")
        row, cell = with_point[0]
        return f"the point of {cell} in row {row} is read as a decimal point; if it groups thousands, remove it"


def _decimal_marks(texts: list[str]) -> set[str]:
    """The marks that some number certainly uses as its decimal mark; the point, if no number shows one."""
    unambiguous = [text for text in texts if NUMBER.fullmatch(text) and not _MAYBE_THOUSANDS.fullmatch(text)]
    return {mark for text in unambiguous for mark in ".," if mark in text} or {"."}


def _why_no_value(cell: str) -> str:
    if isinstance(cell, UncomputedFormula):
        return f"the formula {cell:.40} has no result yet; open the file in a spreadsheet, and save it"
    if isinstance(cell, DateCell):
        return f"{cell} is a date or a time; format the column as numbers, and type the value again"
    return f"{cell!r:.40} is no value; write a number like 1234.5, or 'failed', or leave it empty"


@long_cells()
def read_sheet(path: Path, is_header: HeaderTest, wanted: str, max_bytes: int = MAX_BYTES) -> Sheet:
    """Read a CSV file or a workbook. Its content says which it is, whatever its ending.

    Args:
        path: The file.
        is_header: Whether a row names the columns. Rows above the first such row are a title, and are skipped.
        wanted: The columns that the header needs, in words, for the message if there is none.
        max_bytes: The most that the file may hold, after decompression.

    Raises:
        InputError: It cannot be read, has no header, has one on several sheets, or has a row with too many cells.
    """
    data = read_bytes(path, max_bytes)
    if workbooks.is_workbook(data):
        table = _table_in_workbook(workbooks.read_worksheets(data, path, max_bytes), is_header, path)
    else:
        table = _table_in_csv(decode(data, path), is_header, path)
    if table is None:
        raise InputError(f"{path} has no row that names its columns; it needs {wanted}")
    return _read_rows(table, path)


@long_cells()
def sheet_in_text(text: str, is_header: HeaderTest, path: Path) -> Sheet | None:
    """As `read_sheet`, for CSV text that has been read from `path` already. None if it has no header."""
    table = _table_in_csv(text, is_header, path)
    return _read_rows(table, path) if table else None


@dataclass
class _Table:
    """A header that was found, and the rows below it, which are still to be read."""

    header_row: int
    header: list[str]
    rows: Iterator[NumberedRow]


def _read_rows(table: _Table, path: Path) -> Sheet:
    named = [i for i, name in enumerate(table.header) if name]
    sheet = Sheet(path=path, names=[table.header[i] for i in named], rows=[], header_row=table.header_row)
    for number, cells in table.rows:
        if not any(cells) or cells == table.header:  # files that were joined repeat their header
            continue
        if any(cells[named[-1] + 1 :]):
            fix = "name every column, and if a value has a decimal comma, write it like 1234.5"
            raise sheet.error(number, f"it has more cells than there are columns; {fix}")
        sheet.rows.append((number, [cells[i] if i < len(cells) else "" for i in named]))
    return sheet


def _find_table(rows: Iterator[NumberedRow], is_header: HeaderTest) -> _Table | None:
    for number, cells in itertools.islice(rows, _MAX_TITLE_ROWS):
        if is_header(cells):
            return _Table(header_row=number, header=cells, rows=rows)
    return None


def _table_in_workbook(worksheets: dict[str, list[NumberedRow]], is_header: HeaderTest, path: Path) -> _Table | None:
    tables = {title: table for title, rows in worksheets.items() if (table := _find_table(iter(rows), is_header))}
    if len(tables) > 1:
        titles = ", ".join(map(repr, tables))
        raise InputError(f"{path} has a table on each of the sheets {titles}; hide or delete all but one")
    return next(iter(tables.values()), None)


def _table_in_csv(text: str, is_header: HeaderTest, path: Path) -> _Table | None:
    """Try each delimiter. The one that gives the earliest header wins, and among those the one with most names."""
    tables = []
    for delimiter in _DELIMITERS:
        try:
            table = _find_table(_csv_rows(text, delimiter, path), is_header)
        except InputError:
            continue
        if table:
            tables.append(table)
    return min(tables, key=lambda table: (table.header_row, -sum(map(bool, table.header))), default=None)


def _csv_rows(text: str, delimiter: str, path: Path) -> Iterator[NumberedRow]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}; check its quotes") from None
