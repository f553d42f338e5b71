"""The learner's steps. Each returns when it needs room, or at `until` evaluations, and can then be called again."""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, select
from gomea_bench.engine.jit import Array, kernel
from gomea_bench.engine.rng import below, draw, uniform
from gomea_bench.methods.model.learner.fitting import discover, explain, fit, grow
from gomea_bench.methods.model.learner.model import Model, has_room
from gomea_bench.methods.model.learner.probing import residual_at


@kernel
def _draw_features(rng: Array, m: Model, count: int) -> np.int64:
    """Into the pool, of so many variables, or with -1 those of a uniform solution. Returns their number."""
    k, rows = np.int64(0), m.varying
    for i in range(len(rows) if count < 0 else count):
        j = i + below(rng, len(rows) - i)
        for column in range(2):
            rows[i, column], rows[j, column] = rows[j, column], rows[i, column]
        value = below(rng, rows[i, 1] + (count < 0))
        m.pool[k] = rows[i, 0] + value
        k += value < rows[i, 1]
    return k


@kernel
def learn(ev: Evaluator, rng: Array, m: Model, streak: int, until: int) -> bool:
    """Measure single variables, then learn from random points. Returns whether `streak` in a row were predicted.

    While much is missing, small points are mispredicted too, and are cheaper to bisect; `reach` follows that.
    """
    state, size = m.state, len(m.varying) or m.state.n_free
    select(ev, m.x)
    while not state.status and has_room(m) and ev.evaluations < until:
        if state.n_seen < len(m.flipped):
            fit(ev, m, m.pool[state.n_seen : state.n_seen + 1], np.nan)
            state.n_grown = state.n_terms
            continue
        if not grow(ev, m, until) or not has_room(m):
            continue
        if state.n_waiting:
            state.n_waiting -= 1
            k = np.int64(0)
            while k < m.waiting.shape[1] and m.waiting[state.n_waiting, k] >= 0:
                m.core[k], k = m.waiting[state.n_waiting, k], k + 1
            residual = residual_at(ev, m, m.core[:k], m.pool[:0])  # it may have been guessed since
            if residual:
                discover(ev, m, k, residual)
            continue
        if state.streak >= streak:
            return True
        count, whole = min(size, np.int64(state.reach)), state.reach >= size / 2
        if whole and state.noise and state.streak % 2:  # small terms show only at small points, above the noise
            count = np.int64((size / 2) ** (0.5 + uniform(rng) / 2))
        elif whole:
            count = np.int64(0)
            for _ in range(size):
                count += below(rng, 2)
        if len(m.features):
            count = _draw_features(rng, m, -1 if whole and not state.noise else count)
        else:
            draw(rng, m.pool[:size], count)
        residual = residual_at(ev, m, m.pool[:0], m.pool[:count])
        if residual:
            state.streak, state.reach = 0, max(2.0, min(state.reach, size / 2) * 0.95)
            explain(ev, m, count, residual)
        else:
            state.streak, state.reach = state.streak + whole, min(size, state.reach * 1.1)
    return False


@kernel
def verify(ev: Evaluator, rng: Array, m: Model, flips: Array) -> bool:
    """Evaluate the point with these flips for real. Returns whether it was predicted; if not, learns why."""
    count = 0
    select(ev, m.x)
    for i in range(m.state.n_free):
        if len(m.features):
            m.pool[i] = i
        if flips[m.pool[i]]:
            m.pool[count], m.pool[i], count = m.pool[i], m.pool[count], count + 1
    draw(rng, m.pool[:count], count)
    residual = residual_at(ev, m, m.pool[:0], m.pool[:count])
    if residual:
        m.state.streak = 0
        explain(ev, m, count, residual)
    return not residual
