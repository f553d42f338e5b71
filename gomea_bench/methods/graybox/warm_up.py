"""The units of the solver of sums."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from gomea_bench.engine.rng import below, new_rng
from gomea_bench.engine.sums.subfunctions import Subfunctions
from gomea_bench.methods.graybox.clauses.focused import focused
from gomea_bench.methods.graybox.clauses.formula import formula_of
from gomea_bench.methods.graybox.clauses.weighting import weighting
from gomea_bench.methods.graybox.quadratic.annealing import annealing
from gomea_bench.methods.graybox.quadratic.form import form_of
from gomea_bench.methods.graybox.quadratic.groups import find_groups
from gomea_bench.methods.graybox.quadratic.tabu import tabu
from gomea_bench.methods.graybox.rounds import improve
from gomea_bench.methods.graybox.team import Team, Turn
from gomea_bench.problems.objectives import Clauses
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.sums import subfunctions_of


def _on_subsets(width: int) -> None:
    """A subfunction on each so many of 15 variables, which is too wide to solve exactly unless they are single."""
    scopes = np.array(list(combinations(range(15), width)), np.uint32)
    starts, ones = width * np.arange(len(scopes) + 1), np.ones(scopes.size, np.int32)
    s = Subfunctions(starts, scopes.ravel(), ones, np.zeros(len(scopes), np.int64), np.arange(15.0) % 2)
    list(islice(improve(s, np.zeros(16, np.uint8), np.zeros(1, np.uint64), lambda: None), 100))


def exact() -> None:
    _on_subsets(1)


def rounds() -> None:
    _on_subsets(2)
    _on_subsets(14)


def _tried(*searches: Iterator[Turn]) -> None:
    for turns in searches:
        list(islice(turns, 3))


def clauses() -> None:
    problem = Problem("trial", Clauses.from_dimacs(2, [[1, 2], [-1], [-2]], [1, 1, 1]))
    formula, team = formula_of(subfunctions_of(problem), 2), Team(new_rng(0), 0, 100)
    assert formula is not None
    _tried(weighting(formula, 2, team), focused(formula, 2, team))
    below(team.rng, 2)


def pairs() -> None:
    size, team = 64, Team(new_rng(0), 0, 100)
    q = form_of(np.ones(size), ends := np.array(list(combinations(range(size), 2))), -np.ones(len(ends)))
    _tried(annealing(q, find_groups(q, lambda: None), team), annealing(q, None, team), tabu(q, team))
