"""An algorithm's settings, and the presets."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from gomea_bench.algorithms.baselines import BASELINES
from gomea_bench.engine.climbing import CLIMBERS
from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.problems.user.code import UserCode

MAX_POPULATION = 10**7
MAX_GENERATIONS = 200


@dataclass(frozen=True)
class Settings:
    """A setting that does not apply is None."""

    method: str  # gomea, p3, dsmga2, model, auto, graybox, user, or a baseline's name
    scheme: str | None = None
    population: int | None = None
    hill_climber: str | None = None
    donor_search: bool | None = None
    similarity: str | None = None
    filtered: bool | None = None
    order: str | None = None
    forced_improvement: bool | None = None
    tournament: bool | None = None
    threshold: float | None = None  # CGOM's λ; None is plain GOM
    growth: str | None = None
    max_generations: int | None = None
    max_order: int | None = None
    cache: bool | None = None  # True or None, so that a run without one keeps its id
    options: str | None = None  # a user's algorithm's own settings, as JSON
    function: Callable[..., Any] | UserCode | None = field(default=None, repr=False)

    def columns(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        code = self.function
        return values | {"function": f"{code.function}:{code.checksum}" if isinstance(code, UserCode) else None}

    def content(self) -> dict[str, Any]:
        """Only the settings that apply, so that adding a setting to the product changes no id."""
        return {key: value for key, value in self.columns().items() if value is not None}


_BEST = Settings("gomea", "single", None, "single", True, "nmi", True, "ascending", True, True)
_P3 = replace(_BEST, scheme="p3", order="random", forced_improvement=False, tournament=False)
PRESETS = {
    "gomea": Settings("gomea", "single", None, "none", False, "mi", False, "random", True, False),
    "gomea-best": _BEST,
    "cgomea-best": replace(_BEST, threshold=0.8),
    "gomea-ims": replace(_BEST, scheme="ims"),
    "gomea-p3": _P3,
    "cgomea-p3": replace(_P3, threshold=0.8),
    "gomea-p3mi": replace(_P3, scheme="p3mi"),
    "p3": Settings("p3", "p3", None, "local-optimum", True, "nmi", True, "ascending"),
    "dsmga2": Settings("dsmga2", "single", hill_climber="single"),
    "dsmga2-ims": Settings("dsmga2", "ims", hill_climber="single"),
    "cgomea-model": replace(_P3, method="model", threshold=0.8, max_order=10),
    "auto": Settings("auto"),
    "graybox": Settings("graybox"),
    **{name: Settings(name) for name in BASELINES},
}

_CHOICES = {
    "scheme": ("single", "ims", "p3", "p3mi"),
    "hill_climber": CLIMBERS,
    "similarity": ("mi", "nmi"),
    "order": ("random", "ascending"),
    "growth": ("quadratic", "linear"),
}
_RANGES = {"population": (2, MAX_POPULATION), "max_generations": (1, 2**31 - 1), "max_order": (1, 10)}
_MIXING = ("hill_climber", "donor_search", "similarity", "filtered", "order")
_GOMEA = (*_MIXING, "forced_improvement", "tournament", "threshold")
_KEYS = {
    "gomea": ("scheme", "population", *_GOMEA, "growth", "max_generations"),
    "p3": _MIXING,
    "dsmga2": ("scheme", "population", "hill_climber", "max_generations"),
    "model": (*_GOMEA, "max_order"),
}
# The settings that only some schemes have.
SCHEMES_WITH = {"population": ("single",), "growth": ("p3mi",), "max_generations": ("single", "ims")}


def find_preset(name: str) -> str:
    key = str(name).strip().lower().replace("_", "-")
    if key not in PRESETS:
        raise InputError(unknown("preset", str(name), PRESETS))
    return key


def configure(preset: str, overrides: Mapping[str, Any]) -> Settings:
    """A preset with some settings changed, all checked."""
    preset = find_preset(preset)
    settings = PRESETS[preset]
    keys = _KEYS.get(settings.method, ())
    for key, value in overrides.items():
        if not keys and (key, value) != ("population", None):
            raise InputError(f"{preset} has no settings; remove {key}")
        if key not in keys and key != "population":
            raise InputError(unknown(f"{preset} setting", key, keys))
    settings = replace(settings, **{key: _checked(key, value) for key, value in overrides.items()})
    for key, schemes in SCHEMES_WITH.items():
        if getattr(settings, key) is not None and settings.scheme not in schemes:
            raise InputError(f"{preset} with the scheme {settings.scheme!r} takes no {key}; remove it")
    if settings.scheme == "single" and settings.population is None:
        raise InputError(
            f'{preset} needs a population: give a number (or, in a job, "bisection"), '
            "or use a parameterless preset such as cgomea-p3"
        )
    if settings.method == "dsmga2" and settings.scheme not in ("single", "ims"):
        raise InputError(f"the scheme of {preset} must be 'single' or 'ims'")
    if settings.method == "dsmga2" and (n := settings.population or 0) % 2:
        raise InputError(f"{preset} needs an even population; use {n - 1} or {n + 1}")
    if settings.scheme == "p3mi":
        return replace(settings, growth=settings.growth or "quadratic")
    if settings.scheme in SCHEMES_WITH["max_generations"]:
        return replace(settings, max_generations=settings.max_generations or MAX_GENERATIONS)
    return settings


def user_settings(function: Callable[..., Any] | UserCode, options: Mapping[str, Any]) -> Settings:
    """A user's algorithm takes any settings that JSON can hold; only `population` is known here."""
    own = {key: value for key, value in options.items() if key != "population"}
    try:
        text = json.dumps(own, sort_keys=True, default=_plain)
    except TypeError as error:
        raise InputError(f"settings must be numbers, text, true or false, or lists of them: {error}") from None
    population = _checked("population", options.get("population"))
    return Settings("user", population=population, options=text, function=function)


def cached(settings: Settings, cache: Any) -> Settings:
    return replace(settings, cache=True) if cache is not None and _checked("cache", cache) else settings


def _plain(value: object) -> Any:
    if not isinstance(value, np.generic | np.ndarray):
        raise TypeError(f"{value!r:.60} is none of these")
    return value.tolist()


def _checked(key: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str):
        value = value.strip().lower()
    if key == "threshold":
        if value is None or value is False or value == "none":
            return None
        if isinstance(value, Real) and value is not True and 0 < float(value) <= 1:
            return float(value)
        raise InputError(f'threshold must be above 0 and at most 1, or "none" for plain GOM, not {value!r}')
    if key in _RANGES:
        return None if value is None and key in SCHEMES_WITH else whole_number(key, value, *_RANGES[key])
    if key in _CHOICES:
        value = "none" if key == "hill_climber" and (value is None or value is False) else value
        if value not in _CHOICES[key]:
            raise InputError(unknown(key, str(value), _CHOICES[key]))
    elif not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}")
    return value
