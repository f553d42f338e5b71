"""MO-GOMEA's populations, and their interleaved multi-start."""

from collections.abc import Iterator
from itertools import count
from math import log10

import moocore
import numpy as np

from gomea_bench.engine.fronts.archive import NEWS
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array
from gomea_bench.engine.population import Population
from gomea_bench.engine.tree import TreeLearner, TreeOptions
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.mo_gomea import MUTATIONS
from gomea_bench.methods.mo_gomea.clustering import Clusters, cluster
from gomea_bench.methods.mo_gomea.mixing import Room, Trees, mix
from gomea_bench.methods.settings import Settings

_FIRST_SIZE = 8


class Multistart:
    def __init__(self, run: FrontRun, settings: Settings, at_once: int, from_archive: float = 0.0) -> None:
        """`steps` yields after each `at_once` solutions that it has mixed. `from_archive` is a share, for `auto`."""
        self._from_archive = from_archive
        self._run, self._at_once, self._rng = run, at_once, np.random.default_rng(int(run.rng[0]))
        self._mutation, self._stops = MUTATIONS.index(settings.own["mutation"]), settings.own["stop_populations"]
        self._learner = TreeLearner(run.size, TreeOptions(False, False, False, False, run.ev.width), run.ev)
        self._values: dict[int, Array] = {}  # of the populations that have not been stopped
        order, changed = np.arange(2 * run.variables - 2, dtype=np.uint32), np.empty(run.size + 1, np.uint32)
        bits = np.zeros((2, run.size), np.uint8)
        self._room = Room(order, changed, bits[0], np.empty(run.objectives), bits[1])

    def steps(self) -> Iterator[None]:
        populations: list[Iterator[bool]] = []
        for turn in count(1):
            for i in range((turn & -turn).bit_length()):  # each steps once for two of the one before
                if i == len(populations):
                    populations.append(self._population(i))
                elif i not in self._values:
                    continue
                while not next(populations[i]):
                    yield
                for smaller in [j for j in self._values if j < i and self._stops and self._is_matched(j, i)]:
                    del self._values[smaller]

    def _is_matched(self, smaller: int, larger: int) -> bool:
        both = np.vstack([self._values[larger], self._values[smaller]]).clip(-1e300)
        return not moocore.is_nondominated(both, maximise=True)[len(self._values[larger]) :].any()

    def _population(self, i: int) -> Iterator[bool]:
        """Yields whether a step has ended. The first only draws the solutions."""
        run, stretch = self._run, 0
        n = _FIRST_SIZE << i
        if self._from_archive:
            rows, ys = run.members()
            taken = self._rng.permutation(len(rows))[: int(n * self._from_archive)]
            run.starts = rows[taken], ys[taken]
        rows, ys = run.new_solutions(n)
        self._values[i] = ys
        while True:
            yield True
            parents, clusters = rows.copy(), cluster(self._rng, ys, run.objectives + 1 + i)
            trees, is_stalled, news = self._trees(parents, clusters), stretch > 1 + int(log10(n)), 0
            for first in range(0, n, self._at_once):
                some, before = slice(first, first + self._at_once), run.archive.state[NEWS]
                arguments = trees, clusters, parents, rows[some], ys[some], first, self._mutation, is_stalled
                run.call(mix, run.front, run.rng, *arguments, self._room)
                news += run.archive.state[NEWS] - before
                yield False
            stretch = 0 if news else stretch + 1

    def _trees(self, parents: Array, clusters: Clusters) -> Trees:
        run, found = self._run, []
        for members in clusters.members:
            tree = self._learner.learn(run.rng, Population(parents[members], np.empty(0)))
            run.check()
            found.append((tree.variables, tree.start[tree.fos], tree.size[tree.fos]))
        return Trees(*map(np.array, zip(*found, strict=True)))


def search(run: FrontRun, settings: Settings, _: Findings) -> str:
    steps = Multistart(run, settings, 1 if run.is_read_ahead else 64).steps()
    while True:
        next(steps)
