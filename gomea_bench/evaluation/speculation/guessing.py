"""Guess the fitness of a trial that has not been evaluated, from the hints that kernels leave in their evaluator."""

import math
from collections import OrderedDict

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run

_MOVES_KEPT = 100_000
_GAINS_KEPT = 15  # for each move


def clear_hints(run: Run) -> None:
    run.ev.changes = 0
    run.ev.expected = math.nan


def _move(run: Run, x: Array) -> bytes:
    """The variables that the current trial changes, with their new values; empty if it is a whole new solution."""
    changed = run.buffers["mapped"][: run.ev.changes]
    return np.sort(2 * changed + x[changed]).tobytes()


class MoveGains:
    """What each recent move has gained over the solution that it was made in."""

    def __init__(self) -> None:
        self._gains = OrderedDict[bytes, list[float]]()

    def note(self, run: Run, x: Array, fitness: float) -> None:
        """The run's current trial, x, has got this fitness."""
        if move := _move(run, x):
            earlier = self._gains.pop(move, [])
            self._gains[move] = [*earlier[1 - _GAINS_KEPT :], fitness - run.ev.parent]
        if len(self._gains) > _MOVES_KEPT:
            self._gains.popitem(last=False)

    def guess(self, run: Run, x: Array) -> float:
        """What the kernel expects; or what this move has gained before, or its reverse lost; or else a slight loss."""
        if not math.isnan(run.ev.expected):
            return run.ev.expected
        parent = run.ev.parent
        move = _move(run, x)
        if not move:
            return parent
        gains = self._gains.get(move, []) + [-gain for gain in self._gains.get(_move(run, x ^ 1), [])]
        # The lower quartile wastes fewer evaluations than the median.
        gain = sorted(gains)[(len(gains) - 1) // 4] if gains else math.nan
        return parent + gain if math.isfinite(gain) else math.nextafter(parent, -math.inf)
