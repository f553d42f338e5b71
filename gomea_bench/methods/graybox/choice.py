"""Choose searches by the structure of a sum: clauses, pairs of variables, or any subfunctions."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.engine.sums.subfunctions import Subfunctions
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.graybox.clauses import solving
from gomea_bench.methods.graybox.clauses.formula import Formula, formula_of
from gomea_bench.methods.graybox.clauses.probsat import probsat
from gomea_bench.methods.graybox.clauses.weighting import clause_weighting
from gomea_bench.methods.graybox.portfolio import Portfolio, Turn
from gomea_bench.methods.graybox.quadratic.annealing import annealing
from gomea_bench.methods.graybox.quadratic.form import Terms, form_of, is_dense, terms_of_cut, terms_of_pairs
from gomea_bench.methods.graybox.quadratic.groups import find_groups
from gomea_bench.methods.graybox.quadratic.tabu import tabu_search
from gomea_bench.methods.graybox.rounds import improve
from gomea_bench.problems.objectives import Graph
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.sums import subfunctions_of

GENERAL_SEARCH = "elimination or annealing"

_MOST_FOR_TABU = 3000  # variables; each of its steps looks at all
_MOST_FOR_PAIRS = 50_000  # variables; on more, only the general search runs
_WIDE_CLAUSES = 30  # the general search is left out if a literal's clause has on average more literals than this
_GENERAL_SHARE_IF_HARD = 0.3  # its share is 1, but only this with hard clauses,
_GENERAL_FACTOR_FOR_PAIRS = 4  # and this many times as large on pairs


class Choice(NamedTuple):
    """A search, before it has been started in any thread."""

    name: str
    start: Callable[[Portfolio], Iterator[Turn]]
    share: float  # of its thread's work, relative to the other searches
    in_one_thread: bool = False  # whether more copies of it would only repeat its work


def choose_searches(run: Run, problem: Problem, first: Array, findings: Findings) -> Iterator[Choice]:
    """The searches for this problem. `first` is a solution to start from."""
    if (terms := _dense_terms(problem, run.size)) is not None:
        run.check()
        yield from _for_pairs(run, terms, findings)
        return
    subfunctions = subfunctions_of(problem)
    run.check()
    widths = np.diff(subfunctions.starts)
    share = 1.0
    if not run.alphabet and widths.max(initial=0) > 0 and subfunctions.values.size:
        run.needs("graybox.clauses")
        if formula := formula_of(subfunctions, run.size):
            yield from _for_clauses(formula, run.size, findings)
            if (widths**2).sum() > _WIDE_CLAUSES * widths.sum():  # each flip would visit all literals of its clauses
                return
            if formula.n_hard:
                share = _GENERAL_SHARE_IF_HARD
        if widths.max() <= 2 and run.size <= _MOST_FOR_PAIRS:
            yield from _for_pairs(run, terms_of_pairs(subfunctions, run.size), findings)
            share *= _GENERAL_FACTOR_FOR_PAIRS
    if run.threads > 1:  # other threads cannot stop the run's clock to compile
        run.needs("graybox.rounds")
    yield Choice(GENERAL_SEARCH, partial(_general_search, run, subfunctions, first), share=share)


def _dense_terms(problem: Problem, size: int) -> Terms | None:
    """The terms of a dense graph or matrix. It has no use for subfunctions, and making them would take long."""
    graph = problem.objective
    if not isinstance(graph, Graph) or not is_dense(size, len(graph.weights)):
        return None
    if problem.scramble or graph.exact_tables():
        return None
    terms = terms_of_cut(size, *graph.as_cut()[1:3])
    sign = -1 if problem.minimize else 1
    return terms._replace(linear=sign * terms.linear, weights=sign * terms.weights)


def _for_clauses(formula: Formula, size: int, findings: Findings) -> Iterator[Choice]:
    all_are_hard = formula.n_hard == len(formula.weights)
    yield Choice("clause weighting", partial(clause_weighting, formula, size), share=1.0)
    if all_are_hard:
        yield Choice("the focused walk", partial(probsat, formula, size), share=4.0)
    if not formula.n_hard or len(formula.literals) > solving.MOST_LITERALS:
        return
    if not solving.is_installed():
        findings.notes["sat"] = 'A SAT solver would help with the hard clauses: pip install ".[sat]", or python-sat.'
        return
    findings.notes["sat"] = "The SAT solver of python-sat took part."
    near_the_best = partial(solving.neighbourhood_search, formula, size)
    share = 0.3 if all_are_hard else 1.0
    yield Choice("a SAT solver, near the best solution", near_the_best, share=share, in_one_thread=True)
    if not all_are_hard:
        by_cores = partial(solving.core_guided_search, formula, size)
        yield Choice("a SAT solver, by unsatisfiable cores", by_cores, share=1.5, in_one_thread=True)


def _for_pairs(run: Run, terms: Terms, findings: Findings) -> Iterator[Choice]:
    run.needs("graybox.pairs")
    form = form_of(terms)
    run.check()
    has_matrix = len(form.matrix) > 0
    if groups := find_groups(form, run.check):
        findings.notes["groups"] = f"Penalties fix the number of chosen variables in {len(groups.starts) - 1:,} groups."
        yield Choice("swaps within groups", partial(annealing, form, groups), share=8.0)
    if has_matrix:
        yield Choice("annealing", partial(annealing, form, None), share=2.0)
    if run.size <= _MOST_FOR_TABU:
        yield Choice("tabu search", partial(tabu_search, form), share=1.0 if has_matrix or groups else 0.3)


def _general_search(run: Run, subfunctions: Subfunctions, first: Array, portfolio: Portfolio) -> Iterator[Turn]:
    x = first.copy()
    sweep_work = 2 * len(x) + 0.5 * float((np.diff(subfunctions.starts) ** 2).sum())
    may_use_run = run.threads == 1  # a run belongs to one thread
    for sweeps, gained in improve(
        subfunctions,
        x,
        portfolio.rng,
        check=run.check if may_use_run else lambda: None,
        symbols=run.alphabet is not None,
        needs=run.needs if may_use_run else lambda _: None,
        donor=lambda: portfolio.best,
    ):
        yield Turn(work=sweeps * sweep_work, sweeps=sweeps, found=x if gained else None)
    yield Turn(is_proven=True)
