"""The units of the parts that are auto's own."""

import numpy as np

from gomea_bench.engine.rng import permute
from gomea_bench.methods.auto.plateaus import cross, sweep
from gomea_bench.methods.auto.weak_flips import mutate
from gomea_bench.methods.trial import SIZE, trial_run


def local_search() -> None:
    run, x = trial_run(), np.zeros(SIZE, np.uint8)
    sweep(run.ev, run.rng, x, run.value(x), np.zeros(SIZE))
    permute(run.rng, order := np.empty(SIZE, np.uint32))
    mutate(run.ev, run.rng, x, 0.0, np.zeros(SIZE), order, np.zeros(SIZE), 0)


def plateaus() -> None:
    run, x = trial_run(), np.zeros(SIZE, np.uint8)
    cross(run.ev, run.rng, x, run.value(x), np.zeros(SIZE), 0)
