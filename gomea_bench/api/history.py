"""`history=`: earlier measurements from a checkpoint, a CSV or Excel file, a DataFrame or `(X, y)`."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gomea_bench.campaigns.batch_files import read_batch
from gomea_bench.checkpoints.format import codes_in, variables_in
from gomea_bench.checkpoints.parsing import is_log, read_log
from gomea_bench.checkpoints.records import MEASURED, corrected
from gomea_bench.checkpoints.table import BOOKKEEPING, NOTE_PREFIX
from gomea_bench.errors import InputError
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.run_options import History
from gomea_bench.problems.user.checking import as_number, as_numbers
from gomea_bench.variables import VALUE, value_names

_VALUE_COLUMNS = (VALUE, "fitness")
_BOOKKEEPING = {*BOOKKEEPING, *(f"{name}_" for name in BOOKKEEPING)}  # the second, beside a variable of that name


def read_history(given: Any, problem: Problem) -> History | None:
    """The measurements, checked against the problem; None if there are none."""
    where = "history"
    if isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        if not is_log(path):
            return _of_sheet(path, problem)
        where = str(path)
        given = _of_log(path, problem)
    rows, values = [], []
    for number, (solution, value) in enumerate(_pairs(given, problem), 1):
        try:
            rows.append(problem.space.solution_to_bits(solution))
            values.append(_as_value(value, problem.objectives))
        except ValueError as error:
            raise InputError(f"{where}, row {number}: {error}") from None
    return History(np.array(rows), np.array(values)) if rows else None


def _as_value(value: Any, objectives: int = 1) -> Any:
    """A number, or a tuple of them for several objectives. NaN is a failure."""
    if value is None or type(value).__name__ == "NAType" or (isinstance(value, float) and math.isnan(value)):
        return math.nan if objectives == 1 else (math.nan,) * objectives
    try:
        if objectives == 1:
            return as_number(value)
        return as_numbers(list(map(_as_value, value)) if isinstance(value, list | tuple) else value, objectives)
    except ValueError:
        wanted = "one number" if objectives == 1 else f"{objectives} numbers, one for each objective"
        raise InputError(f"a value must be {wanted}, or None for a failure, not {value!r:.60}") from None


def _of_sheet(path: Path, problem: Problem) -> History | None:
    rows = [each for each in read_batch(path, problem, as_history=True) if each.values is not None]
    if not rows:
        return None
    values = np.array([each.values for each in rows])
    return History(np.array([each.bits for each in rows]), values if problem.minimized else values[:, 0])


def _of_log(path: Path, problem: Problem) -> tuple[list[Any], list[Any]]:
    contents = read_log(path)
    identity = contents.identity or {}
    records = [each for each in corrected(contents.records) if each.kind in MEASURED]
    variables = variables_in(identity)
    if records and (identity["size"] != problem.size or bool(variables) != bool(problem.labels)):
        kind = "named variables" if variables else "variables without names"
        raise InputError(f"{path} is a log of {identity['size']} {kind}, so it cannot be the history of this problem")
    if not variables and np.any(problem.choices < identity.get("choices", 0)):
        raise InputError(f"{path} is a log of variables with more values, so it cannot be the history of this problem")
    codes = [codes_in(each.solution, problem.size) for each in records]
    values = [None if each.evaluation.failure else each.evaluation.values for each in records]
    values = [each[0] if each and len(each) == 1 else each for each in values]  # type: ignore[misc]
    return [variables.labelled(each) if variables else each for each in codes], values


def _pairs(given: Any, problem: Problem) -> Iterable[tuple[Any, Any]]:
    """Each solution with its value, from a table in any of its forms."""
    if isinstance(given, Mapping):
        if all(isinstance(each, list | tuple | np.ndarray) for each in given.values()):  # a dict of columns
            given = [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=False)]
        else:
            given = [given]
    if hasattr(given, "columns"):
        given = _rows_of(given)
    if isinstance(given, list | tuple) and all(isinstance(each, Mapping) for each in given):
        return [_of_row(each, problem) for each in given]
    if not (isinstance(given, list | tuple) and len(given) == 2 and all(hasattr(each, "__len__") for each in given)):
        raise InputError(f"history must be a checkpoint's path, a DataFrame, or (X, y), not {given!r:.60}")
    solutions, values = given
    if hasattr(solutions, "columns"):
        solutions = _rows_of(solutions) if problem.labels else solutions.to_numpy()
    if hasattr(values, "columns"):
        values = values.to_numpy()
    if len(solutions) != len(values):
        raise InputError(f"history has {len(solutions):,} solutions, but {len(values):,} values; give one for each")
    return zip(solutions, values, strict=True)


def _rows_of(table: Any) -> list[dict[Any, Any]]:
    """A DataFrame's rows. It is read column by column, since a row of mixed types would turn True into 1."""
    columns = [list(table[name]) for name in table.columns]
    return [dict(zip(table.columns, row, strict=True)) for row in zip(*columns, strict=True)]


def _of_row(row: Mapping[Any, Any], problem: Problem) -> tuple[Any, Any]:
    """The solution and the value of a row."""
    names = problem.labels.labels if problem.labels else {}
    cells = {key: cell for key, cell in row.items() if key in names or not _is_bookkeeping(key, row)}
    has_text = "solution" in row and not names
    if problem.objectives > 1:  # only by name, since a guess could mix up the objectives
        columns = value_names(problem.objectives)
        if not set(columns) <= row.keys():
            raise InputError(f"history needs the columns {', '.join(columns)}; it has {', '.join(map(str, row)):.200}")
        value = [cells.pop(column) for column in columns]
    else:
        others = [key for key in cells if key not in names]
        unnamed_variables = 0 if names or has_text else problem.size
        last = others[-1] if len(others) == unnamed_variables + 1 else None
        column = next((key for key in _VALUE_COLUMNS if key in others), last)
        if column is None:
            raise InputError(f"history needs a column {VALUE!r}; its columns are {', '.join(map(str, row)):.200}")
        value = cells.pop(column)
    if has_text:
        return row["solution"], value
    return cells if names else list(cells.values()), value


def _is_bookkeeping(column: Any, row: Mapping[Any, Any]) -> bool:
    """Whether `load_checkpoint` adds this column."""
    is_of_a_log = "violation" in row or "violation_" in row
    return column in _BOOKKEEPING or (is_of_a_log and str(column).startswith(NOTE_PREFIX))
