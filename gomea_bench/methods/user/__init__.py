"""Users' own algorithms, and the counting objective that they and users' parts of GOMEA are given."""

from dataclasses import replace

from gomea_bench.methods.gsemo import BASICS
from gomea_bench.methods.record import FRONTS, Method, archive

_ONE_OBJECTIVE = Method(
    name="user",
    folder=__name__,
    presets={},
    warm_up=("baselines.sampling_once", "user.objective"),
    memory=lambda size: 100 * size,
    starts=False,
    workers=False,
    whole_solutions=True,
    has_diagnostics=True,
)
_SEVERAL_OBJECTIVES = replace(_ONE_OBJECTIVE, warm_up=(*BASICS, "user.objective"), memory=archive, **FRONTS)
METHODS = [replace(_ONE_OBJECTIVE, for_fronts=_SEVERAL_OBJECTIVES)]
