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
from typing import Any, NoReturn

import numpy as np

from gomea_bench.engine.evaluation import STOPPED, Evaluator
from gomea_bench.engine.jit import Array, Kernel
from gomea_bench.engine.objectives import compiled_full
from gomea_bench.engine.run import INFEASIBLE, Binding, Propose, Run, address_of
from gomea_bench.engine.tape import tape_full
from gomea_bench.problems.user.calling import bind_python
from gomea_bench.running.costly.extras import near_the_best
from gomea_bench.running.costly.guide import Guide
from gomea_bench.running.costly.ledger import Ledger, key_of
from gomea_bench.running.costly.measuring import Measure
from gomea_bench.running.costly.repair import Repair

_MOVES_KEPT, _GAINS_KEPT = 100_000, 15
_MOST_IDLE = 50  # repairs in a row that find nothing new
_LOOKS_A_SOLUTION = 50  # reading ahead ends after so many steps, new or not
_CARRIED = ("evaluations", "best", "n_starts", "starts", "start_values")


class Gate(Run):
    def __init__(
        self, ledger: Ledger, seed: int, on_miss: Callable[[Array | None], object], reads_ahead: bool, measure: Measure
    ) -> None:
        """`on_miss(x)` must get x into the ledger or `stand_ins`, or raise; `on_miss(None)` any new value."""
        self.guide, self.stand_ins, self._idle = Guide(ledger.run, ledger.memory), set[bytes](), 0
        self.repair = Repair(ledger, measure.violation, self.guide, seed) if ledger.problem.skip_infeasible else None
        self.memory, self.has_constraint, self.is_repaired = ledger.memory, ledger.has_constraint, bool(self.repair)
        self.propose: Propose | None = None
        self.counted_before = 0  # the evaluations of an earlier run
        self._seed, reads_ahead = seed, reads_ahead and not self.repair
        self._ledger, self._on_miss, self.is_read_ahead = ledger, on_miss, reads_ahead
        super().__init__(self._bound(self._answer), seed, on_poll=ledger.run.check)
        self._answers, self._gains = self._new_tape(), OrderedDict[bytes, list[float]]()
        self._start: tuple[Kernel, tuple[Any, ...], Any, Array, Array] | None = None
        self._tape = compiled_full(tape_full) if reads_ahead else None
        self.ev.expected, self.is_noisy = math.nan, ledger.run.is_noisy

    def _bound(self, answer: Callable[[Array], float]) -> Binding:
        return replace(bind_python(answer, self._ledger.run.size), alphabet=self._ledger.run.alphabet)

    def _new_tape(self) -> Any:
        return array("d")

    def _peek(self, key: bytes) -> float | None:
        return self._ledger.peek(key)

    def _shadow(self, guess: Callable[[], float]) -> Run:
        """A run that gets the answers of the kernel in progress, and then guesses."""
        callback = ctypes.CFUNCTYPE(ctypes.c_double)(guess)
        data = np.array([0, len(self._answers), self._answers.buffer_info()[0], address_of(callback)])
        full = self._tape.address  # type: ignore[union-attr]
        return Run(Binding(self.size, full, data=data.ctypes.data, owned=(callback, data), alphabet=self.alphabet))

    def needs(self, *units: str) -> None:
        self._ledger.run.needs(*units)

    def charge(self, evaluations: int) -> None:
        self._ledger.run.charge(evaluations)

    def estimate(self, x: Array, mean: float, error: float) -> None:
        super().estimate(x, mean, error)
        self._ledger.run.estimate(self.repair.meant_by(x) if self.repair else x, mean, error)

    def serve(self, propose: Propose) -> NoReturn:
        self.propose = propose
        while True:
            self._on_miss(None)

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
            self._answers = self._new_tape()
        try:
            return super().call(kernel, *arguments)
        finally:
            self._start = None

    def _fetch(self, x: Array) -> float:
        if (fitness := self._ledger.take(key := key_of(x))) is None and key not in self.stand_ins:
            self._on_miss(x.copy())
            fitness = self._ledger.take(key)
        if fitness is None:  # it is overdue, and no guess may pass for a new best
            fitness = min(self._guess(self, x), math.nextafter(self.best, -math.inf))
            self.gaps += 1
        if self.is_told:  # an algorithm's turns then last as many answers as ever, though it uses only some
            self.ev.evaluations = max(self.ev.evaluations, self._ledger.run.evaluations - self.counted_before - 1)
        self.gaps += fitness == -math.inf and self._ledger.failures > 0
        return fitness

    def _repaired(self, repair: Repair, x: Array) -> float:
        y, violation = repair.of_trial(x, self.buffers["mapped"][: self.ev.changes])
        self._idle = self._idle + 1 if violation or key_of(y) in self._ledger.seen else 0
        if self._idle > _MOST_IDLE and self.ev.changes and self._ledger.run.best >= INFEASIBLE and not self.is_noisy:
            # The algorithm's moves lead nowhere new, so this one leads elsewhere.
            y, violation, self._idle = next(
                ((z, 0.0, 0) for z in self.extras(1, [])), (y, violation, -(100 * _MOST_IDLE))
            )
        fitness = self._ledger.skip(y, violation) if violation else self._fetch(y)
        repair.note(x, y, fitness)
        self.ev.changes = 0
        return fitness

    def extras(self, count: int, open_: list[Array]) -> list[Array]:
        """Up to `count` new solutions besides the open ones: the method's own proposals, then some near the best."""
        taken = set(map(key_of, open_))
        rng = np.random.default_rng([self._seed, 2, self._ledger.memory.total, len(open_)])

        def allowed(x: Array) -> Array | None:
            if self.repair:
                x, violation, _ = self.repair.made_feasible(self.codes_of(x), np.empty(0, int), rng)
                if violation:
                    self._ledger.skip(x, violation)
                    return None
            if (key := key_of(x)) in taken or key in self._ledger.seen:
                return None
            taken.add(key)
            return x

        found = self.propose(count, open_, allowed) if self.propose else []
        if len(found) == count:
            return found
        best = self._ledger.best_rows(max(3, (count - len(found)) // 4))
        return found + near_the_best(self, best, self.guide, rng, count - len(found), allowed)

    def _answer(self, x: Array) -> float:
        fitness = self._repaired(self.repair, x) if self.repair else self._fetch(x)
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
                shadow.buffers["mapped"][: self.ev.changes] = self.buffers["mapped"][: self.ev.changes]
            if (fitness := self._peek(key := key_of(x))) is None:
                fitness = self._guess(shadow, x)
                if key not in besides and len(found) < count:
                    found[key] = x.copy()
            if len(found) == count or looks > _LOOKS_A_SOLUTION * (count + len(besides)):
                shadow.stop(STOPPED)
            shadow.ev.changes, shadow.ev.expected = 0, math.nan
            return fitness

        shadow = self._shadow(guess)
        shadow.buffers["shown"][:], shadow.elitist[:] = shown, elitist
        for name in _CARRIED:
            setattr(shadow.ev, name, getattr(ev, name))
        kernel(shadow.ev, *copy.deepcopy(arguments))
        return list(found.values())


def _move(run: Run, x: Array) -> bytes:
    """The variables that this trial changes, with their new values; empty if it is a whole new solution."""
    changed = run.buffers["mapped"][: run.ev.changes]
    return np.sort(2 * changed + x[changed]).tobytes()
