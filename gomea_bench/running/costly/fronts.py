"""The ledger and the gate of a run with several objectives. Each fitness is a grade, and carries the values along."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array, Kernel
from gomea_bench.engine.memory import Memory
from gomea_bench.engine.run import INFEASIBLE, Binding, Run, grade_of
from gomea_bench.problems.problem import Problem
from gomea_bench.running.costly.gate import Gate
from gomea_bench.running.costly.ledger import Ledger, key_of
from gomea_bench.running.costly.measuring import Measure, Measured


class _Grade(float):
    __slots__ = ("values",)
    values: Any  # in the user's signs, or one NaN


def _values_of(fitness: float) -> Any:
    return getattr(fitness, "values", math.nan)


class FrontLedger(Ledger):
    run: FrontRun

    def __init__(self, problem: Problem, cache: bool, warn: Callable[[str], None]) -> None:
        super().__init__(problem, cache, warn)
        self.binding = replace(self.binding, values=np.zeros(problem.objectives), signs=problem.signs)
        self.memory = Memory(self.binding.size, problem.objectives)

    def _is_too_low(self, value: Any) -> bool:
        return bool((np.isfinite(value) & (self.problem.signs * value <= INFEASIBLE)).any())

    def _graded(self, measured: Measured) -> float:
        value, violation, failure = measured
        grade = _Grade(
            -math.inf if failure else grade_of(violation) if violation else 0 if np.isfinite(value).all() else -math.inf
        )
        grade.values = value
        return grade

    def _enter(self, x: Array, measured: Measured, counted: bool) -> None:
        self.run.latest[:] = measured.value
        self.memory.add(x, self._fitness, math.nan, measured.violation, *self.run.latest * self.run.front.signs)
        if counted:
            self.run.count(x)
        else:
            self.run.offer_values(x, float(self._fitness), measured.value)

    def best_rows(self, count: int) -> Array:
        """The whole front, in an order that changes."""
        rows = self.run.members()[0]
        return np.random.default_rng(self.memory.total).permutation(rows) if len(rows) else super().best_rows(count)


class FrontGate(Gate, FrontRun):
    keeps_progress = False
    _inner: "_WeightedGate | None" = None
    _adopted = 0

    def _bound(self, answer: Callable[[Array], float]) -> Binding:
        signs = self._ledger.problem.signs
        values = np.zeros(len(signs))

        def graded(x: Array) -> float:
            values[:] = _values_of(fitness := answer(x))
            return fitness

        return replace(super()._bound(graded), values=values, signs=signs)

    def _new_tape(self) -> Any:
        return []

    def _shadow(self, guess: Callable[[], float]) -> Run:
        tape = self._answers[::-1]
        return FrontRun(self._bound(lambda _: tape.pop() if tape else guess()))

    def _guess(self, shadow: Run, x: Array) -> float:
        return -math.inf

    def call(self, kernel: Kernel, *arguments: Any) -> Any:
        """First the archive gets the values that were told, and that the algorithm has not asked for."""
        memory = self._ledger.memory
        for place in range(max(0, memory.count - (memory.total - self._adopted)), memory.count) if self.is_told else ():
            if (fitness := self._ledger.peek(key_of(x := memory.rows[place]))) is not None and not self.repair:
                self.offer_values(x, float(fitness), _values_of(fitness))
        self._adopted = memory.total
        return super().call(kernel, *arguments)

    def weighted(self, value: Callable[[Array], float], weigh: Callable[[Array], float], _: Any) -> Run:
        self._inner = _WeightedGate(self, value, weigh)
        return self._inner

    def ahead(self, count: int, besides: Collection[bytes] = ()) -> list[Array]:
        return (self._inner and self._inner.ahead(count, besides)) or super().ahead(count, besides)


class _WeightedGate(Gate):
    """So that a run inside another can be read ahead too."""

    def __init__(self, outer: FrontGate, value: Callable[[Array], float], weigh: Callable[[Array], float]) -> None:
        super().__init__(
            outer._ledger, int(outer.rng[0]), outer._on_miss, outer.is_read_ahead, Measure(None, None, None)
        )
        self._value, self._weigh = value, lambda fitness: weigh(outer.front.signs * _values_of(fitness))

    def _fetch(self, x: Array) -> float:
        return self._value(x)

    def _peek(self, key: bytes) -> float | None:
        return None if (fitness := super()._peek(key)) is None else self._weigh(fitness)


def ledger_for(problem: Problem, cache: bool, warn: Callable[[str], None]) -> Ledger:
    return (FrontLedger if problem.minimized else Ledger)(problem, cache, warn)


def gate_for(ledger: Ledger, *arguments: Any) -> Gate:
    return (FrontGate if isinstance(ledger, FrontLedger) else Gate)(ledger, *arguments)
