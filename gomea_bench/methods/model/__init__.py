"""`cgomea-model`: learn the objective as a sum of small subfunctions, and optimise that sum without evaluations.

Learning linkage from fitness values follows Dushatskiy's ELL-GOMEA (ArkadiyD/ELL-GOMEA). `stages.py` has the course of
a run, and `learner/` the kernels. Each stage is a generator that yields every so many evaluations, so that `auto` can
interleave it with other work.
"""

from dataclasses import replace

from gomea_bench.methods.gomea import CGOMEA_P3, OPERATORS, UNITS
from gomea_bench.methods.record import Method
from gomea_bench.methods.settings import between

LATER = ("graybox.exact", "graybox.rounds", "model.solving", "model.rare_stages", "model.regression", *UNITS)

METHODS = [
    Method(
        name="model",
        folder=__name__,
        presets={"cgomea-model": replace(CGOMEA_P3, method="model", max_order=10)},
        warm_up=("model.learner",),
        memory=lambda size: 8000 * size,
        later=(*LATER, "baselines.mutation"),
        settings=OPERATORS | {"max_order": between(1, 10)},
        own_revision=2,
        fallback="CGOMEA",
    )
]
