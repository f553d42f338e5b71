"""Many bisections at once, for large problems.

A rare interaction shows only at points of thousands of flips, and a bisection of its own would make each of those flips
again and again. These bisections share one order of the variables, so one pass along it serves a step of each.
"""

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import draw
from gomea_bench.engine.run import Run
from gomea_bench.methods.model.learner.model import ITEM, MAX_CORE, Model
from gomea_bench.methods.model.learner.prefixes import probe_prefixes, scan_pool


def find_cores(run: Run, model: Model, most: int) -> Array:
    """Up to `most` small mispredicted sets of variables, a row each, padded with -1."""
    free = model.pool[: model.state["n_free"]]
    draw(run.rng, free, len(free))
    # Variables with few known neighbours are the likeliest to lack some, and an early place is cheap to reach.
    degrees = np.bincount(model.neighbours[: model.state["n_neighbours"], ITEM], minlength=run.size)
    free[:] = free[np.argsort(degrees[free], kind="stable")]

    left_out = np.empty(most, np.int64)
    lengths = np.empty(most, np.int64)
    count = run.call(scan_pool, model, left_out, lengths)
    cores = left_out[:count, None]
    high = lengths[:count]
    found = [np.empty((0, MAX_CORE), np.int64)]
    while len(cores) and cores.shape[1] < MAX_CORE and not model.state["status"]:
        # Together with a core, pool[:low] is predicted and pool[:high] is not.
        low = np.zeros_like(high)
        while len(undecided := np.flatnonzero(high - low > 1)):
            middle = (low[undecided] + high[undecided]) // 2
            wrong = _are_mispredicted(run, model, cores[undecided], middle)
            high[undecided[wrong]] = middle[wrong]
            low[undecided[~wrong]] = middle[~wrong]
        cores = np.column_stack([cores, model.pool[low]])
        high = low
        is_complete = high == 0
        others = ~is_complete
        is_complete[others] = _are_mispredicted(run, model, cores[others], np.zeros_like(high[others]))
        found.append(np.pad(cores[is_complete], ((0, 0), (0, MAX_CORE - cores.shape[1])), constant_values=-1))
        cores = cores[~is_complete]
        high = high[~is_complete]
    return np.concatenate(found)


def _are_mispredicted(run: Run, model: Model, cores: Array, lengths: Array) -> Array:
    """Of each core together with a prefix of the pool. They are evaluated in one pass, from the nearer end."""
    order = np.argsort(lengths, kind="stable")
    if len(order) and 2 * model.state["n_point"] > lengths.min() + lengths.max():
        order = order[::-1]
    wrong = np.empty(len(cores), bool)
    run.call(probe_prefixes, model, np.ascontiguousarray(cores[order]), lengths[order], wrong)
    return wrong[np.argsort(order)]
