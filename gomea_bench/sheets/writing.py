"""Writing a table as a CSV file or a workbook."""

import csv
import io
import os
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from gomea_bench.errors import InputError
from gomea_bench.sheets import workbooks
from gomea_bench.sheets.cells import cell_of
from gomea_bench.variables import storable

_UNWRITTEN_ENDINGS = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers")


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    """Rows as the text of a CSV file. None is an empty cell, and text that looks like a formula gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(["" if value is None else cell_of(value) for value in row] for row in rows)
    return text.getvalue()


def check_writable(path: Path) -> None:
    """Refuse a path that `write_sheet` would refuse for its name alone, before any work is done for it."""
    if path.suffix.lower() in _UNWRITTEN_ENDINGS:
        raise InputError(f"{path}: {path.suffix} files cannot be written; end the name in .xlsx or .csv")
    if not path.parent.is_dir():
        raise InputError(f"the folder {path.parent} does not exist; make it, or choose another file")


def write_sheet(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    """Write a workbook if the name ends in .xlsx, and a CSV file otherwise. A failed write changes nothing.

    Args:
        path: The file. One that exists is replaced.
        rows: The header and the rows. None is an empty cell. In a workbook, text stays text, even "007" or "=A1".

    Raises:
        InputError: The file cannot be written, or a workbook cannot hold the rows.
    """
    check_writable(path)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        content = _content(path, rows)  # openpyxl uses temporary files, so a full disk can show here too
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}") from None
    finally:
        if draft.exists():
            draft.unlink()


def _content(path: Path, rows: Iterable[Sequence[Any]]) -> bytes:
    if path.suffix.lower() == ".xlsx":
        return workbooks.workbook_bytes([[storable(value) for value in row] for row in rows], path)
    text = csv_text(rows)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel knows UTF-8 only by its byte order mark
