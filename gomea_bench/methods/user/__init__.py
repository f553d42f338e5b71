"""Users' own algorithms."""

from dataclasses import replace

from gomea_bench.methods.gsemo import BASICS
from gomea_bench.methods.record import FRONTS, Method, archive

_ONE = Method(
    "user",
    __name__,
    {},
    ("baselines.sampling_once",),
    lambda size: 100 * size,
    starts=False,
    workers=False,
    whole_solutions=True,
)
METHODS = [replace(_ONE, for_fronts=replace(_ONE, warm_up=BASICS, memory=archive, **FRONTS))]
