"""Optimise a learned polynomial: its narrow components exactly, the others by search."""

from collections.abc import Iterator

import numpy as np

from gomea_bench.algorithms.operators import Operators
from gomea_bench.algorithms.pyramid import GomeaPyramid
from gomea_bench.algorithms.settings import Settings
from gomea_bench.engine.components import solve_small
from gomea_bench.engine.evaluation import evaluate
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.problems.elimination import Subfunction, eliminate, narrow_order, neighbours_of
from gomea_bench.problems.polynomial import Polynomial, TabuSearch

_MAX_WIDTH = 12
# Work is counted in steps, never in seconds, so that a seed gives the same run on any machine.
_FIRST_TABU_STEPS = 30  # a variable
_TABU_SLICE = 2**22  # steps × variables between looks at the clock
_PATIENCE = 50_000  # model evaluations a variable without a gain
_SMALL = 256


def candidates(polynomial: Polynomial, run: Run, settings: Settings) -> Iterator[Array]:
    """Ever better maxima of the polynomial, until it is solved or the search stalls."""
    x, wide = np.zeros(polynomial.size, np.uint8), np.zeros(polynomial.size, bool)
    component = solve_small(polynomial.starts, polynomial.variables, polynomial.coefficients, x)
    for label in np.unique(component[component >= 0]):
        run.check()
        members = component == label
        part = polynomial.within(members)
        scopes, values = part.scopes(), np.zeros(part.size, np.uint8)
        order = narrow_order(neighbours_of(scopes), _MAX_WIDTH)
        if order is None:
            wide |= members
        else:
            eliminate(_tables(list(zip(scopes, part.coefficients, strict=True))), order, values, run.check)
            x[members] = values
    if not wide.any():
        yield x
        return
    for best in _search(polynomial.within(wide), run, settings):
        x[wide] = best
        yield x


def _tables(terms: list[tuple[list[int], float]]) -> list[Subfunction]:
    """Gather terms into the tables of the largest ones that hold them; few tables eliminate faster."""
    tables: list[tuple[dict[int, int], Array]] = []
    holders: dict[int, list[int]] = {}
    for scope, coefficient in sorted(terms, key=lambda term: -len(term[0])):
        for index in holders.get(scope[0], ()):
            if all(v in tables[index][0] for v in scope):
                break
        else:
            index = len(tables)
            tables.append(({v: 1 << i for i, v in enumerate(scope)}, np.zeros(1 << len(scope))))
            for v in scope:
                holders.setdefault(v, []).append(index)
        bits, table = tables[index]
        table[sum(bits[v] for v in scope)] += coefficient
    widths = {len(bits) for bits, _ in tables}
    # An entry's value is the sum of the coefficients of its subsets.
    subsets = {k: (np.arange(1 << k) & ~np.arange(1 << k)[:, None]) == 0 for k in widths}
    return [(list(bits)[::-1], (subsets[len(bits)] * table).sum(axis=1)) for bits, table in tables]


def _search(polynomial: Polynomial, run: Run, settings: Settings) -> Iterator[Array]:
    """Tabu search and CGOMEA take turns: the first is quicker on small rugged models, the second on lattices."""
    size = polynomial.size
    free = Run(polynomial.as_clauses().bind(), int(run.rng[0]), on_poll=run.check)
    pyramid, tabu = GomeaPyramid(Operators(free, settings)), TabuSearch(polynomial, free.rng)
    steps, best, gained_at = _FIRST_TABU_STEPS * min(size, _SMALL), -np.inf, 0
    patience = min(_PATIENCE * size, max(run.max_evaluations or np.inf, _PATIENCE * size // 100))
    while free.evaluations < 2 * gained_at + patience:
        for done in range(0, steps, chunk := _TABU_SLICE // size):
            tabu.advance(min(chunk, steps - done))
            run.check()
        evaluate(free.ev, tabu.best)
        if free.best > best:
            best, gained_at = free.best, free.evaluations
            yield free.elitist
        before = free.evaluations
        pyramid.iterate()
        # A tabu step scans all variables, so a large model gets fewer of them.
        steps = int((free.evaluations - before) * min(4, 2 * (_SMALL / size) ** 2))
