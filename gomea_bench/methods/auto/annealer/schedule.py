"""The annealer's schedule: ever longer rounds, each from the best solution and at a temperature of its own."""

from collections.abc import Iterator

import numpy as np

from gomea_bench.methods.auto.annealer.memory import MoveMemory, new_memory, note_change
from gomea_bench.methods.auto.annealer.moves import MAX_LOSS, anneal
from gomea_bench.methods.auto.incumbent import Incumbent

# Temperatures are multiples of a typical loss, so that the objective's scale does not matter.
_TYPICAL_QUANTILE = 0.23  # the typical loss is this quantile of the variables' least losses
_START_TEMPERATURE = 0.42  # a round starts at this times _SPREAD to a random power
_SPREAD = 3
_SPREAD_POWERS = (-0.5, 1)
_END_TEMPERATURE = 0.22

_STAGES = 8  # a round cools geometrically in this many stages, the last of which is greedy
_FIRST_SWEEPS = 6  # evaluations for each variable in the first round that is not greedy
_GROWTH = 1.35  # each round is this much longer than the last
_STARTS_KEPT = 3  # of the earlier results that wait to join CGOMEA

_SHARE = 7  # of the evaluations, while it improves the best solution
_STALLED_SHARE = 1.3
_PATIENCE = 4  # it has stalled once it has spent this many times what it had spent at its last gain


def annealing(incumbent: Incumbent) -> Iterator[float]:
    """The part of `auto` that anneals. It ends under noise or repair, where remembered values cannot be trusted."""
    run = incumbent.run
    x, fitness = incumbent.copy()
    memory = new_memory(x, run.choices)
    rng = np.random.default_rng(int(run.rng[0]))
    if incumbent.flip_losses.any() and not run.alphabet:
        flips = memory.first_option[:-1] + 1 - x
        memory.losses[flips, 0] = incumbent.flip_losses
        memory.least_loss[:] = incumbent.flip_losses

    length = float(run.variables)
    start_temperature = 0.0  # the first round is greedy
    spent = 0
    spent_at_last_gain = 0
    while not (incumbent.is_noisy or run.is_repaired):
        start, fitness = incumbent.copy()
        for v in np.flatnonzero(start != x) // run.ev.width:
            note_change(memory, v)
        x[:] = start
        round_best = x.copy()
        round_best_fitness = -np.inf
        stages = _STAGES if start_temperature else 1
        for stage in range(stages):
            temperature = _temperature(memory, start_temperature, stage, stages)
            end_of_stage = run.evaluations + max(1, int(length / stages))
            if stage == stages // 2:  # otherwise the round's best solution would be its start
                round_best_fitness = -np.inf
            while run.evaluations < end_of_stage:
                evaluations_before = run.evaluations
                best_before = run.best
                until = min(end_of_stage, incumbent.end_of_turn())
                fitness, round_best_fitness = run.call(
                    anneal, run.rng, memory, fitness, temperature, until, round_best, round_best_fitness
                )
                spent += run.evaluations - evaluations_before
                if run.best > best_before:
                    spent_at_last_gain = spent
                yield _SHARE if spent < _PATIENCE * spent_at_last_gain else _STALLED_SHARE
                if incumbent.is_noisy:
                    return
                if run.evaluations == evaluations_before:  # it found no move to evaluate
                    break

        if -np.inf < round_best_fitness < run.best:
            incumbent.pass_to_cgomea(round_best, round_best_fitness, keep_last=_STARTS_KEPT)
        length = length * _GROWTH if start_temperature else _FIRST_SWEEPS * run.variables
        start_temperature = _START_TEMPERATURE * _SPREAD ** rng.uniform(*_SPREAD_POWERS)


def _temperature(memory: MoveMemory, start: float, stage: int, stages: int) -> float:
    """In units of fitness. Neutral moves, and moves that leave the feasible region, say nothing of the scale."""
    losses = memory.least_loss[(memory.least_loss > 0) & (memory.least_loss < MAX_LOSS / 10)]
    if not len(losses) or stage == stages - 1:
        return 0.0
    return np.quantile(losses, _TYPICAL_QUANTILE) * start * (_END_TEMPERATURE / start) ** (stage / (stages - 2))
