"""The building blocks of the schemes, each a kernel call under one run's settings."""

import numpy as np

from gomea_bench.engine import climbing, mixing
from gomea_bench.engine.jit import Array
from gomea_bench.engine.population import Population
from gomea_bench.engine.run import Run
from gomea_bench.engine.tree import Tree, TreeLearner, TreeOptions
from gomea_bench.methods.gomea import CLIMBERS
from gomea_bench.methods.settings import Settings


class Batch:
    """New solutions, drawn uniformly and hill-climbed."""

    def __init__(self, run: Run, settings: Settings, n: int) -> None:
        self.solutions, self.fitness = np.empty((n, run.size), np.uint8), np.empty(n)
        self.stalls = np.zeros(n, np.int64)
        climber = CLIMBERS.index(str(settings.hill_climber))
        run.call(climbing.create, run.rng, climber, self.solutions, self.fitness)


class Operators:
    def __init__(self, run: Run, settings: Settings, original_p3: bool = False) -> None:
        self.run, self.settings, ascending = run, settings, settings.order == "ascending"
        self.learner = TreeLearner(
            run.size,
            TreeOptions(settings.similarity == "nmi", bool(settings.filtered), ascending, original_p3, run.ev.width),
            run.ev,
        )
        self.options = mixing.MixOptions(
            bool(settings.donor_search), not ascending, bool(settings.forced_improvement), not original_p3
        )

    def learn(self, population: Population, conditional: bool) -> Tree:
        if self.settings.tournament:
            population = population.winners(self.run.rng)
        tree = self.learner.learn(self.run.rng, population, conditional * (self.settings.threshold or 0.0))
        self.run.check()
        return tree

    def mix(self, batch: Batch, tree: Tree, donors: Population, barred: Array) -> None:
        """barred[i] is the row of `donors` that solution i may not draw, if there is such a row."""
        run = self.run
        run.call(
            mixing.mix,
            run.rng,
            tree,
            self.options,
            donors.rows,
            donors.columns,
            donors.n,
            batch.solutions,
            batch.fitness,
            barred,
            batch.stalls,
        )
