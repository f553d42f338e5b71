"""Evaluate a point, and set its value against the model's prediction."""

from typing import Any

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, poll, try_flips
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.methods.model.learner.model import INCONSISTENT, STOPPED, TOO_COSTLY, Model

# A residual below this share of the largest fitness is the rounding of float64.
TOLERANCE = 1e-10
_DEVIATIONS = 4.5
_POLL_FLIPS = 64


@inline
def _note_flip(m: Model, bit: int) -> None:
    m.wanted[bit] ^= 1
    if m.state.n_pending < len(m.pending):
        m.pending[m.state.n_pending] = bit
    m.state.n_pending += 1


@inline
def toggle(m: Model, v: int) -> None:
    state, change, count = m.state, 0.0, 0
    m.flipped[v] ^= 1
    step, use = 1 - 2 * np.int32(m.flipped[v]), m.first_use[v]
    while use >= 0:
        term = np.uint32(m.uses[np.uint32(use), 0])
        switches = m.missing[term] == m.flipped[v]
        change, count = change + m.coefficients[term] * switches, count + switches
        m.missing[term] += step
        use = m.uses[np.uint32(use), 1]
    state.predicted -= step * change
    state.n_active -= step * count
    if not len(m.features):
        _note_flip(m, v)
    for j in range(state.width if len(m.features) else 0):
        if m.features[v, 1] >> j & 1:
            _note_flip(m, m.features[v, 0] * state.width + j)


@kernel
def move_to(m: Model, core: Array, rest: Array) -> None:
    """Make the current point `core` and `rest`, changing only what follows their common start."""
    state, total, same = m.state, len(core) + len(rest), 0
    while same < min(state.n_point, len(core)) and m.point[same] == core[same]:
        same += 1
    while len(core) <= same < min(state.n_point, total) and m.point[same] == rest[same - len(core)]:
        same += 1
    for i in range(same, state.n_point):
        toggle(m, m.point[i])
    if same == 0:
        state.predicted = state.base_fitness  # sheds the rounding errors so far
    for i in range(same, total):
        m.point[i] = core[i] if i < len(core) else rest[i - len(core)]
        toggle(m, m.point[i])
    state.n_point = total


@inline
def tolerance(state: Any) -> float:
    """At the current point. Each term in its prediction brings an error, and each flip that of the base."""
    variance = 1 + state.n_active + state.n_point**2 / state.base_repeats
    rounding = min(TOLERANCE * state.magnitude, np.inf if state.fractional else 0.25)
    return rounding + (_DEVIATIONS * state.noise * np.sqrt(variance) if state.noise else 0.0)


@kernel
def linked(link: Array, value: float) -> float:
    """NaN outside the range in which the link was fitted."""
    for layer in range(len(link)):
        t, after, last = (2 * value - link[layer, 0] - link[layer, 1]) / (link[layer, 1] - link[layer, 0]), 0.0, 0.0
        if not abs(t) <= 1 + 1e-9:
            return np.nan
        for i in range(link.shape[1] - 1, 6, -1):
            after, last = link[layer, i] + 2 * t * after - last, after
        value = link[layer, 6] + t * after - last
        value += link[layer, 4] * np.log(1 + link[layer, 2] + t) + link[layer, 5] * np.log(1 + link[layer, 3] - t)
    return value


@kernel
def residual_at(ev: Evaluator, m: Model, core: Array, rest: Array) -> float:
    """Evaluate a point for real. Gives 0 for noise, outside the link's range, and once learning has ended."""
    if not m.state.status:
        move_to(m, core, rest)
    return residual_here(ev, m)


@kernel
def residual_here(ev: Evaluator, m: Model) -> float:
    state, k = m.state, 0
    if state.status:
        return 0.0
    overflowed = state.n_pending > len(m.pending)
    for i in range(len(m.x) if overflowed else state.n_pending):
        v = i if overflowed else m.pending[i]
        if m.x[v] != m.wanted[v]:
            m.x[v] ^= 1  # so that it is listed once
            m.pending[k], k = v, k + 1
    for i in range(k):
        m.x[m.pending[i]] ^= 1
    state.n_pending = 0
    if k:
        ev.expected = np.nan if len(m.link) else state.predicted
        _, state.fitness = try_flips(ev, m.x, state.fitness, m.pending, k, -np.inf)
    if k > _POLL_FLIPS and not ev.status:  # polls are spaced for the many cheap points before
        poll(ev)
    state.budget -= 1
    value = linked(m.link, state.fitness) if len(m.link) else state.fitness
    if ev.status:
        state.status = STOPPED
    elif not np.isfinite(state.fitness):
        state.status = INCONSISTENT
    elif state.budget <= 0:
        state.status = TOO_COSTLY
    if state.status or np.isnan(value):
        return 0.0
    state.magnitude = max(state.magnitude, abs(value))
    state.fractional |= value != np.floor(value)
    return value - state.predicted if abs(value - state.predicted) > tolerance(state) else 0.0
