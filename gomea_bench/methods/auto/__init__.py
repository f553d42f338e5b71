"""`auto`: one optimiser without settings. `search.py` describes it."""

from gomea_bench.methods.gsemo import BASICS
from gomea_bench.methods.mo_gomea import UNITS
from gomea_bench.methods.model import LATER
from gomea_bench.methods.record import FRONTS, Method, archive
from gomea_bench.methods.settings import Settings

_REVISION = 2
_FOR_FRONTS = Method(
    "auto",
    f"{__name__}.fronts",
    {},
    (*BASICS, "auto.fronts.variation"),
    lambda size: 2**25 + 8000 * size + archive(size),
    later=("model.learner", "auto.fronts.walks", *UNITS),
    own_revision=_REVISION,
    **FRONTS,
)
METHODS = [
    Method(
        "auto",
        __name__,
        {"auto": Settings("auto")},
        ("baselines.sampling_once", "auto.local_search", "auto.annealing"),
        lambda size: 8000 * size,
        later=("auto.plateaus", "model.learner", *LATER, "auto.mutation", "auto.constraints"),
        own_revision=_REVISION,
        for_fronts=_FOR_FRONTS,
    )
]
