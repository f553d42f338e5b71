"""Read a checkpoint of any format, also after an editor or a spreadsheet has saved it."""

import contextlib
import csv
import json
import math
import re
import zlib
from base64 import urlsafe_b64decode
from decimal import Decimal
from pathlib import Path
from typing import Any

from gomea_bench.checkpoints import words
from gomea_bench.checkpoints.format import MARK, VERSION, Contents, Dialect
from gomea_bench.checkpoints.records import Kind, Record
from gomea_bench.errors import InputError
from gomea_bench.garbage import without_collection
from gomea_bench.measuring.record import Evaluation
from gomea_bench.text import encoding_of, long_cells

_FIRST_LINE = re.compile(r"gomea-bench\s+checkpoint\s+(\d+)\s+(.*)", re.IGNORECASE | re.DOTALL)
_COLUMNS = re.compile(r"(?i)solution[\"' \xa0]*([^\w\"' \xa0])\W*value\W+violation\W+check(\W+note)?")
_WORD = re.compile(r"(?<![\w-])gb[\w-]{30,}", re.ASCII)
_CHECK = 3  # the column of the word, after the solution, the value and the violation
_BLANK = " \t\0\x1a\xa0"
_SPREADSHEET_DIGITS = 15  # of a long number, it keeps no more
_WORDS_IN_FIRST_LINE = 5
_MAX_IDENTITY_BYTES = 2**28
_START_BYTES = 4096


def read_log(path: Path) -> Contents:
    try:
        return parse(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"the checkpoint {path} cannot be read: {error.strerror}") from None


def is_log(path: Path) -> bool:
    """Whether a file starts as a checkpoint does."""
    try:
        with path.open("rb") as file:
            start = file.read(_START_BYTES)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    return "gomea-bench checkpoint" in start.decode(encoding_of(start), "replace")


def logged_seed(path: Path) -> int | None:
    return (read_log(path).identity or {}).get("seed") if path.is_file() else None


@long_cells()
@without_collection()
def parse(path: Path, data: bytes) -> Contents:
    """The contents of a file's bytes.

    Raises:
        InputError: It is no checkpoint, or a row is damaged or has been edited.
    """
    mark = MARK.encode()
    if mark.startswith(data) or (data.startswith(mark) and len(data.split(maxsplit=9)) <= _WORDS_IN_FIRST_LINE):
        return Contents()  # a crash tore its first line, so it holds no value
    encoding = encoding_of(data)
    text = data.decode(encoding, "replace").replace("\ufeff", "")
    lines = re.split(r"\r*\n|\r", text) if "\r" in text else text.split("\n")
    line_end = re.search(r"\r?\n|\r", text)
    header, columns = next(((i, found) for i, line in enumerate(lines) if (found := _COLUMNS.search(line))), (0, None))
    dialect = Dialect(
        encoding=encoding,
        newline=line_end[0] if line_end else "\n",
        delimiter=columns[1] if columns else ",",
        has_notes=bool(columns and columns[2]),
    )
    version, identity = _identity(path, lines[:header], dialect.delimiter)
    contents = Contents(
        version=version, identity=identity, whole_bytes=len(data), dialect=dialect, is_open_ended=bool(lines[-1])
    )
    by_number: dict[int, Record] = {}  # rows may have been sorted, or pasted twice
    for line_number, line in enumerate(lines[header + 1 :], header + 2):
        cells = _cells(line, dialect.delimiter)
        record = _as_written(cells) or _as_resaved(cells)
        if record is None and version == 1 and not _WORD.search(line):
            record = _of_format_1(cells, identity.get("size", 0), len(by_number))
        if record and by_number.setdefault(record.number, record).solution == record.solution:
            continue
        if not "".join(cells).strip(_BLANK) or _COLUMNS.search(line[:80]):
            continue
        if record or line_number < len(lines) or not _is_torn(cells, version):
            raise InputError(
                f"{path}, line {line_number} is damaged, or has been edited. The file is left as it is; restore that "
                "line, or delete it to go on without its value"
            )
        last_end = dialect.newline[-1].encode(encoding)
        contents.whole_bytes = data.rfind(last_end) + len(last_end)
        contents.is_open_ended = False
    contents.records = [by_number[number] for number in sorted(by_number)]
    return contents


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def _identity(path: Path, lines: list[str], delimiter: str) -> tuple[int, dict[str, Any]]:
    """The format and the identity, from the lines above the header."""
    for line in lines:
        unquoted = ",".join(next(csv.reader([line], delimiter=delimiter), []))
        for found in filter(None, map(_FIRST_LINE.search, (line, unquoted))):
            version = int(found[1])
            if version > VERSION:
                raise InputError(
                    f"{path} is a checkpoint of format {version}, and is left as it is; upgrade gomea-bench"
                )
            with contextlib.suppress(ValueError, TypeError, zlib.error):
                if version == 1:
                    return 1, dict(json.JSONDecoder().raw_decode(found[2])[0])
                packed = urlsafe_b64decode(re.split(r"[^\w-]", found[2], maxsplit=1)[0] + "==")
                return version, dict(json.loads(zlib.decompressobj().decompress(packed, _MAX_IDENTITY_BYTES)))
    raise InputError(
        f"{path} is not a checkpoint of gomea-bench, or its first two lines have been changed. It is left as it is; "
        "choose another file"
    )


def _as_written(cells: list[str]) -> Record | None:
    """The record of a row whose word is where we put it. Nearly all rows are so, and this needs no search."""
    record = words.decode(cells[_CHECK]) if len(cells) > _CHECK else None
    if record is None:
        return None
    values, violation, _ = record.evaluation
    is_verbatim = cells[0] == record.solution and not violation and cells[2] == "0.0" and cells[1] == repr(values[0])
    return record if (is_verbatim and len(values) == 1) or _is_unedited(cells, record) else None


def _as_resaved(cells: list[str]) -> Record | None:
    """The record of a row that may have gained columns in front, or marks around its word."""
    for column in range(_CHECK, len(cells)):
        if word := _WORD.search(cells[column]):
            record = words.decode(word[0])
            return record if record and _is_unedited(cells[column - _CHECK :], record) else None
    return None


def _is_unedited(cells: list[str], record: Record) -> bool:
    """Whether the cells for people still say what the record does."""
    if cells[0] != record.solution:
        shown = cells[0].strip().lstrip("0")
        true = record.solution.lstrip("0")
        is_number = shown.isdecimal() and true.isdecimal()
        if is_number and (len(shown) != len(true) or shown[:_SPREADSHEET_DIGITS] != true[:_SPREADSHEET_DIGITS]):
            return False
    values, violation, _ = record.evaluation
    if len(values) == 1:
        return _shows(cells[1], values[0]) and _shows(cells[2], violation)
    numbers = cells[1].split()
    return len(numbers) == len(values) and all(map(_shows, numbers, values)) and _shows(cells[2], violation)


def _shows(cell: str, value: float) -> bool:
    """Whether a cell could be a spreadsheet's form of a value."""
    if cell == repr(value):
        return True
    try:
        shown = Decimal(cell.strip().replace(",", ".").replace("−", "-"))
    except ArithmeticError:
        return True
    if not shown.is_finite() or not math.isfinite(value):
        return not shown.is_finite()
    last_digit = 10.0 ** min(300, int(shown.as_tuple().exponent))
    is_in_thousands = re.fullmatch(r"\W*\d{1,3}[.,]\d{3}\s*", cell) and abs(1000 * float(shown) - value) <= 0.5
    return bool(is_in_thousands) or abs(float(shown) - value) <= 0.51 * last_digit + 1e-9 * abs(value)


def _of_format_1(cells: list[str], size: int, number: int) -> Record | None:
    """Undo what a spreadsheet does to short solutions and round values. The checksum confirms the guess."""
    with contextlib.suppress(ValueError):
        solution, *numbers, check = (cell.strip() for cell in cells[: _CHECK + 1])
        value, violation = (float(each.replace(",", ".")) for each in numbers)
        solution = solution if " " in solution else solution.zfill(size)
        crc = f"{zlib.crc32(f'{solution},{value!r},{violation!r}'.encode()):08x}"
        # A spreadsheet takes a checksum like 12e34567 for a number.
        if check.lower().zfill(8) == crc or math.isclose(float(check.replace(",", ".")), float(crc), rel_tol=1e-2):
            return Record(Kind.ANSWER, solution, Evaluation((value,), violation), number)
    return None


def _is_torn(cells: list[str], version: int) -> bool:
    """Whether a last line without an end is the start of a row as we write them."""
    if len(cells) <= _CHECK:
        return True
    check = cells[_CHECK].strip("\0")
    starts_a_word = words.PREFIX.startswith(check[: len(words.PREFIX)]) and not words.decode(check)
    starts_a_checksum = version == 1 and re.fullmatch("[0-9a-f]{1,7}", check)
    return len(cells) == _CHECK + 1 and bool(starts_a_word or starts_a_checksum)
