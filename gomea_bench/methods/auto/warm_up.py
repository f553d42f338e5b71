"""The units of the parts that are auto's own."""

from importlib import import_module

import numpy as np

from gomea_bench.engine.rng import permute
from gomea_bench.methods.auto.annealing import anneal
from gomea_bench.methods.auto.plateaus import cross, sweep
from gomea_bench.methods.auto.walk import new_walk, note_change
from gomea_bench.methods.auto.weak_flips import mutate
from gomea_bench.methods.trial import SIZE, trial_run


def local_search() -> None:
    run, x = trial_run(), np.zeros(SIZE, np.uint8)
    sweep(run.ev, run.rng, x, run.value(x), np.zeros(SIZE))


def annealing() -> None:
    run, x = trial_run(), np.zeros(SIZE, np.uint8)
    anneal(run.ev, run.rng, walk := new_walk(x, run.choices), np.arange(1), 0.0, 0.0, 0, x.copy(), 0.0)
    note_change(walk, 0)


def mutation() -> None:
    run, x = trial_run(), np.zeros(SIZE, np.uint8)
    permute(run.rng, order := np.empty(SIZE, np.uint32))
    mutate(run.ev, run.rng, x, 0.0, np.zeros(SIZE), order, np.zeros(SIZE), 0)


def plateaus() -> None:
    run, x = trial_run(), np.zeros(SIZE, np.uint8)
    cross(run.ev, run.rng, x, run.value(x), np.zeros(SIZE), 0)


def constraints() -> None:
    import_module("scipy.optimize")
