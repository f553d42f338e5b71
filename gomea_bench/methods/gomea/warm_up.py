"""The units of GOMEA. They share no large kernel, so that two processes can compile them at once."""

import numpy as np

from gomea_bench.engine.population import Population
from gomea_bench.engine.rng import new_rng
from gomea_bench.engine.tree import NO_TREE, TreeLearner, TreeOptions
from gomea_bench.methods.gomea import CGOMEA_P3, fused
from gomea_bench.methods.gomea.operators import Batch, Operators
from gomea_bench.methods.trial import SIZE, trial_run


def climbing() -> None:
    run = trial_run()
    run.value(Batch(run, CGOMEA_P3, 1).solutions[0])
    run.values(np.zeros((1, SIZE), np.uint8))
    run.offer(run.elitist, np.inf)


def mixing() -> None:
    run, level = trial_run(), Population.empty(SIZE)
    batch = Batch(run, CGOMEA_P3, 1)
    level.append(batch.solutions[0], 0.0)
    level.winners(run.rng).keep_counts(least=1)
    Operators(run, CGOMEA_P3).mix(batch, NO_TREE, level, barred=np.arange(1))


def trees() -> None:
    TreeLearner(2, TreeOptions(True, True, True)).learn(new_rng(0), Population(np.eye(2, dtype=np.uint8), np.zeros(2)))


def pyramid() -> None:
    run = trial_run()
    run.call(fused.iterate, *fused.FusedPyramid(Operators(run, CGOMEA_P3)).arguments(np.zeros(3, np.int64), 0))
    fused.rehash(run.rng[:0], run.rng)
