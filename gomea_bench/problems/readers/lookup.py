"""A table of measured solutions, as a CSV file or a workbook: a column for each variable, and one of values."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gomea_bench.alphabet import MAX_CHOICES, Alphabet
from gomea_bench.errors import InputError, unknown
from gomea_bench.problems.lookup import Lookup
from gomea_bench.problems.problem import Problem
from gomea_bench.sheets import FAILED, Sheet, as_number, read_sheet, tidy
from gomea_bench.sheets.cells import lookalikes, why_no_label, with_one_spelling
from gomea_bench.variables import VALUE, Variables

MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
MAX_BYTES = 100 << 20

_VALUE_NAMES = (VALUE, "fitness")
_MISSING_VALUES = (*FAILED, "na", "n/a", "#n/a", "null")
_SUMMARY_LABELS = ("total", "totals", "grand total", "sum", "average", "mean")
# A column that says how uncertain another one is, such as "sd" or "yield_std".
_SPREAD_NAME = re.compile(r"(?<![a-z])(sd|std|sem|std?[ ._]?(dev|err)|standard (deviation|error))(?![a-z])|^se$|±")
_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,17}")
_FEW_LEVELS = 8  # a numeric variable may have so many labels without looking like a measurement
_MAX_COUNT_SHOWN = 10**9
_HOW_TO_CHOOSE = (
    "Name the column of values with --column, and leave out others with --ignore (column and ignore in Python or a job)"
)


@dataclass
class _Column:
    """A column of labels, in the rows that have a value."""

    name: str
    cells: list[str]
    distinct: list[str]

    @property
    def differs_in_every_row(self) -> bool:
        return len(self.distinct) == len(self.cells) > 2


def read_lookup(path: Path, column: str | None = None, ignore: str | Sequence[str] | None = None) -> Problem:
    """Read a table of measurements.

    Args:
        path: The file.
        column: The column of values. By default it is `value`, `fitness`, or the last one that is not ignored.
        ignore: The columns that are neither variables nor the value.

    Raises:
        InputError: The table is malformed or too large, or it is not clear which column holds the values.
    """
    sheet = read_sheet(path, _is_header, "a name for each variable, and one for the values", MAX_BYTES)
    if len(sheet.rows) > MAX_ROWS or len(sheet.rows) * len(sheet.names) > MAX_CELLS:
        raise InputError(
            f"{path} is past the limit of a table, {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; make it a function"
        )
    ignored = _ignored_columns(sheet, ignore)
    used = [index for index in range(len(sheet.names)) if index not in ignored]
    named_value = _named_value_column(sheet, column, ignored)
    notes: list[str] = []
    value_index = _guess_value_column(sheet, used, notes) if named_value is None else named_value
    value_name = sheet.names[value_index]
    measured, values = _measured_rows(sheet, value_index, notes)

    columns = _variable_columns(measured, [index for index in used if index != value_index], notes)
    if len(columns) > 1:
        notes += _doubts_about_variables(columns)
    variables, codes = _encode(columns)
    solutions, solution_of_row, counts = np.unique(codes, axis=0, return_inverse=True, return_counts=True)
    notes += _notes_on_coverage(counts, possible=math.prod(variables.choices))
    alphabet = Alphabet(np.array(variables.choices))
    table = Lookup(
        size=len(columns),
        alphabet=alphabet if alphabet.width > 1 else None,
        codes=solutions,
        values=np.bincount(solution_of_row.ravel(), values) / counts,
        meaning=f"the table's column {value_name!r}",
    )
    return Problem(
        name=path.name.partition(".")[0],
        objective=table,
        optimum=table.best,
        optimum_status="proven",
        instance=path.name,
        format="lookup",
        warnings=tuple(f"{path.name}: {note}" for note in notes),
        labels=variables,
    )


def _is_header(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1


def _column_index(sheet: Sheet, name: str) -> int:
    index = sheet.column(name)
    if index is None:
        raise InputError(f"{sheet.path}: {unknown('column', name, sheet.names)}")
    return index


def _ignored_columns(sheet: Sheet, ignore: str | Sequence[str] | None) -> set[int]:
    given = [ignore] if isinstance(ignore, str) else () if ignore is None else ignore
    if not isinstance(given, list | tuple | set) or not all(isinstance(name, str) for name in given):
        raise InputError(f'ignore takes the names of columns, like ["sd"], not {ignore!r:.60}')
    names: list[str] = []
    for name in given:
        names += name.split(",") if sheet.column(name) is None else [name]  # as in --ignore run,sd
    return {_column_index(sheet, name) for name in names}


def _named_value_column(sheet: Sheet, column: str | None, ignored: set[int]) -> int | None:
    """The column of values, if the user or its own name says which that is."""
    if column is None:
        candidates = (sheet.column(name) for name in _VALUE_NAMES)
        return next((index for index in candidates if index is not None and index not in ignored), None)
    index = _column_index(sheet, column)
    if index in ignored:
        raise InputError(f"{sheet.path}: {column!r} is both the column of values and ignored; choose one")
    return index


def _guess_value_column(sheet: Sheet, used: list[int], notes: list[str]) -> int:
    """The last column; or, if that holds no number, the only one that looks like measurements."""
    if not used:
        raise InputError(f"{sheet.path}: every column is ignored; keep the variables and the values")
    *others, guess = used
    candidates = [index for index in others if _looks_measured([cells[index] for _, cells in sheet.rows])]
    is_doubtful = bool(candidates) and len(others) > 1
    if sheet.rows and all(as_number(cells[guess]) is None for _, cells in sheet.rows):
        # A column with gaps or "failed" may be values that nobody has measured yet.
        holds_labels = all(tidy(cells[guess]) not in ("", *_MISSING_VALUES) for _, cells in sheet.rows)
        if len(candidates) != 1 or not holds_labels:
            raise InputError(f"{sheet.path}: no row has a number under {sheet.names[guess]!r}. {_HOW_TO_CHOOSE}")
        guess = candidates[0]
        is_doubtful = True
    name = sheet.names[guess]
    if _SPREAD_NAME.search(tidy(name)):
        raise InputError(f"{sheet.path}: the column {name!r} looks like the spread of a measurement. {_HOW_TO_CHOOSE}")
    if is_doubtful:
        notes.append(f"the values are taken from the column {name!r}. To confirm or change that, give column")
    return guess


def _looks_measured(cells: list[str]) -> bool:
    """Whether the cells are numbers that mostly differ, unlike the levels of a variable."""
    distinct = {cell for cell in set(cells) if tidy(cell) not in ("", *_MISSING_VALUES)}
    return 2 * len(distinct) > len(cells) and all(as_number(cell) is not None for cell in distinct)


def _measured_rows(sheet: Sheet, value_index: int, notes: list[str]) -> tuple[Sheet, list[float]]:
    """The sheet with only those rows that have a finite value, and those values."""
    name = sheet.names[value_index]
    if as_number(name) is not None:
        raise InputError(f"{sheet.path} starts with values; add a first row that names the columns")
    numbers = sheet.numbers(value_index, _MISSING_VALUES)
    if doubt := sheet.doubt_about_points(value_index):
        notes.append(doubt)
    if math.inf in numbers or -math.inf in numbers:
        notes.append("rows with an infinite value are left out")
    rows = []
    values = []
    for row, value in zip(sheet.rows, numbers, strict=True):
        if value is not None and math.isfinite(value):
            rows.append(row)
            values.append(value)
    if not rows:
        raise InputError(f"{sheet.path} has no row with a number under {name!r}; name the column of values with column")
    last_number, (last_label, *_) = rows[-1]
    if last_label.lower() in _SUMMARY_LABELS and sum(cells[0] == last_label for _, cells in rows) == 1:
        raise sheet.error(last_number, f"{last_label!r} looks like a sum; remove the row, or move it up")
    return Sheet(path=sheet.path, names=sheet.names, rows=rows), values


def _variable_columns(sheet: Sheet, indices: list[int], notes: list[str]) -> list[_Column]:
    """The checked columns of labels. What the user should know about them is added to `notes`."""
    columns: dict[str, _Column] = {}
    for index in indices:
        name = sheet.names[index]
        cells = with_one_spelling([row[index] for _, row in sheet.rows])
        column = _Column(name=name, cells=cells, distinct=list(dict.fromkeys(cells)))
        if len(column.distinct) > MAX_CHOICES:
            if not column.differs_in_every_row or len(indices) == 1:
                raise InputError(
                    f"{sheet.path}: the column {name!r} has over {MAX_CHOICES} labels; if it is no variable, ignore it"
                )
            notes.append(f"the column {name!r} differs in every row, so it is no variable, and is left out")
            continue
        if name in columns:
            raise InputError(f"{sheet.path} has the column {name!r} twice; rename or remove one")
        if tidy(name) == VALUE:
            raise InputError(f"{sheet.path}: a variable cannot be called {name!r}; rename that column, or ignore it")
        for label in column.distinct:
            if fault := why_no_label(label):
                row_number, _ = sheet.rows[cells.index(label)]
                advice = "; give it a label, such as none, or ignore the column" if not label else ""
                raise sheet.error(row_number, f"the cell under {name!r} {fault}{advice}")
        if pair := lookalikes(column.distinct):
            notes.append(
                f"{pair[0]!r} and {pair[1]!r} under {name!r} are two labels; if they are one, spell them alike"
            )
        columns[name] = column
    if not columns:
        raise InputError(
            f"{sheet.path} has no column of labels; give each variable, such as each site of a sequence, its own"
        )
    return list(columns.values())


def _doubts_about_variables(columns: list[_Column]) -> list[str]:
    """Warnings about columns that may be run numbers, remarks or further measurements."""
    doubts = []
    for column in columns:
        if len(column.distinct) == 1:
            doubts.append(
                f"the column {column.name!r} has only one label. If it is no variable, leave it out with ignore"
            )
        is_measurement = len(column.distinct) > _FEW_LEVELS and _looks_measured(column.cells)
        if is_measurement or column.differs_in_every_row or _SPREAD_NAME.search(tidy(column.name)):
            doubts.append(
                f"the column {column.name!r} is read as a variable, but looks like a measurement or a name for each "
                "row. If it is no variable, leave it out with ignore"
            )
    return doubts


def _encode(columns: list[_Column]) -> tuple[Variables, np.ndarray]:
    """The variables, and for each row the index of each variable's label."""
    labels = {}
    codes = []
    for column in columns:
        # Sorted, so that the order of the rows does not matter.
        ordered = sorted(zip(_typed_labels(column.distinct), column.distinct, strict=True))
        labels[column.name] = [label for label, _ in ordered]
        code_of = {text: code for code, (_, text) in enumerate(ordered)}
        codes.append([code_of[cell] for cell in column.cells])
    return Variables(labels), np.array(codes, np.uint8).T


def _typed_labels(texts: list[str]) -> list[Any]:
    """Whole numbers, or booleans, if each text is written just so. Otherwise text, so that 01 stays apart from 1."""
    if all(map(_WHOLE_NUMBER.fullmatch, texts)):
        return [int(text) for text in texts]
    lowered = [text.lower() for text in texts]
    if sorted(lowered) in (["false"], ["true"], ["false", "true"]):
        return [text == "true" for text in lowered]
    return [str(text) for text in texts]


def _notes_on_coverage(rows_per_solution: np.ndarray, possible: int) -> list[str]:
    notes = []
    if repeated := int((rows_per_solution > 1).sum()):
        notes.append(f"{repeated:,} solutions have several rows, and get their mean")
    if missing := possible - len(rows_per_solution):
        share = f"{100 * missing // possible}%"
        amount = share if missing > _MAX_COUNT_SHOWN else f"{missing:,} ({share})"
        notes.append(f"{amount} of the solutions have no value, and get the table's worst")
    return notes
