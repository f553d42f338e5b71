"""Local search with dynamic clause weights, after SATLike (Lei and Cai, 2018) and NuWLS (Chu, Cai and Luo, 2023).

Where no flip gains, the broken hard clauses get heavier. The soft ones get heavier while the cost is no lower than the
best: each broken one by itself up to a cap, or all together by one factor.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below, random_bits, uniform
from gomea_bench.methods.graybox.clauses.formula import Formula, preferences, propagate
from gomea_bench.methods.graybox.clauses.scores import (
    BEST_BROKEN_HARD,
    BEST_COST,
    COST,
    FLIPS,
    FLIPS_SINCE_BEST,
    HARD,
    N_BROKEN_HARD,
    N_BROKEN_SOFT,
    N_CANDIDATES,
    ROUNDING,
    SOFT_FACTOR,
    State,
    flip,
    new_state,
    raise_score,
    recompute,
    score,
)
from gomea_bench.methods.graybox.portfolio import Portfolio, Turn

_SAMPLES = 50  # the best of this many candidates is flipped
_RANDOM_WALK = 0.002  # the chance of a random variable of a broken clause, where no flip gains
_LARGEST_FACTOR = 1e6  # beyond this soft factor, sums would lose their precision,
_DECAY = 1e-3  # so all weights are multiplied by this
_COST_ROUNDING = 1e-13  # relative; a cost must fall by more to be a new best
_OVERWEIGHT = 1000  # soft weights are cut off once one is this many times the best cost

_VISITS_A_FLIP = 10  # that a flip costs besides its clauses
_WORK_A_VISIT = 4
_PATIENCE_A_LITERAL = 300.0  # the first round ends after this many visits without a gain for each literal,
_LEAST_PATIENCE = 1e6  # and this many more
_PATIENCE_GROWTH = 1.15  # from round to round


class Rule(NamedTuple):
    """How weights grow. Weights are in units of the mean soft weight."""

    hard_step: float  # added to a broken hard clause
    soft_cap: float  # a broken soft clause grows up to this many times its real weight; with 0, all grow together
    soft_growth: float  # of the factor on all soft clauses, when they grow together


_RULES = (
    Rule(hard_step=1.0, soft_cap=0.0, soft_growth=1.0007),
    Rule(hard_step=1.0, soft_cap=50.0, soft_growth=1.0),
    Rule(hard_step=10.0, soft_cap=0.0, soft_growth=1.001),
    Rule(hard_step=0.1, soft_cap=0.0, soft_growth=1.0),
    Rule(hard_step=0.05, soft_cap=2.0, soft_growth=1.0),
)


@inline
def _is_better(state: State, v: int, than: int) -> bool:
    """By score, and in a tie by the time since its last flip. Any variable is better than -1."""
    if than < 0:
        return True
    own = score(state, v)
    other = score(state, than)
    return own > other + ROUNDING or (own >= other - ROUNDING and state.flipped_at[v] < state.flipped_at[than])


@kernel
def _raise_weights(formula: Formula, state: State, rule: Rule, scale: float) -> int:
    """Returns the number of literals that it visited."""
    n_hard = state.counts[N_BROKEN_HARD]
    costs_too_much = state.counts[BEST_BROKEN_HARD] == 0 and state.reals[COST] >= state.reals[BEST_COST]
    n_soft = state.counts[N_BROKEN_SOFT] if costs_too_much and not (rule.soft_cap and n_hard) else 0
    if n_soft and not rule.soft_cap:
        state.reals[SOFT_FACTOR] = rule.soft_growth * (state.reals[SOFT_FACTOR] + 1)
    visits = 0
    for j in range(n_hard + n_soft):
        kind = np.int64(j >= n_hard)
        clause = state.broken[j + kind * (formula.n_hard - n_hard)]
        step = rule.hard_step
        if kind != HARD:
            is_below_cap = state.dynamic_weights[clause] < rule.soft_cap * formula.weights[clause] * scale
            step = formula.weights[clause] * scale * is_below_cap
        state.dynamic_weights[clause] += step
        if step or not rule.soft_cap:  # a higher factor may make candidates, even with a step of 0
            for i in range(np.uint64(formula.starts[clause]), np.uint64(formula.starts[clause + 1])):
                raise_score(state, formula.literals[i] >> np.uint32(1), kind, step)
        visits += formula.starts[clause + 1] - formula.starts[clause]
    return visits


@inline
def _keep_if_best(state: State) -> bool:
    counts = state.counts
    if counts[N_BROKEN_HARD] > counts[BEST_BROKEN_HARD]:
        return False
    if counts[N_BROKEN_HARD] == counts[BEST_BROKEN_HARD] and not state.reals[COST] < state.reals[BEST_COST]:
        return False
    size = len(state.x)
    for i in range(min(size, counts[FLIPS_SINCE_BEST])):
        v = i if counts[FLIPS_SINCE_BEST] > size else np.int64(state.trail[i])
        state.best[v] = state.x[v]
    counts[FLIPS_SINCE_BEST] = 0
    counts[BEST_BROKEN_HARD] = counts[N_BROKEN_HARD]
    state.reals[BEST_COST] = state.reals[COST] * (1 - _COST_ROUNDING)
    return True


@inline
def _best_candidate(rng: Array, state: State) -> tuple[np.int64, int]:
    """The best of a sample of the variables that gain, or -1; and the sample's size. It drops stale candidates."""
    counts = state.counts
    is_sampling = counts[N_CANDIDATES] > _SAMPLES
    best = np.int64(-1)
    compared = 0
    while counts[N_CANDIDATES] and compared < (_SAMPLES if is_sampling else counts[N_CANDIDATES]):
        place = below(rng, counts[N_CANDIDATES]) if is_sampling else compared
        v = np.int64(state.candidates[place])
        if score(state, v) > ROUNDING:
            best = v if _is_better(state, v, best) else best
            compared += 1
        else:
            counts[N_CANDIDATES] -= 1
            state.is_candidate[v] = 0
            state.candidates[place] = state.candidates[counts[N_CANDIDATES]]
    return best, compared


@inline
def _variable_of_broken_clause(rng: Array, formula: Formula, state: State) -> np.int64:
    """Mostly the best of a random broken clause, which is hard if any is."""
    n_hard = state.counts[N_BROKEN_HARD]
    clause = state.broken[below(rng, n_hard) if n_hard else formula.n_hard + below(rng, state.counts[N_BROKEN_SOFT])]
    start = formula.starts[clause]
    end = formula.starts[clause + 1]
    if uniform(rng) < _RANDOM_WALK:
        return np.int64(formula.literals[start + below(rng, end - start)] >> 1)
    best = np.int64(-1)
    for literal in formula.literals[start:end]:
        v = np.int64(literal >> 1)
        best = v if _is_better(state, v, best) else best
    return best


@kernel
def _walk(rng: Array, formula: Formula, state: State, rule: Rule, scale: float, visits: int) -> bool:
    """Flip for about so many visits. Returns whether `state.best` has improved. `scale` is 1 / the mean soft weight."""
    counts = state.counts
    improved = False
    while visits > 0:
        improved |= _keep_if_best(state)
        if not counts[N_BROKEN_HARD] + counts[N_BROKEN_SOFT]:
            break
        v, compared = _best_candidate(rng, state)
        if v < 0:
            visits -= _raise_weights(formula, state, rule, scale)
            v = _variable_of_broken_clause(rng, formula, state)
        visits -= flip(formula, state, v) + compared + _VISITS_A_FLIP
        raise_score(state, v, HARD, 0.0)  # which makes it a candidate if flipping it back would gain
        counts[FLIPS] += 1
        state.flipped_at[v] = counts[FLIPS]
        state.trail[min(len(state.x), counts[FLIPS_SINCE_BEST])] = v
        counts[FLIPS_SINCE_BEST] += 1
        if state.reals[SOFT_FACTOR] > _LARGEST_FACTOR:
            for clause in range(formula.n_hard):
                state.dynamic_weights[clause] = 1 + state.dynamic_weights[clause] * _DECAY
            state.reals[SOFT_FACTOR] *= _DECAY
            recompute(formula, state)
            visits -= len(formula.literals)
    return improved


def clause_weighting(formula: Formula, size: int, portfolio: Portfolio) -> Iterator[Turn]:
    """Rounds that last while they improve. They try the rules in turn, but every other one has the last to improve."""
    rng = portfolio.rng
    state = new_state(formula, size)
    preferred = preferences(formula, size)
    patience = _PATIENCE_A_LITERAL * len(formula.literals) + _LEAST_PATIENCE
    winning_rule = None
    for number in count():
        formula = _without_overweight(formula, state)
        soft_weights = formula.weights[formula.n_hard :]
        scale = 1 / soft_weights.mean() if len(soft_weights) else 1.0
        rule = winning_rule if winning_rule and number % 2 else _RULES[(number // 2 + portfolio.thread) % len(_RULES)]

        random_bits(rng, state.x)
        if number and portfolio.best is not None and below(rng, 2):
            state.x[:] = portfolio.best
        else:  # variables without a preference are all random, or all 0
            state.x[:] = np.where(preferred, preferred > 0, state.x * below(rng, 2))
            propagate(rng, formula, state.x)
        state.dynamic_weights[: formula.n_hard] = max(1.0, rule.hard_step)
        state.dynamic_weights[formula.n_hard :] = soft_weights * scale
        state.reals[SOFT_FACTOR] = 1
        recompute(formula, state)

        visits_since_gain = 0
        while visits_since_gain < patience:
            flips_before = state.counts[FLIPS]
            visits = portfolio.turn_work // _WORK_A_VISIT
            improved = _walk(rng, formula, state, rule, scale, visits)
            visits_since_gain += visits
            if improved:
                visits_since_gain = 0
                winning_rule = rule
            yield Turn(
                work=_WORK_A_VISIT * visits,
                sweeps=(state.counts[FLIPS] - flips_before) / size,
                found=state.best if improved else None,
                is_proven=not state.counts[BEST_BROKEN_HARD] and not state.reals[BEST_COST],
            )
        patience *= _PATIENCE_GROWTH


def _without_overweight(formula: Formula, state: State) -> Formula:
    """No better solution breaks a clause that outweighs the best cost, and its full weight would drown the others."""
    hard_weights, soft_weights = np.split(formula.weights, [formula.n_hard])
    cost = state.reals[BEST_COST]
    if not state.counts[BEST_BROKEN_HARD] and soft_weights.max(initial=0) > _OVERWEIGHT * cost > 0:
        return formula._replace(weights=np.append(hard_weights, soft_weights.clip(max=2 * cost)))
    return formula
