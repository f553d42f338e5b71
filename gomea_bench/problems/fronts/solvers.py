"""Exact fronts, as solutions: by enumeration, or for knapsacks by integer programs."""

import numpy as np

from gomea_bench.engine.fronts.archive import THINNINGS
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array
from gomea_bench.problems.fronts.objectives import Knapsacks
from gomea_bench.problems.problem import Problem

MOST_ENUMERATED = 25
_LOW_BITS = 12


def exact_front(problem: Problem) -> Array | None:
    if problem.size <= MOST_ENUMERATED:
        return _enumerated(problem)
    if isinstance(problem.objective, Knapsacks) and problem.objectives == 2:
        return _by_programs(problem.objective)
    return None


def _enumerated(problem: Problem) -> Array | None:
    """None if the front is more than an archive holds."""
    run, low = FrontRun(problem.bind()), min(_LOW_BITS, problem.size)
    rows = (np.arange(1 << low)[:, None] >> np.arange(problem.size) & 1).astype(np.uint8)
    for high in range(1 << (problem.size - low)):
        rows[:, low:] = high >> np.arange(problem.size - low) & 1
        run.vectors(rows)
        if run.archive.state[THINNINGS]:
            return None
    return run.members()[0]


def _by_programs(knapsacks: Knapsacks) -> Array:
    """The ε-constraint method: the best first profit, for an ever higher least second one. Some may be dominated."""
    from scipy.optimize import milp  # slow to import

    (first, second), found, least = knapsacks.profits, list[Array](), 0
    while True:
        limits = [(knapsacks.weights, -np.inf, knapsacks.capacities), (second, least, np.inf)]
        best = milp(-first, integrality=1, bounds=(0, 1), constraints=limits, options={"mip_rel_gap": 0})
        if best.x is None:
            return np.array(found)
        found.append(best.x.round().astype(np.uint8))
        least = second @ found[-1] + 1
