"""With `python-sat`: a feasible start, its neighbourhoods, and a proof. Each call of the solver has a budget."""

from collections.abc import Generator, Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.methods.graybox.clauses.formula import Formula, liked_values
from gomea_bench.methods.graybox.team import Team, Turn

_PROPAGATIONS, _WORK_EACH, _CLAUSES_AT_ONCE = 200_000, 100, 5000
MOST_LITERALS = 5_000_000


def is_installed() -> bool:
    return find_spec("pysat") is not None


class _Solver:
    """Each soft clause has a literal that implies it."""

    def __init__(self, f: Formula, size: int) -> None:
        from pysat.solvers import Glucose4

        self.f, self.size, self.top, self._spent = f, size, size, 0
        self.sat, self.soft, self.model = Glucose4(), dict[int, float](), np.empty(0, bool)

    def load(self) -> Iterator[Turn]:
        f = self.f
        signed = ((f.literals >> 1).astype(np.int64) + 1) * (1 - 2 * (f.literals & 1).astype(np.int64))
        self.sat.add_clause([self.size, -self.size])
        for c, (a, b) in enumerate(zip(f.starts[:-1], f.starts[1:], strict=True)):
            clause = signed[a:b].tolist()
            if c < f.n_hard:
                self.sat.add_clause(clause)
            else:
                if len(clause) > 1:
                    self.top += 1
                    self.sat.add_clause([*clause, -self.top])
                literal = clause[0] if len(clause) == 1 else self.top
                self.soft[literal] = self.soft.get(literal, 0.0) + float(f.weights[c])
            if c % _CLAUSES_AT_ONCE == _CLAUSES_AT_ONCE - 1:
                yield Turn(2000 * _CLAUSES_AT_ONCE, 0)

    def prefer(self, x: Array) -> None:
        self.sat.set_phases((np.arange(1, self.size + 1) * (2 * x.astype(np.int64) - 1)).tolist())
        self.sat.set_phases(list(self.soft))

    def solve(self, assumptions: list[int], tries: float = np.inf) -> Generator[Turn, None, bool | None]:
        """Offers any solution that it finds."""
        found = None
        while found is None and (tries := tries - 1) >= 0:
            self.sat.prop_budget(_PROPAGATIONS)
            found = self.sat.solve_limited(assumptions, expect_interrupt=True)  # which lets other threads run
            before, self._spent = self._spent, self.sat.accum_stats()["propagations"]
            self.model = np.array(self.sat.get_model()) > 0 if found else self.model
            work = _WORK_EACH * (self._spent - before + len(assumptions) + 200 + self.top * bool(found))
            yield Turn(work, 1, self.model[: self.size].astype(np.uint8) if found else None)
        return found

    def holds(self, literals: Array) -> Array:
        return self.model[np.abs(literals) - 1] == (literals > 0)


def neighbourhoods(f: Formula, size: int, team: Team) -> Iterator[Turn]:
    """Satisfy one more soft clause, with most of those that the best solution satisfies, and its values preferred."""
    solver, rng = _Solver(f, size), np.random.default_rng(int(team.rng[0]))
    yield from solver.load()
    solver.prefer(liked_values(f, size) > 0)
    if not (yield from solver.solve([])):
        return
    literals, weights = np.array(list(solver.soft), np.int64), np.array(list(solver.soft.values()))
    in_order = False
    while len(literals):
        if team.best is not None:  # have the solver complete it
            yield from solver.solve((np.arange(1, size + 1) * (2 * team.best.astype(np.int64) - 1)).tolist(), 1)
        # In turn: the heavier clauses are held; or none is, and only a gain is kept.
        held, model, kept, in_order = solver.holds(literals), solver.model, list[int](), not in_order
        for i in np.argsort(-weights * rng.lognormal(0, rng.choice([0.01, 1.0]), len(weights))).tolist():
            if not held[i]:
                solver.prefer(model[:size])
                yield Turn(_WORK_EACH * solver.top, 0)
                if (yield from solver.solve([*kept, int(literals[i])] if in_order else [int(literals[i])], 1)):
                    now = solver.holds(literals)
                    if in_order or weights @ now >= weights @ held:
                        held, model = now, solver.model
            kept += [int(literals[i])] * bool(held[i])
        yield Turn(_WORK_EACH * len(literals), 1)


def cores(f: Formula, size: int, _: Team) -> Iterator[Turn]:
    """OLL (Morgado, Dodaro and Marques-Silva, 2014), the heaviest clauses first. It ends with a proof."""
    from pysat.card import ITotalizer

    solver, sums = _Solver(f, size), dict[int, tuple[Any, int]]()
    yield from solver.load()
    solver.prefer(liked_values(f, size) > 0)
    weights, level, waiting = dict(solver.soft), np.inf, list[tuple[list[int], float]]()

    def allow(total: Any, broken: int, weight: float) -> None:
        """A new soft literal: at most so many of a core are broken."""
        if broken < len(total.lits):
            known = len(total.cnf.clauses)
            total.increase(ubound=broken, top_id=solver.top)
            solver.sat.append_formula(total.cnf.clauses[known:])
            solver.top, literal = max(solver.top, total.top_id), -total.rhs[broken]
            weights[literal], sums[literal] = weights.get(literal, 0.0) + weight, (total, broken)

    while True:
        if (yield from solver.solve([literal for literal, weight in weights.items() if weight >= level])):
            for core, weight in waiting:  # only now, so that the cores found meanwhile are disjoint
                total = ITotalizer([-literal for literal in core], 1, solver.top)
                solver.sat.append_formula(total.cnf.clauses)
                solver.top = max(solver.top, total.top_id)
                allow(total, 1, weight)
                yield Turn(3000 * len(total.cnf.clauses), 0)
            lighter = [weight for weight in weights.values() if 0 < weight < level]
            if not waiting and not lighter:
                yield Turn(0, 0, solver.model[:size].astype(np.uint8), True)
            level, waiting = level if waiting else max(lighter) / 2, []
            continue
        if not (core := solver.sat.get_core()):
            return  # the hard clauses cannot all hold
        for literal in list(core) if len(core) < 100 else ():
            if (
                literal in core
                and len(core) > 1
                and (yield from solver.solve([each for each in core if each != literal], 1)) is False
            ):
                core = solver.sat.get_core() or core
        least = min(weights[literal] for literal in core)
        for literal in core:
            weights[literal] -= least
            if literal in sums:
                allow(sums[literal][0], sums[literal][1] + 1, least)
        waiting += [(core, least)] * (len(core) > 1)
