"""The true structure of a problem: which variables each of its subfunctions reads.

It is given to gray-box runs, and diagnostics compare a learned model with it. No other run sees it.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.problems.objectives import (
    Blocks,
    Clauses,
    Graph,
    HierarchicalTrap,
    Hiff,
    LeadingOnes,
    Quadratic,
    Tables,
)
from gomea_bench.problems.symbol_tables import SymbolTables

Structure = list[tuple[int, ...]]

# The subfunctions of LeadingOnes hold ℓ²/2 variables in all, so they are listed only up to this size.
MAX_PREFIX_SIZE = 1000


def structure_of(problem: Any) -> Structure | None:
    """The variables of each subfunction, numbered as an algorithm sees them.

    Args:
        problem: A `Problem`, scrambled or not. With several objectives, the subfunctions of all are listed.

    Returns:
        A tuple for each subfunction, or None if the objective is not known to be a sum of smaller functions.
    """
    structure = _unscrambled(problem.objective)
    if structure is None or not problem.scramble:
        return structure
    places = problem._relabelling()[0] if problem.alphabet else problem.scrambling()[0]
    position = np.argsort(places).tolist()
    return [tuple(position[v] for v in variables) for variables in structure]


def _unscrambled(objective: Any) -> Structure | None:
    size = objective.size
    match objective:
        case Blocks(step=step, table=table):
            width = len(table) - 1
            return [tuple((first + i) % size for i in range(width)) for first in range(0, size, step)]
        case Hiff():
            return _nested_blocks(size, branching=2)
        case HierarchicalTrap():
            return _nested_blocks(size, branching=3)
        case LeadingOnes():
            return _prefixes(tuple(range(size)))
        case Tables(starts=starts, variables=variables):
            return _split(variables, starts)
        case SymbolTables(tables=tables):
            return [tuple(map(int, variables)) for variables, _ in tables]
        case Clauses(starts=starts, literals=literals):
            return [variables for variables in _split(literals >> 1, starts) if variables]
        case Graph():
            return _edges(objective)
    # The modules of these kinds import `Problem`, which imports this one.
    of_kind = _OTHER_KINDS.get(type(objective).__name__)
    return of_kind(objective) if of_kind else None


def _split(variables: Array, starts: Array) -> Structure:
    listed = variables.tolist()
    return [tuple(listed[first:end]) for first, end in pairwise(starts.tolist())]


def _nested_blocks(size: int, branching: int) -> Structure:
    blocks: Structure = []
    width = branching
    while width <= size:
        blocks += [tuple(range(first, first + width)) for first in range(0, size, width)]
        width *= branching
    return blocks


def _prefixes(variables: tuple[int, ...]) -> Structure | None:
    if len(variables) > MAX_PREFIX_SIZE:
        return None
    return [variables[:length] for length in range(1, len(variables) + 1)]


def _edges(graph: Graph) -> Structure:
    """A loop is a linear term in a quadratic form, and a constant in a cut."""
    edges = graph.ends[graph.weights != 0].tolist()
    if isinstance(graph, Quadratic):
        return [(a,) if a == b else (a, b) for a, b in edges]
    return [(a, b) for a, b in edges if a != b]


def _of_applied(objective: Any) -> Structure | None:
    """A penalty on the number of ones is a subfunction of all variables. The other applied problems have no smaller."""
    everything = tuple(range(objective.size))
    match objective.name:
        case "set-cover":
            rows = objective.data[-1].tolist()
            return [(v,) for v in everything] + [tuple(row) for row in rows]
        case "bisection":
            edges = objective.data[-1].tolist()
            return [*map(tuple, edges), everything]
        case "trap-under-budget":
            return [*(everything[first : first + 4] for first in everything[::4]), everything]
    return None


def _of_combined(objective: Any) -> Structure | None:
    combined: Structure = []
    for part in objective.parts:
        structure = structure_of(part)
        if structure is None:
            return None
        combined += structure
    return combined


_OTHER_KINDS: dict[str, Callable[[Any], Structure | None]] = {
    "Applied": _of_applied,
    "Combined": _of_combined,
    "TrailingZeros": lambda objective: _prefixes(tuple(reversed(range(objective.size)))),
}
