"""`auto`: one optimiser without settings. `search.py` describes it, and `fronts/` serves several objectives."""

from gomea_bench.methods.gsemo import BASICS
from gomea_bench.methods.mo_gomea import UNITS
from gomea_bench.methods.model import LATER
from gomea_bench.methods.record import FRONTS, Method, archive
from gomea_bench.methods.settings import Settings

_REVISION = 2
_FOR_FRONTS = Method(
    name="auto",
    folder=f"{__name__}.fronts",
    presets={},
    warm_up=(*BASICS, "auto.fronts.variation"),
    memory=lambda size: 2**25 + 8000 * size + archive(size),
    later=("model.learner", "auto.fronts.walks", *UNITS),
    own_revision=_REVISION,
    **FRONTS,
)
METHODS = [
    Method(
        name="auto",
        folder=__name__,
        presets={"auto": Settings(method="auto")},
        warm_up=("baselines.sampling_once", "auto.local_search", "auto.annealing"),
        memory=lambda size: 8000 * size,
        later=("auto.plateaus", "model.learner", *LATER, "auto.mutation", "auto.constraints"),
        own_revision=_REVISION,
        for_fronts=_FOR_FRONTS,
    )
]
