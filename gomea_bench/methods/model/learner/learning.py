"""The learner's main loop, and the check of one solution against the model."""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, select
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.engine.rng import below, draw, uniform
from gomea_bench.methods.model.learner.fitting import bisect_and_learn, fit_subsets, guess_terms, learn_core
from gomea_bench.methods.model.learner.model import COUNT, FIRST, SMALLEST_PROBE, Model, has_room
from gomea_bench.methods.model.learner.probing import residual_at

# While many terms are missing, small points are mispredicted too, and they are cheaper to bisect.
_PROBE_SHRINKING = 0.95  # the factor on the size of random points after a misprediction
_PROBE_GROWTH = 1.1  # and after a right prediction
_UNIFORM = -1


@kernel
def _draw_features(rng: Array, model: Model, variables: int) -> np.int64:
    """Fill the pool with a feature each of so many variables, or those of a _UNIFORM solution. Returns their number."""
    ranges = model.feature_ranges
    is_uniform = variables == _UNIFORM
    count = np.int64(0)
    for i in range(len(ranges) if is_uniform else variables):
        j = i + below(rng, len(ranges) - i)
        for column in range(2):
            ranges[i, column], ranges[j, column] = ranges[j, column], ranges[i, column]
        value = below(rng, ranges[i, COUNT] + is_uniform)  # the extra one stands for the base's value
        model.pool[count] = ranges[i, FIRST] + value
        count += value < ranges[i, COUNT]
    return count


@inline
def _draw_point(rng: Array, model: Model, size: int, is_full_size: bool) -> np.int64:
    """Bring a random point to the front of the pool, and return its length."""
    state = model.state
    count = np.int64(min(size, state.probe_size))
    if is_full_size and state.noise and state.streak % 2:  # above the noise, small terms show only at small points
        count = np.int64((size / 2) ** (0.5 + uniform(rng) / 2))
    elif is_full_size:
        count = np.int64(0)
        for _ in range(size):
            count += below(rng, 2)
    if len(model.features):
        return _draw_features(rng, model, _UNIFORM if is_full_size and not state.noise else count)
    draw(rng, model.pool[:size], count)
    return count


@inline
def _learn_waiting_core(ev: Evaluator, model: Model) -> None:
    model.state.n_waiting -= 1
    row = model.state.n_waiting
    size = np.int64(0)
    while size < model.waiting.shape[1] and model.waiting[row, size] >= 0:
        model.core[size] = model.waiting[row, size]
        size += 1
    residual = residual_at(ev, model, model.core[:size], model.pool[:0])  # its term may have been guessed since
    if residual:
        learn_core(ev, model, size, residual)


@kernel
def learn(ev: Evaluator, rng: Array, model: Model, streak: int, until: int) -> bool:
    """Fit single variables, guess larger terms, and then learn from random points.

    It also returns when the model needs room or the run has had `until` evaluations, and can then be called again.

    Returns:
        Whether `streak` uniform points in a row were predicted.
    """
    state = model.state
    size = len(model.feature_ranges) or state.n_free
    select(ev, model.x)
    while not state.status and has_room(model) and ev.evaluations < until:
        if state.n_seen < len(model.flipped):
            fit_subsets(ev, model, model.pool[state.n_seen : state.n_seen + 1], np.nan)
            state.n_guessed = state.n_terms
            continue
        if not guess_terms(ev, model, until) or not has_room(model):
            continue
        if state.n_waiting:
            _learn_waiting_core(ev, model)
            continue
        if state.streak >= streak:
            return True

        is_full_size = state.probe_size >= size / 2
        count = _draw_point(rng, model, size, is_full_size)
        residual = residual_at(ev, model, model.pool[:0], model.pool[:count])
        if residual:
            state.streak = 0
            state.probe_size = max(SMALLEST_PROBE, min(state.probe_size, size / 2) * _PROBE_SHRINKING)
            bisect_and_learn(ev, model, count, residual)
        else:
            state.streak += is_full_size
            state.probe_size = min(size, state.probe_size * _PROBE_GROWTH)
    return False


@kernel
def verify(ev: Evaluator, rng: Array, model: Model, flips: Array) -> bool:
    """Evaluate the point with these flips. Returns whether it was predicted; if it was not, learns why."""
    pool = model.pool
    count = 0
    select(ev, model.x)
    for i in range(model.state.n_free):
        if len(model.features):  # `_draw_features` overwrites the pool
            pool[i] = i
        if flips[pool[i]]:
            pool[count], pool[i] = pool[i], pool[count]
            count += 1
    draw(rng, pool[:count], count)
    residual = residual_at(ev, model, pool[:0], pool[:count])
    if residual:
        model.state.streak = 0
        bisect_and_learn(ev, model, count, residual)
    return not residual
