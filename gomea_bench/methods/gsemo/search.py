"""GSEMO: mutate a uniformly random member of the archive, at the rate 1/ℓ and in at least one variable."""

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

_STEPS = 500  # in one call of the kernel


@kernel
def mutate(ev: Evaluator, front: Front, rng: Array, x: Array, y: Array, pool: Array, changed: Array) -> None:
    """Make some steps. While the archive is empty because nothing is feasible, x descends on the violation."""
    for _ in range(_STEPS):
        if ev.status:
            return
        if front.archive.state[COUNT]:
            fetch(ev, front.archive, any_member(rng, front.archive), x, y)
        select(ev, x)
        count = positive_binomial(rng, len(pool), 1 / len(pool))
        draw(rng, pool, count)
        flips = bits_to_mutate(ev, rng, x, pool, count, changed)
        best_before = ev.best  # with several objectives, this only grades the violation
        if try_change(ev, front, x, changed, flips, y) == KNOWN:  # an offspring replaces a member with its values
            replace_twin(front.archive)
        elif ev.trial < best_before and not ev.status:
            flip(ev, x, changed, flips)


def search(run: FrontRun, _: Settings, __: Findings) -> str:
    (x,), (y,) = run.new_solutions(1)
    pool = np.arange(run.variables, dtype=np.uint32)
    changed = np.empty(run.size + 1, np.uint32)
    while True:
        run.call(mutate, run.front, run.rng, x, y, pool, changed)
