"""Climb with ever larger moves. This serves objectives whose good blocks of variables form larger good blocks."""

from collections.abc import Generator

import numpy as np

from gomea_bench.engine.rng import permute
from gomea_bench.engine.run import Run
from gomea_bench.methods.model.learner.hierarchy import Moves, climb_and_pair
from gomea_bench.methods.model.learner.model import Model
from gomea_bench.methods.model.learner.probing import TOLERANCE

_PATIENCE = 2  # levels without a gain


def climb_hierarchy(run: Run, model: Model) -> Generator[int, None, None]:
    """Yields the size of the largest move after each level that gained."""
    run.needs("model.rare_stages")
    x, labels, stalled = run.elitist.copy(), np.arange(run.size), 0
    fitness = run.value(x)
    noise = TOLERANCE * abs(fitness) + 8 * model.state["noise"] * (not len(model.link))
    while stalled <= _PATIENCE:
        names, labels = np.unique(labels, return_inverse=True)
        permute(run.rng, order := np.empty(len(names), np.uint32))
        labels = order[labels].astype(np.int64)
        sizes, before = np.bincount(labels), fitness
        members = np.argsort(labels, kind="stable").astype(np.uint32)
        moves = Moves(np.append(0, np.cumsum(sizes)), members, labels, np.full(len(names), -1))
        fitness = run.call(climb_and_pair, x, fitness, moves, model.first_link, model.links, noise)
        stalled = 0 if fitness > before else stalled + 1
        if not stalled:
            yield int(sizes.max())
        paired = moves.partner >= 0
        if paired.mean() < 0.1:
            return
        labels = np.where(paired[labels], np.minimum(labels, moves.partner[labels]), labels)
