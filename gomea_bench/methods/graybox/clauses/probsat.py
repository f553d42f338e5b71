"""probSAT (Balint and Schöning, 2012), for clauses of one weight.

It flips a variable of a random broken clause. The fewer other clauses a flip would break, the likelier it is chosen.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, allocating
from gomea_bench.engine.rng import below, random_bits, uniform
from gomea_bench.methods.graybox.clauses.formula import Formula
from gomea_bench.methods.graybox.portfolio import Portfolio, Turn

# The odds of a flip by its break count b: (offset + b) ** power up to 3 literals a clause, and otherwise base ** −b.
_POLYNOMIAL_OFFSET = 0.9
_POLYNOMIAL_POWER = -2.06
_BASE_BY_WIDTH = {4: 2.85, 5: 3.7, 6: 5.1, 7: 5.4}
_MOST_BREAKS = 64  # higher counts have the same odds

_WORK_A_VISIT = 3  # of a clause
_COPY_SHIFT = 8  # a new best is copied only if it gains more than the broken clauses / 2 ** this
_N_BROKEN, _FEWEST_BROKEN, _FLIPS = range(3)


class _State(NamedTuple):
    x: Array
    best: Array
    true_literals: Array  # [clause]: how many it has
    broken: Array  # a list of the broken clauses
    place: Array  # [clause]: where it is in that list
    counts: Array  # [_N_BROKEN, _FEWEST_BROKEN or _FLIPS]


@allocating
def _walk(rng: Array, formula: Formula, state: _State, odds: Array, visits: int) -> None:
    """Flip until about so many clauses have been visited, or none is broken."""
    x, best, true_literals, broken, place, counts = state
    uses = formula.uses
    use_starts = formula.use_starts
    n_broken = counts[_N_BROKEN]
    cumulative_odds = np.empty(len(x))
    one = np.uint64(1)
    while visits > 0 and n_broken:
        # Choose a literal of a broken clause.
        clause = broken[np.uint64(below(rng, n_broken))]
        first = np.uint64(formula.starts[clause])
        width = np.uint64(formula.starts[clause + 1] - formula.starts[clause])
        total = 0.0
        for i in range(width):
            negation = formula.literals[first + i] ^ np.uint32(1)
            breaks = np.uint64(0)
            for j in range(np.uint64(use_starts[negation]), np.uint64(use_starts[negation + one])):
                breaks += np.uint64(true_literals[uses[j]] == 1)
            total += odds[min(breaks, np.uint64(_MOST_BREAKS))]
            cumulative_odds[i] = total
        threshold = total * uniform(rng)
        chosen = first
        for i in range(width - one):
            chosen += np.uint64(cumulative_odds[i] < threshold)

        # Make it true.
        now_true = np.uint64(formula.literals[chosen])
        now_false = now_true ^ one
        x[now_true >> one] ^= 1
        for j in range(np.uint64(use_starts[now_true]), np.uint64(use_starts[now_true + one])):
            clause = uses[j]
            if true_literals[clause] == 0:
                n_broken -= 1
                last = broken[np.uint64(n_broken)]
                broken[place[clause]] = last
                place[last] = place[clause]
            true_literals[clause] += 1
        for j in range(np.uint64(use_starts[now_false]), np.uint64(use_starts[now_false + one])):
            clause = uses[j]
            true_literals[clause] -= 1
            if true_literals[clause] == 0:
                broken[np.uint64(n_broken)] = clause
                place[clause] = n_broken
                n_broken += 1

        visits -= np.int64(width + np.uint64(2)) * (4 + use_starts[now_false + one] - use_starts[now_false])
        counts[_FLIPS] += 1
        if n_broken < counts[_FEWEST_BROKEN] - (n_broken >> _COPY_SHIFT):
            counts[_FEWEST_BROKEN] = n_broken
            for v in range(len(x)):
                best[v] = x[v]
    counts[_N_BROKEN] = n_broken


def _random_state(rng: Array, formula: Formula, size: int) -> _State:
    x = np.empty(size, np.uint8)
    random_bits(rng, x)
    is_true = x[formula.literals >> 1] != formula.literals & 1
    true_literals = np.add.reduceat(is_true, formula.starts[:-1], dtype=np.uint32)
    broken = np.flatnonzero(true_literals == 0)
    state = _State(
        x=x,
        best=x.copy(),
        true_literals=true_literals,
        broken=np.zeros(len(true_literals), np.uint32),
        place=np.zeros(len(true_literals), np.uint32),
        counts=np.array([len(broken), len(broken), 0]),
    )
    state.broken[: len(broken)] = broken
    state.place[broken] = np.arange(len(broken))
    return state


def _odds(mean_width: float) -> Array:
    breaks = np.arange(_MOST_BREAKS + 1.0)
    if mean_width <= 3:
        return (_POLYNOMIAL_OFFSET + breaks) ** _POLYNOMIAL_POWER
    return np.interp(mean_width, list(_BASE_BY_WIDTH), list(_BASE_BY_WIDTH.values())) ** -breaks


def probsat(formula: Formula, size: int, portfolio: Portfolio) -> Iterator[Turn]:
    """One walk from a random solution, without restarts."""
    state = _random_state(portfolio.rng, formula, size)
    counts = state.counts
    odds = _odds(len(formula.literals) / len(formula.weights))
    yield Turn(work=len(formula.literals), sweeps=1, found=state.best)
    while True:
        fewest_before = counts[_FEWEST_BROKEN]
        flips_before = counts[_FLIPS]
        _walk(portfolio.rng, formula, state, odds, portfolio.turn_work // _WORK_A_VISIT)
        yield Turn(
            work=portfolio.turn_work,
            sweeps=(counts[_FLIPS] - flips_before) / size,
            found=state.best if counts[_FEWEST_BROKEN] < fewest_before else None,
            is_proven=not counts[_FEWEST_BROKEN],
        )
