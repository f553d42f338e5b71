"""A sum as weighted clauses, if it is that. Clauses are *hard* if each outweighs all the lighter ones together."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, allocating
from gomea_bench.engine.rng import permute
from gomea_bench.engine.sums.subfunctions import Subfunctions
from gomea_bench.problems.objectives import by_variable, owners

_WIDEST_TABLE = 40  # no full table is wider, and a larger shift could overflow
_SATISFIED = -1


class Formula(NamedTuple):
    """The hard clauses come first. A literal is 2 × its variable, plus 1 if it is negated."""

    starts: Array  # clause c has literals[starts[c] : starts[c + 1]]
    literals: Array
    use_starts: Array  # literal l is in the clauses uses[use_starts[l] : use_starts[l + 1]]
    uses: Array
    weights: Array
    n_hard: int


@allocating
def _read_clauses(total: Subfunctions, literals: Array, weights: Array) -> bool:
    """Returns whether each subfunction is a clause: it has one value, except a lower one for just one assignment."""
    for f in range(len(total.offsets)):
        first = last = total.offsets[f]  # of its table
        for stride in total.strides[total.starts[f] : total.starts[f + 1]]:
            first += min(0, stride)
            last += max(0, stride)
        worst = first
        highest = total.values[first]
        for i in range(first, last + 1):
            if total.values[i] < total.values[worst]:
                worst = i
            highest = max(highest, total.values[i])
        lower_entries = 0
        for i in range(first, last + 1):
            lower_entries += total.values[i] < highest

        # In a table that is indexed by a count, only the ends stand for one assignment each.
        width = total.starts[f + 1] - total.starts[f]
        is_full_table = last - first + 1 == 1 << min(width, _WIDEST_TABLE)
        if lower_entries > 1 or not (is_full_table or worst == first or worst == last):  # noqa: SIM109
            return False
        weights[f] = highest - total.values[worst]
        for i in range(total.starts[f], total.starts[f + 1]):
            raises_index = worst == last or (worst - first) & abs(total.strides[i]) != 0  # in the worst assignment
            is_negated = raises_index == (total.strides[i] > 0)
            literals[i] = 2 * total.variables[i] + is_negated
    return True


def formula_of(total: Subfunctions, size: int) -> Formula | None:
    """The sum as clauses, without those of weight 0. None if a subfunction is no clause."""
    literals = np.empty(len(total.variables), np.uint32)
    weights = np.empty(len(total.offsets))
    if not _read_clauses(total, literals, weights) or not weights.any():
        return None
    is_hard = weights == weights.max()
    is_hard &= weights.max() > weights[~is_hard].sum()
    order = np.concatenate([np.flatnonzero(is_hard), np.flatnonzero(~is_hard & (weights > 0))])
    starts = np.append(0, np.cumsum(np.diff(total.starts)[order]))
    clause_of = owners(starts)
    literals = literals[np.arange(starts[-1]) + (total.starts[order] - starts[:-1])[clause_of]]
    use_starts, places = by_variable(2 * size, literals)
    return Formula(
        starts=starts,
        literals=literals,
        use_starts=use_starts,
        uses=clause_of[places],
        weights=weights[order],
        n_hard=int(is_hard.sum()),
    )


def preferences(formula: Formula, size: int) -> Array:
    """For each variable, how much the soft clauses want it true rather than false. Short clauses count more."""
    signs = 1 - 2.0 * (formula.literals & 1)
    votes = (formula.weights / np.diff(formula.starts) ** 2)[owners(formula.starts)] * signs
    first_soft = formula.starts[formula.n_hard]
    return np.bincount(formula.literals[first_soft:] >> 1, votes[first_soft:], size)


@allocating
def propagate(rng: Array, formula: Formula, x: Array) -> None:
    """Fix the variables at their values in x, in a random order, with unit propagation on the hard clauses."""
    size = len(x)
    order = np.empty(size, np.uint32)
    permute(rng, order)
    is_fixed = np.zeros(size, np.uint8)
    free_literals = np.empty(formula.n_hard, np.int64)  # [clause]; negative once it is satisfied
    units = np.empty(formula.n_hard + 1, np.int64)  # a queue of the clauses with one free literal
    head = tail = 0
    for clause in range(formula.n_hard):
        free_literals[clause] = formula.starts[clause + 1] - formula.starts[clause]
        units[tail] = clause
        tail += free_literals[clause] == 1

    place = 0
    while place < size:
        if head < tail:
            unit = units[head]
            head += 1
            v = np.int64(-1)
            for literal in formula.literals[formula.starts[unit] : formula.starts[unit + 1]]:
                if free_literals[unit] == 1 and not is_fixed[literal >> 1]:
                    v = np.int64(literal >> 1)
                    x[v] = 1 - (literal & 1)
        else:
            v = np.int64(order[place])
            place += 1
        if v < 0 or is_fixed[v]:
            continue
        is_fixed[v] = 1
        for is_false in range(2):
            literal = 2 * v + (x[v] if is_false else 1 - x[v])
            for clause in formula.uses[formula.use_starts[literal] : formula.use_starts[literal + 1]]:
                if clause < formula.n_hard:
                    free_literals[clause] = free_literals[clause] - 1 if is_false else _SATISFIED
                    units[tail] = clause
                    tail += free_literals[clause] == 1
