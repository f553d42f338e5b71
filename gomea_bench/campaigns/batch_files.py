"""A batch of questions as a CSV file or a workbook, whose values a person fills in."""

import math
import re
from collections.abc import Iterable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gomea_bench.campaigns.questions import Question
from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError, unknown
from gomea_bench.problems.problem import Problem
from gomea_bench.sheets import Sheet, could_be, read_sheet, tidy
from gomea_bench.variables import value_names

_ID_COLUMN = "question id"
_ID = re.compile(r"q(\d{1,10})-[0-9a-f]+", re.ASCII)
_ID_DIGITS = 6
_OLD_ID = re.compile(r"q[0-9a-f]{8}")  # with checkpoints of format 2, an id named only the solution
_NOTE_COLUMNS = ("note", "notes", "comment", "comments")


class Row(NamedTuple):
    """A row that was read.

    Attributes:
        number: Its place in the file.
        bits: Its solution.
        values: One for each objective; NaN for a failure, and None if they are empty.
        question: The number of its question, if it has an id of this campaign and still shows that solution.
        is_foreign: Whether its id is of another campaign.
        notes: What its extra columns hold.
    """

    number: int
    bits: Array
    values: tuple[float, ...] | None
    question: int | None
    is_foreign: bool
    notes: dict[str, str]


class QuestionIds:
    """The ids that files show, like q17-3fa2c1: a question's number, and a check on its campaign and solution."""

    def __init__(self, problem: Problem, campaign_id: str, solutions: dict[int, str]) -> None:
        self._space = problem.space
        self._campaign_id = campaign_id
        self._solutions = solutions
        self._by_old_id: dict[str, Array] | None = None

    def text(self, number: int) -> str:
        check = sha256(f"{self._campaign_id} {number} {self._solutions[number]}".encode()).hexdigest()
        return f"q{number}-{check[:_ID_DIGITS]}"

    def number(self, text: str) -> int | None:
        """The question that has this id, if any."""
        found = _ID.fullmatch(text)
        number = int(found[1]) if found else -1
        return number if number in self._solutions and self.text(number) == text else None

    def solution(self, text: str) -> Array | None:
        """The bits that an id stands for. They tell labels apart that a spreadsheet does not, such as "01" and "1"."""
        if (number := self.number(text)) is not None:
            return self._space.text_to_bits(self._solutions[number])
        if not _OLD_ID.fullmatch(text):
            return None
        if self._by_old_id is None:
            every = map(self._space.text_to_bits, self._solutions.values())
            self._by_old_id = {"q" + sha256(bits.tobytes()).hexdigest()[:8]: bits for bits in every}
        return self._by_old_id.get(text)


def batch_rows(problem: Problem, questions: Iterable[Question], ids: QuestionIds) -> list[list[Any]]:
    """The header and a row for each question, with empty cells for its values."""
    labels = _labels(problem)
    rows: list[list[Any]] = [[_id_column(labels), *labels, *value_names(problem.objectives)]]
    for question in questions:
        codes = problem.space.from_bits(question.bits).tolist()
        cells = [own[code] for own, code in zip(labels.values(), codes, strict=True)]
        cells = ["None" if label is None else label for label in cells]  # an empty cell would look forgotten
        rows.append([ids.text(question.number), *cells, *[None] * problem.objectives])
    return rows


def read_batch(path: Path, problem: Problem, ids: QuestionIds | None = None, as_history: bool = False) -> list[Row]:
    """Read a filled-in file.

    Args:
        path: A CSV file or a workbook.
        problem: Has the variables and objectives.
        ids: Those of the campaign that asked.
        as_history: The file may be any table, so unless it has question ids, an unknown column is an error.

    Raises:
        InputError: A column is missing, or a cell is no label or no value. The message names its row.
    """
    labels = _labels(problem)
    value_columns = value_names(problem.objectives)
    wanted = f"a column for each variable, and {' and '.join(f'one called {name!r}' for name in value_columns)}"
    sheet = read_sheet(path, lambda names: len(names) > 1 and set(value_columns) <= set(map(tidy, names)), wanted)
    id_column = sheet.column(_id_column(labels))
    columns = {name: column for name in labels if (column := sheet.column(name)) is not None}
    used = {id_column, *columns.values(), *map(sheet.column, value_columns)}
    extra = {column: name for column, name in enumerate(sheet.names) if column not in used}
    _check_header(sheet, labels, columns, extra, allows_any_note=not as_history or id_column is not None)
    places_of = cache(lambda name, cell: could_be(cell, labels[name]))
    rows = []
    for (number, cells), values in zip(sheet.rows, _values(sheet, value_columns), strict=True):
        places = [places_of(name, cells[column]) for name, column in columns.items()]
        id_text = "" if id_column is None else tidy(cells[id_column])
        bits = ids.solution(id_text) if ids else None
        question = ids.number(id_text) if ids else None
        is_foreign = question is None and bool(_ID.fullmatch(id_text))
        if bits is None or any(code not in own for code, own in zip(problem.from_bits(bits), places, strict=True)):
            question = None  # something else was measured, so the question stays open
            for (name, column), own in zip(columns.items(), places, strict=True):
                _check_label(sheet, number, name, cells[column], labels[name], own)
            bits = problem.space.to_bits(np.array([own[0] for own in places]))
        notes = _notes(extra, cells)
        rows.append(Row(number=number, bits=bits, values=values, question=question, is_foreign=is_foreign, notes=notes))
    return rows


def _labels(problem: Problem) -> dict[str, list[Any]]:
    if problem.labels:
        return problem.labels.labels
    return {f"x{i}": list(range(count)) for i, count in enumerate(problem.choices.tolist())}


def _id_column(labels: dict[str, list[Any]]) -> str:
    """The name of the column of ids, which must not be that of a variable."""
    taken = {tidy(str(name)) for name in labels}
    name = _ID_COLUMN
    while name in taken:
        name += "_"
    return name


def _check_header(
    sheet: Sheet, labels: dict[str, list[Any]], columns: dict[str, int], extra: dict[int, str], allows_any_note: bool
) -> None:
    missing = [name for name in labels if name not in columns]
    strange = [name for name in extra.values() if tidy(name) not in _NOTE_COLUMNS]
    if missing:
        hint = f"; {unknown('column', strange[0], missing):.300}" if strange else ""
        raise InputError(f"{sheet.path}, header row: the column {missing[0]!r} is missing, so add it{hint}")
    if strange and not allows_any_note:
        raise InputError(f"{sheet.path}, header row: {unknown('column', strange[0], [*labels, 'note']):.400}")


def _check_label(sheet: Sheet, row: int, name: str, cell: str, labels: list[Any], places: list[int]) -> None:
    if not places:
        raise sheet.error(row, f"{name!r} has no label {cell!r:.60}; its labels are {labels!r:.200}")
    if len(places) > 1:
        either = " or ".join(repr(labels[place]) for place in places)
        raise sheet.error(row, f"{cell!r} under {name!r} could be {either}; tell this one from Python")


def _notes(extra: dict[int, str], cells: list[str]) -> dict[str, str]:
    notes: dict[str, str] = {}
    for column, name in extra.items():
        if cells[column]:  # two columns may have one name
            notes[name] = f"{notes[name]}; {cells[column]}" if name in notes else str(cells[column])
    return notes


def _values(sheet: Sheet, names: list[str]) -> list[tuple[float, ...] | None]:
    """A row is filled in whole or not at all, except that one cell can say that it has failed."""
    found: list[tuple[float, ...] | None] = []
    columns = [sheet.numbers(sheet.column(name) or 0) for name in names]
    for (number, _), *cells in zip(sheet.rows, *columns, strict=True):
        values = tuple(each for each in cells if each is not None)
        if any(map(math.isnan, values)):
            values = (math.nan,) * len(names)
        if 0 < len(values) < len(names):
            raise sheet.error(number, f"{names[cells.index(None)]} is empty; fill in all values, or none, or 'failed'")
        found.append(values or None)
    return found
