"""GOMEA's pyramid schemes, `p3` and `p3mi`."""

from typing import NoReturn

import numpy as np

from gomea_bench.engine.population import Population
from gomea_bench.methods.gomea.operators import Batch, Operators

# cgomea-model and auto reserve no memory for trees, and so build none beyond this size: 7 GB at the worst.
MAX_TREE_SIZE = 30_000


class Pyramid:
    def __init__(self, operators: Operators) -> None:
        self.operators, self.run, self.settings = operators, operators.run, operators.settings
        self.levels: list[Population] = []
        self._seen: set[bytes] = set()

    def iterate(self) -> None:
        raise NotImplementedError

    def grow(self) -> NoReturn:
        while True:
            self.iterate()

    def add_unique(self, batch: Batch, member: int, height: int) -> bool:
        """Let a member join a level, unless it is anywhere in the pyramid already."""
        key = np.packbits(batch.solutions[member]).tobytes()
        if key in self._seen:
            return False
        self._seen.add(key)
        if height == len(self.levels):
            self.levels.append(Population.empty(self.run.size))
        self.levels[height].append(batch.solutions[member], batch.fitness[member])
        if not self.settings.tournament:  # winners are drawn anew for each tree
            self.levels[height].keep_counts()
        return True


class GomeaPyramid(Pyramid):
    _iterations = 0

    def iterate(self) -> None:
        self._iterations += 1
        n = {None: 1, "linear": self._iterations, "quadratic": self._iterations**2}[self.settings.growth]
        batch = Batch(self.run, self.settings, n)
        risers, height = list(range(n)), 0
        while risers:
            for member in risers:
                self.add_unique(batch, member, height)
            if height == len(self.levels):
                return
            level, before = self.levels[height], batch.fitness.copy()
            tree = self.operators.learn(level, conditional=height > 0)
            # As in the authors' program, member i never draws the level's solution i. A slip, but the
            # published counts rest on it: without it gomea-p3mi needs significantly fewer evaluations.
            self.operators.mix(batch, tree, level, barred=np.arange(n))
            risers, height = (batch.fitness > before).nonzero()[0].tolist(), height + 1
