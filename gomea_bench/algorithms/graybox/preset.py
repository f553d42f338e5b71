"""The preset `graybox`. A sweep over the variables counts as one evaluation."""

import numpy as np

from gomea_bench.algorithms.graybox.search import improve
from gomea_bench.engine.climbing import create_uniformly
from gomea_bench.engine.graybox.subfunctions import Subfunctions
from gomea_bench.engine.run import Run


def optimise_graybox(run: Run, subfunctions: Subfunctions) -> str:
    rows = np.empty((1, run.size), np.uint8)
    run.call(create_uniformly, run.rng, rows, np.empty(1))
    x = rows[0]
    for sweeps, gained in improve(subfunctions, x, run.rng, run.check, run.alphabet is not None):
        run.charge(sweeps)
        if gained:
            run.value(run.alphabet.encode(run.alphabet.decode(x)) if run.alphabet else x)
    return "converged"
