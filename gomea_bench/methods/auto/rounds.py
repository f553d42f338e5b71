"""The annealer's schedule: rounds that grow, each from the best solution and at a heat of its own."""

from collections.abc import Iterator

import numpy as np

from gomea_bench.methods.auto.annealing import CLIFF, anneal
from gomea_bench.methods.auto.incumbent import Incumbent
from gomea_bench.methods.auto.walk import new_walk, note_change

# Heats are multiples of this quantile of the variables' least losses.
_QUANTILE, _HOT, _HOTTER, _COLD = 0.23, 0.42, 3, 0.22
_FIRST_SWEEPS, _GROWTH, _STEPS = 6, 1.35, 8
# It is idle once it has spent _PATIENCE times what its last gain took.
_SHARE, _IDLE_SHARE, _PATIENCE = 7, 1.3, 4


def annealing(best: Incumbent) -> Iterator[float]:
    """The first round is greedy. It ends under noise or repair, where values cannot be remembered."""
    run, (x, fitness) = best.run, best.copy()
    walk, length, rng = new_walk(x, run.choices), float(run.variables), np.random.default_rng(int(run.rng[0]))
    if best.losses.any() and not run.alphabet:
        walk.losses[walk.firsts[:-1] + 1 - x, 0] = walk.least[:] = best.losses
    hot, spent, gained_at, owner = 0.0, 0, 0, np.repeat(np.arange(run.variables), run.choices)
    while not (best.is_noisy or run.is_repaired):
        start, fitness = best.copy()
        for v in np.flatnonzero(start != x) // run.ev.width:
            note_change(walk, v)
        x[:] = start
        top, top_fitness, steps = x.copy(), -np.inf, _STEPS if hot else 1
        for step in range(steps):
            losses, heat = walk.least[(walk.least > 0) & (walk.least < CLIFF / 10)], 0.0
            if len(losses) and step < steps - 1:
                heat = np.quantile(losses, _QUANTILE) * hot * (_COLD / hot) ** (step / (steps - 2))
            until = run.evaluations + max(1, int(length / steps))
            if step == steps // 2:  # or the round's best would be its start
                top_fitness = -np.inf
            while run.evaluations < until:
                before, known = run.evaluations, run.best
                fitness, top_fitness = run.call(
                    anneal, run.rng, walk, owner, fitness, heat, min(until, best.turn_ends()), top, top_fitness
                )
                spent += run.evaluations - before
                gained_at = spent if run.best > known else gained_at
                yield _SHARE if spent < _PATIENCE * gained_at else _IDLE_SHARE
                if best.is_noisy:
                    return
                if run.evaluations == before:
                    break
        if -np.inf < top_fitness < run.best:
            best.pass_on(top, top_fitness, kept=3)
        length = length * _GROWTH if hot else _FIRST_SWEEPS * run.variables
        hot = _HOT * _HOTTER ** rng.uniform(-0.5, 1)
