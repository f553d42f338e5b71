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
    """One population of n solutions. All populations of a run share the matrices `edges`, which are large."""

    def __init__(self, run: Run, settings: Settings, edges: np.ndarray, n: int) -> None:
        super().__init__(run, settings, n)
        self._run = run
        self._edges = edges

    def _has_converged(self) -> bool:
        """The best fitness equals the mean."""
        return bool(self.members.fitness.min() == self.members.fitness.max())

    def _generation(self) -> None:
        run = self._run
        rows = self.members.solutions
        fitness = self.members.fitness
        winners = rows[tournament(run.rng, fitness)]
        learn_edges(to_columns(winners), len(rows), self._edges, run.check)
        run.call(mix_passes, run.rng, rows, to_columns(rows), fitness, self._edges)


def search(run: Run, settings: Settings, _: Findings) -> str:
    edges = np.empty((2, run.size, run.size), np.int32)
    return in_generations(partial(Dsmga2, run, settings, edges), settings)
