"""Move the model's current point, evaluate it, and compare its value with the model's prediction."""

from typing import Any

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, poll, try_flips
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.methods.model.learner.model import BITS, INCONSISTENT, ITEM, NEXT, STOPPED, TOO_COSTLY, VARIABLE, Model

TOLERANCE = 1e-10  # a residual below this share of the largest fitness is the rounding of float64
_WHOLE_NUMBER_TOLERANCE = 0.25  # but while all values are whole numbers, a residual above this never is
_DEVIATIONS = 4.5  # under noise, a residual counts from this many standard deviations
_POLL_FLIPS = 64  # an evaluation of more flips than this is slow enough to look at the clock after it

# The columns of a link, which has a row for each of its layers. The last are Chebyshev coefficients.
LOW, HIGH, LOW_POLE, HIGH_POLE, LOW_WEIGHT, HIGH_WEIGHT, POLYNOMIAL = range(7)


@inline
def _flip_bit(model: Model, bit: int) -> None:
    model.point_bits[bit] ^= 1
    if model.state.n_pending < len(model.pending):
        model.pending[model.state.n_pending] = bit
    model.state.n_pending += 1


@inline
def toggle(model: Model, v: int) -> None:
    """Add v to the current point or remove it, and update the prediction. The caller keeps `model.point`."""
    state = model.state
    model.flipped[v] ^= 1
    step = 1 - 2 * np.int32(model.flipped[v])  # in the number of variables that its terms lack
    change = 0.0
    switched = 0
    use = model.first_use[v]
    while use >= 0:  # unsigned indices and no branch, since this is the learner's hottest loop
        term = np.uint32(model.uses[np.uint32(use), ITEM])
        switches = model.missing[term] == model.flipped[v]
        change += model.coefficients[term] * switches
        switched += switches
        model.missing[term] += step
        use = model.uses[np.uint32(use), NEXT]
    state.predicted -= step * change
    state.n_active -= step * switched
    if len(model.features):
        for j in range(state.width):
            if model.features[v, BITS] >> j & 1:
                _flip_bit(model, model.features[v, VARIABLE] * state.width + j)
    else:
        _flip_bit(model, v)


@kernel
def move_to(model: Model, core: Array, rest: Array) -> None:
    """Make the current point `core` followed by `rest`. What it already starts with stays as it is."""
    state = model.state
    length = len(core) + len(rest)
    same = 0
    while same < min(state.n_point, len(core)) and model.point[same] == core[same]:
        same += 1
    while len(core) <= same < min(state.n_point, length) and model.point[same] == rest[same - len(core)]:
        same += 1
    for i in range(same, state.n_point):
        toggle(model, model.point[i])
    if same == 0:
        state.predicted = state.base_fitness  # this sheds the rounding errors so far
    for i in range(same, length):
        model.point[i] = core[i] if i < len(core) else rest[i - len(core)]
        toggle(model, model.point[i])
    state.n_point = length


@inline
def tolerance(state: Any) -> float:
    """The largest residual at the current point that rounding and noise explain."""
    # Each active term brings the error of its own measurement, and each flip that of the base.
    variance = 1 + state.n_active + state.n_point**2 / state.base_repeats
    rounding = min(TOLERANCE * state.magnitude, np.inf if state.fractional else _WHOLE_NUMBER_TOLERANCE)
    return rounding + (_DEVIATIONS * state.noise * np.sqrt(variance) if state.noise else 0.0)


@kernel
def apply_link(link: Array, value: float) -> float:
    """The transformed value, or NaN outside the range in which the link was fitted.

    Each layer maps its range to [-1, 1], and there adds a polynomial and two logarithms with poles beyond the ends.
    """
    for layer in range(len(link)):
        t = (2 * value - link[layer, LOW] - link[layer, HIGH]) / (link[layer, HIGH] - link[layer, LOW])
        if not abs(t) <= 1 + 1e-9:
            return np.nan
        newer = older = 0.0
        for i in range(link.shape[1] - 1, POLYNOMIAL, -1):  # Clenshaw's recurrence
            newer, older = link[layer, i] + 2 * t * newer - older, newer
        value = link[layer, POLYNOMIAL] + t * newer - older
        low_logarithm = link[layer, LOW_WEIGHT] * np.log(1 + link[layer, LOW_POLE] + t)
        high_logarithm = link[layer, HIGH_WEIGHT] * np.log(1 + link[layer, HIGH_POLE] - t)
        value += low_logarithm + high_logarithm
    return value


@kernel
def residual_at(ev: Evaluator, model: Model, core: Array, rest: Array) -> float:
    """`residual_here` of the point that has the variables of `core` and `rest`."""
    if not model.state.status:
        move_to(model, core, rest)
    return residual_here(ev, model)


@inline
def _collect_flips(model: Model) -> int:
    """Bring the bits in which the point differs from `x` to the front of `pending`, and return their number."""
    state = model.state
    overflowed = state.n_pending > len(model.pending)
    count = 0
    for i in range(len(model.x) if overflowed else state.n_pending):
        bit = i if overflowed else model.pending[i]
        if model.x[bit] != model.point_bits[bit]:
            model.x[bit] ^= 1  # for now, so that it is listed once
            model.pending[count] = bit
            count += 1
    for i in range(count):
        model.x[model.pending[i]] ^= 1
    state.n_pending = 0
    return count


@kernel
def residual_here(ev: Evaluator, model: Model) -> float:
    """Evaluate the current point. Gives 0 within the tolerance, outside the link's range, and once learning ends."""
    state = model.state
    if state.status:
        return 0.0
    flips = _collect_flips(model)
    if flips:
        ev.expected = np.nan if len(model.link) else state.predicted
        _, state.fitness = try_flips(ev, model.x, state.fitness, model.pending, flips, -np.inf)
    if flips > _POLL_FLIPS and not ev.status:
        poll(ev)
    state.budget -= 1
    value = apply_link(model.link, state.fitness) if len(model.link) else state.fitness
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
    residual = value - state.predicted
    return residual if abs(residual) > tolerance(state) else 0.0
