"""The state of variation: above all, a linear estimate of what each value of each variable adds to each objective."""

from typing import NamedTuple

import numpy as np

from gomea_bench.engine.evaluation import Evaluator
from gomea_bench.engine.fronts.evaluation import Front, raw_value
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import variable_key
from gomea_bench.engine.symbols import symbol

OPERATORS = 5
CLIMB, NEIGHBOUR, SWAP, JUMP, CROSS = range(OPERATORS)
ANY_OPERATOR = -1

_SEEN_SLOTS = 2**18
_LEARNING_RATE = 0.5  # the share of a trial's error by which the estimate of a single change is corrected
_RATE_POWER = 1.5  # each of n changes is corrected less, by n to this power
_EFFECT_SMOOTHING = 0.0025  # the weight of the newest trial in the mean effect
_ERROR_SMOOTHING = 0.04  # and in the mean error
_MOST_FITTED = 2000  # rows of a history, and values of all variables together
_RIDGE = 0.1


class Variation(NamedTuple):
    """What variation has learned, and room for the trial in hand."""

    effects: Array  # [variable, value, objective]
    times_tried: Array  # [variable, value]: how often it was the only change of a trial
    mean_effect: Array  # [objective]: the mean size of the effect of one change
    mean_error: Array  # [objective]: the mean size of the error in its estimate
    single_trials: Array  # [objective]: how many trials those means are of
    climb_weights: Array  # [objective]: the direction of the climb, in units of the mean effect
    rewards: Array  # [operator]: how far its recent trials have advanced the front
    seen: Array  # a hash table of the solutions tried; a newer key may displace an older one

    pool: Array  # all variables; a trial changes the first few
    values: Array  # the values that those are to get
    changed: Array  # the bits that this flips
    x: Array
    parent_values: Array  # [objective]
    trial_values: Array
    direction: Array  # the weights by which changes of this parent are judged


def new_variation(run: FrontRun) -> Variation:
    objectives = run.objectives
    shape = (run.variables, run.choices.max())
    return Variation(
        effects=np.zeros((*shape, objectives)),
        times_tried=np.zeros(shape, np.int64),
        mean_effect=np.zeros(objectives),
        mean_error=np.zeros(objectives),
        single_trials=np.zeros(objectives),
        climb_weights=np.eye(objectives)[0].copy(),
        rewards=np.ones(OPERATORS),
        seen=np.zeros(_SEEN_SLOTS, np.uint64),
        pool=np.arange(run.variables, dtype=np.uint32),
        values=np.zeros(run.variables, np.int64),
        changed=np.empty(run.size + 1, np.uint32),
        x=np.zeros(run.size, np.uint8),
        parent_values=np.zeros(objectives),
        trial_values=np.zeros(objectives),
        direction=np.zeros(objectives),
    )


def learn_from_history(run: FrontRun, state: Variation) -> None:
    """Start the estimates from a ridge regression on the values that the run was given, if there are enough."""
    memory = run.memory
    if memory is None or state.times_tried.size > _MOST_FITTED:
        return
    used = np.flatnonzero(np.isfinite(memory.vectors).all(axis=1))[-_MOST_FITTED:]
    if len(used) <= run.variables / 2:
        return
    one_hot = np.eye(state.times_tried.shape[1])[run.codes_of(memory.rows[used])].reshape(len(used), -1)
    design = one_hot - one_hot.mean(axis=0)
    ys = memory.vectors[used]
    effects = np.linalg.solve(design.T @ design + _RIDGE * np.eye(design.shape[1]), design.T @ (ys - ys.mean(axis=0)))
    state.effects[:] = effects.reshape(state.effects.shape)
    state.times_tried[:] = one_hot.sum(axis=0).reshape(state.times_tried.shape)
    state.mean_effect[:] = np.ptp(state.effects, axis=1).mean(axis=0)
    state.single_trials[:] = run.variables


@kernel
def learn_from_trial(ev: Evaluator, front: Front, state: Variation, count: int) -> None:
    """Share the trial's error among its `count` changes. `state.x` is the trial; `state.values` are the parent's."""
    pool = state.pool
    is_first_try = count == 1 and not state.times_tried[pool[0], symbol(ev, state.x, pool[0])]
    rate = 1.0 if is_first_try else _LEARNING_RATE / count**_RATE_POWER
    for k in range(len(state.direction)):
        effect = raw_value(ev, front, k) - state.parent_values[k]
        if not np.isfinite(effect):
            continue
        error = effect
        for i in range(count):
            v = pool[i]
            error -= state.effects[v, symbol(ev, state.x, v), k] - state.effects[v, state.values[i], k]
        for i in range(count):
            state.effects[pool[i], symbol(ev, state.x, pool[i]), k] += error * rate
        if count == 1:
            state.single_trials[k] += 1
            weight = max(_EFFECT_SMOOTHING, 1 / state.single_trials[k])
            state.mean_effect[k] += (abs(effect) - state.mean_effect[k]) * weight
            if not is_first_try:
                state.mean_error[k] += (abs(error) - state.mean_error[k]) * _ERROR_SMOOTHING


@inline
def unit(state: Variation, objective: int) -> float:
    """The typical effect of one change, which makes the objectives comparable."""
    return state.mean_effect[objective] if state.mean_effect[objective] else 1.0


@inline
def was_seen(state: Variation, key: np.uint64) -> bool:
    return state.seen[key % np.uint64(_SEEN_SLOTS)] == key


@inline
def mark_seen(state: Variation, key: np.uint64) -> None:
    state.seen[key % np.uint64(_SEEN_SLOTS)] = key


@inline
def key_of(x: Array) -> np.uint64:
    key = np.uint64(1)  # not 0, which is an empty slot
    for bit in range(len(x)):
        key ^= variable_key(bit) * np.uint64(x[bit])
    return key


@inline
def key_change(ev: Evaluator, x: Array, v: int, value: int) -> np.uint64:
    """What to XOR into the key of x when variable v gets this value."""
    key = np.uint64(0)
    for j in range(ev.width):
        key ^= variable_key(v * ev.width + j) * np.uint64(x[v * ev.width + j] != value >> j & 1)
    return key
