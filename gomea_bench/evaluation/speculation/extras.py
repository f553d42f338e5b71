"""Solutions that are worth measuring beside those that an algorithm is known to want."""

from collections.abc import Callable

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.evaluation.speculation.guide import Guide

_MOST_MISSES = 300  # children in a row that are not allowed
_GUIDED_MISSES = 3  # after so many, the guide's favourites are known already, and any child is taken
_CHILDREN = 16  # to choose from
_PARENT_BIAS = 4  # the power that draws parents towards the best
_FIRST_PARENT_SHARE = 0.85
_LEAST_MUTATIONS = 2  # expected in a child
_FOUND_FOR_A_MUTATION = 16  # a large batch spreads further


def near_the_best(
    run: Run,
    best: Array,
    guide: Guide,
    rng: np.random.Generator,
    count: int,
    allowed: Callable[[Array], Array | None],
) -> list[Array]:
    """Up to `count` solutions. Each crosses two of the best, changes a few variables, and is the guide's choice."""
    parents = run.codes_of(best)
    shape = (_CHILDREN, run.variables)
    found: list[Array] = []
    misses = 0
    while len(found) < count and misses < _MOST_MISSES:
        children = rng.integers(run.choices, size=shape)
        if len(parents):
            first, second = parents[(len(parents) * rng.random(2) ** _PARENT_BIAS).astype(int)]
            mutations = _LEAST_MUTATIONS + misses + len(found) / _FOUND_FOR_A_MUTATION
            is_mutated = rng.random(shape) < mutations / run.variables
            crossed = np.where(rng.random(shape) < _FIRST_PARENT_SHARE, first, second)
            children = np.where(is_mutated, children, crossed)
        chosen = guide.draw(rng)[guide.firsts + children].sum(axis=1).argmax() if misses < _GUIDED_MISSES else 0
        x = allowed(run.bits_of(children[chosen]))
        if x is None:
            misses += 1
        else:
            found.append(x)
            misses = 0
    return found
