"""Optimise a sum of known subfunctions: the preset `graybox`, which is also the solver of learned models."""

from gomea_bench.methods.record import Method
from gomea_bench.methods.settings import Settings

METHODS = [
    Method(
        name="graybox",
        folder=__name__,
        presets={"graybox": Settings(method="graybox")},
        warm_up=("baselines.sampling_once", "graybox.exact"),
        memory=lambda size: 2000 * size,
        later=("graybox.clauses", "graybox.pairs", "graybox.rounds"),
        slow_units=("graybox.clauses",),
        own_revision=1,
        constraints=False,
        threads=True,
        sees_subfunctions=True,
    )
]
