"""`auto`: one optimiser without settings. `search.py` describes it."""

from gomea_bench.methods.model import LATER
from gomea_bench.methods.record import Method
from gomea_bench.methods.settings import Settings

METHODS = [
    Method(
        "auto",
        __name__,
        {"auto": Settings("auto")},
        ("baselines.sampling_once", "auto.local_search", "auto.annealing"),
        lambda size: 8000 * size,
        later=("auto.plateaus", "model.learner", *LATER, "auto.mutation", "auto.constraints"),
        own_revision=2,
    )
]
