"""The `.dat` files: a header for each run, and then a line for each evaluation that the logger kept."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gomea_bench.errors import InputError
from gomea_bench.results.ioh_logs.files import Files
from gomea_bench.results.ioh_logs.layouts import MAX_COUNT, Scenario, StatedRun

SIX_DIGITS = 5.1e-6  # the most that the `.info` layout rounds a value by, as a share of it

_COUNT_COLUMNS = ("evaluations", "function evaluation")
_VALUE_COLUMNS = ("raw_y", "best-so-far f(x)")
_TRANSFORMED_COLUMNS = ("best af(x)+b", "best transformed f(x)")
# `ioh` writes ten decimals, and does not count a gain below 10⁻¹⁰ as an improvement.
_JSON_TOLERANCE = {"rel_tol": 1e-12, "abs_tol": 2e-10}
_INFO_TOLERANCE = {"rel_tol": 2 * SIX_DIGITS, "abs_tol": 1e-6}


@dataclass
class Block:
    """The lines of one run."""

    header: list[str]
    value_column: int
    transformed_column: int | None
    first_line: int
    last_line: int
    counts: list[int] = field(default_factory=list)  # of evaluations
    values: list[float] = field(default_factory=list)
    transformed: float | None = None  # the last line's best value, after the instance's transformation


class LoggedRun(NamedTuple):
    """A run whose data agree with its description."""

    stated: StatedRun
    evaluations: int
    counts: NDArray[np.int64]  # the evaluations at which it improved
    values: NDArray[np.float64]  # the raw values of those improvements
    transformed: float | None
    lacks_improvements: bool  # the logger did not keep them all
    solution: list[float] | None  # of the last of `values`


def read_blocks(files: Files, name: str) -> list[Block]:
    blocks: list[Block] = []
    previous_fields: list[str] = []
    for number, line in enumerate(files.lines(name), 1):
        fields = line.split()
        if not fields:
            continue
        try:
            if not fields[0][0].isdigit():
                blocks.append(_start_block(line, number))
                continue
            if not blocks:
                raise ValueError("no header comes before it")
            if not line.endswith("\n") and _shape(fields) < _shape(previous_fields):
                raise ValueError("the line ends too soon")
            _add_line(blocks[-1], fields, number)
            previous_fields = fields
        except ValueError as error:
            raise InputError(
                f"{files.shown(name)}, line {number}: the log is cut short or damaged, since {error}; copy it again"
            ) from None
    return blocks


def _shape(fields: list[str]) -> tuple[int, int]:
    """The number of fields, and of decimals in the last one. A logger keeps both the same from line to line."""
    return len(fields), len(fields[-1].partition(".")[2]) if fields else 0


def _start_block(line: str, number: int) -> Block:
    header = [in_quotes or bare for in_quotes, bare in re.findall(r'"([^"]*)"|(\S+)', line)]

    def column(names: tuple[str, ...]) -> int | None:
        return next((header.index(name) for name in names if name in header), None)

    value_column = column(_VALUE_COLUMNS)
    if header[0] not in _COUNT_COLUMNS or value_column is None:
        raise ValueError("it is neither numbers nor a header with the evaluations and raw_y")
    return Block(
        header=header,
        value_column=value_column,
        transformed_column=column(_TRANSFORMED_COLUMNS),
        first_line=number,
        last_line=number,
    )


def _add_line(block: Block, fields: list[str], number: int) -> None:
    count = int(fields[0])
    if len(fields) <= max(block.value_column, block.transformed_column or 0):
        raise ValueError("the line ends too soon")
    if count >= MAX_COUNT or (block.counts and count < block.counts[-1]):
        raise ValueError("the evaluations do not count up")
    block.counts.append(count)
    block.values.append(float(fields[block.value_column]))
    block.last_line = number
    if block.transformed_column is not None:
        block.transformed = float(fields[block.transformed_column])


def is_minimized(blocks: list[Block], scenario: Scenario) -> bool:
    """The oldest logs do not state their direction, but their best values go one way."""
    if scenario.minimize is not None:
        return scenario.minimize
    directions = {np.sign(block.values[-1] - block.values[0]) for block in blocks if block.values} - {0}
    if len(directions) != 1:
        raise InputError(f"{scenario.where}: the direction cannot be told; add maximization = 'T' or 'F' to its keys")
    return directions == {-1}


def blocks_of_runs(blocks: list[Block], run_count: int, description: str, data_file: str) -> list[Block]:
    """The blocks that have values. Raises unless there is one for each run that the description lists."""
    filled = [block for block in blocks if block.counts]
    if len(filled) < run_count:
        raise InputError(
            f"{data_file}, line {blocks[-1].last_line if blocks else 1}: the log is cut short. It has {len(filled)} "
            f"runs, and {description} lists {run_count}; copy it again, or take the last runs off that list"
        )
    if len(filled) > run_count:
        line = filled[run_count].first_line
        raise InputError(
            f"{data_file}, line {line}: {description} lists only {run_count} of its {len(filled)} runs, so that file "
            f"is cut short or the logger was not closed; copy it again, or remove the lines from {line} on"
        )
    return filled


def logged_run(block: Block, stated: StatedRun, scenario: Scenario, data_file: str) -> LoggedRun:
    """A run's improvements, checked against the best value that its description states.

    Raises:
        InputError: The two disagree in a way that no logger's settings explain.
    """
    sign = -1 if scenario.minimize else 1
    all_values = np.array(block.values)
    best_so_far = np.maximum.accumulate(np.where(np.isnan(all_values), -np.inf, sign * all_values))
    improves = best_so_far > np.append(-np.inf, best_so_far[:-1])
    run = LoggedRun(
        stated=stated,
        # Some versions of the `.info` layout state the evaluation of the best value, and end the data with the total.
        evaluations=max(stated.evaluations, block.counts[-1]),
        counts=np.array(block.counts)[improves],
        values=all_values[improves],
        transformed=block.transformed,
        # The first evaluation is always an improvement, so a logger that lacks it has other triggers.
        lacks_improvements=scenario.is_json and block.counts[0] > 1,
        solution=stated.solution,
    )
    best = sign * best_so_far[-1]
    if not stated.evaluations or not math.isfinite(stated.best):
        return run
    if scenario.is_json:
        reconciled = _reconciled_with_json(run, block, best, sign)
    else:
        reconciled = run if _agrees_with_info(stated, best, block.transformed) else None
    if reconciled is None:
        shown = best if block.transformed is None else block.transformed
        raise InputError(
            f"{data_file}, line {block.last_line}: the run ends with a best value of {shown:.10g}, and "
            f"{scenario.where} states {stated.best:.10g}. One of them is cut short or damaged; copy both again"
        )
    return reconciled


def _agrees_with_info(stated: StatedRun, raw: float, transformed: float | None) -> bool:
    """Some versions state the raw best value, and others the transformed one."""
    if transformed is None and stated.instance != 1:
        return True  # the data lack the transformed value, so there may be nothing to compare
    return any(
        value is not None and math.isclose(value, stated.best, **_INFO_TOLERANCE) for value in (raw, transformed)
    )


def _reconciled_with_json(run: LoggedRun, block: Block, best: float, sign: int) -> LoggedRun | None:
    """The run with what the description adds to it; None if they contradict each other."""
    stated = run.stated
    if math.isclose(best, stated.best, **_JSON_TOLERANCE):
        if stated.best_at and stated.best_at < run.counts[-1]:
            return _with_stated_best(run)
        return run._replace(values=np.append(run.values[:-1], stated.best))  # which has more digits
    if block.counts[-1] < stated.evaluations:  # a whole log ends with the run's last evaluation
        return None
    if sign * stated.best > sign * best:
        return _with_stated_best(run) if stated.best_at else None
    # A logger with other triggers states the best of what triggered it, and then writes the last evaluation anyway.
    last_line_improves = len(run.values) > 1 and run.counts[-1] == stated.evaluations
    if last_line_improves and math.isclose(run.values[-2], stated.best, **_JSON_TOLERANCE):
        return run._replace(lacks_improvements=True, solution=None)
    return None


def _with_stated_best(run: LoggedRun) -> LoggedRun:
    """The run, ending with the improvement that its description states and its data lack."""
    best_at = run.stated.best_at or 1
    earlier = run.counts < best_at
    return run._replace(
        counts=np.append(run.counts[earlier], best_at),
        values=np.append(run.values[earlier], run.stated.best),
        lacks_improvements=True,
    )
