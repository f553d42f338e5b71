"""The preset `graybox`. A sweep over the variables counts as one evaluation."""

import numpy as np

from gomea_bench.engine.climbing import create_uniformly
from gomea_bench.engine.run import Run
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.graybox.rounds import improve
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.sums import subfunctions_of


def search(run: Run, _: Settings, findings: Findings, problem: Problem) -> str:
    rows = np.empty((1, run.size), np.uint8)
    run.call(create_uniformly, run.rng, rows, np.empty(1))
    x = rows[0]
    for sweeps, gained in improve(subfunctions_of(problem), x, run.rng, run.check, run.alphabet is not None, run.needs):
        run.charge(sweeps)
        if gained:
            run.value(run.alphabet.encode(run.alphabet.decode(x)) if run.alphabet else x)
    findings.proven = True
    return "converged"
