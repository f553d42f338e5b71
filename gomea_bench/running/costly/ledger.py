"""The real evaluations of a run: counted, cached, and kept until the algorithm asks for them."""

import ctypes
import math
from collections import OrderedDict
from collections.abc import Callable
from hashlib import blake2b

import numpy as np

from gomea_bench.engine.evaluation import EXHAUSTED, evaluate
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Binding, Run, address_of
from gomea_bench.errors import ObjectiveError, not_a_number
from gomea_bench.problems.problem import Problem
from gomea_bench.running.costly.measuring import Measured, Truth

# The fitness of an infeasible solution lies below this, and falls with its violation.
INFEASIBLE = -1e30
MAX_KEPT = 1_000_000  # about 200 MB; then the values used longest ago are forgotten
_MAX_IDLE = 100_000  # answers in a row from the cache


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
        self.has_constraint = problem.constraint is not None
        self.from_bits, self.to_bits = problem.from_bits, problem.to_bits
        self._solutions = math.prod(problem.choices[problem.choices > 1][:63].tolist())  # or more than any cache holds
        self.best, self._warn = Measured(math.nan, math.nan), warn
        self._sign, self._cache, self._idle, self._fitness = -1 if problem.minimize else 1, cache, 0, 0.0
        self._kept: OrderedDict[bytes, float] = OrderedDict()
        callback = ctypes.CFUNCTYPE(ctypes.c_double)(lambda: self._fitness)
        size = problem.size * (problem.alphabet.width if problem.alphabet else 1)
        self.binding = Binding(size, address_of(callback), owned=callback, alphabet=problem.alphabet)

    @property
    def left(self) -> int:
        return self.run.ev.max_evaluations - self.run.evaluations

    def check(self, x: Array, measured: Measured) -> None:
        if math.isnan(measured[0]) and not measured[1]:
            raise not_a_number(self.run.evaluations + 1, self.from_bits(x))
        if not measured[1] and self.has_constraint and -math.inf < self._sign * measured[0] <= INFEASIBLE:
            raise ObjectiveError(f"with a constraint, values must lie within ±{-INFEASIBLE:g}; scale them down")

    def record(self, x: Array, measured: Measured) -> None:
        """Does not raise at the run's end, so that a whole batch is counted."""
        value, violation, _ = measured
        if isinstance(violation, Truth):
            self._warn(_BOOLEAN)
        self._fitness = self._sign * value
        if self.has_constraint:
            self._fitness = INFEASIBLE * (1 + 1e-15 + violation) if violation else max(INFEASIBLE, self._fitness)
        if self._fitness > self.run.best or not self.run.evaluations:
            self.best = measured
        evaluate(self.run.ev, x)
        self._kept[key_of(x)] = self._fitness
        self._idle = 0
        if len(self._kept) > MAX_KEPT:
            self._kept.popitem(last=False)
        if self._cache and len(self._kept) == self._solutions:
            self.run.stop(EXHAUSTED)

    def peek(self, key: bytes) -> float | None:
        return self._kept.get(key)

    def take(self, key: bytes) -> float | None:
        """Without a cache, each evaluation answers one question."""
        if not self._cache:
            return self._kept.pop(key, None)
        if key in self._kept:
            self._kept.move_to_end(key)
            self._idle += 1
            if self._idle > _MAX_IDLE:
                self.run.stop(EXHAUSTED)
                self.run.check()
        return self._kept.get(key)
