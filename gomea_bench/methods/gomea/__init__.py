"""GOMEA and CGOMEA: their settings and presets. Other methods build on their operators.

`generational.py` and `pyramid.py` are the paper's schemes, written in terms of the three steps in `operators.py`:
create solutions, learn a linkage model, and mix. `linkage.py` and `user_parts.py` put other parts in those steps.
`fused.py` is a fast path that makes the same runs.
"""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

from gomea_bench.errors import InputError
from gomea_bench.methods.record import Method, trees
from gomea_bench.methods.settings import POPULATION, Rule, Settings, between, flag, one_of, part_or_one_of

MAX_GENERATIONS = 200
# "local-optimum" is the original P3's: exhaustive, but it skips bits already tried since the last gain.
CLIMBERS = ("none", "single", "exhaustive", "local-optimum")
SIMILARITIES = ("mi", "nmi")
# The settings that only some schemes have.
SCHEMES_WITH = {
    "population": ("single",),
    "growth": ("p3mi",),
    "max_generations": ("single", "ims"),
    "relearn": ("p3", "p3mi"),
}


def _threshold(_: str, value: Any) -> float | None:
    if value is None or value is False or value == "none":
        return None
    if isinstance(value, Real) and value is not True and 0 < float(value) <= 1:
        return float(value)
    raise InputError(f'threshold must be above 0 and at most 1, or "none" for plain GOM, not {value!r}')


def _relearn(_: str, value: Any) -> float | None:
    if value is None:
        return None
    if isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf:
        return float(value) or None
    raise InputError(f"relearn must be a share of at least 0, like 0.05, not {value!r}")


MIXING: dict[str, Rule] = {
    "hill_climber": one_of(*CLIMBERS),
    "donor_search": flag,
    "similarity": one_of(*SIMILARITIES),
    "filtered": flag,
    "order": one_of("random", "ascending"),
}
OPERATORS = MIXING | {"forced_improvement": flag, "tournament": flag, "threshold": _threshold}
GENERATIONS: dict[str, Rule] = {
    "scheme": one_of("single", "ims", "p3", "p3mi"),
    "population": POPULATION,
    "max_generations": between(1, 2**31 - 1, optional=True),
}
# The settings of the methods whose parts a user can replace.
PARTS: dict[str, Rule] = {
    "linkage": part_or_one_of("tree", "univariate", "random-tree", "true", default="tree"),
    "similarity": part_or_one_of(*SIMILARITIES, "true"),
    "mixing": part_or_one_of("gom", default="gom"),
    "hill_climber": part_or_one_of(*CLIMBERS),
    "relearn": _relearn,
}


def fitted_to_scheme(preset: str, settings: Settings) -> Settings:
    """The settings with their scheme's defaults.

    Raises:
        InputError: If the scheme lacks a setting that is given, or needs one that is not.
    """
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


def unused_settings(settings: Settings) -> dict[str, str]:
    """The settings that have no effect with the chosen parts, each with the reason."""
    unused = {}
    if settings.mixing is not None:
        unused["donor_search"] = f"{settings.mixing} chooses its own donors"
        if not settings.mixing.takes_dependencies:
            unused["threshold"] = f"{settings.mixing} replaces CGOM, and has no argument `dependencies`"
    if settings.linkage is not None:
        unused["filtered"] = "only the learned linkage tree is filtered"
        if settings.threshold is None or "threshold" in unused:
            unused["similarity"] = "only the learned linkage tree and CGOM use a similarity"
    return unused


def has_stock_parts(settings: Settings) -> bool:
    """Whether all parts are the paper's, which the engine's own kernels run."""
    return not (settings.linkage or settings.uses_structure or settings.user_parts)


def extra_units(settings: Settings, is_watched: bool) -> tuple[str, ...]:
    """The kernels that only some runs need, so that the others do not wait for them to compile."""
    units = []
    if is_watched or settings.relearn:
        units.append("gomea.pyramid_steps")
    if settings.user_parts:
        units.append("user.objective")
    if settings.mixing is not None:
        units.append("gomea.around_user_mixing")
    if settings.linkage is not None or settings.similarity not in SIMILARITIES:
        units.append("gomea.other_models")
    if is_watched or (settings.linkage is not None and settings.threshold is not None):
        units.append("gomea.similarities")
    return tuple(units)


_GOMEA = Settings(
    method="gomea",
    scheme="single",
    hill_climber="none",
    donor_search=False,
    similarity="mi",
    filtered=False,
    order="random",
    forced_improvement=True,
    tournament=False,
)
_BEST = replace(
    _GOMEA,
    hill_climber="single",
    donor_search=True,
    similarity="nmi",
    filtered=True,
    order="ascending",
    tournament=True,
)
_P3 = replace(_BEST, scheme="p3", order="random", forced_improvement=False, tournament=False)
CGOMEA_P3 = replace(_P3, threshold=0.8)
UNITS = ("gomea.climbing", "gomea.mixing", "gomea.pyramid", "gomea.trees")

METHODS = [
    Method(
        name="gomea",
        folder=__name__,
        presets={
            "gomea": _GOMEA,
            "gomea-best": _BEST,
            "cgomea-best": replace(_BEST, threshold=0.8),
            "gomea-ims": replace(_BEST, scheme="ims"),
            "gomea-p3": _P3,
            "cgomea-p3": CGOMEA_P3,
            "gomea-p3mi": replace(_P3, scheme="p3mi"),
        },
        warm_up=UNITS,
        extra_units=extra_units,
        memory=trees,
        settings=GENERATIONS | OPERATORS | PARTS | {"growth": one_of("quadratic", "linear")},
        complete=fitted_to_scheme,
        unused=unused_settings,
        shows_models=True,
        has_diagnostics=True,
        design_choices=("scheme", *MIXING, "forced_improvement", "tournament"),
    )
]
