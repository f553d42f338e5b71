"""The state behind an `Optimizer`: the algorithm in a thread, and the open questions.

All that happens to it is a record, whether it comes now or from the log. So a later process arrives at the same state.
"""

import queue
import threading
from collections import deque
from typing import NamedTuple

from gomea_bench.engine.evaluation import STOPPED
from gomea_bench.engine.jit import Array
from gomea_bench.running.costly.fronts import gate_for
from gomea_bench.running.costly.ledger import key_of
from gomea_bench.running.costly.measuring import Measure
from gomea_bench.running.execution import Execution
from gomea_bench.running.logs.checkpoint import Checkpoint
from gomea_bench.running.logs.format import Kind, Record
from gomea_bench.running.result import Result

# A question is overdue after this many later answers, and so many for each later question that is still open.
_PATIENCE, _PATIENCE_EACH = 5, 3


class _Question(NamedTuple):
    bits: Array
    answers_before: int


class Campaign:
    """Knows nothing of its Optimizer, so that an abandoned one is collected, and ends the thread."""

    def __init__(
        self,
        execution: Execution,
        seed: int,
        measure: Measure,
        log: Checkpoint | None,
        known: list[Record],
        replayed: list[Record],
    ) -> None:
        assert execution.ledger is not None
        self._execution, self.ledger, self._log = execution, execution.ledger, log
        self.gate = gate_for(self.ledger, seed, self._wait_for, True, measure)
        self.gate.is_told = True
        self.open, self.finals = dict[bytes, _Question](), list[Record]()
        self.wanted: Array | None = None
        self.outcome: Result | BaseException | None = None
        self._replayed, self._is_due = deque(replayed), True
        for record in known:
            self._apply(record, known=True)
        self.gate.counted_before = self.ledger.run.evaluations
        self._go, self._paused = queue.SimpleQueue[None](), queue.SimpleQueue[None]()
        self._thread = threading.Thread(target=self._work, name="gomea-bench optimizer", daemon=True)
        self._thread.start()

    def _apply(self, record: Record, known: bool = False) -> None:
        kind, solution, measured = record
        if kind == Kind.FINAL:
            self.finals.append(record)
        if kind in (Kind.FINAL, Kind.RESTART):
            return
        key = key_of(bits := self.ledger.problem.to_bits(solution))
        if kind == Kind.ASKED:
            self.open[key] = _Question(bits, self.ledger.run.evaluations)
        elif kind == Kind.OVERDUE:
            self.gate.stand_ins.add(key)
        else:
            self.open.pop(key, None)
            self.gate.stand_ins.discard(key)
            self.ledger.record(bits, measured, kind == Kind.ANSWER, known or kind != Kind.ANSWER)

    def _work(self) -> None:
        try:
            self.outcome = self._execution.carry_out(self.gate)
            while self._replayed:  # answers that came after the end
                self._apply(self._replayed.popleft())
        except BaseException as error:
            self.outcome = error
        self._paused.put(None)

    def _wait_for(self, x: Array | None) -> None:
        key = None if x is None else key_of(x)
        while True:
            self.ledger.run.check()
            if key is not None and (self.ledger.peek(key) is not None or key in self.gate.stand_ins):
                return
            if self._replayed:
                self._apply(self._replayed.popleft())
            else:
                self.wanted = x
                self._paused.put(None)
                self._go.get()

    def happen(self, records: list[Record]) -> None:
        """They are logged before anything else, and all in one write."""
        self.settle()
        if self._log and records:
            self._log.extend(records)
        if self.outcome is None and any(each.kind != Kind.ASKED for each in records):
            self._replayed.extend(records)
            self._advance()
        else:
            for record in records:
                self._apply(record)

    def overdue(self) -> list[bytes]:
        answers, later = self.ledger.run.evaluations, range(len(self.open) - 1, -1, -1)
        ages = {key: answers - each.answers_before for key, each in self.open.items()}
        return [key for key, count in zip(ages, later, strict=True) if ages[key] > _PATIENCE + _PATIENCE_EACH * count]

    def settle(self) -> None:
        """Wait until it wants a value or has ended. After Ctrl-C in this wait, the next call waits on."""
        if self._is_due:
            self._paused.get()
            self._is_due = False
        if self.outcome is not None:
            self._thread.join()

    def _advance(self) -> None:
        self.settle()
        if self.outcome is None:
            self._is_due = True
            self._go.put(None)
            self.settle()

    def close(self) -> None:
        self.ledger.run.stop(STOPPED)
        if threading.current_thread() is self._thread:  # the garbage collector may run anywhere
            self._go.put(None)
        else:
            self._advance()
        if self._log:
            self._log.close()
