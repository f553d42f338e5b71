"""Optimise a learned polynomial: its narrow components exactly, the others by search."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gomea_bench.algorithms.operators import Operators
from gomea_bench.algorithms.pyramid import GomeaPyramid
from gomea_bench.algorithms.settings import Settings
from gomea_bench.engine.evaluation import evaluate
from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import random_word
from gomea_bench.engine.run import Run
from gomea_bench.problems.elimination import Subfunction, eliminate, narrow_order, neighbours_of
from gomea_bench.problems.objectives import owners
from gomea_bench.problems.polynomial import Polynomial, TabuSearch

_MAX_WIDTH = 12
# Work is counted in steps, never in seconds, so that a seed gives the same run on any machine.
_FIRST_TABU_STEPS = 30  # a variable
_TABU_SLICE = 2**22  # steps × variables between looks at the clock
_PATIENCE = 50_000  # model evaluations a variable without a gain
_SMALL = 256


def candidates(polynomial: Polynomial, run: Run, settings: Settings) -> Iterator[Array]:
    """Ever better maxima of the polynomial, until it is solved or the search stalls."""
    variables = polynomial.variables.tolist()
    scopes = [variables[a:b] for a, b in pairwise(polynomial.starts.tolist())]
    neighbours, order, wide = neighbours_of(scopes), [], np.zeros(polynomial.size, bool)
    for component in _components(neighbours):
        run.check()
        found = narrow_order({v: neighbours[v] for v in component}, _MAX_WIDTH)
        order += found or []
        wide[component] = found is None
    x = np.zeros(polynomial.size, np.uint8)
    searched = wide[polynomial.variables[polynomial.starts[:-1]]]
    terms = [(scopes[t], polynomial.coefficients[t]) for t in np.flatnonzero(~searched)]
    eliminate(_tables(terms), order, x, run.check)
    if not wide.any():
        yield x
        return
    kept = searched[owners(polynomial.starts)]
    rest = Polynomial(
        int(wide.sum()),
        np.concatenate([[0], np.cumsum(np.diff(polynomial.starts)[searched])]),
        (np.cumsum(wide) - 1).astype(np.uint32)[polynomial.variables[kept]],
        polynomial.coefficients[searched],
    )
    for x[wide] in _search(rest, run, settings):
        yield x


def _components(neighbours: dict[int, set[int]]) -> list[list[int]]:
    components, unseen = [], set(neighbours)
    for start in neighbours:
        if start in unseen:
            unseen.remove(start)
            components.append(component := [start])
            for v in component:
                component += sorted(neighbours[v] & unseen)
                unseen -= neighbours[v]
    return components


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
    free = Run(polynomial.as_clauses().bind(), int(random_word(run.rng)), on_poll=run.check)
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
