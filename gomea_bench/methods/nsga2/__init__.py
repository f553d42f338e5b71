"""`nsga2`: the non-dominated sorting genetic algorithm II (Deb et al., 2002)."""

from dataclasses import replace

from gomea_bench.methods.gsemo import BASICS
from gomea_bench.methods.record import FRONTS, Method, archive
from gomea_bench.methods.settings import POPULATION, Settings

_DEFAULT_POPULATION = 100
METHODS = [
    Method(
        name="nsga2",
        folder=__name__,
        presets={"nsga2": Settings(method="nsga2", population=_DEFAULT_POPULATION)},
        warm_up=(*BASICS, "nsga2.breeding"),
        memory=archive,
        settings={"population": POPULATION},
        complete=lambda _, settings: replace(settings, population=settings.population or _DEFAULT_POPULATION),
        **FRONTS,
    )
]
