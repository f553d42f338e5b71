"""The kernels of `batch_bisection.py`. Their points are prefixes of `model.pool`, which are quick to move between."""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, select
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.methods.model.learner.model import Model
from gomea_bench.methods.model.learner.probing import move_to, residual_here, toggle

# Two terms that show in the same step can cancel, which would mislead the bisections. So most steps should show none.
_STEPS_A_TERM = 9  # the step length adapts so that about one in this many shows a term
_STEP_GROWTH = 1.05  # the factor on it after a step that shows none


@inline
def _move_to_prefix(model: Model, length: int) -> None:
    for i in range(min(length, model.state.n_point), max(length, model.state.n_point)):
        model.point[i] = model.pool[i]
        toggle(model, model.pool[i])
    model.state.n_point = length


@kernel
def scan_pool(ev: Evaluator, model: Model, left_out: Array, lengths: Array) -> int:
    """Flip ever more of the pool, but leave out each variable that makes the point mispredicted.

    Those variables go into `left_out` until it is full, and the length of the prefix before each into `lengths`.
    Returns their number.
    """
    select(ev, model.x)
    move_to(model, model.pool[:0], model.pool[:0])
    found = 0
    end = model.state.n_free
    low = high = np.int64(0)
    step = 1.0
    while low < end and found < len(left_out) and not model.state.status:
        # pool[:low] is predicted. If high > low, pool[:high] is not, and this is a bisection.
        length = (low + high) // 2 if high > low else min(end, low + np.int64(step))
        _move_to_prefix(model, length)
        if residual_here(ev, model):
            high = length
        else:
            if high <= low:
                step *= _STEP_GROWTH
            low = length
        if high == low + 1:
            _move_to_prefix(model, low)
            left_out[found] = model.pool[low]
            lengths[found] = low
            found += 1
            end -= 1
            model.pool[low], model.pool[end] = model.pool[end], model.pool[low]
            high = low
            step = max(1.0, step / _STEP_GROWTH**_STEPS_A_TERM)
    return found


@kernel
def probe_prefixes(ev: Evaluator, model: Model, cores: Array, lengths: Array, is_mispredicted: Array) -> None:
    """Evaluate each core together with a prefix of the pool. The current point must be such a prefix."""
    select(ev, model.x)
    for i in range(len(cores)):
        _move_to_prefix(model, lengths[i])
        for is_undoing in range(2):
            for j in range(cores.shape[1]):
                toggle(model, cores[i, j])
            if not is_undoing:
                is_mispredicted[i] = residual_here(ev, model) != 0
