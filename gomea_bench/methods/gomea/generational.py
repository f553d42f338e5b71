"""The schemes `single` and `ims` (the paper's Algorithms 3 and 4), for any algorithm that works in generations."""

from collections.abc import Callable

import numpy as np

from gomea_bench.engine.population import Population
from gomea_bench.engine.run import Run
from gomea_bench.methods.gomea.operators import Batch, Operators
from gomea_bench.methods.settings import Settings

# With the recursion, three rounds give each population four generations for one of the next.
_IMS_ROUNDS = 3


class Generational:
    """One population of n solutions. A subclass says what a generation does, and when it has converged.

    Attributes:
        members: The solutions.
        generations: How many generations it has had.
    """

    def __init__(self, run: Run, settings: Settings, n: int, members: Batch | None = None) -> None:
        self.members = Batch(run, settings, n) if members is None else members
        self.generations = 0
        self._max_generations = settings.max_generations

    def ended(self) -> str | None:
        """Why the population has ended, if it has."""
        if self._has_converged():
            return "converged"
        return "generation_limit" if self.generations == self._max_generations else None

    def advance(self) -> None:
        """Run one generation."""
        self._generation()
        self.generations += 1

    def _has_converged(self) -> bool:
        raise NotImplementedError

    def _generation(self) -> None:
        raise NotImplementedError


class Gomea(Generational):
    """A population of GOMEA: each generation learns one model, and mixes every solution."""

    def __init__(self, operators: Operators, n: int) -> None:
        super().__init__(operators.run, operators.settings, n, members=operators.create(n))
        self._operators = operators
        self._number = n.bit_length() - 2 if operators.settings.scheme == "ims" else 0  # sizes 2, 4, 8, …

    def _has_converged(self) -> bool:
        solutions = self.members.solutions
        # Comparing two rows first spares most generations the whole comparison.
        return bool((solutions[-1] == solutions[0]).all() and (solutions == solutions[0]).all())

    def _generation(self) -> None:
        operators = self._operators
        operators.monitor.start_step()
        parents = Population(self.members.solutions.copy(), self.members.fitness.copy())
        model = operators.learn(parents, conditional=self.generations > 0, level=self._number)
        operators.mix(self.members, model, parents, barred=np.arange(parents.n))


def in_generations(new_population: Callable[[int], Generational], settings: Settings) -> str:
    """Run one population until it ends, or without a size the interleaved multistart scheme.

    Args:
        new_population: Makes a population of a given size.
        settings: The run's settings.

    Returns:
        Why the single population ended. The multistart scheme ends only with the run.
    """
    if settings.population is None:
        scheme = Ims(new_population)
        while True:
            scheme.iterate()
    population = new_population(settings.population)
    while not (reason := population.ended()):
        population.advance()
    return reason


class Ims:
    """The interleaved multistart scheme: populations of 2, 4, 8, … solutions, of which the smaller run more often."""

    def __init__(self, new_population: Callable[[int], Generational]) -> None:
        self._new_population = new_population
        self._live: dict[int, Generational] = {}
        self._mean_fitness: list[float] = []  # of every population, also of those that have ended

    def iterate(self) -> None:
        """Add a population of twice the last size, and give all their turns."""
        last = len(self._mean_fitness)
        self._live[last] = self._new_population(2 << last)
        self._mean_fitness.append(self._live[last].members.fitness.mean())
        self._step(last)

    def _step(self, last: int) -> None:
        for _ in range(_IMS_ROUNDS):
            for i in range(last + 1):
                if i in self._live:
                    self._generation(i)
            for i in range(min(self._live, default=last), last):
                self._step(i)

    def _generation(self, i: int) -> None:
        is_overtaken = any(mean > self._mean_fitness[i] for mean in self._mean_fitness[i + 1 :])
        if is_overtaken:
            self._live = {j: population for j, population in self._live.items() if j > i}
        elif self._live[i].ended():
            del self._live[i]
        else:
            self._live[i].advance()
            self._mean_fitness[i] = self._live[i].members.fitness.mean()
