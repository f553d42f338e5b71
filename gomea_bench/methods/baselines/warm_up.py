"""The units of compilation for the baselines."""

from functools import partial

import numpy as np

from gomea_bench.engine.climbing import create_uniformly
from gomea_bench.methods.trial import SIZE, trial_run, try_preset


def sampling_once() -> None:
    """The kernels that any run needs, to make and evaluate whole solutions."""
    run = trial_run()
    rows = np.zeros((1, SIZE), np.uint8)
    run.values(rows)
    run.offer(rows[0], run.value(rows[0]) + 1)
    create_uniformly(run.ev, run.rng, rows, np.empty(1))


mutation = partial(try_preset, "ea")
lambda_lambda = partial(try_preset, "ga-lambda")
vanilla_ga = partial(try_preset, "vga")
umda = partial(try_preset, "umda")
uniform = partial(try_preset, "random")
annealing = partial(try_preset, "annealing")
