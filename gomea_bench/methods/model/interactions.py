"""Which variables a learned model has found to interact."""

from itertools import pairwise

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import GOLDEN, scatter
from gomea_bench.methods.model.learner.model import Model


def _variables(model: Model) -> Array:
    used = model.variables[: model.state["n_uses"]]
    return model.features[used, 0] if len(model.features) else used


def terms_of(model: Model) -> list[tuple[int, ...]]:
    variables = _variables(model).tolist()
    return [tuple(sorted(variables[a:b])) for a, b in pairwise(model.starts[: model.state["n_terms"] + 1].tolist())]


def interactions_of(model: Model) -> list[tuple[int, ...]]:
    """The sets of two or more variables, less those inside another."""
    variables, starts = _variables(model), model.starts[: model.state["n_terms"] + 1]
    orders, found = np.diff(starts), list[tuple[int, ...]]()
    # From the largest down, and by hash, since a stopped run must not keep the user waiting.
    inside = np.empty((0, orders.max(initial=0)), variables.dtype)
    for order in range(orders.max(initial=0), 1, -1):
        sets = np.concatenate([inside, variables[starts[:-1][orders == order, None] + np.arange(order)]])
        firsts = np.unique(scatter(sets.astype(np.uint64) + GOLDEN).sum(axis=1), return_index=True)[1]
        found += map(tuple, np.sort(sets[firsts[firsts >= len(inside)]]).tolist())
        inside = np.concatenate([np.delete(sets[firsts], i, axis=1) for i in range(order)])
    return sorted(found)
