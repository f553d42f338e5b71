"""One solution at a time climbs the pyramid, and each level keeps its tree."""

import numpy as np

from gomea_bench.engine.run import Run
from gomea_bench.engine.tree import Tree
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.gomea.operators import Batch, Operators
from gomea_bench.methods.gomea.pyramid import Pyramid
from gomea_bench.methods.settings import Settings


class OriginalP3(Pyramid):
    def __init__(self, operators: Operators) -> None:
        super().__init__(operators)
        self._trees: dict[int, Tree] = {}

    def iterate(self) -> None:
        batch, nobody = Batch(self.run, self.settings, 1), np.full(1, -1)
        gained, height = True, 0
        while True:
            if gained and self.add_unique(batch, 0, height):
                self._trees[height] = self.operators.learn(self.levels[height], conditional=False)
            if height == len(self.levels):
                return
            before = batch.fitness[0]
            self.operators.mix(batch, self._trees[height], self.levels[height], barred=nobody)
            gained, height = batch.fitness[0] > before, height + 1


def search(run: Run, settings: Settings, _: Findings) -> str:
    OriginalP3(Operators(run, settings, original_p3=True)).grow()
