"""Many bisections at once, for large problems.

A rare interaction shows only at points of thousands of flips, and a bisection of its own makes each flip again and
again. These share one order of the variables, so that a pass along it serves a step of each.
"""

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import draw
from gomea_bench.engine.run import Run
from gomea_bench.methods.model.learner.model import MAX_ORDER, Model
from gomea_bench.methods.model.learner.walking import mispredicted, walk


def find_cores(run: Run, m: Model, most: int) -> Array:
    """Small mispredicted sets of variables, a row each, filled up with -1."""
    free = m.pool[: m.state["n_free"]]
    draw(run.rng, free, len(free))
    # Those with the fewest known neighbours are the likeliest to lack some, and an early place is cheap to reach.
    free[:] = free[np.argsort(np.bincount(m.links[: m.state["n_links"], 0], minlength=run.size)[free], kind="stable")]
    last, high = np.empty(most, np.int64), np.empty(most, np.int64)
    count = run.call(walk, m, last, high)
    cores, high = last[:count, None], high[:count]
    found = [np.empty((0, 2 * MAX_ORDER), np.int64)]
    while len(cores) and cores.shape[1] < 2 * MAX_ORDER and not m.state["status"]:
        low = np.zeros_like(high)  # with a core, pool[:low] is predicted and pool[:high] is not
        while len(open_ := np.flatnonzero(high - low > 1)):
            middle = (low[open_] + high[open_]) // 2
            wrong = _probe(run, m, cores[open_], middle)
            high[open_[wrong]], low[open_[~wrong]] = middle[wrong], middle[~wrong]
        cores, high = np.column_stack([cores, m.pool[low]]), low
        done = high == 0
        done[~done] = _probe(run, m, cores[~done], np.zeros_like(high[~done]))
        found.append(np.pad(cores[done], ((0, 0), (0, 2 * MAX_ORDER - cores.shape[1])), constant_values=-1))
        cores, high = cores[~done], high[~done]
    return np.concatenate(found)


def _probe(run: Run, m: Model, cores: Array, lengths: Array) -> Array:
    """In one pass, from the nearer end."""
    order, wrong = np.argsort(lengths, kind="stable"), np.empty(len(cores), bool)
    if len(order) and 2 * m.state["n_point"] > lengths.min() + lengths.max():
        order = order[::-1]
    run.call(mispredicted, m, np.ascontiguousarray(cores[order]), lengths[order], wrong)
    return wrong[np.argsort(order)]
