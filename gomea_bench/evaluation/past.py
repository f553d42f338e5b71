"""What a run knows when it starts: its history, and the records of its checkpoint."""

import math
from collections import Counter, defaultdict, deque

import numpy as np

from gomea_bench.checkpoints.records import MEASURED, Kind, Record, corrected, kinds_in
from gomea_bench.engine.jit import Array
from gomea_bench.engine.memory import Memory
from gomea_bench.measuring.measure import Measure
from gomea_bench.measuring.record import Evaluation, failed
from gomea_bench.problems.problem import Problem

_MOST_STARTS = 32
_ROWS_FOR_A_START = 4  # the best rows may hold one solution several times


def new_history(problem: Problem, measure: Measure, logged: list[Record]) -> list[Record]:
    """The records of the problem's `history` that the log does not have yet."""
    if problem.history is None:
        return []
    in_log = _measurements(logged) | _measurements(corrected(logged))
    new = []
    for x, values in zip(*problem.history, strict=True):
        violation = measure.violation(problem.space.from_bits(x))
        evaluation = Evaluation(tuple(np.atleast_1d(values).astype(float).tolist()), violation)
        if evaluation.has_nan and not violation:
            evaluation = failed("failed earlier")
        record = Record(Kind.HISTORY, problem.space.bits_to_text(x), evaluation)
        in_log[_identify(record)] -= 1
        if in_log[_identify(record)] < 0:
            new.append(record)
    return new


def _identify(record: Record) -> tuple[str, str]:
    return record.solution, repr(record.evaluation.values)


def _measurements(records: list[Record]) -> Counter[tuple[str, str]]:
    return Counter(_identify(each) for each in records if each.kind in MEASURED)


def split_at_restart(records: list[Record]) -> tuple[list[Record], list[Record]]:
    """The records that the algorithm starts from, and those that came during its own run. All are corrected."""
    records = corrected(records)
    restarts = {Kind.RESTART, Kind.CORRECTION}
    if restarts.isdisjoint(kinds_in(records)):
        return [], list(records)
    start = max((i + 1 for i, each in enumerate(records) if each.kind in restarts), default=0)
    return records[:start], records[start:]


def split_at_unfinished_batch(records: list[Record]) -> tuple[list[Record], list[Record]]:
    """The measurements in the order in which they were counted, up to the first question without an answer.

    Workers log their answers as they finish, but a run counts them in the order of its questions. The second list has
    the questions from the first unanswered one on, and the answers that those have.
    """
    answered = {each.question for each in records if each.kind == Kind.ANSWER}
    first_open = min(
        (each.number for each in records if each.kind == Kind.ASKED and each.number not in answered), default=math.inf
    )
    in_order = sorted(records, key=lambda each: each.id)
    unfinished = [each for each in in_order if each.id >= first_open and each.kind in (Kind.ASKED, Kind.ANSWER)]
    numbers = {each.number for each in unfinished}
    return [each for each in in_order if each.number not in numbers], unfinished


class LoggedValues:
    """The values that a resumed `optimize` takes from its log, instead of calling the objective again."""

    def __init__(self, records: list[Record], kind: Kind) -> None:
        self._in_order = deque(each for each in records if each.kind == kind)
        # Values are mostly wanted in the order of the log. Only from the first that is not are they looked up.
        self._by_solution = defaultdict[str, list[Evaluation]](list)
        self.unused = len(self._in_order)

    def take(self, solution: str) -> Evaluation | None:
        """The solution's oldest unused value."""
        if self._in_order and self._in_order[0].solution == solution:
            self.unused -= 1
            return self._in_order.popleft().evaluation
        self._index()
        waiting = self._by_solution.get(solution)
        if not waiting:
            return None
        self.unused -= 1
        return waiting.pop(0)

    def take_all(self) -> list[tuple[str, Evaluation]]:
        self._index()
        rest = [(solution, each) for solution, waiting in self._by_solution.items() for each in waiting]
        self._by_solution.clear()
        self.unused = 0
        return rest

    def _index(self) -> None:
        for record in self._in_order:
            self._by_solution[record.solution].append(record.evaluation)
        self._in_order.clear()


def best_known(memory: Memory, only_feasible: bool) -> Array:
    """The different solutions that start the search. Repair would turn an infeasible one into a new question."""
    places = memory.best(_ROWS_FOR_A_START * _MOST_STARTS)
    if only_feasible:
        places = places[memory.violations[places] == 0]
    rows = {row.tobytes(): row for row in memory.rows[places[memory.fitness[places] > -math.inf]]}
    return np.array(list(rows.values())[:_MOST_STARTS], np.uint8).reshape(-1, memory.rows.shape[1])
