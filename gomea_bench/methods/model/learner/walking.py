"""Points that are a start of m.pool, and so are cheap to reach from one another."""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, select
from gomea_bench.engine.jit import Array, inline, kernel
from gomea_bench.methods.model.learner.model import Model
from gomea_bench.methods.model.learner.probing import move_to, residual_here, toggle

# Two terms that show in one step can cancel, and would mislead the bisections. So most steps show none.
_STEPS_A_TERM, _GROWTH = 9, 1.05


@inline
def _walk_to(m: Model, length: int) -> None:
    for i in range(min(length, m.state.n_point), max(length, m.state.n_point)):
        m.point[i] = m.pool[i]
        toggle(m, m.pool[i])
    m.state.n_point = length


@kernel
def walk(ev: Evaluator, m: Model, left_out: Array, lengths: Array) -> int:
    """Flip ever more of the pool, but leave out each variable that makes the point mispredicted.

    Notes those, and the length of the point before each, until there is no room. Returns their number.
    """
    select(ev, m.x)
    move_to(m, m.pool[:0], m.pool[:0])
    found, end, low, high, step = 0, m.state.n_free, np.int64(0), np.int64(0), 1.0
    while low < end and found < len(left_out) and not m.state.status:
        # pool[:low] is predicted. So is not pool[:high], if that is longer.
        length = (low + high) // 2 if high > low else min(end, low + np.int64(step))
        _walk_to(m, length)
        if residual_here(ev, m):
            high = length
        else:
            low, step = length, step * (1.0 if high > low else _GROWTH)
        if high == low + 1:
            _walk_to(m, low)
            left_out[found], lengths[found] = m.pool[low], low
            m.pool[low], m.pool[end - 1] = m.pool[end - 1], m.pool[low]
            found, end, high, step = found + 1, end - 1, low, max(1.0, step / _GROWTH**_STEPS_A_TERM)
    return found


@kernel
def mispredicted(ev: Evaluator, m: Model, cores: Array, lengths: Array, out: Array) -> None:
    """Whether each core is, together with so much of the pool. The current point must be a start of the pool."""
    select(ev, m.x)
    for i in range(len(cores)):
        _walk_to(m, lengths[i])
        for side in range(2):
            for j in range(cores.shape[1]):
                toggle(m, cores[i, j])
            if side == 0:
                out[i] = residual_here(ev, m) != 0
