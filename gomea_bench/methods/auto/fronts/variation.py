"""Vary members of the archive, guided by the estimated effect of each change. It avoids making a trial twice.

The operators in `operators.py` compete: each is chosen in proportion to how far its recent trials advanced the front.
"""

from gomea_bench.engine.evaluation import Evaluator, select
from gomea_bench.engine.fronts.archive import COUNT, KNOWN, NEW, PLACE, TRIES, Archive, replace_twin
from gomea_bench.engine.fronts.evaluation import Front, fetch, try_change
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below, uniform
from gomea_bench.engine.symbols import bits_to_flip, symbol
from gomea_bench.methods.auto.fronts.effects import (
    ANY_OPERATOR,
    JUMP,
    NEIGHBOUR,
    Variation,
    key_change,
    key_of,
    learn_from_trial,
    mark_seen,
    unit,
    was_seen,
)
from gomea_bench.methods.auto.fronts.operators import choose_parent, propose

_ATTEMPTS = 20  # at a trial that is new; the second half of them are jumps
_REWARD_SMOOTHING = 0.01  # the weight of the newest trial in its operator's reward
_MOST_REWARD = 3.0  # for one trial, in typical effects
_LEAST_SHARE = 0.04  # that each operator gets besides its share of the rewards


@kernel
def _advance(archive: Archive, state: Variation) -> float:
    """How far the trial, which has just joined the archive, lies beyond its parent and all other members."""
    y = state.trial_values
    least = _MOST_REWARD
    for i in range(-1, archive.state[COUNT]):
        other = state.parent_values if i < 0 else archive.values[i]
        lead = 0.0
        for k in range(len(y)):
            lead = max(lead, (y[k] - other[k]) / unit(state, k))
        if i != archive.state[PLACE]:
            least = min(least, lead)
    return least


@inline
def _choose_operator(rng: Array, rewards: Array) -> int:
    total = 1e-300
    for reward in rewards:
        total += reward
    remainder = uniform(rng) * (1 + _LEAST_SHARE * len(rewards))
    for operator in range(len(rewards)):
        remainder -= rewards[operator] / total + _LEAST_SHARE
        if remainder < 0:
            return operator
    return below(rng, len(rewards))


@kernel
def vary(ev: Evaluator, front: Front, rng: Array, state: Variation, trials: int, only: int) -> None:
    """Make so many trials, with the operator `only`, or with ANY_OPERATOR."""
    archive = front.archive
    x = state.x
    for _ in range(trials):
        flips = count = operator = 0
        for attempt in range(_ATTEMPTS):
            if attempt > _ATTEMPTS // 2:
                operator = JUMP
            else:
                operator = _choose_operator(rng, state.rewards) if only == ANY_OPERATOR else only
            parent = choose_parent(rng, archive, state, operator)
            fetch(ev, archive, parent, x, state.parent_values)
            if operator == NEIGHBOUR:
                archive.notes[parent, TRIES] += 1
            key = key_of(x)
            mark_seen(state, key)

            count = propose(ev, rng, archive, state, operator, parent, key)
            flips = 0
            for i in range(count):
                key ^= key_change(ev, x, state.pool[i], state.values[i])
                flips = bits_to_flip(ev, x, state.pool[i], state.values[i], state.changed, flips)
                state.values[i] = symbol(ev, x, state.pool[i])  # learning needs the parent's values
            if not was_seen(state, key):
                mark_seen(state, key)
                break
            state.rewards[operator] *= 1 - _REWARD_SMOOTHING
        if ev.status:
            return

        select(ev, x)
        has_parent = archive.state[COUNT] > 0  # otherwise x is the solution of least violation
        outcome = try_change(ev, front, x, state.changed, flips, state.trial_values)
        if has_parent:
            learn_from_trial(ev, front, state, count)
            if count == 1:
                state.times_tried[state.pool[0], state.values[0]] += 1
                state.times_tried[state.pool[0], symbol(ev, x, state.pool[0])] += 1
        if outcome == KNOWN:  # drift among solutions with the same values
            replace_twin(archive)
        reward = _advance(archive, state) if outcome == NEW else 0.0
        state.rewards[operator] += _REWARD_SMOOTHING * (reward - state.rewards[operator])
