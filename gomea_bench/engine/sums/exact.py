"""Solve the narrow components of a sum exactly."""

from collections.abc import Callable

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.sums import elimination
from gomea_bench.engine.sums.subfunctions import Subfunctions, components

_MAX_ENTRIES, _STEPS_AT_ONCE = 2**26, 2**13  # half a gigabyte of tables


def solve_narrow(s: Subfunctions, x: Array, check: Callable[[], object] = lambda: None, symbols: bool = False) -> Array:
    """Set them to a maximum in x. Returns a mask of the other variables. `check` is called often, and may raise."""
    width = elimination.MAX_SYMBOL_WIDTH if symbols else elimination.MAX_WIDTH
    plan, label = elimination.make_plan(s, len(x), width), components(s, np.ones(len(x), np.uint8))
    check()
    entries, costs = 1 << np.diff(plan.starts[len(s.offsets) :]), np.full(len(x), np.inf)
    costs[plan.order] = entries
    totals = np.bincount(label, costs, len(x))
    cheapest = np.flatnonzero((totals > 0) & (totals < np.inf))
    cheapest = cheapest[np.argsort(totals[cheapest], kind="stable")]
    narrow = np.zeros(len(x), bool)
    narrow[cheapest] = np.cumsum(totals[cheapest]) <= _MAX_ENTRIES
    narrow = narrow[label]
    if narrow.any():
        ends = len(s.values) + np.cumsum(np.append(0, entries * narrow[plan.order]))
        values = np.empty(ends[-1])
        values[: len(s.values)] = s.values
        whole = Subfunctions(plan.starts, plan.variables, plan.strides, np.append(s.offsets, ends[:-1]), values)
        for first in range(0, len(plan.order), _STEPS_AT_ONCE):
            elimination.fill_tables(plan, whole, narrow, first, min(len(plan.order), first + _STEPS_AT_ONCE))
            check()
        elimination.choose(plan, whole, narrow, x)
    return ~narrow
