"""Climb with ever larger moves. This serves objectives whose good blocks of variables form larger good blocks."""

from collections.abc import Iterator

import numpy as np

from gomea_bench.engine.rng import permute
from gomea_bench.engine.run import Run
from gomea_bench.methods.model.learner.hierarchy import Moves, climb_and_pair
from gomea_bench.methods.model.learner.model import Model
from gomea_bench.methods.model.learner.probing import TOLERANCE

_PATIENCE = 2  # levels in a row that may pass without a gain
_DEVIATIONS = 8  # under noise, a difference counts from this many standard deviations
_LEAST_PAIRED = 0.1  # there is no next level if a smaller share of the moves has found a partner


def climb_hierarchy(run: Run, model: Model) -> Iterator[int]:
    """Climb from the best solution. Yields the size of the largest move after each level that gained."""
    run.needs("model.rare_stages")
    x = run.elitist.copy()
    fitness = run.value(x)
    noise = 0.0 if len(model.link) else model.state["noise"]  # a link's error is in other units
    tolerance = TOLERANCE * abs(fitness) + _DEVIATIONS * noise
    move_of = np.arange(run.size)
    stalled_levels = 0
    while stalled_levels <= _PATIENCE:
        # Number the moves from 0, in a random order.
        labels, move_of = np.unique(move_of, return_inverse=True)
        order = np.empty(len(labels), np.uint32)
        permute(run.rng, order)
        move_of = order[move_of].astype(np.int64)
        sizes = np.bincount(move_of)
        moves = Moves(
            starts=np.append(0, np.cumsum(sizes)),
            members=np.argsort(move_of, kind="stable").astype(np.uint32),
            move_of=move_of,
            partner=np.full(len(labels), -1),
        )

        before = fitness
        fitness = run.call(climb_and_pair, x, fitness, moves, model.first_neighbour, model.neighbours, tolerance)
        stalled_levels = 0 if fitness > before else stalled_levels + 1
        if not stalled_levels:
            yield int(sizes.max())

        is_paired = moves.partner >= 0
        if is_paired.mean() < _LEAST_PAIRED:
            return
        move_of = np.where(is_paired[move_of], np.minimum(move_of, moves.partner[move_of]), move_of)
