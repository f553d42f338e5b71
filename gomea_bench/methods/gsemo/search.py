"""Mutate a uniform member of the archive, at the rate 1/ℓ and in at least one variable."""

import numpy as np

from gomea_bench.engine.evaluation import Evaluator, flip, select
from gomea_bench.engine.fronts.archive import COUNT, KNOWN, replace_twin
from gomea_bench.engine.fronts.evaluation import Front, any_member, fetch, try_change
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array, kernel
from gomea_bench.engine.rng import draw, positive_binomial
from gomea_bench.engine.symbols import bits_to_mutate
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.settings import Settings

_STEPS = 500


@kernel
def mutate(ev: Evaluator, front: Front, rng: Array, x: Array, y: Array, pool: Array, changed: Array) -> None:
    """While nothing is feasible, x descends on the violation."""
    for _ in range(_STEPS):
        if ev.status:
            return
        if front.archive.state[COUNT]:
            fetch(ev, front.archive, any_member(rng, front.archive), x, y)
        select(ev, x)
        count = positive_binomial(rng, len(pool), 1 / len(pool))
        draw(rng, pool, count)
        k, least = bits_to_mutate(ev, rng, x, pool, count, changed), ev.best
        if try_change(ev, front, x, changed, k, y) == KNOWN:
            replace_twin(front.archive)
        elif ev.trial < least and not ev.status:
            flip(ev, x, changed, k)


def search(run: FrontRun, _: Settings, __: Findings) -> str:
    (x,), (y,) = run.new_solutions(1)
    pool, changed = np.arange(run.variables, dtype=np.uint32), np.empty(run.size + 1, np.uint32)
    while True:
        run.call(mutate, run.front, run.rng, x, y, pool, changed)
