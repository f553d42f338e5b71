"""The schemes `single` and `ims`, for any algorithm that works in generations."""

from collections.abc import Callable

import numpy as np

from gomea_bench.engine.population import Population
from gomea_bench.engine.run import Run
from gomea_bench.methods.gomea.operators import Batch, Operators
from gomea_bench.methods.settings import Settings


class Generational:
    def __init__(self, run: Run, settings: Settings, n: int) -> None:
        self.members = Batch(run, settings, n)
        self.generations = 0
        self._max_generations = settings.max_generations

    def ended(self) -> str | None:
        """Why the population has ended, if it has."""
        if self._has_converged():
            return "converged"
        return "generation_limit" if self.generations == self._max_generations else None

    def advance(self) -> None:
        self._generation()
        self.generations += 1

    def _has_converged(self) -> bool:
        raise NotImplementedError

    def _generation(self) -> None:
        raise NotImplementedError


class Gomea(Generational):
    def __init__(self, operators: Operators, n: int) -> None:
        super().__init__(operators.run, operators.settings, n)
        self._operators = operators

    def _has_converged(self) -> bool:
        solutions = self.members.solutions
        return bool((solutions[-1] == solutions[0]).all() and (solutions == solutions[0]).all())

    def _generation(self) -> None:
        parents = Population(self.members.solutions.copy(), self.members.fitness.copy())
        tree = self._operators.learn(parents, conditional=self.generations > 0)
        self._operators.mix(self.members, tree, parents, barred=np.arange(parents.n))


def in_generations(new_population: Callable[[int], Generational], settings: Settings) -> str:
    """One population until it ends, or without a size the interleaved multistart scheme."""
    if settings.population is None:
        scheme = Ims(new_population)
        while True:
            scheme.iterate()
    population = new_population(settings.population)
    while not (reason := population.ended()):
        population.advance()
    return reason


class Ims:
    """The interleaved multistart scheme: populations of 2, 4, 8, … solutions."""

    def __init__(self, new_population: Callable[[int], Generational]) -> None:
        self._new_population = new_population
        self._live: dict[int, Generational] = {}
        self._means: list[float] = []

    def iterate(self) -> None:
        last = len(self._means)
        self._live[last] = self._new_population(2 << last)
        self._means.append(self._live[last].members.fitness.mean())
        self._step(last)

    def _step(self, last: int) -> None:
        """Three rounds, so that with the recursion each population gets four generations to the next's one."""
        for _ in range(3):
            for i in range(last + 1):
                if i in self._live:
                    self._generation(i)
            for i in range(min(self._live, default=last), last):
                self._step(i)

    def _generation(self, i: int) -> None:
        if any(mean > self._means[i] for mean in self._means[i + 1 :]):
            self._live = {j: population for j, population in self._live.items() if j > i}
        elif self._live[i].ended():
            del self._live[i]
        else:
            self._live[i].advance()
            self._means[i] = self._live[i].members.fitness.mean()
