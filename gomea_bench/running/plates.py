"""A plate: a CSV file of solutions, whose values a person fills in."""

import csv
import io
import math
from collections.abc import Iterable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError, unknown
from gomea_bench.problems.problem import Problem
from gomea_bench.sheets import Sheet, cell_of, could_be, read_sheet, tidy
from gomea_bench.text import as_cell
from gomea_bench.variables import value_names

_ID = "question id"
_OWN = ("note", "notes", "comment", "comments")  # columns that a person may add


class Row(NamedTuple):
    number: int
    bits: Array
    value: Any  # None if it is empty, and NaN for a failure; a tuple for several objectives


def _labels(problem: Problem) -> dict[str, list[Any]]:
    if problem.labels:
        return problem.labels.labels
    return {f"x{i}": list(range(count)) for i, count in enumerate(problem.choices.tolist())}


def _id(bits: Array) -> str:
    """It tells labels apart that a spreadsheet does not, such as "01" and "1"."""
    return "q" + sha256(bits.tobytes()).hexdigest()[:8]


def plate_text(problem: Problem, solutions: Iterable[Array]) -> str:
    labels, out = _labels(problem), io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow([_ID, *map(as_cell, labels), *value_names(problem.objectives)])
    for bits in solutions:
        cells = (
            cell_of(own[code]) for own, code in zip(labels.values(), problem.from_bits(bits).tolist(), strict=True)
        )
        writer.writerow([_id(bits), *cells, *[""] * problem.objectives])
    return out.getvalue()


def read_plate(path: Path, problem: Problem, asked: Iterable[Array] = ()) -> list[Row]:
    labels, by_id = _labels(problem), {_id(bits): problem.from_bits(bits) for bits in asked}
    measured = value_names(problem.objectives)
    wanted = f"a column for each variable, and {' and '.join(f'one called {name!r}' for name in measured)}"
    sheet = read_sheet(path, lambda names: len(names) > 1 and set(measured) <= set(map(tidy, names)), wanted)
    columns, ids, values = _columns(sheet, labels, measured), sheet.column(_ID), _values(sheet, measured)
    rows, places = [], cache(lambda name, cell: could_be(cell, labels[name]))
    for (number, cells), value in zip(sheet.rows, values, strict=True):
        options = [places(name, cells[column]) for name, column in columns.items()]
        codes = None if ids is None else by_id.get(tidy(cells[ids]))
        if codes is None or any(code not in own for code, own in zip(codes, options, strict=True)):
            for (name, column), own in zip(columns.items(), options, strict=True):
                if not own:
                    raise sheet.error(
                        number, f"{name!r} has no label {cells[column]!r:.60}; its labels are {labels[name]!r:.200}"
                    )
                if len(own) > 1:
                    either = " or ".join(repr(labels[name][i]) for i in own)
                    raise sheet.error(
                        number, f"{cells[column]!r} under {name!r} could be {either}; tell this one from Python"
                    )
            codes = np.array([own[0] for own in options])
        rows.append(Row(number, problem.to_bits(codes), value))
    return rows


def _values(sheet: Sheet, names: list[str]) -> list[Any]:
    """A row is filled in whole or not at all, except that one cell can say that it has failed."""
    found: list[Any] = []
    columns = [sheet.numbers(sheet.column(name) or 0) for name in names]
    for (number, _), *values in zip(sheet.rows, *columns, strict=True):
        if any(each is not None and math.isnan(each) for each in values):
            values = [math.nan] * len(names)
        if 0 < values.count(None) < len(names):
            raise sheet.error(number, f"{names[values.index(None)]} is empty; fill in all values, or none, or 'failed'")
        found.append(values[0] if len(names) == 1 or values[0] is None else tuple(values))
    return found


def _columns(sheet: Sheet, labels: dict[str, list[Any]], measured: list[str]) -> dict[str, int]:
    columns = {name: column for name in labels if (column := sheet.column(name)) is not None}
    for column, name in enumerate(sheet.names):
        if column not in columns.values() and tidy(name) not in (_ID, *measured, *_OWN):
            raise InputError(f"{sheet.path}, header row: {unknown('column', name, [*labels, *measured, 'note']):.400}")
    for name in labels.keys() - columns.keys():
        raise InputError(f"{sheet.path}, header row: the column {name!r} is missing; add it")
    return columns
