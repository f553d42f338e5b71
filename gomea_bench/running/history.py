"""`history=`: earlier measurements from a checkpoint, a CSV file, a DataFrame or `(X, y)`."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gomea_bench.errors import InputError
from gomea_bench.problems.problem import History, Problem
from gomea_bench.problems.user.checking import as_number, as_numbers
from gomea_bench.running.logs.checkpoint import codes_in, is_log, read_log, variables_in
from gomea_bench.running.logs.format import MEASURED
from gomea_bench.running.plates import read_plate
from gomea_bench.variables import VALUE, value_names

_VALUES = (VALUE, "fitness")
_BOOKKEEPING = {each + mark for each in ("solution", "violation", "error", "counted") for mark in ("", "_")}


def read_history(given: Any, problem: Problem) -> History | None:
    where, rows, values = "history", [], []
    if isinstance(given, str | os.PathLike):
        where = str(path := Path(given).expanduser())
        if not is_log(path):
            told = [each for each in read_plate(path, problem) if each.value is not None]
            return History(np.array([e.bits for e in told]), np.array([e.value for e in told])) if told else None
        given = _of_log(path, problem)
    for number, (solution, value) in enumerate(_pairs(given, problem), 1):
        try:
            rows.append(problem.solution_to_bits(solution))
            values.append(as_value(value, problem.objectives))
        except ValueError as error:
            raise InputError(f"{where}, row {number}: {error}") from None
    return History(np.array(rows), np.array(values)) if rows else None


def as_value(value: Any, count: int = 1) -> Any:
    """NaN for a failure."""
    if value is None or type(value).__name__ == "NAType" or (isinstance(value, float) and math.isnan(value)):
        return math.nan if count == 1 else (math.nan,) * count
    try:
        if count > 1 and isinstance(value, list | tuple):
            value = [as_value(each) for each in value]
        return as_number(value) if count == 1 else as_numbers(value, count)
    except ValueError:
        wanted = "one number" if count == 1 else f"{count} numbers, one for each objective"
        raise InputError(f"a value must be {wanted}, or None for a failure, not {value!r:.60}") from None


def _of_log(path: Path, problem: Problem) -> tuple[list[Any], list[float]]:
    contents = read_log(path)
    records, theirs = [each for each in contents.records if each.kind in MEASURED], variables_in(contents)
    size, choices = ((contents.identity or {}).get(key) for key in ("size", "choices"))
    if records and (size != problem.size or bool(theirs) != bool(problem.labels)):
        kind = "named variables" if theirs else "variables without names"
        raise InputError(f"{path} is a log of {size} {kind}, so it cannot be the history of this problem")
    if not theirs and np.any(problem.choices < (choices or 0)):
        raise InputError(f"{path} is a log of variables with more values, so it cannot be the history of this problem")
    codes = [codes_in(each.solution, problem.size) for each in records]
    return [theirs.labelled(each) if theirs else each for each in codes], [each.measured.value for each in records]


def _pairs(given: Any, problem: Problem) -> Iterable[tuple[Any, Any]]:
    if isinstance(given, Mapping):
        given = (
            [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=False)]
            if all(isinstance(each, list | tuple | np.ndarray) for each in given.values())
            else [given]
        )
    if hasattr(given, "columns"):
        given = _records(given)
    if isinstance(given, list | tuple) and all(isinstance(each, Mapping) for each in given):
        return [_of_record(each, problem) for each in given]
    if not (isinstance(given, list | tuple) and len(given) == 2 and all(hasattr(each, "__len__") for each in given)):
        raise InputError(f"history must be a checkpoint's path, a DataFrame, or (X, y), not {given!r:.60}")
    solutions, values = given
    if hasattr(solutions, "columns"):
        solutions = _records(solutions) if problem.labels else solutions.to_numpy()
    values = values.to_numpy() if hasattr(values, "columns") else values
    if len(solutions) != len(values):
        raise InputError(f"history has {len(solutions):,} solutions, but {len(values):,} values; give one for each")
    return zip(solutions, values, strict=True)


def _records(table: Any) -> list[dict[Any, Any]]:
    """Column by column, since a row of mixed types would turn True into 1."""
    return [
        dict(zip(table.columns, row, strict=True))
        for row in zip(*(list(table[name]) for name in table.columns), strict=True)
    ]


def _of_record(record: Mapping[Any, Any], problem: Problem) -> tuple[Any, Any]:
    names = problem.labels.labels if problem.labels else {}
    if (count := problem.objectives) > 1:  # only by name, since a guess could mix up the objectives
        if not set(columns := value_names(count)) <= record.keys():
            raise InputError(
                f"history needs the columns {', '.join(columns)}; it has {', '.join(map(str, record)):.200}"
            )
        record = {key: each for key, each in record.items() if key not in columns} | {
            VALUE: [record[c] for c in columns]
        }
    rest = [key for key in record if key not in names and key not in _BOOKKEEPING]
    by_text = "solution" in record and not names
    only = len(rest) == 1 + problem.size * (not names and not by_text)
    if (value := next((key for key in _VALUES if key in rest), rest[-1] if only else None)) is None:
        raise InputError(f"history needs a column {VALUE!r}; its columns are {', '.join(map(str, record)):.200}")
    if by_text:
        return record["solution"], record[value]
    cells = {key: each for key, each in record.items() if key != value and (key in names or key not in _BOOKKEEPING)}
    return cells if names else list(cells.values()), record[value]
