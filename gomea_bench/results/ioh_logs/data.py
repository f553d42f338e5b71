"""The `.dat` files: a header for each run, and then a line for each evaluation that the logger kept."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gomea_bench.errors import InputError
from gomea_bench.results.ioh_logs.files import Files
from gomea_bench.results.ioh_logs.layouts import Scenario, Stated

SIX_DIGITS = 5.1e-6  # the most that the `.info` layout rounds a value by, as a share of it
_COUNTS, _VALUES = ("evaluations", "function evaluation"), ("raw_y", "best-so-far f(x)")
_TRANSFORMED = ("best af(x)+b", "best transformed f(x)")


@dataclass
class Block:
    header: list[str]
    first_line: int
    last_line: int
    counts: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    transformed: float | None = None  # the last line's best value, after the instance's transformation


class Logged(NamedTuple):
    stated: Stated
    spent: int
    counts: NDArray[np.int64]  # of each improvement
    values: NDArray[np.float64]  # raw
    transformed: float | None
    is_sparse: bool  # the logger did not keep every improvement


def read_blocks(files: Files, name: str) -> list[Block]:
    blocks: list[Block] = []
    before, value, other = list[str](), 0, None
    for number, line in enumerate(files.lines(name), 1):
        if not (fields := line.split()):
            continue
        try:
            if not line.lstrip()[0].isdigit():
                header = ["".join(each) for each in re.findall(r'"([^"]*)"|(\S+)', line)]
                if header[0] not in _COUNTS or not set(header) & set(_VALUES):
                    raise ValueError("it is neither numbers nor a header with the evaluations and raw_y")
                value = next(header.index(each) for each in _VALUES if each in header)
                other = next((header.index(each) for each in _TRANSFORMED if each in header), None)
                blocks.append(Block(header, number, number))
                continue
            if not blocks:
                raise ValueError("no header comes before it")
            block, count = blocks[-1], int(fields[0])
            if len(fields) <= max(value, other or 0) or (not line.endswith("\n") and _is_shorter(fields, before)):
                raise ValueError("the line ends too soon")
            if count >= 2**62 or (block.counts and count < block.counts[-1]):
                raise ValueError("the evaluations do not count up")
            block.counts.append(count)
            block.values.append(float(fields[value]))
            block.last_line, block.transformed, before = number, float(fields[other]) if other else None, fields
        except ValueError as error:
            raise InputError(
                f"{files.shown(name)}, line {number}: the log is cut short or damaged, since {error}; copy it again"
            ) from None
    return blocks


def _is_shorter(fields: list[str], before: list[str]) -> bool:
    """A logger gives every line as many fields and decimals."""
    lengths = [(len(each), len(each[-1].partition(".")[2]) if each else 0) for each in (fields, before)]
    return lengths[0] < lengths[1]


def direction_of(blocks: list[Block], scenario: Scenario) -> bool:
    """Whether it is minimised. The oldest logs do not say, but their best values go one way."""
    steps = {np.sign(block.values[-1] - block.values[0]) for block in blocks if block.values} - {0}
    if scenario.minimize is None and len(steps) != 1:
        raise InputError(f"{scenario.where}: the direction cannot be told; add maximization = 'T' or 'F' to its keys")
    return steps == {-1} if scenario.minimize is None else scenario.minimize


def paired(blocks: list[Block], stated: list[Stated], where: str, data: str) -> list[Block]:
    """Raises unless there are values for each run that is listed, and for no other."""
    blocks = [block for block in blocks if block.counts or block is blocks[-1]]
    whole = [block for block in blocks if block.counts]
    if len(whole) < len(stated):
        raise InputError(
            f"{data}, line {blocks[-1].last_line if blocks else 1}: the log is cut short. It has {len(whole)} runs, "
            f"and {where} lists {len(stated)}; copy it again, or take the last runs off that list"
        )
    if len(whole) > len(stated):
        line = whole[len(stated)].first_line
        raise InputError(
            f"{data}, line {line}: {where} lists only {len(stated)} of its {len(whole)} runs, so that file is cut "
            f"short or the logger was not closed; copy it again, or remove the lines from {line} on"
        )
    return whole


def logged(block: Block, stated: Stated, scenario: Scenario, data: str) -> Logged:
    sign, counts, values = -1 if scenario.minimize else 1, np.array(block.counts), np.array(block.values)
    best = np.maximum.accumulate(np.where(np.isnan(values), -np.inf, sign * values))
    kept = best > np.append(-np.inf, best[:-1])
    counts, values, is_sparse = counts[kept], values[kept], False
    # Some versions of the `.info` layout state the evaluation of the best value, and others end the data with it.
    spent = max(stated.evaluations, block.counts[-1])
    last = sign * best[-1] if scenario.is_json or block.transformed is None else block.transformed
    is_comparable = scenario.is_json or block.transformed is not None or stated.instance == 1
    if math.isclose(last, stated.best, rel_tol=1e-12 if scenario.is_json else 2 * SIX_DIGITS, abs_tol=_step(scenario)):
        if scenario.is_json and len(values):
            values[-1] = stated.best  # it has more digits
            is_sparse = stated.best_at is not None and 0 < stated.best_at < int(counts[-1])
    elif is_comparable and stated.evaluations and math.isfinite(stated.best):
        is_lacking = sign * stated.best > sign * last
        if not (is_lacking and stated.best_at and block.counts[-1] >= stated.evaluations):
            raise InputError(
                f"{data}, line {block.last_line}: the run ends with a best value of {last:.10g}, and {scenario.where} "
                f"states {stated.best:.10g}. One of them is cut short or damaged; copy both again"
            )
        is_sparse = True
    if is_sparse:
        earlier = counts < stated.best_at
        counts, values = np.append(counts[earlier], stated.best_at or 1), np.append(values[earlier], stated.best)
    return Logged(stated, spent, counts, values, block.transformed, is_sparse)


def _step(scenario: Scenario) -> float:
    """`ioh` writes ten decimals, and does not count a gain below 10⁻¹⁰ as an improvement."""
    return 2e-10 if scenario.is_json else 1e-6
