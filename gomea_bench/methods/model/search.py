"""The preset `cgomea-model`: learn and solve a model, and go on as CGOMEA from the best solution."""

import numpy as np

from gomea_bench.engine.run import Run
from gomea_bench.methods.baselines.search import BASELINES
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.gomea import UNITS
from gomea_bench.methods.gomea.fused import pyramid_for
from gomea_bench.methods.gomea.operators import Batch, Operators
from gomea_bench.methods.gomea.pyramid import MAX_TREE_SIZE
from gomea_bench.methods.model.stages import with_model
from gomea_bench.methods.settings import Settings


def search(run: Run, settings: Settings, findings: Findings) -> str:
    if run.starts_left:  # the learner has no use for them, but they may be a climb away from the target
        run.needs("gomea.climbing")
        Batch(run, settings, run.starts_left)
    for _ in with_model(run, settings.max_order or 1, findings):
        pass
    run.start_from(run.elitist[None].copy(), np.array([run.best]))
    if run.size > MAX_TREE_SIZE:  # a linkage tree would not fit in memory
        run.needs("baselines.mutation")
        BASELINES["fga"](run)
    run.needs(*UNITS)
    pyramid_for(Operators(run, settings)).grow()
