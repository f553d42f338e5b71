"""A plate: a CSV file of solutions, whose values a person fills in."""

import csv
import io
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
from gomea_bench.variables import VALUE

_ID = "question id"
_OWN = ("note", "notes", "comment", "comments")  # columns that a person may add


class Row(NamedTuple):
    number: int
    bits: Array
    value: float | None  # None if it is empty, and NaN for a failure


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
    writer.writerow([_ID, *map(as_cell, labels), VALUE])
    for bits in solutions:
        cells = (
            cell_of(own[code]) for own, code in zip(labels.values(), problem.from_bits(bits).tolist(), strict=True)
        )
        writer.writerow([_id(bits), *cells, ""])
    return out.getvalue()


def read_plate(path: Path, problem: Problem, asked: Iterable[Array] = ()) -> list[Row]:
    labels, by_id = _labels(problem), {_id(bits): problem.from_bits(bits) for bits in asked}
    wanted = f"a column for each variable, and one called {VALUE!r}"
    sheet = read_sheet(path, lambda names: len(names) > 1 and VALUE in map(tidy, names), wanted)
    columns, ids, values = _columns(sheet, labels), sheet.column(_ID), sheet.numbers(sheet.column(VALUE) or 0)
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


def _columns(sheet: Sheet, labels: dict[str, list[Any]]) -> dict[str, int]:
    columns = {name: column for name in labels if (column := sheet.column(name)) is not None}
    for column, name in enumerate(sheet.names):
        if column not in columns.values() and tidy(name) not in (_ID, VALUE, *_OWN):
            raise InputError(f"{sheet.path}, header row: {unknown('column', name, [*labels, VALUE, 'note']):.400}")
    for name in labels.keys() - columns.keys():
        raise InputError(f"{sheet.path}, header row: the column {name!r} is missing; add it")
    return columns
