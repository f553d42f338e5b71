"""Solutions that are worth measuring beside those that an algorithm is known to want."""

from collections.abc import Callable

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.running.costly.guide import Guide

_TRIES, _DRAWS = 300, 16


def near_the_best(
    run: Run,
    best: Array,
    guide: Guide,
    rng: np.random.Generator,
    count: int,
    allowed: Callable[[Array], Array | None],
) -> list[Array]:
    """Cross two of the best, change a few variables, and take the child that the guide likes."""
    parents, choices = run.codes_of(best), run.choices
    found, misses, shape = list[Array](), 0, (_DRAWS, run.variables)
    while len(found) < count and misses < _TRIES:
        children = rng.integers(choices, size=shape)
        if len(parents):
            a, b = parents[(len(parents) * rng.random(2) ** 4).astype(int)]
            changes = (2 + misses + len(found) / 16) / run.variables
            children = np.where(rng.random(shape) < changes, children, np.where(rng.random(shape) < 0.85, a, b))
        liked = guide.draw(rng)[guide.firsts + children].sum(axis=1).argmax() if misses < 3 else 0
        if (x := allowed(run.bits_of(children[liked]))) is None:
            misses += 1
        else:
            found, misses = [*found, x], 0
    return found
