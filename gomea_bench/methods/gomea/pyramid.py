"""GOMEA's pyramid schemes, `p3` and `p3mi` (the paper's Algorithm 5)."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.population import Population
from gomea_bench.engine.tree import Tree
from gomea_bench.methods.gomea.operators import Batch, Operators

# cgomea-model and auto reserve no memory for trees, and so build none beyond this size: 7 GB at the worst.
MAX_TREE_SIZE = 30_000


@dataclass
class Level:
    """One level of a pyramid.

    Attributes:
        members: Its solutions. They never change or leave.
        model: Its latest linkage model, if the scheme keeps that.
        learned_from: How many members it had when its latest model was learned.
    """

    members: Population
    model: Tree | None = None
    learned_from: int = 0

    def has_grown_by(self, share: float) -> bool:
        """Since its latest model was learned. For a share of 0 that is always so."""
        return self.members.n - self.learned_from >= share * self.learned_from


class Pyramid:
    """Populations of ever better solutions, one above the other. A subclass says how solutions climb them.

    Attributes:
        levels: The levels from the bottom up. The top one is always empty, and waits for its first member.
    """

    def __init__(self, operators: Operators) -> None:
        self.operators = operators
        self.run = operators.run
        self.settings = operators.settings
        self.levels = [Level(Population.empty(self.run.size))]
        self._seen: set[bytes] = set()

    def iterate(self) -> None:
        """Create new solutions, and let them climb."""
        raise NotImplementedError

    def grow(self) -> NoReturn:
        """Iterate until the run ends."""
        while True:
            self.iterate()

    def add_unique(self, batch: Batch, member: int, height: int) -> bool:
        """Let a member of a batch join a level, unless it is anywhere in the pyramid. Returns whether it joined."""
        if not self._note_if_new(batch.solutions[member]):
            return False
        population = self.levels[height].members
        population.append(batch.solutions[member], batch.fitness[member])
        if not self.settings.tournament:  # winners are drawn anew for each tree
            population.keep_counts()
        self._keep_top_empty()
        return True

    def _note_if_new(self, x: Array) -> bool:
        key = np.packbits(x).tobytes()
        if key in self._seen:
            return False
        self._seen.add(key)
        return True

    def _keep_top_empty(self) -> None:
        if self.levels[-1].members.n:
            self.levels.append(Level(Population.empty(self.run.size)))


class GomeaPyramid(Pyramid):
    """A batch of new solutions is mixed with one level after another, for as long as any of them gains."""

    _iterations = 0

    def iterate(self) -> None:
        self._iterations += 1
        self.operators.monitor.start_step()
        n = self._batch_size()
        batch = self.operators.create(n)
        improved = list(range(n))
        height = 0
        while improved:
            for member in improved:
                self.add_unique(batch, member, height)
            donors = self.levels[height].members
            if not donors.n:
                return
            before = batch.fitness.copy()
            # As in the authors' program, member i never draws the level's solution i. A slip, but the
            # published counts rest on it: without it gomea-p3mi needs significantly fewer evaluations.
            self.operators.mix(batch, self._model_of(height), donors, barred=np.arange(n))
            improved = (batch.fitness > before).nonzero()[0].tolist()
            height += 1

    def _batch_size(self) -> int:
        if self.settings.growth == "quadratic":
            return self._iterations**2
        return self._iterations if self.settings.growth == "linear" else 1

    def _model_of(self, height: int) -> Tree:
        """A new model of a level, or under the setting `relearn` the one that it has kept."""
        level = self.levels[height]
        if level.model is not None and not level.has_grown_by(self.settings.relearn or 0):
            return level.model
        model = self.operators.learn(level.members, conditional=height > 0, level=height)
        level.learned_from = level.members.n
        if self.settings.relearn:
            level.model = model
        return model
