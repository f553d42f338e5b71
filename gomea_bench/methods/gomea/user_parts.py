"""Calling a user's parts of GOMEA, and checking what they return.

A part sees variables, not the engine's bits, and only copies or read-only views of the run's arrays.
"""

import inspect
import math
from collections.abc import Callable
from functools import lru_cache
from numbers import Real
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from gomea_bench.engine.jit import Array
from gomea_bench.engine.population import Population
from gomea_bench.engine.run import Run
from gomea_bench.engine.tree import Tree
from gomea_bench.errors import InputError
from gomea_bench.methods.gomea.checking import checked_similarity, checked_subsets
from gomea_bench.methods.settings import UserPart
from gomea_bench.methods.user.calling import at_home, calling
from gomea_bench.methods.user.compiled import AnyObjective, InvalidSolution, compile_for
from gomea_bench.methods.user.objective import CountingObjective
from gomea_bench.methods.watching.model import as_lists, as_solutions, read_only, subset_ranges

_FITNESS_TOLERANCE = 1e-9  # relative; a part may add up a fitness itself, and round differently

Ranges = tuple[Array, Array, Array]  # `members, starts, ends`: set i is members[starts[i] : ends[i]]


class RunningPart:
    """A user's part in one run. A class is instantiated here, once."""

    def __init__(self, part: UserPart, run: Run, objective: CountingObjective, rng: np.random.Generator) -> None:
        self.part = part
        self._run = run
        self._objective = objective
        self._rng = rng
        function = part.load()
        if inspect.isclass(function):
            function = at_home(part.code, function)()
        self._is_compiled = is_jitted(function)
        self._takes_dependencies = part.takes_dependencies
        if self._is_compiled and part.setting == "mixing":
            function = _with_lists_of_arrays(function, self._takes_dependencies)
        self._function = at_home(part.code, function)

    def subsets(self, population: Population) -> tuple[Array, Array]:
        """Call a linkage function. Returns the variables of all subsets in a row, and the length of each subset."""
        return checked_subsets(self.part, self._learn_from(population), self._run.variables)

    def similarity(self, population: Population) -> Array:
        """Call a similarity function. Returns a new symmetric matrix."""
        return checked_similarity(self.part, self._learn_from(population), self._run.variables)

    def improve(self, bits: Array, fitness: float, *arguments: Any, **keywords: Any) -> float:
        """Call a hill climber or mixing operator on a solution, which is changed in place. Returns its new fitness."""
        alphabet = self._run.alphabet
        given = as_solutions(bits, alphabet)
        self._objective.forget_values()
        returned = self._call(given.copy(), float(fitness), *arguments, **keywords)
        x, claimed = self._checked_pair(returned)
        new_fitness = self._true_fitness(x, claimed, given, fitness)
        bits[:] = alphabet.encode(x) if alphabet else x
        return new_fitness

    def mix(self, bits: Array, fitness: float, tree: Tree, donors: Array) -> float:
        """Call a mixing operator, with the subsets in the order of `tree.fos`. Otherwise as `improve`."""
        subsets = subset_ranges(tree, tree.fos, self._run.ev.width)
        keywords = {}
        if self._takes_dependencies:
            keywords["dependencies"] = self._as_argument(_dependency_ranges(tree, self._run.ev.width))
        return self.improve(bits, fitness, self._as_argument(subsets), read_only(donors), **keywords)

    def _as_argument(self, ranges: Ranges) -> Ranges | list[list[int]]:
        return ranges if self._is_compiled else as_lists(*ranges)

    def _learn_from(self, population: Population) -> Any:
        solutions = as_solutions(population.rows[: population.n], self._run.alphabet)
        return self._call(read_only(solutions), read_only(population.fitness[: population.n]))

    def _call(self, *arguments: Any, **keywords: Any) -> Any:
        with calling(self.part, self._run, self._objective):
            try:
                return self._function(*arguments, self._objective, self._rng, **keywords)
            except Exception as error:
                error.add_note(f"This happened in a call of {self.part}.")
                raise

    def _checked_pair(self, returned: Any) -> tuple[Array, float]:
        if not (isinstance(returned, tuple | list) and len(returned) == 2):
            raise InputError(f"{self.part} must return the pair (x, fx), not {returned!r:.60}")
        solution, fitness = returned
        try:
            x = self._objective.checked(solution)
        except (InvalidSolution, ValueError):
            rule = self._objective.solution_rule
            raise InputError(f"{self.part} must return as x {rule}, not {solution!r:.60}") from None
        if not isinstance(fitness, Real) or math.isnan(fitness):
            raise InputError(f"{self.part} must return a number as fx, not {fitness!r:.60}")
        return x, float(fitness)

    def _true_fitness(self, x: Array, claimed: float, given: Array, given_fitness: float) -> float:
        """The fitness that the objective gives x. A wrong one would silently steer the rest of the run."""
        objective = self._objective
        if self._run.is_noisy:  # a part may well return a mean of several values
            return claimed
        known = objective.known_value(x, claimed)
        if known != claimed and x.tobytes() == given.tobytes():
            known = given_fitness
        elif math.isnan(known):
            known = objective.best if np.array_equal(x, objective.elitist) else objective(x)
        if not math.isclose(known, claimed, rel_tol=_FITNESS_TOLERANCE):
            raise InputError(
                f"{self.part} returned fx = {claimed:.12g} with a solution whose fitness is {known:.12g}. "
                "Return the value that the objective gave for that very solution, and undo each change that you reject"
            )
        return known


def _dependency_ranges(tree: Tree, width: int) -> Ranges:
    """For each subset, the variables that it depends on. There are none where the scheme uses plain GOM."""
    depends = np.zeros((len(tree.fos), len(tree.start)), np.uint8)  # [subset, leaf]
    if tree.dependencies.size:
        leaves = tree.dependencies[tree.fos].view(np.uint8)
        depends = np.unpackbits(leaves, axis=1, count=len(tree.start), bitorder="little")
    subsets, members = np.nonzero(depends[:, tree.leaf_of[::width]])
    counts = np.bincount(subsets, minlength=len(tree.fos))
    ends = np.cumsum(counts)
    return np.ascontiguousarray(members), ends - counts, ends


@numba.njit
def _as_arrays(ranges: Ranges) -> list[Array]:
    members, starts, ends = ranges
    return [members[starts[i] : ends[i]] for i in range(len(starts))]


@lru_cache(maxsize=16)
def _with_lists_of_arrays(mixing: Any, takes_dependencies: bool) -> Callable[..., Any]:
    """An `@njit` mixing operator, behind a function that makes its lists in compiled code, where that is cheap."""

    def plain(x: Array, fx: float, subsets: Ranges, donors: Array, objective: Any, rng: Any) -> Any:
        return mixing(x, fx, _as_arrays(subsets), donors, objective, rng)

    def conditional(
        x: Array, fx: float, subsets: Ranges, donors: Array, objective: Any, rng: Any, dependencies: Ranges
    ) -> Any:
        return mixing(x, fx, _as_arrays(subsets), donors, objective, rng, dependencies=_as_arrays(dependencies))

    return numba.njit(conditional if takes_dependencies else plain)


def compile_part(part: UserPart) -> None:
    """Compile a part for the arguments that it will get, if it is an `@njit` function."""
    function = part.load()
    if not is_jitted(function):
        return
    x = np.zeros(1, np.uint8)
    solutions = read_only(np.zeros((1, 1), np.uint8))
    ranges = (np.zeros(1, np.int64),) * 3
    arguments: tuple[Any, ...] = (solutions, read_only(np.zeros(1)))
    keywords = {"dependencies": ranges} if part.takes_dependencies else {}
    if part.setting == "hill_climber":
        arguments = (x, 0.0)
    elif part.setting == "mixing":
        function = _with_lists_of_arrays(function, part.takes_dependencies)
        arguments = (x, 0.0, ranges, solutions)
    at_home(part.code, compile_for)(function, *arguments, AnyObjective(), np.random.default_rng(0), **keywords)
