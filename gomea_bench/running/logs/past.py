"""What a run knows when it starts: its history, and the part of its log that cannot be replayed."""

import math
from collections import Counter

import numpy as np

from gomea_bench.alphabet import as_text
from gomea_bench.engine.jit import Array
from gomea_bench.engine.memory import Memory
from gomea_bench.methods.record import Method
from gomea_bench.problems.problem import Problem
from gomea_bench.running.costly.ledger import Ledger
from gomea_bench.running.costly.measuring import Measure, Measured, failed
from gomea_bench.running.logs.checkpoint import Checkpoint
from gomea_bench.running.logs.format import MEASURED, Kind, Record

_MOST_STARTS = 32


def _of_history(problem: Problem, measure: Measure) -> list[Record]:
    records = []
    for x, value in zip(*problem.history or ((), ()), strict=True):
        violation = measure.violation(codes := problem.from_bits(x))
        known = Measured(tuple(value.tolist()) if value.ndim else float(value), violation)
        known = known if violation or not known.is_nan else failed("failed earlier")
        records.append(Record(Kind.HISTORY, as_text(codes), known))
    return records


def split_past(
    problem: Problem, method: Method, measure: Measure, log: Checkpoint | None, in_any_order: bool
) -> tuple[list[Record], list[Record]]:
    """The records to take as known, and those to replay. Only an Optimizer can replay values `in_any_order`.

    History joins the log, which is then all that resuming needs.
    """
    history = _of_history(problem, measure)
    if log is None:
        return history, []
    records, ours = log.contents.records, f"revision {method.revision}"
    logged = Counter((each.solution, repr(each.measured.value)) for each in records if each.kind in MEASURED)
    new = []
    for each in history:
        logged[key := (each.solution, repr(each.measured.value))] -= 1
        new += [each] * (logged[key] < 0)
    start = max((i + 1 for i, each in enumerate(records) if each.kind == Kind.RESTART), default=0)
    theirs = (
        records[start - 1].solution
        if start
        else f"revision {(log.contents.identity or {}).get('revision', method.revision)}"
    )
    unordered = not in_any_order and any(each.kind in (Kind.GIVEN, Kind.OVERDUE) for each in records[start:])
    if new or theirs != ours or unordered:
        log.extend([*new, Record(Kind.RESTART, ours)])
    elif not method.in_batches:
        return records[:start], records[start:]
    return records + new, []


def take_as_known(ledger: Ledger, records: list[Record]) -> None:
    for kind, solution, measured in records:
        if kind in MEASURED:
            ledger.record(ledger.problem.to_bits(solution), measured, counted=kind == Kind.ANSWER, known=True)


def best_known(memory: Memory, only_feasible: bool) -> Array:
    """The different solutions that start the search. Repair would turn an infeasible one into a new question."""
    places = memory.best(4 * _MOST_STARTS)
    places = places[memory.violations[places] == 0] if only_feasible else places
    rows = {row.tobytes(): row for row in memory.rows[places[memory.fitness[places] > -math.inf]]}
    return np.array(list(rows.values())[:_MOST_STARTS], np.uint8).reshape(-1, memory.rows.shape[1])
