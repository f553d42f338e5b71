"""The real evaluations of a run: counted, cached, and kept until the algorithm asks for them."""

import ctypes
import math
from collections import OrderedDict
from collections.abc import Callable
from hashlib import blake2b
from typing import Any

import numpy as np

from gomea_bench.engine.evaluation import EXHAUSTED, evaluate
from gomea_bench.engine.jit import Array
from gomea_bench.engine.memory import Memory
from gomea_bench.engine.run import INFEASIBLE, Binding, Run, address_of, grade_of
from gomea_bench.errors import ObjectiveError, not_a_number
from gomea_bench.problems.problem import Problem
from gomea_bench.running.costly.measuring import Measured, Truth

MAX_KEPT = 1_000_000  # about 200 MB; then the values used longest ago are forgotten
_MAX_IDLE = 100_000  # answers in a row that cost no evaluation
_BOOLEAN = (
    "the constraint returns a boolean, and true means violated. Return how far a solution is from feasible, such as "
    "x.sum() - 8 for at most 8 ones, which also guides the search"
)


def key_of(x: Array) -> bytes:
    packed = np.packbits(x).tobytes()
    return packed if len(packed) <= 32 else blake2b(packed, digest_size=16).digest()


class Ledger:
    """Make its `run` from `binding`. That run maximises, and sees each real evaluation once."""

    run: Run

    def __init__(self, problem: Problem, cache: bool, warn: Callable[[str], None]) -> None:
        self.problem, self.has_constraint, self.failures = (
            problem,
            problem.constraint is not None or problem.has_limits,
            0,
        )
        self._solutions = math.prod(problem.choices[problem.choices > 1][:63].tolist())  # or more than any cache holds
        self.best: Measured | None = None
        self._sign, self._idle, self._fitness, self._warn = -1 if problem.minimize else 1, 0, 0.0, warn
        self._cache = cache or (problem.skip_infeasible and not problem.noisy)
        self._kept, self._known = OrderedDict[bytes, float](), dict[bytes, float]()
        self.seen = set[bytes]()
        callback = ctypes.CFUNCTYPE(ctypes.c_double)(lambda: self._fitness)
        size = problem.size * (problem.alphabet.width if problem.alphabet else 1)
        self.binding = Binding(size, address_of(callback), owned=callback, alphabet=problem.alphabet)
        self.memory = Memory(size)

    @property
    def left(self) -> int:
        return self.run.ev.max_evaluations - self.run.evaluations

    def check(self, x: Array, measured: Measured) -> None:
        value, violation, failure = measured
        if measured.is_nan and not (violation or failure):
            raise not_a_number(self.run.evaluations + 1, self.problem.from_bits(x))
        if not violation and self.has_constraint and self._is_too_low(value):
            raise ObjectiveError(f"with a constraint, values must lie within ±{-INFEASIBLE:g}; scale them down")

    def _is_too_low(self, value: Any) -> bool:
        return -math.inf < self._sign * value <= INFEASIBLE

    def _graded(self, measured: Measured) -> float:
        value, violation, failure = measured
        if failure:
            return -math.inf
        if self.has_constraint:
            return grade_of(violation) if violation else max(INFEASIBLE, self._sign * value)
        return self._sign * value

    def _fitness_of(self, measured: Measured) -> float:
        if isinstance(measured.violation, Truth):
            self._warn(_BOOLEAN)
        fitness, failure = self._graded(measured), measured.failure
        if self.best is None or fitness > self.run.best:
            self.best = measured._replace(value=-self._sign * math.inf) if failure else measured
        return fitness

    def record(self, x: Array, measured: Measured, counted: bool = True, known: bool = False) -> None:
        """A `known` value is never bought again, except under noise. Does not raise at the run's end."""
        self._fitness, key = self._fitness_of(measured), key_of(x)
        self._enter(x, measured, counted)
        self.failures += counted and bool(measured.failure)
        if known and not self.problem.noisy:
            self._known[key] = max(self._fitness, self._known.get(key, -math.inf))
        else:
            self._kept[key] = self._fitness
        self._idle = 0
        if len(self._kept) > MAX_KEPT:
            self._kept.popitem(last=False)
        if len(self.seen) < MAX_KEPT:
            self.seen.add(key)
        if len(self._known) + len(self._kept) * self._cache >= self._solutions == len(self.seen):
            self.run.stop(EXHAUSTED)

    def _enter(self, x: Array, measured: Measured, counted: bool) -> None:
        if counted:
            evaluate(self.run.ev, x)
        else:
            self.run.offer(x, self._fitness)
        self.memory.add(x, self._fitness, self._sign * measured.value, measured.violation)

    def best_rows(self, count: int) -> Array:
        """The best first, without failures."""
        places = self.memory.best(count)
        return self.memory.rows[places[self.memory.fitness[places] > -math.inf]]

    def skip(self, x: Array, violation: float) -> float:
        """The fitness of an infeasible solution for which the objective is not called."""
        self.run.offer(x, fitness := self._fitness_of(Measured(math.nan, violation)))
        return fitness

    def peek(self, key: bytes) -> float | None:
        return self._known.get(key, self._kept.get(key))

    def take(self, key: bytes) -> float | None:
        """Without a cache, each evaluation answers one question."""
        if not self._cache and key not in self._known:
            return self._kept.pop(key, None)
        if key in self._kept:
            self._kept.move_to_end(key)
        if (fitness := self.peek(key)) is not None:
            self._idle += 1
            if self._idle > _MAX_IDLE:
                self.run.stop(EXHAUSTED)
                self.run.check()
        return fitness
