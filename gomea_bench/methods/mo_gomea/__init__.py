"""`mo-gomea`: multi-objective GOMEA, as Luong, La Poutré and Bosman (2018) describe it."""

from gomea_bench.methods.gsemo import BASICS
from gomea_bench.methods.record import FRONTS, Method, archive, trees
from gomea_bench.methods.settings import Settings, flag, one_of

MUTATIONS = ("none", "weak", "strong")
MO_GOMEA = Settings(method="mo-gomea").changed({"mutation": "none", "stop_populations": False})
UNITS = ("gomea.trees", "mo_gomea.mixing")
METHODS = [
    Method(
        name="mo-gomea",
        folder=__name__,
        presets={"mo-gomea": MO_GOMEA},
        warm_up=(*BASICS, *UNITS),
        memory=lambda size: trees(size) + archive(size),
        settings={"mutation": one_of(*MUTATIONS), "stop_populations": flag},
        **FRONTS,
    )
]
