"""Simulated annealing that knows neither the objective's scale nor its budget.

It runs in rounds of doubling length, the first greedy. Each cools from the typical loss of the last to its least.
"""

from typing import Any

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, flip, peek, select
from gomea_bench.engine.jit import Array, kernel
from gomea_bench.engine.rng import below, uniform
from gomea_bench.engine.symbols import spell_others

_FIRST_SWEEPS = 4
_CLIFF = 1e25  # a loss this large is a step out of the feasible, and says nothing of the scale
_SCHEDULE = np.dtype([(name, np.float64) for name in ("steps", "left", "heat", "cooling", "losses", "total", "least")])


def new_schedule(size: int) -> Any:
    return np.array([(_FIRST_SWEEPS * size, _FIRST_SWEEPS * size, 0, 1, 0, 0, np.inf)], _SCHEDULE)[0]


@kernel
def anneal(ev: Evaluator, rng: Array, x: Array, fitness: float, s: Any, changed: Array, until: int) -> float:
    """Returns x's fitness at `until` evaluations, and can go on from there. `changed` is room for nine bits."""
    select(ev, x)
    while not ev.status and ev.evaluations < until:
        changed[0] = below(rng, len(x) // ev.width)
        k = spell_others(ev, rng, x, changed, 1, changed)
        trial = peek(ev, x, fitness, changed, k)
        loss, s.heat, s.left = fitness - trial, s.heat * s.cooling, s.left - 1
        if 0 < loss < _CLIFF:
            s.losses, s.total, s.least = s.losses + 1, s.total + loss, min(s.least, loss)
        if not (ev.status or (loss > 0 and (loss > 20 * s.heat or uniform(rng) > np.exp(-loss / s.heat)))):
            flip(ev, x, changed, k)
            fitness = trial
        if not s.left:
            s.steps = s.left = 2 * s.steps
            if s.losses:
                s.heat = s.total / s.losses / 2
                # At the end, the least loss is taken less than once a sweep.
                s.cooling = (max(s.least / (2 + 2 * np.log(len(x))), s.heat / 1000) / s.heat) ** (1 / s.steps)
            s.losses, s.total, s.least = 0, 0, np.inf
    return fitness
