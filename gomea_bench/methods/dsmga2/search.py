"""A generation of DSMGA-II: learn the edges from tournament winners, then mix."""

from functools import partial

import numpy as np

from gomea_bench.engine.population import to_columns, tournament
from gomea_bench.engine.run import Run
from gomea_bench.methods.dsmga2.kernels import learn_edges, mix_passes
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.gomea.generational import Generational, in_generations
from gomea_bench.methods.settings import Settings


class Dsmga2(Generational):
    def __init__(self, run: Run, settings: Settings, edges: np.ndarray, n: int) -> None:
        super().__init__(run, settings, n)
        self._run, self._edges = run, edges

    def _has_converged(self) -> bool:
        """The best fitness equals the mean."""
        return bool(self.members.fitness.min() == self.members.fitness.max())

    def _generation(self) -> None:
        run, rows, fitness = self._run, self.members.solutions, self.members.fitness
        learn_edges(to_columns(rows[tournament(run.rng, fitness)]), len(rows), self._edges, run.check)
        run.call(mix_passes, run.rng, rows, to_columns(rows), fitness, self._edges)


def search(run: Run, settings: Settings, _: Findings) -> str:
    return in_generations(partial(Dsmga2, run, settings, np.empty((2, run.size, run.size), np.int32)), settings)
