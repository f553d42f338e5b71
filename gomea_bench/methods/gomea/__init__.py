"""GOMEA and CGOMEA, in the paper's schemes. Other methods build on its operators."""

from dataclasses import replace
from numbers import Real
from typing import Any

from gomea_bench.errors import InputError
from gomea_bench.methods.record import Method, trees
from gomea_bench.methods.settings import POPULATION, Rule, Settings, between, flag, one_of

MAX_GENERATIONS = 200
# "local-optimum" is the original P3's: exhaustive, but it skips bits already tried since the last gain.
CLIMBERS = ("none", "single", "exhaustive", "local-optimum")
# The settings that only some schemes have.
SCHEMES_WITH = {"population": ("single",), "growth": ("p3mi",), "max_generations": ("single", "ims")}


def _threshold(_: str, value: Any) -> float | None:
    if value is None or value is False or value == "none":
        return None
    if isinstance(value, Real) and value is not True and 0 < float(value) <= 1:
        return float(value)
    raise InputError(f'threshold must be above 0 and at most 1, or "none" for plain GOM, not {value!r}')


MIXING: dict[str, Rule] = {
    "hill_climber": one_of(*CLIMBERS),
    "donor_search": flag,
    "similarity": one_of("mi", "nmi"),
    "filtered": flag,
    "order": one_of("random", "ascending"),
}
OPERATORS = MIXING | {"forced_improvement": flag, "tournament": flag, "threshold": _threshold}
GENERATIONS: dict[str, Rule] = {
    "scheme": one_of("single", "ims", "p3", "p3mi"),
    "population": POPULATION,
    "max_generations": between(1, 2**31 - 1, optional=True),
}


def fitted_to_scheme(preset: str, settings: Settings) -> Settings:
    for key, schemes in SCHEMES_WITH.items():
        if getattr(settings, key) is not None and settings.scheme not in schemes:
            raise InputError(f"{preset} with the scheme {settings.scheme!r} takes no {key}; remove it")
    if settings.scheme == "single" and settings.population is None:
        raise InputError(
            f'{preset} needs a population: give a number (or, in a job, "bisection"), '
            "or use a parameterless preset such as cgomea-p3"
        )
    if settings.scheme == "p3mi":
        return replace(settings, growth=settings.growth or "quadratic")
    if settings.scheme in SCHEMES_WITH["max_generations"]:
        return replace(settings, max_generations=settings.max_generations or MAX_GENERATIONS)
    return settings


_BEST = Settings("gomea", "single", None, "single", True, "nmi", True, "ascending", True, True)
_P3 = replace(_BEST, scheme="p3", order="random", forced_improvement=False, tournament=False)
CGOMEA_P3 = replace(_P3, threshold=0.8)
UNITS = ("gomea.climbing", "gomea.mixing", "gomea.pyramid", "gomea.trees")

METHODS = [
    Method(
        "gomea",
        __name__,
        {
            "gomea": Settings("gomea", "single", None, "none", False, "mi", False, "random", True, False),
            "gomea-best": _BEST,
            "cgomea-best": replace(_BEST, threshold=0.8),
            "gomea-ims": replace(_BEST, scheme="ims"),
            "gomea-p3": _P3,
            "cgomea-p3": CGOMEA_P3,
            "gomea-p3mi": replace(_P3, scheme="p3mi"),
        },
        UNITS,
        trees,
        settings=GENERATIONS | OPERATORS | {"growth": one_of("quadratic", "linear")},
        complete=fitted_to_scheme,
        design_choices=("scheme", *MIXING, "forced_improvement", "tournament"),
    )
]
