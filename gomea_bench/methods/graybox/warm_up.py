"""The units of compilation for `graybox`. Each function runs some searches briefly, on a tiny problem."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from gomea_bench.engine.rng import below, new_rng
from gomea_bench.engine.sums.subfunctions import Subfunctions
from gomea_bench.methods.graybox.clauses.formula import formula_of
from gomea_bench.methods.graybox.clauses.probsat import probsat
from gomea_bench.methods.graybox.clauses.weighting import clause_weighting
from gomea_bench.methods.graybox.portfolio import Portfolio, Turn
from gomea_bench.methods.graybox.quadratic.annealing import annealing
from gomea_bench.methods.graybox.quadratic.form import Terms, form_of
from gomea_bench.methods.graybox.quadratic.groups import find_groups
from gomea_bench.methods.graybox.quadratic.tabu import tabu_search
from gomea_bench.methods.graybox.rounds import improve
from gomea_bench.problems.objectives import Clauses
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.sums import subfunctions_of


def _improve_on_subsets(width: int) -> None:
    """With a subfunction on every so many of 15 variables. That is too wide to solve exactly, unless the width is 1."""
    scopes = np.array(list(combinations(range(15), width)), np.uint32)
    subfunctions = Subfunctions(
        starts=width * np.arange(len(scopes) + 1),
        variables=scopes.ravel(),
        strides=np.ones(scopes.size, np.int32),
        offsets=np.zeros(len(scopes), np.int64),
        values=np.arange(15.0) % 2,
    )
    list(islice(improve(subfunctions, np.zeros(16, np.uint8), np.zeros(1, np.uint64), check=lambda: None), 100))


def exact() -> None:
    _improve_on_subsets(1)


def rounds() -> None:
    _improve_on_subsets(2)
    _improve_on_subsets(14)


def _run_briefly(*searches: Iterator[Turn]) -> None:
    for turns in searches:
        list(islice(turns, 3))


def clauses() -> None:
    problem = Problem("trial", Clauses.from_dimacs(2, [[1, 2], [-1], [-2]], [1, 1, 1]))
    formula = formula_of(subfunctions_of(problem), 2)
    assert formula is not None
    portfolio = Portfolio(new_rng(0), thread=0, turn_work=100)
    _run_briefly(clause_weighting(formula, 2, portfolio), probsat(formula, 2, portfolio))
    below(portfolio.rng, 2)


def pairs() -> None:
    size = 64
    ends = np.array(list(combinations(range(size), 2)))
    form = form_of(Terms(linear=np.ones(size), ends=ends, weights=-np.ones(len(ends))))
    groups = find_groups(form, check=lambda: None)
    portfolio = Portfolio(new_rng(0), thread=0, turn_work=100)
    _run_briefly(annealing(form, groups, portfolio), annealing(form, None, portfolio), tabu_search(form, portfolio))
