"""The searches that use the SAT solver of `python-sat`. Each call of it has a budget, so that turns stay short.

Literals here are the solver's: variable v is v + 1, and its negation −(v + 1).
"""

from collections.abc import Generator, Iterator
from importlib.util import find_spec
from itertools import pairwise
from typing import Any

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.methods.graybox.clauses.formula import Formula, preferences
from gomea_bench.methods.graybox.portfolio import Portfolio, Turn

MOST_LITERALS = 5_000_000  # larger formulas are not given to the solver
_PROPAGATIONS = 200_000  # the budget of one call
_CLAUSES_AT_ONCE = 5000  # that are loaded in one turn
_LARGEST_MINIMISED = 99  # larger cores are used as they are
_ORDER_SPREADS = (0.01, 1.0)  # clauses are tried by weight times a log-normal number with one of these deviations

# Estimates of work.
_WORK_A_STEP = 100  # a propagation, or a literal that passes between Python and the solver
_STEPS_A_CALL = 200
_WORK_A_CLAUSE = 2000
_WORK_A_TOTALIZER_CLAUSE = 3000


def is_installed() -> bool:
    return find_spec("pysat") is not None


class _Solver:
    """A SAT solver that holds the hard clauses, and for each soft clause a literal that implies it.

    Attributes:
        soft: The weight of each such literal.
        model: The last assignment that it found, of all its variables.
        top: Its highest variable.
    """

    def __init__(self, formula: Formula, size: int) -> None:
        from pysat.solvers import Glucose4

        self.sat = Glucose4()
        self.soft: dict[int, float] = {}
        self.model = np.empty(0, bool)
        self.top = size
        self._formula = formula
        self._size = size
        self._propagations = 0

    def load(self) -> Iterator[Turn]:
        formula = self._formula
        literals = ((formula.literals >> 1).astype(np.int64) + 1) * (1 - 2 * (formula.literals & 1).astype(np.int64))
        self.sat.add_clause([self._size, -self._size])  # so that it knows all variables
        for number, (start, end) in enumerate(pairwise(formula.starts)):
            clause = literals[start:end].tolist()
            if number < formula.n_hard:
                self.sat.add_clause(clause)
            else:
                self._add_soft(clause, float(formula.weights[number]))
            if (number + 1) % _CLAUSES_AT_ONCE == 0:
                yield Turn(work=_WORK_A_CLAUSE * _CLAUSES_AT_ONCE)
        self.prefer(preferences(formula, self._size) > 0)

    def _add_soft(self, clause: list[int], weight: float) -> None:
        literal = clause[0]
        if len(clause) > 1:
            literal = self.top = self.top + 1
            self.sat.add_clause([*clause, -literal])
        self.soft[literal] = self.soft.get(literal, 0.0) + weight

    def prefer(self, x: Array) -> None:
        """Have it try the values of x first, and the soft clauses as true."""
        self.sat.set_phases(_as_literals(x))
        self.sat.set_phases(list(self.soft))

    def solve(self, assumptions: list[int], calls: float = np.inf) -> Generator[Turn, None, bool | None]:
        """Returns whether the assumptions can hold, or None if so many calls did not tell. A call is one turn."""
        is_satisfiable = None
        while is_satisfiable is None and calls > 0:
            calls -= 1
            self.sat.prop_budget(_PROPAGATIONS)
            is_satisfiable = self.sat.solve_limited(assumptions, expect_interrupt=True)  # which lets other threads run
            propagations = self.sat.accum_stats()["propagations"]
            steps = propagations - self._propagations + len(assumptions) + _STEPS_A_CALL
            self._propagations = propagations
            if is_satisfiable:
                self.model = np.array(self.sat.get_model()) > 0
                steps += self.top
            yield Turn(work=_WORK_A_STEP * steps, sweeps=1, found=self.solution() if is_satisfiable else None)
        return is_satisfiable

    def solution(self) -> Array:
        return self.model[: self._size].astype(np.uint8)

    def holds(self, literals: Array) -> Array:
        return self.model[np.abs(literals) - 1] == (literals > 0)


def _as_literals(x: Array) -> list[int]:
    return (np.arange(1, len(x) + 1) * (2 * x.astype(np.int64) - 1)).tolist()


def neighbourhood_search(formula: Formula, size: int, portfolio: Portfolio) -> Iterator[Turn]:
    """Find a feasible solution. Then keep asking for one near the best that satisfies one more soft clause."""
    solver = _Solver(formula, size)
    rng = np.random.default_rng(int(portfolio.rng[0]))
    yield from solver.load()
    if not (yield from solver.solve([])):
        return
    literals = np.array(list(solver.soft), np.int64)
    weights = np.array(list(solver.soft.values()))
    is_lexicographic = False
    while len(literals):
        if portfolio.best is not None:  # have the solver complete it with its own variables
            yield from solver.solve(_as_literals(portfolio.best), calls=1)
        # Passes alternate. One insists on the heavier clauses that hold; the next on none, but keeps only gains.
        is_lexicographic = not is_lexicographic
        model = solver.model
        holds = solver.holds(literals)
        heavier: list[int] = []
        for i in np.argsort(-weights * rng.lognormal(0, rng.choice(_ORDER_SPREADS), len(weights))).tolist():
            literal = int(literals[i])
            if not holds[i]:
                solver.prefer(model[:size])
                yield Turn(work=_WORK_A_STEP * solver.top)
                if (yield from solver.solve([*heavier, literal] if is_lexicographic else [literal], calls=1)):
                    now_holds = solver.holds(literals)
                    if is_lexicographic or weights @ now_holds >= weights @ holds:
                        model = solver.model
                        holds = now_holds
            if holds[i]:
                heavier.append(literal)
        yield Turn(work=_WORK_A_STEP * len(literals), sweeps=1)


def core_guided_search(formula: Formula, size: int, _: Portfolio) -> Iterator[Turn]:
    """OLL (Morgado, Dodaro and Marques-Silva, 2014), stratified so that the heaviest clauses come first.

    It ends with a proof of optimality, unless the hard clauses cannot all hold.
    """
    solver = _Solver(formula, size)
    yield from solver.load()
    relaxation = _Relaxation(solver)
    weights = relaxation.weights
    stratum = np.inf  # only literals of at least this weight are assumed
    while True:
        if not (yield from solver.solve([literal for literal, weight in weights.items() if weight >= stratum])):
            core = solver.sat.get_core()
            if not core:
                return
            relaxation.pay_for((yield from _minimised(solver, core)))
        elif relaxation.waiting_cores:  # they are relaxed only now, so that the cores found meanwhile are disjoint
            yield from relaxation.relax_waiting_cores()
        else:
            lighter = [weight for weight in weights.values() if 0 < weight < stratum]
            if not lighter:
                yield Turn(found=solver.solution(), is_proven=True)
                return
            stratum = max(lighter) / 2


def _minimised(solver: _Solver, core: list[int]) -> Generator[Turn, None, list[int]]:
    """Drop each literal without which one call still shows the rest to be unsatisfiable."""
    if len(core) > _LARGEST_MINIMISED:
        return core
    for literal in list(core):
        if literal in core and len(core) > 1:
            is_satisfiable = yield from solver.solve([other for other in core if other != literal], calls=1)
            if is_satisfiable is False:
                core = solver.sat.get_core() or core
    return core


class _Relaxation:
    """The soft literals of OLL: the clauses' own, and bounds on how many literals of a core are false."""

    def __init__(self, solver: _Solver) -> None:
        self.weights = dict(solver.soft)
        self.waiting_cores: list[tuple[list[int], float]] = []
        self._solver = solver
        self._bounds: dict[int, tuple[Any, int]] = {}  # a bound's literal, and its totalizer and count

    def pay_for(self, core: list[int]) -> None:
        """One literal of the core must be false, so its least weight is a cost that no solution avoids."""
        weight = min(self.weights[literal] for literal in core)
        for literal in core:
            self.weights[literal] -= weight
            if literal in self._bounds:
                totalizer, count = self._bounds[literal]
                self._add_bound(totalizer, count + 1, weight)
        if len(core) > 1:
            self.waiting_cores.append((core, weight))

    def relax_waiting_cores(self) -> Iterator[Turn]:
        from pysat.card import ITotalizer

        solver = self._solver
        for core, weight in self.waiting_cores:
            totalizer = ITotalizer([-literal for literal in core], 1, solver.top)
            solver.sat.append_formula(totalizer.cnf.clauses)
            solver.top = max(solver.top, totalizer.top_id)
            self._add_bound(totalizer, 1, weight)
            yield Turn(work=_WORK_A_TOTALIZER_CLAUSE * len(totalizer.cnf.clauses))
        self.waiting_cores = []

    def _add_bound(self, totalizer: Any, count: int, weight: float) -> None:
        """Add a soft literal that says: at most so many literals of this core are false."""
        if count >= len(totalizer.lits):
            return
        solver = self._solver
        old_clauses = len(totalizer.cnf.clauses)
        totalizer.increase(ubound=count, top_id=solver.top)
        solver.sat.append_formula(totalizer.cnf.clauses[old_clauses:])
        solver.top = max(solver.top, totalizer.top_id)
        literal = -totalizer.rhs[count]
        self.weights[literal] = self.weights.get(literal, 0.0) + weight
        self._bounds[literal] = totalizer, count
