"""What the algorithm runs on: it asks for one value at a time, and may be read ahead.

To find work for several workers, the kernel in progress is run again on a copy of its arguments. It gets the values
it has had, then guesses for those that are not known, and the solutions it asks for are noted. A wrong guess wastes
evaluations but never changes the algorithm's course.
"""

import copy
import ctypes
import math
from array import array
from collections import OrderedDict
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from gomea_bench.engine.evaluation import STOPPED, Evaluator
from gomea_bench.engine.jit import Array, Kernel
from gomea_bench.engine.objectives import compiled_full
from gomea_bench.engine.run import Binding, Run, address_of
from gomea_bench.engine.tape import tape_full
from gomea_bench.problems.user.calling import bind_python
from gomea_bench.running.costly.ledger import Ledger, key_of

_MOVES_KEPT, _GAINS_KEPT = 100_000, 15
_LOOKS_A_SOLUTION = 50  # reading ahead ends after so many steps, new or not
_CARRIED = ("evaluations", "best", "n_starts", "starts", "start_values")


class Gate(Run):
    def __init__(self, ledger: Ledger, seed: int, on_miss: Callable[[Array], object], reads_ahead: bool) -> None:
        """`on_miss(x)` must get x into the ledger, or raise."""
        binding = replace(bind_python(self._answer, ledger.run.size), alphabet=ledger.run.alphabet)
        super().__init__(binding, seed, on_poll=ledger.run.check)
        self._ledger, self._on_miss, self.is_read_ahead = ledger, on_miss, reads_ahead
        self._answers, self._gains = array("d"), OrderedDict[bytes, list[float]]()
        self._start: tuple[Kernel, tuple[Any, ...], Any, Array, Array] | None = None
        self._tape = compiled_full(tape_full) if reads_ahead else None
        self.ev.expected, self.is_noisy = math.nan, ledger.run.is_noisy

    def needs(self, *units: str) -> None:
        self._ledger.run.needs(*units)

    def charge(self, evaluations: int) -> None:
        self._ledger.run.charge(evaluations)

    def estimate(self, x: Array, mean: float, error: float) -> None:
        super().estimate(x, mean, error)
        self._ledger.run.estimate(x, mean, error)

    def check(self) -> None:
        super().check()
        self._ledger.run.check()

    def call(self, kernel: Kernel, *arguments: Any) -> Any:
        if self.is_read_ahead:
            self._start = (
                kernel,
                copy.deepcopy(arguments),
                Evaluator.from_buffer_copy(self.ev),
                self.buffers["shown"].copy(),
                self.elitist.copy(),
            )
            self._answers = array("d")
        try:
            return super().call(kernel, *arguments)
        finally:
            self._start = None

    def _answer(self, x: Array) -> float:
        if (fitness := self._ledger.take(key := key_of(x))) is None:
            self._on_miss(x.copy())
            fitness = self._ledger.take(key)
        assert fitness is not None
        if self._start is not None:
            self._answers.append(fitness)
            if move := _move(self, x):
                self._gains[move] = [*self._gains.pop(move, [])[1 - _GAINS_KEPT :], fitness - self.ev.parent]
            if len(self._gains) > _MOVES_KEPT:
                self._gains.popitem(last=False)
            self.ev.changes, self.ev.expected = 0, math.nan
        return fitness

    def _guess(self, shadow: Run, x: Array) -> float:
        """What the kernel expects; or what this move has gained before, or its reverse lost; or else a loss."""
        parent = shadow.ev.parent
        if not math.isnan(shadow.ev.expected):
            return shadow.ev.expected
        if move := _move(shadow, x):
            gains = self._gains.get(move, []) + [-gain for gain in self._gains.get(_move(shadow, x ^ 1), [])]
            # The lower quartile wastes fewer evaluations than the median.
            gain = sorted(gains)[(len(gains) - 1) // 4] if gains else math.nan
            return parent + gain if math.isfinite(gain) else math.nextafter(parent, -math.inf)
        return parent

    def ahead(self, count: int, besides: Collection[bytes] = ()) -> list[Array]:
        """Up to `count` solutions that the algorithm is likely to ask for next, and whose values are not known."""
        if self._start is None:
            return []
        kernel, arguments, ev, shown, elitist = self._start
        found, looks = dict[bytes, Array](), 0

        def guess() -> float:
            nonlocal looks
            x, looks = shadow.buffers["shown"][: self.size], looks + 1
            if looks == 1:  # the tape did not clear the hints
                shadow.ev.changes, shadow.ev.expected = self.ev.changes, self.ev.expected
            if (fitness := self._ledger.peek(key := key_of(x))) is None:
                fitness = self._guess(shadow, x)
                if key not in besides and len(found) < count:
                    found[key] = x.copy()
            if len(found) == count or looks > _LOOKS_A_SOLUTION * (count + len(besides)):
                shadow.stop(STOPPED)
            shadow.ev.changes, shadow.ev.expected = 0, math.nan
            return fitness

        callback = ctypes.CFUNCTYPE(ctypes.c_double)(guess)
        data = np.array([0, len(self._answers), self._answers.buffer_info()[0], address_of(callback)])
        shadow = Run(Binding(self.size, self._tape.address, data=data.ctypes.data, alphabet=self.alphabet))  # type: ignore[union-attr]
        shadow.buffers["shown"][:], shadow.elitist[:] = shown, elitist
        for name in _CARRIED:
            setattr(shadow.ev, name, getattr(ev, name))
        kernel(shadow.ev, *copy.deepcopy(arguments))
        return list(found.values())


def _move(run: Run, x: Array) -> bytes:
    """The variables that this trial changes, with their new values; empty if it is a whole new solution."""
    changed = run.buffers["mapped"][: run.ev.changes]
    return np.sort(2 * changed + x[changed]).tobytes()
