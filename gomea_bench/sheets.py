"""Tables that people fill in with a spreadsheet. What is ambiguous in them is refused, with its row."""

import csv
import io
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gomea_bench.errors import InputError
from gomea_bench.text import as_cell, long_cells, read_text
from gomea_bench.variables import storable

MAX_BYTES = 256 << 20
FAILED = ("failed", "fail", "nan")
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf|infinity)", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)


def tidy(cell: str) -> str:
    """As names are compared."""
    return " ".join(cell.strip().removeprefix("'").split()).casefold()


def cell_of(label: Any) -> str:
    return as_cell(label) if isinstance(label, str) else str(storable(label))


def _as_number(text: str) -> float | None:
    text = text.replace("−", "-")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def could_be(cell: str, labels: list[Any]) -> list[int]:
    """The places of the labels that a spreadsheet may have made this cell from: it saves "01" as 1, True as TRUE."""
    text, number = tidy(cell), _as_number(tidy(cell))
    forms = [tidy(cell_of(label)) for label in labels]
    near = [
        number is not None and (own := _as_number(form)) is not None and math.isclose(own, number) for form in forms
    ]
    return [i for i, form in enumerate(forms) if form == text or near[i] or (labels[i] is None and not text)]


@dataclass
class Sheet:
    path: Path
    names: list[str]
    rows: list[tuple[int, list[str]]]  # each with its number in the file, and a cell for each name

    def error(self, row: int, message: object) -> InputError:
        return InputError(f"{self.path}, row {row}: {message}")

    def column(self, name: str) -> int | None:
        exact = [i for i, each in enumerate(self.names) if each == as_cell(name) or each == name]
        found = exact or [i for i, each in enumerate(self.names) if tidy(each) == tidy(name)]
        if len(found) > 1:
            raise InputError(f"{self.path} has the column {name!r} twice; remove one")
        return found[0] if found else None

    def numbers(self, column: int, also: tuple[str, ...] = FAILED) -> list[float | None]:
        """None for an empty cell, and NaN for one of the words `also`."""
        texts = [tidy(cells[column]).replace("−", "-") for _, cells in self.rows]
        numeric = [text for text in texts if _NUMBER.fullmatch(text)]
        sure = {mark for text in numeric for mark in ".," if mark in text and not _GROUPED.fullmatch(text)}
        values: list[float | None] = []
        for (row, cells), text in zip(self.rows, texts, strict=True):
            if not text or text in also:
                values.append(math.nan if text else None)
            elif not _NUMBER.fullmatch(text):
                fix = "write a number like 1234.5, or 'failed', or leave it empty"
                raise self.error(row, f"{cells[column]!r:.40} is no value; {fix}")
            elif (found := _GROUPED.fullmatch(text)) and (sure or {"."}) != {found[1]}:
                either = f"{text.replace(found[1], '')} or {text.replace(',', '.')}0"
                raise self.error(row, f"{text} is ambiguous; write {either}")
            else:
                values.append(float(text.replace(",", ".")))
        return values


@long_cells()
def read_sheet(path: Path, is_header: Callable[[list[str]], bool], wanted: str, max_bytes: int = MAX_BYTES) -> Sheet:
    """The first row that `is_header` names the columns, and those above it are a title."""
    text, found = read_text(path, max_bytes), []
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for _, cells in zip(range(100), reader, strict=False):
                if is_header(names := [cell.strip() for cell in cells]):
                    found.append((reader.line_num, -sum(map(bool, names)), delimiter, names, reader))
                    break
        except csv.Error:
            continue
    if not found:
        raise InputError(f"{path} has no row that names its columns; it needs {wanted}")
    *_, names, reader = min(found, key=lambda each: each[:2])
    used = [i for i, name in enumerate(names) if name]
    sheet = Sheet(path, [names[i] for i in used], [])
    try:
        for cells in reader:
            if not "".join(cells).strip() or [cell.strip() for cell in cells] == names:
                continue
            if any(cell.strip() for cell in cells[used[-1] + 1 :]):
                fix = "if a value has a decimal comma, write it like 1234.5"
                raise sheet.error(reader.line_num, f"it has more cells than there are columns; {fix}")
            sheet.rows.append((reader.line_num, [cells[i].strip() if i < len(cells) else "" for i in used]))
    except csv.Error as error:
        raise sheet.error(reader.line_num, f"{error}; check its quotes") from None
    return sheet
