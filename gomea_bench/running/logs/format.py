"""A checkpoint's file: CSV, under one comment line that says what run it belongs to.

A spreadsheet rounds values, and takes 0011 for eleven. So the cells are for people, and each row's `check` is one word
that holds the whole record. Rows that are no evaluations start with #. In format 1, `check` was only a checksum.
"""

import contextlib
import csv
import io
import json
import math
import re
import struct
import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from dataclasses import dataclass, field
from decimal import Decimal
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

from gomea_bench.errors import InputError
from gomea_bench.running.costly.measuring import Measured
from gomea_bench.text import as_cell, encoding_of, long_cells

VERSION = 2
_MARK = "# gomea-bench checkpoint "
_FIRST_LINE = re.compile(r"gomea-bench\s+checkpoint\s+(\d+)\s+(.*)", re.IGNORECASE | re.DOTALL)
_COLUMNS = re.compile(r"(?i)solution[\"' \xa0]*([^\w\"' \xa0])\W*value\W+violation\W+check(\W+note)?")
_WORD = re.compile(r"(?<![\w-])gb[\w-]{30,}", re.ASCII)
_HEAD = struct.Struct("<BIBId")  # the kind, its number, the count of values, the solution's length, the violation
_PACKED = 128  # in the kind: the solution is bits
_NOTE_LENGTH = 300


class Kind(IntEnum):
    ANSWER = 0  # a counted evaluation
    FINAL = 1  # a fresh measurement of a final solution, under noise
    ASKED = 2
    GIVEN = 3  # told without having been asked for
    OVERDUE = 4  # the algorithm has stopped waiting for this one
    RESTART = 5  # what is above became history; the solution is the new revision
    HISTORY = 6


MEASURED = Kind.ANSWER, Kind.GIVEN, Kind.HISTORY


class Record(NamedTuple):
    kind: Kind
    solution: str  # as `as_text` writes it
    measured: Measured = Measured(math.nan)


@dataclass
class Contents:
    version: int = VERSION
    identity: dict[str, Any] | None = None  # None in a new file
    records: list[Record] = field(default_factory=list)
    count: int = 0  # the number of the next record
    whole: int = 0  # the bytes before a record that a crash has torn
    # Rows are appended in the form in which the file was last saved.
    encoding: str = "utf-8"
    newline: str = "\n"
    delimiter: str = ","
    has_notes: bool = True
    is_open_ended: bool = False  # the last line lacks its end

    def row(self, record: Record, shown: str | None = None) -> bytes:
        """The next row. `shown` is the solution for people, if that is not its text."""
        value, violation, failure = record.measured
        values = value if isinstance(value, tuple) else (value,)
        cells = [shown or record.solution, " ".join(repr(float(each)) for each in values), repr(float(violation))]
        if record.kind != Kind.ANSWER:
            cells[0], shown = f"# {record.kind.name.lower()} {record.solution}", None
        note = " ".join((failure or "").split())[:_NOTE_LENGTH]
        plain = note.replace("#", "no. ")  # for readers that skip comments
        cells += [_encode(record, self.count, values, note), *[as_cell(plain)] * self.has_notes]
        if shown or note:
            csv.writer(out := io.StringIO(), delimiter=self.delimiter, lineterminator="").writerow(cells)
        line = self.newline * self.is_open_ended + (out.getvalue() if shown or note else self.delimiter.join(cells))
        self.count, self.is_open_ended = self.count + 1, False
        return (line + self.newline).encode(self.encoding, "replace")


def heading(identity: dict[str, Any]) -> bytes:
    packed = urlsafe_b64encode(zlib.compress(json.dumps(identity).encode())).decode()
    return f"{_MARK}{VERSION} {packed}\nsolution,value,violation,check,note\n".encode()


def _encode(record: Record, number: int, values: tuple[float, ...], note: str) -> str:
    text = record.solution
    is_bits = bool(text) and not text.strip("01")
    solution = int(text, 2).to_bytes((len(text) + 7) // 8) if is_bits else text.encode()
    body = _HEAD.pack(record.kind + _PACKED * is_bits, number, len(values), len(text), record.measured.violation)
    body += struct.pack(f"<{len(values)}d", *values) + solution + note.encode(errors="replace")
    return "gb" + urlsafe_b64encode(body + zlib.crc32(body).to_bytes(4)).decode().rstrip("=")


def _decode(word: str) -> tuple[int, Record] | None:
    try:
        data = urlsafe_b64decode(word[2:] + "==")
    except ValueError:
        return None
    if zlib.crc32(body := data[:-4]) != int.from_bytes(data[-4:]) or len(body) < _HEAD.size:
        return None
    kind, number, count, length, violation = _HEAD.unpack_from(body)
    values, start = struct.unpack_from(f"<{count}d", body, _HEAD.size), _HEAD.size + 8 * count
    end = start + ((length + 7) // 8 if kind & _PACKED else length)
    text = f"{int.from_bytes(body[start:end]):0{length}b}" if kind & _PACKED else body[start:end].decode()
    measured = Measured(values[0] if count == 1 else values, violation, body[end:].decode() or None)
    return number, Record(Kind(kind & ~_PACKED), text, measured)


def _shows(cell: str, value: Any) -> bool:
    """Whether a cell could be a spreadsheet's form of a value, and so was not edited."""
    if isinstance(value, tuple):
        return len(words := cell.split()) == len(value) and all(map(_shows, words, value))
    if cell == repr(value):
        return True
    try:
        shown = Decimal(cell.strip().replace(",", ".").replace("−", "-"))
    except ArithmeticError:
        return True
    if not shown.is_finite() or not math.isfinite(value):
        return not shown.is_finite()
    unit = 10.0 ** min(300, int(shown.as_tuple().exponent))
    thousands = re.fullmatch(r"\W*\d{1,3}[.,]\d{3}\s*", cell) and abs(1000 * float(shown) - value) <= 0.5
    return bool(thousands) or abs(float(shown) - value) <= 0.51 * unit + 1e-9 * abs(value)


def _is_unedited(cells: list[str], record: Record) -> bool:
    shown, text = cells[0].strip().lstrip("0"), record.solution.lstrip("0")
    same = not (shown.isdecimal() and text.isdecimal()) or (len(shown), shown[:15]) == (len(text), text[:15])
    return same and _shows(cells[1], record.measured.value) and _shows(cells[2], record.measured.violation)


def _of_format_1(cells: list[str], size: int) -> Record | None:
    """Undoes what a spreadsheet does to short solutions and round values; the checksum confirms the guess."""
    with contextlib.suppress(ValueError):
        text, value, violation, check = (cell.strip() for cell in cells[:4])
        text = text if " " in text else text.zfill(size)
        measured = Measured(*(float(each.replace(",", ".")) for each in (value, violation)))  # type: ignore[arg-type]
        crc = f"{zlib.crc32(f'{text},{measured.value!r},{measured.violation!r}'.encode()):08x}"
        if check.lower().zfill(8) == crc or math.isclose(float(check.replace(",", ".")), float(crc), rel_tol=1e-2):
            return Record(Kind.ANSWER, text, measured)
    return None


def _identity(path: Path, lines: list[str], delimiter: str) -> tuple[int, dict[str, Any]]:
    for line in lines:
        for text in (line, ",".join(next(csv.reader([line], delimiter=delimiter), []))):
            if not (found := _FIRST_LINE.search(text)):
                continue
            if (version := int(found[1])) > VERSION:
                raise InputError(
                    f"{path} is a checkpoint of format {version}, and is left as it is; upgrade gomea-bench"
                )
            with contextlib.suppress(ValueError, TypeError, zlib.error):
                if version == 1:
                    return 1, dict(json.JSONDecoder().raw_decode(found[2])[0])
                packed = re.split(r"[^\w-]", found[2], maxsplit=1)[0] + "=="
                return version, dict(json.loads(zlib.decompressobj().decompress(urlsafe_b64decode(packed), 2**28)))
    raise InputError(
        f"{path} is not a checkpoint of gomea-bench, or its first two lines have been changed. It is left as it is; "
        "choose another file"
    )


@long_cells()
def parse(path: Path, data: bytes) -> Contents:
    if _MARK.encode().startswith(data) or (data.startswith(_MARK.encode()) and len(data.split()) <= 5):
        return Contents()  # a crash tore its first line, so it holds no value
    encoding = encoding_of(data)
    text = data.decode(encoding, "replace").replace("\ufeff", "")
    lines, ends = re.split(r"\r*\n|\r", text), re.search(r"\r?\n|\r", text)
    first, columns = next(((i, m) for i, line in enumerate(lines) if (m := _COLUMNS.search(line))), (0, None))
    delimiter = columns[1] if columns else ","
    version, identity = _identity(path, lines[:first], delimiter)
    found = Contents(version, identity, [], 0, len(data), encoding, ends[0] if ends else "\n", delimiter)
    found.has_notes, found.is_open_ended = bool(columns and columns[2]), bool(lines[-1])
    numbered: dict[int, Record] = {}
    for place, line in enumerate(lines[first + 1 :], first + 2):
        cells = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if '"' in line
            else line.split(delimiter)
        )
        if not "".join(cells).strip(" \t\0\x1a\xa0") or _COLUMNS.search(cells[0][:9] and line[:80]):
            continue
        at = next((i for i in range(3, len(cells)) if _WORD.search(cells[i])), None)
        word = _WORD.search(cells[at]) if at else None
        if at and word and (decoded := _decode(word[0])) and _is_unedited(cells[at - 3 :], decoded[1]):
            if numbered.setdefault(*decoded).solution == decoded[1].solution:
                continue
        elif version == 1 and not word and (record := _of_format_1(cells, identity.get("size", 0))):
            numbered[len(numbered)] = record
            continue
        elif place == len(lines) and _is_torn(cells, bool(word and _decode(word[0])), version):
            end = found.newline[-1].encode(encoding)
            found.whole, found.is_open_ended = data.rfind(end) + len(end), False
            continue
        raise InputError(
            f"{path}, line {place} is damaged, or has been edited. The file is left as it is; restore that line, or "
            "delete it to go on without its value"
        )
    found.records, found.count = [numbered[i] for i in sorted(numbered)], max(numbered, default=-1) + 1
    return found


def _is_torn(cells: list[str], is_whole: bool, version: int) -> bool:
    """Whether a last line without an end is the start of a row as we write them."""
    check = cells[3].strip("\0") if len(cells) == 4 else ""
    starts = "gb".startswith(check[:2]) or (version == 1 and bool(re.fullmatch("[0-9a-f]{1,7}", check)))
    return len(cells) <= 4 and starts and not is_whole
