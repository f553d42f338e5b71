"""The state of clause weighting: a solution, its broken clauses, and what each flip would gain in dynamic weight.

A clause's *kind* is HARD or SOFT. The two have separate scores, so that all soft weights can be scaled at once.
"""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.methods.graybox.clauses.formula import Formula

HARD, SOFT = range(2)
# The places in `counts`. N_BROKEN + kind is the number of broken clauses of that kind.
N_BROKEN, N_BROKEN_SOFT, N_CANDIDATES, FLIPS, FLIPS_SINCE_BEST, BEST_BROKEN_HARD = range(6)
N_BROKEN_HARD = N_BROKEN + HARD
# The places in `reals`. A cost is the real weight of the broken soft clauses.
COST, SOFT_FACTOR, BEST_COST = range(3)
_COUNT, _VARIABLES = range(2)

ROUNDING = 1e-9  # scores that differ by less are equal


class State(NamedTuple):
    x: Array
    best: Array
    trail: Array  # the variables flipped since the best solution, while they fit
    true_literals: Array  # [clause, their _COUNT or the XOR of their _VARIABLES], so a sole one is known at once
    dynamic_weights: Array  # [clause]
    scores: Array  # [variable, kind]
    candidates: Array  # a list that has all variables of positive score, and maybe others
    is_candidate: Array  # [variable]
    broken: Array  # the hard ones from 0, and the soft ones from n_hard
    place: Array  # [clause]: where it is in `broken`
    flipped_at: Array  # [variable]: the number of its last flip
    counts: Array
    reals: Array


def new_state(formula: Formula, size: int) -> State:
    """The caller sets `x` and the dynamic weights, and then calls `recompute`."""
    clauses = len(formula.weights)
    state = State(
        x=np.zeros(size, np.uint8),
        best=np.zeros(size, np.uint8),
        trail=np.zeros(size + 1, np.uint32),
        true_literals=np.zeros((clauses, 2), np.uint32),
        dynamic_weights=np.ones(clauses),
        scores=np.zeros((size, 2)),
        candidates=np.zeros(size, np.uint32),
        is_candidate=np.zeros(size, np.uint8),
        broken=np.zeros(clauses, np.uint32),
        place=np.zeros(clauses, np.uint32),
        flipped_at=np.zeros(size, np.int64),
        counts=np.zeros(BEST_BROKEN_HARD + 1, np.int64),
        reals=np.zeros(BEST_COST + 1),
    )
    state.counts[BEST_BROKEN_HARD] = clauses + 1
    state.reals[BEST_COST] = np.inf
    return state


@inline
def score(state: State, v: int) -> float:
    return state.scores[v, HARD] + state.reals[SOFT_FACTOR] * state.scores[v, SOFT]


@inline
def raise_score(state: State, v: int, kind: int, amount: float) -> None:
    state.scores[v, kind] += amount
    if not state.is_candidate[v] and score(state, v) > ROUNDING:
        state.is_candidate[v] = 1
        state.candidates[state.counts[N_CANDIDATES]] = v
        state.counts[N_CANDIDATES] += 1


@inline
def _mark_broken(formula: Formula, state: State, clause: int, kind: int) -> None:
    place = kind * formula.n_hard + state.counts[N_BROKEN + kind]
    state.place[clause] = place
    state.broken[place] = clause
    state.counts[N_BROKEN + kind] += 1
    state.reals[COST] += kind * formula.weights[clause]  # without a branch, since HARD is 0
    for i in range(np.uint64(formula.starts[clause]), np.uint64(formula.starts[clause + 1])):
        raise_score(state, formula.literals[i] >> np.uint32(1), kind, state.dynamic_weights[clause])


@inline
def _mark_satisfied(formula: Formula, state: State, clause: int, kind: int) -> None:
    for i in range(np.uint64(formula.starts[clause]), np.uint64(formula.starts[clause + 1])):
        state.scores[formula.literals[i] >> np.uint32(1), kind] -= state.dynamic_weights[clause]
    state.counts[N_BROKEN + kind] -= 1
    last = state.broken[kind * formula.n_hard + state.counts[N_BROKEN + kind]]
    place = state.place[clause]
    state.broken[place] = last
    state.place[last] = place
    state.reals[COST] -= kind * formula.weights[clause]


@kernel
def flip(formula: Formula, state: State, v: int) -> int:
    """Flip v and update the scores. Returns the number of clauses and literals that it visited."""
    state.x[v] ^= 1
    now_true = 2 * v + 1 - state.x[v]
    now_false = 2 * v + state.x[v]
    visits = 0
    for j in range(np.uint64(formula.use_starts[now_true]), np.uint64(formula.use_starts[now_true + 1])):
        clause = formula.uses[j]
        kind = np.uint64(clause >= formula.n_hard)
        count = state.true_literals[clause, _COUNT]
        if count == 0:
            _mark_satisfied(formula, state, clause, np.int64(kind))
            state.scores[v, kind] -= state.dynamic_weights[clause]
            visits += formula.starts[clause + 1] - formula.starts[clause]
        elif count == 1:  # the other true literal is now free to flip
            raise_score(state, state.true_literals[clause, _VARIABLES], kind, state.dynamic_weights[clause])
        state.true_literals[clause, _COUNT] = count + 1
        state.true_literals[clause, _VARIABLES] ^= v
    for j in range(np.uint64(formula.use_starts[now_false]), np.uint64(formula.use_starts[now_false + 1])):
        clause = formula.uses[j]
        kind = np.uint64(clause >= formula.n_hard)
        remaining = state.true_literals[clause, _COUNT] - 1
        state.true_literals[clause, _COUNT] = remaining
        state.true_literals[clause, _VARIABLES] ^= v
        if remaining == 0:
            state.scores[v, kind] += state.dynamic_weights[clause]
            _mark_broken(formula, state, clause, np.int64(kind))
            visits += formula.starts[clause + 1] - formula.starts[clause]
        elif remaining == 1:  # flipping the last true literal would now break it
            state.scores[state.true_literals[clause, _VARIABLES], kind] -= state.dynamic_weights[clause]
    return visits + formula.use_starts[2 * v + 2] - formula.use_starts[2 * v]


@kernel
def recompute(formula: Formula, state: State) -> None:
    """Work out the scores and the broken clauses from `x` and the dynamic weights."""
    state.counts[N_CANDIDATES] = state.counts[N_BROKEN_HARD] = state.counts[N_BROKEN_SOFT] = 0
    state.counts[FLIPS_SINCE_BEST] = len(state.x) + 1  # more than the trail holds
    state.reals[COST] = 0
    for v in range(len(state.x)):
        state.scores[v, HARD] = state.scores[v, SOFT] = 0
        state.is_candidate[v] = 0
    for clause in range(len(formula.weights)):
        count = variables = np.int64(0)
        for literal in formula.literals[formula.starts[clause] : formula.starts[clause + 1]]:
            if state.x[literal >> 1] != literal & 1:
                count += 1
                variables ^= np.int64(literal >> 1)
        state.true_literals[clause, _COUNT] = count
        state.true_literals[clause, _VARIABLES] = variables
        kind = np.int64(clause >= formula.n_hard)
        if count == 0:
            _mark_broken(formula, state, clause, kind)
        elif count == 1:
            state.scores[variables, kind] -= state.dynamic_weights[clause]
