"""Which of the problem's variables a learned model has found to interact."""

from itertools import pairwise

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import GOLDEN, scatter
from gomea_bench.methods.model.learner.model import VARIABLE, Model


def _starts_and_variables(model: Model) -> tuple[Array, Array]:
    starts = model.starts[: model.state["n_terms"] + 1]
    used = model.variables[: model.state["n_uses"]]
    return starts, model.features[used, VARIABLE] if len(model.features) else used


def terms_of(model: Model) -> list[tuple[int, ...]]:
    """The variables of each term."""
    starts, variables = (each.tolist() for each in _starts_and_variables(model))
    return [tuple(sorted(variables[start:end])) for start, end in pairwise(starts)]


def interactions_of(model: Model) -> list[tuple[int, ...]]:
    """The terms of two or more variables, without those that lie inside another."""
    starts, variables = _starts_and_variables(model)
    orders = np.diff(starts)
    found: list[tuple[int, ...]] = []
    # Go from the largest down, and compare by hash, since a run that has stopped must not keep the user waiting.
    covered = np.empty((0, orders.max(initial=0)), variables.dtype)  # the subsets of larger terms
    for order in range(orders.max(initial=0), 1, -1):
        terms = variables[starts[:-1][orders == order, None] + np.arange(order)]
        sets = np.concatenate([covered, terms])
        hashes = scatter(sets.astype(np.uint64) + GOLDEN).sum(axis=1)
        _, distinct = np.unique(hashes, return_index=True)
        found += map(tuple, np.sort(sets[distinct[distinct >= len(covered)]]).tolist())
        covered = np.concatenate([np.delete(sets[distinct], i, axis=1) for i in range(order)])
    return sorted(found)
