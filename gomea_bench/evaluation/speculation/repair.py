"""`skip_infeasible`: turn each solution that an algorithm asks for into a feasible one nearby, by the cheap constraint.

The algorithm goes on with its own solution, which *stands for* the repaired one. Its next change is made to that,
and kept while other variables restore feasibility. So in a thin feasible set, a flip becomes a swap.
"""

from collections import OrderedDict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.evaluation import EXHAUSTED, NO_FEASIBLE
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import INFEASIBLE
from gomea_bench.evaluation.history import EvaluationHistory, key_of
from gomea_bench.evaluation.speculation.guide import Guide

MOST_TRIES = 200_000  # calls of the constraint in a row that lead to nothing new
_IDLE_PASSES = 3  # over all moves without progress; the last may also undo the algorithm's own change
_SIDEWAYS_CHANCE = 0.5
_KEPT_BYTES = 2**27
_BYTES_FOR_AN_ENTRY = 300  # besides its solution
_REPAIR_STREAM = 1  # sets these random numbers apart from the others of the run's seed


class _Repaired(NamedTuple):
    bits: Array
    fitness: float


class Repair:
    """Repairs solutions, and remembers which repaired solution each of the algorithm's stands for."""

    def __init__(
        self, history: EvaluationHistory, violation: Callable[[Array], float], guide: Guide, seed: int
    ) -> None:
        self._memory = history.memory
        self._run = history.run
        self._violation = violation
        self._guide = guide
        self._rng = np.random.default_rng([seed, _REPAIR_STREAM])
        self._tries = 0  # since the last new evaluation
        self._evaluations_seen = 0
        self._stands_for = OrderedDict[bytes, _Repaired]()
        self._variable_of = np.repeat(np.arange(self._run.variables), self._run.choices)  # each of the guide's features

    def meant_by(self, x: Array) -> Array:
        """The solution that the algorithm's x stands for."""
        repaired = self._stands_for.get(key_of(x))
        return repaired.bits if repaired else x

    def note(self, x: Array, repaired: Array, fitness: float) -> None:
        """Remember a repair. Of those of one solution, an algorithm is likeliest to have kept the best."""
        key = key_of(x)
        before = self._stands_for.pop(key, None)
        self._stands_for[key] = before if before and before.fitness > fitness else _Repaired(repaired.copy(), fitness)
        if len(self._stands_for) * (len(x) + _BYTES_FOR_AN_ENTRY) > _KEPT_BYTES:
            self._stands_for.popitem(last=False)

    def of_trial(self, x: Array, changed: Array) -> tuple[Array, float]:
        """Repair the algorithm's x, which it made by flipping the bits `changed`. Also gives any violation left."""
        run = self._run
        parent = x.copy()
        parent[changed] ^= 1
        was_repaired = key_of(parent) in self._stands_for
        if was_repaired:
            self._stands_for.move_to_end(key_of(parent))
        codes = run.codes_of(self.meant_by(parent))
        kept = np.unique(changed // run.ev.width)
        wanted = run.codes_of(x)[kept]
        if was_repaired and (codes[kept] == wanted).all():  # the repair has made this change, so it is undone
            wanted = run.codes_of(parent)[kept]
        codes[kept] = wanted
        if self._evaluations_seen != self._memory.total:
            self._evaluations_seen = self._memory.total
            self._tries = 0
        x, violation, tries = self.made_feasible(codes, kept, self._rng)
        self._tries += tries
        if self._tries > MOST_TRIES:
            run.stop(NO_FEASIBLE if run.best < INFEASIBLE else EXHAUSTED)
            run.check()
        return x, violation

    def made_feasible(self, codes: Array, kept: Array, rng: np.random.Generator) -> tuple[Array, float, int]:
        """Descend on the violation, trying the likeliest gains first, and changing the variables `kept` last.

        Returns:
            The solution's bits, the violation that is left, and the number of calls of the constraint.
        """
        firsts, variable_of = self._guide.firsts, self._variable_of
        violation = self._violation(codes)
        is_held = np.isin(variable_of, kept) if violation else variable_of[:0]
        tries = 1
        idle_passes = 0
        while violation and idle_passes <= _IDLE_PASSES and tries < MOST_TRIES:
            before = violation
            worth = self._guide.draw(rng)
            current = (firsts + codes)[variable_of]
            moves = np.argsort(worth[current] - worth, kind="stable")
            moves = moves[(moves != current[moves]) & (~is_held[moves] | (idle_passes == _IDLE_PASSES))]
            variables = variable_of[moves]
            for variable, value in zip(variables.tolist(), (moves - firsts[variables]).tolist(), strict=True):
                old = codes[variable]
                codes[variable] = value
                trial = self._violation(codes)
                tries += 1
                # Sideways too where it is stuck, since mending one count may break another.
                if trial < violation or (idle_passes and trial == violation and rng.random() < _SIDEWAYS_CHANCE):
                    violation = trial
                else:
                    codes[variable] = old
                if not violation:
                    break
            if not violation < before:
                idle_passes += 1
        return self._run.bits_of(codes), violation, tries
