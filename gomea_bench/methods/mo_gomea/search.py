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
from gomea_bench.methods.mo_gomea.mixing import Trees, mix, new_buffers
from gomea_bench.methods.settings import Settings

_FIRST_POPULATION = 8  # each later one is twice as large
_MIXED_AT_ONCE = 64  # solutions in one call of the kernel
_LOWEST_VALUE = -1e300  # stands for −∞, since moocore needs finite values


class Multistart:
    """Populations of growing size. Each makes one generation for two of the next smaller one."""

    def __init__(self, run: FrontRun, settings: Settings, at_once: int, from_archive: float = 0.0) -> None:
        """Make no population yet.

        Args:
            run: The run, whose archive all populations share.
            settings: Those of `mo-gomea`.
            at_once: `steps` yields each time that it has mixed this many solutions.
            from_archive: The share of each new population that comes from the archive. Only `auto` uses it.
        """
        self._run = run
        self._at_once = at_once
        self._from_archive = from_archive
        self._rng = np.random.default_rng(int(run.rng[0]))
        self._mutation = MUTATIONS.index(settings.own["mutation"])
        self._stops_populations = settings.own["stop_populations"]
        options = TreeOptions(normalised=False, filtered=False, ascending=False, width=run.ev.width)
        self._learner = TreeLearner(run.size, options, run.ev)
        self._buffers = new_buffers(run.variables, run.size, run.objectives)
        self._values_by_level: dict[int, Array] = {}  # of the populations that have not been stopped

    def steps(self) -> Iterator[None]:
        populations: list[Iterator[bool]] = []
        for turn in count(1):
            levels_due = (turn & -turn).bit_length()  # level i is due in every 2**i-th turn
            for level in range(levels_due):
                if level == len(populations):
                    populations.append(self._population(level))
                elif level not in self._values_by_level:
                    continue
                while not next(populations[level]):
                    yield
                if self._stops_populations:
                    self._stop_those_matched_by(level)

    def _stop_those_matched_by(self, level: int) -> None:
        """Stop each smaller population that has no value which this one does not match or beat."""
        own = self._values_by_level[level]
        for smaller in [each for each in self._values_by_level if each < level]:
            both = np.vstack([own, self._values_by_level[smaller]]).clip(_LOWEST_VALUE)
            if not moocore.is_nondominated(both, maximise=True)[len(own) :].any():
                del self._values_by_level[smaller]

    def _population(self, level: int) -> Iterator[bool]:
        """Yields whether a generation has ended. Drawing the solutions counts as the first."""
        run = self._run
        n = _FIRST_POPULATION << level
        if self._from_archive:
            rows, ys = run.members()
            taken = self._rng.permutation(len(rows))[: int(n * self._from_archive)]
            run.starts = rows[taken], ys[taken]
        rows, ys = run.new_solutions(n)
        self._values_by_level[level] = ys
        no_improvement_stretch = 0
        while True:
            yield True
            parents = rows.copy()
            clusters = cluster(self._rng, ys, count=run.objectives + 1 + level)
            trees = self._learn_trees(parents, clusters)
            is_stalled = no_improvement_stretch > 1 + int(log10(n))
            no_improvement_stretch += 1
            for first in range(0, n, self._at_once):
                some = slice(first, first + self._at_once)
                additions_before = run.archive.state[NEWS]
                arguments = trees, clusters, parents, rows[some], ys[some], first, self._mutation, is_stalled
                run.call(mix, run.front, run.rng, *arguments, self._buffers)
                if run.archive.state[NEWS] > additions_before:
                    no_improvement_stretch = 0
                yield False

    def _learn_trees(self, parents: Array, clusters: Clusters) -> Trees:
        variables, starts, sizes = [], [], []
        for members in clusters.members:
            tree = self._learner.learn(self._run.rng, Population(parents[members], np.empty(0)))
            self._run.check()
            variables.append(tree.variables)
            starts.append(tree.start[tree.fos])
            sizes.append(tree.size[tree.fos])
        return Trees(variables=np.array(variables), start=np.array(starts), size=np.array(sizes))


def search(run: FrontRun, settings: Settings, _: Findings) -> str:
    # Reading ahead repeats the kernel's call in progress, so that should be short.
    steps = Multistart(run, settings, at_once=1 if run.is_read_ahead else _MIXED_AT_ONCE).steps()
    while True:
        next(steps)
