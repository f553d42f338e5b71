"""Tables that people fill in. `read_sheet` and `write_sheet` serve CSV files and workbooks alike."""

from gomea_bench.sheets.cells import as_number, cell_of, could_be, tidy
from gomea_bench.sheets.reading import FAILED, Sheet, read_sheet
from gomea_bench.sheets.writing import check_writable, csv_text, write_sheet

__all__ = [
    "FAILED",
    "Sheet",
    "as_number",
    "cell_of",
    "check_writable",
    "could_be",
    "csv_text",
    "read_sheet",
    "tidy",
    "write_sheet",
]
