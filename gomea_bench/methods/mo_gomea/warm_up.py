"""The unit of MO-GOMEA, apart from its trees."""

import numpy as np

from gomea_bench.methods.mo_gomea.clustering import cluster
from gomea_bench.methods.mo_gomea.mixing import Room, Trees, mix
from gomea_bench.methods.trial import trial_front_run


def mixing() -> None:
    run, none = trial_front_run(), np.empty(0, np.uint32)
    (rows, ys), trees = run.new_solutions(8), Trees(*np.empty((3, 3, 0), np.uint32))
    clusters, room = cluster(np.random.default_rng(0), ys, 3), Room(none, none, rows[0], ys[0], rows[1])
    mix(run.ev, run.front, run.rng, trees, clusters, rows, rows[:0], ys, 0, 0, False, room)
