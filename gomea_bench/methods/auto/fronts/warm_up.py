"""The units of `auto` for several objectives."""

import numpy as np

from gomea_bench.engine.fronts.archive import new_archive
from gomea_bench.engine.rng import new_rng
from gomea_bench.methods.auto.fronts.variation import new_guess, vary
from gomea_bench.methods.auto.fronts.walks import Landscape, new_walker, predict, walk
from gomea_bench.methods.trial import trial_front_run


def variation() -> None:
    run = trial_front_run()
    vary(run.ev, run.front, run.rng, new_guess(run), 0, 0)


def walks() -> None:
    whole, table, short = np.zeros(1, np.int64), np.zeros((0, 2)), np.zeros(0, np.uint32)
    land, archive = Landscape(whole, short, table, whole, short, whole, table, np.ones(3)), new_archive(1, 2)
    walker = new_walker(land, np.zeros(2), np.zeros(0), 1)
    predict(land, walker, archive, np.zeros((0, 0), np.uint8), table)
    walk(new_rng(0), land, walker, archive, 0)
