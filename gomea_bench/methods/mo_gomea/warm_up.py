"""The unit of compilation for MO-GOMEA, apart from its trees."""

import numpy as np

from gomea_bench.methods.mo_gomea.clustering import cluster
from gomea_bench.methods.mo_gomea.mixing import Trees, mix, new_buffers
from gomea_bench.methods.trial import trial_front_run


def mixing() -> None:
    run = trial_front_run()
    rows, ys = run.new_solutions(8)
    clusters = cluster(np.random.default_rng(0), ys, count=3)
    trees = Trees(*np.empty((3, 3, 0), np.uint32))
    buffers = new_buffers(run.variables, run.size, run.objectives)
    mix(run.ev, run.front, run.rng, trees, clusters, rows, rows[:0], ys, 0, 0, False, buffers)
