"""The units of compilation for auto's own kernels. Each function calls some kernels once."""

from importlib import import_module

import numpy as np

from gomea_bench.engine.rng import permute
from gomea_bench.methods.auto.annealer.memory import new_memory, note_change
from gomea_bench.methods.auto.annealer.moves import anneal
from gomea_bench.methods.auto.mutation import mutate
from gomea_bench.methods.auto.plateaus import cross_plateau, sweep
from gomea_bench.methods.trial import SIZE, trial_run


def local_search() -> None:
    run = trial_run()
    x = np.zeros(SIZE, np.uint8)
    sweep(run.ev, run.rng, x, run.value(x), np.zeros(SIZE))


def annealing() -> None:
    run = trial_run()
    x = np.zeros(SIZE, np.uint8)
    memory = new_memory(x, run.choices)
    anneal(run.ev, run.rng, memory, fitness=0.0, temperature=0.0, until=0, best=x.copy(), best_fitness=0.0)
    note_change(memory, 0)


def mutation() -> None:
    run = trial_run()
    x = np.zeros(SIZE, np.uint8)
    order = np.empty(SIZE, np.uint32)
    permute(run.rng, order)
    mutate(run.ev, run.rng, x, fitness=0.0, losses=np.zeros(SIZE), by_loss=order, tried_at=np.zeros(SIZE), until=0)


def plateaus() -> None:
    run = trial_run()
    x = np.zeros(SIZE, np.uint8)
    cross_plateau(run.ev, run.rng, x, run.value(x), flipped_fitness=np.zeros(SIZE), until=0)


def constraints() -> None:
    """No kernel, but an import that is slow enough to keep out of a run's time."""
    import_module("scipy.optimize")
