"""The three steps of which every scheme is made: create solutions, learn a linkage model, and mix.

Each step is a kernel of the engine, or else a user's part.
"""

import math
from collections.abc import Iterator

import numpy as np

from gomea_bench.engine import climbing, mixing
from gomea_bench.engine.jit import Array
from gomea_bench.engine.population import Population
from gomea_bench.engine.rng import shuffle
from gomea_bench.engine.run import Run
from gomea_bench.engine.tree import Tree, TreeOptions
from gomea_bench.errors import InputError
from gomea_bench.methods.gomea import CLIMBERS
from gomea_bench.methods.gomea.linkage import LinkageLearner
from gomea_bench.methods.gomea.user_parts import RunningPart
from gomea_bench.methods.settings import PART_ARGUMENTS, Settings, UserPart
from gomea_bench.methods.user.objective import CountingObjective
from gomea_bench.methods.watching.model import LinkageModel, as_solutions
from gomea_bench.methods.watching.monitor import Monitor
from gomea_bench.problems.structure import Structure


class Batch:
    """New solutions, drawn uniformly, evaluated, and improved by the built-in hill climber if the settings name one.

    Attributes:
        solutions: A row of bits for each solution.
        fitness: The fitness of each.
        stalls: For each, the passes of mixing since it last gained; the paper's NIS.
    """

    def __init__(self, run: Run, settings: Settings, n: int) -> None:
        self.solutions = np.empty((n, run.size), np.uint8)
        self.fitness = np.empty(n)
        self.stalls = np.zeros(n, np.int64)
        climber = "none" if isinstance(settings.hill_climber, UserPart) else str(settings.hill_climber)
        run.call(climbing.create, run.rng, CLIMBERS.index(climber), self.solutions, self.fitness)


class Operators:
    """The steps of GOMEA under one run's settings.

    Args:
        run: The run.
        settings: Its settings.
        original_p3: Whether to follow Goldman and Punch where their P3 differs from GOMEA.
        monitor: Is told of each model, and of what evaluations are spent on.
        structure: The problem's true structure, for a gray-box run.
    """

    def __init__(
        self,
        run: Run,
        settings: Settings,
        original_p3: bool = False,
        monitor: Monitor | None = None,
        structure: Structure | None = None,
    ) -> None:
        self.run = run
        self.settings = settings
        self.monitor = monitor or Monitor()
        ascending = settings.order == "ascending"
        self.tree_options = TreeOptions(
            normalised=settings.similarity == "nmi",
            filtered=bool(settings.filtered),
            ascending=ascending,
            original_p3=original_p3,
            width=run.ev.width,
        )
        self.mix_options = mixing.MixOptions(
            donor_search=bool(settings.donor_search),
            reshuffle=not ascending,
            forced_improvement=bool(settings.forced_improvement),
            strict_elitist=not original_p3,
        )
        self._parts = _start_user_parts(run, settings, self.monitor)
        self.learner = LinkageLearner(run, settings, self.tree_options, self._parts, structure)
        self._forced_evaluations = np.zeros(1, np.int64)
        if diagnostics := self.monitor.diagnostics:
            diagnostics.spending.count_requests = lambda: run.evaluations
            self._forced_evaluations = diagnostics.spending.forced_in_kernel

    def create(self, n: int) -> Batch:
        """Make n new solutions, each evaluated and hill-climbed."""
        self.monitor.spend_on("climbing")
        batch = Batch(self.run, self.settings, n)
        if climber := self._parts.get("hill_climber"):
            for i in range(n):
                batch.fitness[i] = climber.improve(batch.solutions[i], batch.fitness[i])
        return batch

    def learn(self, population: Population, conditional: bool, level: int = 0) -> Tree:
        """Learn a linkage model.

        Args:
            population: The solutions to learn from. Its present rows must never change.
            conditional: Whether CGOM may be used with this model, if the settings ask for it.
            level: The number of the population, for whoever watches the run.
        """
        self.monitor.spend_on("learning")
        if self.settings.tournament:
            population = population.winners(self.run.rng)
        threshold = self.settings.threshold if conditional else None
        tree, similarity = self.learner.learn(population, threshold or 0.0)
        self.run.check()
        self.monitor.report(
            LinkageModel(
                level=level,
                bits=population.rows[: population.n],
                fitness=population.fitness[: population.n],
                alphabet=self.run.alphabet,
                options=self.tree_options,
                tree=tree,
                similarity=similarity,
            )
        )
        return tree

    def mix(self, batch: Batch, tree: Tree, donors: Population, barred: Array) -> None:
        """Mix each solution of a batch in place, and force improvements if the settings say so.

        Args:
            batch: The solutions.
            tree: The linkage model.
            donors: The solutions to copy from.
            barred: For each solution, the row of `donors` that it may not draw, if there is such a row.
        """
        if "mixing" in self._parts:
            self._mix_with_user_part(batch, tree, donors, barred)
            return
        self.monitor.spend_on("mixing")
        self.run.call(
            mixing.mix,
            self.run.rng,
            tree,
            self.mix_options,
            donors.rows,
            donors.columns,
            donors.n,
            batch.solutions,
            batch.fitness,
            barred,
            batch.stalls,
            self._forced_evaluations,
        )

    def _mix_with_user_part(self, batch: Batch, tree: Tree, donors: Population, barred: Array) -> None:
        """The loop of the kernel `mixing.mix`, with the user's operator in the place of GOM."""
        run = self.run
        options = self.mix_options
        patience = 1 + math.log10(len(batch.solutions))
        all_donors = as_solutions(donors.rows[: donors.n], run.alphabet)
        for i, allowed in enumerate(_without_each(all_donors, barred)):
            x = batch.solutions[i]
            x_before = x.tobytes()
            fitness_before = batch.fitness[i]
            self.monitor.spend_on("mixing")
            if options.reshuffle:
                shuffle(run.rng, tree.fos)
            if len(allowed):
                batch.fitness[i] = self._parts["mixing"].mix(x, fitness_before, tree, allowed)
            if options.forced_improvement and (x.tobytes() == x_before or batch.stalls[i] > patience):
                self.monitor.spend_on("forced_improvement")
                batch.fitness[i] = run.call(mixing.force_improvement, run.rng, tree, options, x, batch.fitness[i])
            batch.stalls[i] = 0 if batch.fitness[i] > fitness_before else batch.stalls[i] + 1


def _start_user_parts(run: Run, settings: Settings, monitor: Monitor) -> dict[str, RunningPart]:
    """The user's parts by their setting. They share one objective, and one generator that follows from the seed."""
    for setting in PART_ARGUMENTS:
        value = getattr(settings, setting)
        if isinstance(value, str) and ":" in value:  # settings that were read from a log hold only a part's name
            raise InputError(f"this run has a {setting} of your own, {value}; go on with it from Python")
    if not settings.user_parts:
        return {}
    objective = CountingObjective(run, monitor, notes_values=True)
    rng = np.random.default_rng(int(run.rng[0]))
    return {part.setting: RunningPart(part, run, objective, rng) for part in settings.user_parts}


def _without_each(rows: Array, barred: Array) -> Iterator[Array]:
    """For each entry of `barred`, the rows without that one. Each array is valid only until the next is made."""
    others = None
    missing = 0  # the row that `others` lacks
    for row in barred.tolist():
        if not 0 <= row < len(rows):
            yield rows
        elif row == 0:
            yield rows[1:]
        else:
            if others is None or row < missing:
                others = rows[1:].copy()
                missing = 0
            others[missing:row] = rows[missing:row]  # usually one row, which is far cheaper than a new copy
            missing = row
            yield others
