"""`gsemo`: the global simple evolutionary multi-objective optimiser (Giel, 2003)."""

from gomea_bench.methods.record import FRONTS, Method, archive
from gomea_bench.methods.settings import Settings

BASICS = ("baselines.sampling_once", "gsemo.sampling_once")  # the units of any run with several objectives
METHODS = [
    Method(
        name="gsemo",
        folder=__name__,
        presets={"gsemo": Settings(method="gsemo")},
        warm_up=(*BASICS, "gsemo.mutation"),
        memory=archive,
        **FRONTS,
    )
]
