"""`nsga2`: the non-dominated sorting genetic algorithm II (Deb et al., 2002)."""

from dataclasses import replace

from gomea_bench.methods.gsemo import BASICS
from gomea_bench.methods.record import FRONTS, Method, archive
from gomea_bench.methods.settings import POPULATION, Settings

_USUAL = 100
METHODS = [
    Method(
        "nsga2",
        __name__,
        {"nsga2": Settings("nsga2", population=_USUAL)},
        (*BASICS, "nsga2.breeding"),
        archive,
        settings={"population": POPULATION},
        complete=lambda _, settings: replace(settings, population=settings.population or _USUAL),
        **FRONTS,
    )
]
