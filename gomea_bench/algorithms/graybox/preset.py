"""The preset `graybox`. A sweep over the variables counts as one evaluation."""

import numpy as np

from gomea_bench.algorithms.graybox.search import improve
from gomea_bench.engine.evaluation import evaluate
from gomea_bench.engine.graybox.subfunctions import Subfunctions
from gomea_bench.engine.rng import random_bits
from gomea_bench.engine.run import Run


def optimise_graybox(run: Run, subfunctions: Subfunctions) -> str:
    random_bits(run.rng, x := np.empty(run.size, np.uint8))
    evaluate(run.ev, x)
    run.check()
    for sweeps, gained in improve(subfunctions, x, run.rng, run.check):
        run.charge(sweeps)
        if gained:
            evaluate(run.ev, x)
            run.check()
    return "converged"
