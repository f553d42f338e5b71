"""A sum as clauses, if it is that. Clauses are *hard* if each outweighs all the lighter ones together."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, allocating
from gomea_bench.engine.rng import permute
from gomea_bench.engine.sums.subfunctions import Subfunctions
from gomea_bench.problems.objectives import by_variable, owners


class Formula(NamedTuple):
    """The hard clauses come first. A literal is 2·variable, plus 1 if negated."""

    starts: Array
    literals: Array
    use_starts: Array  # by literal
    uses: Array
    weights: Array
    n_hard: int


@allocating
def _read(s: Subfunctions, literals: Array, weights: Array) -> bool:
    """A clause has one value below all its others, which one assignment gives."""
    for f in range(len(s.offsets)):
        low = high = s.offsets[f]
        for stride in s.strides[s.starts[f] : s.starts[f + 1]]:
            low, high = low + min(0, stride), high + max(0, stride)
        worst, top, lower = low, s.values[low], 0
        for i in range(low, high + 1):
            worst, top = i if s.values[i] < s.values[worst] else worst, max(top, s.values[i])
        for i in range(low, high + 1):
            lower += s.values[i] < top
        width = s.starts[f + 1] - s.starts[f]
        if lower > 1 or not (worst == low or worst == high or high - low + 1 == 1 << min(width, 40)):  # noqa: SIM109
            return False
        weights[f] = top - s.values[worst]
        for i in range(s.starts[f], s.starts[f + 1]):
            is_up = worst == high or (worst - low) & abs(s.strides[i]) != 0
            literals[i] = 2 * s.variables[i] + (is_up == (s.strides[i] > 0))
    return True


def formula_of(s: Subfunctions, size: int) -> Formula | None:
    literals, weights = np.empty(len(s.variables), np.uint32), np.empty(len(s.offsets))
    if not _read(s, literals, weights) or not weights.any():
        return None
    is_hard = weights == weights.max()
    is_hard &= weights.max() > weights[~is_hard].sum()
    order = np.concatenate([np.flatnonzero(is_hard), np.flatnonzero(~is_hard & (weights > 0))])
    starts = np.append(0, np.cumsum(np.diff(s.starts)[order]))
    clause_of = owners(starts)
    literals = literals[np.arange(starts[-1]) + (s.starts[order] - starts[:-1])[clause_of]]
    use_starts, places = by_variable(2 * size, literals)
    return Formula(starts, literals, use_starts, clause_of[places], weights[order], int(is_hard.sum()))


def liked_values(f: Formula, size: int) -> Array:
    """For each variable, how much the soft clauses want it true."""
    pull = (f.weights / np.diff(f.starts) ** 2)[owners(f.starts)] * (1 - 2.0 * (f.literals & 1))
    return np.bincount(f.literals[f.starts[f.n_hard] :] >> 1, pull[f.starts[f.n_hard] :], size)


@allocating
def propagate(rng: Array, f: Formula, x: Array) -> None:
    """Keep each variable in turn, but first give those that a hard clause leaves no choice their value."""
    n, order = len(x), np.empty(len(x), np.uint32)
    is_set, open_, units, count = (
        np.zeros(n, np.uint8),
        np.empty(f.n_hard, np.int64),
        np.empty(f.n_hard + 1, np.int64),
        0,
    )
    permute(rng, order)
    for c in range(f.n_hard):
        open_[c] = f.starts[c + 1] - f.starts[c]
        units[count] = c
        count += open_[c] == 1
    turn = first = 0
    while turn < n:
        v = np.int64(order[turn])
        if first < count:
            c, first, v = units[first], first + 1, np.int64(-1)
            for literal in f.literals[f.starts[c] : f.starts[c + 1]]:
                if open_[c] == 1 and not is_set[literal >> 1]:
                    v, x[literal >> 1] = np.int64(literal >> 1), 1 - (literal & 1)
        else:
            turn += 1
        if v < 0 or is_set[v]:
            continue
        is_set[v] = 1
        for side in range(2):
            literal = 2 * v + (1 - x[v] if side == 0 else x[v])
            for c in f.uses[f.use_starts[literal] : f.use_starts[literal + 1]]:
                if c < f.n_hard:
                    open_[c] = open_[c] - 1 if side else -1
                    units[count] = c
                    count += open_[c] == 1
