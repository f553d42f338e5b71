"""`mo-gomea`: multi-objective GOMEA, as Luong, La Poutré and Bosman (2018) describe it."""

from gomea_bench.methods.gsemo import BASICS
from gomea_bench.methods.record import FRONTS, Method, archive, trees
from gomea_bench.methods.settings import Settings, flag, one_of

MUTATIONS = ("none", "weak", "strong")
MO_GOMEA = Settings("mo-gomea").changed({"mutation": "none", "stop_populations": False})
UNITS = ("gomea.trees", "mo_gomea.mixing")
METHODS = [
    Method(
        "mo-gomea",
        __name__,
        {"mo-gomea": MO_GOMEA},
        (*BASICS, *UNITS),
        lambda size: trees(size) + archive(size),
        settings={"mutation": one_of(*MUTATIONS), "stop_populations": flag},
        **FRONTS,
    )
]
