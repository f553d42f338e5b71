"""From a preset's name, or a user's function, to checked settings."""

import inspect
import json
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gomea_bench.errors import InputError, unknown
from gomea_bench.methods import METHODS, PRESETS
from gomea_bench.methods.record import Method
from gomea_bench.methods.settings import POPULATION, Settings, checked, flag
from gomea_bench.problems.user.code import UserCode


def find_preset(name: str) -> str:
    """A preset's proper name, from one in any case and with hyphens or underscores."""
    key = str(name).strip().lower().replace("_", "-")
    if key not in PRESETS:
        raise InputError(unknown("preset", str(name), PRESETS))
    return key


def configure(preset: str, overrides: Mapping[str, Any]) -> Settings:
    """A preset with some settings changed.

    Args:
        preset: Its name.
        overrides: The settings to change, as a user gave them.

    Raises:
        InputError: If a name or a value is not valid, or a setting would have no effect beside the others.
    """
    preset = find_preset(preset)
    method = METHODS[PRESETS[preset].method]
    values = _checked_values(preset, method, overrides)
    settings = PRESETS[preset].changed(values)
    for key, reason in method.unused(settings).items():
        if values.get(key) is not None:
            raise InputError(f"{key} would have no effect: {reason}; remove {key}")
        if key == "threshold" and settings.threshold is not None:
            warnings.warn(f"{preset} runs without its threshold: {reason}", stacklevel=2)
        if key != "similarity":  # that one still says which matrix `result.linkage` shows
            settings = settings.changed({key: None})
    return method.complete(preset, settings)


def unused_overrides(preset: str, overrides: Mapping[str, Any]) -> set[str]:
    """The settings among the overrides that `configure` would refuse for having no effect."""
    method = METHODS[PRESETS[preset].method]
    values = _checked_values(preset, method, overrides)
    return set(method.unused(PRESETS[preset].changed(values))) & set(values)


def _checked_values(preset: str, method: Method, overrides: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in overrides.items():
        if not method.settings and (key, value) != ("population", None):
            raise InputError(f"{preset} has no settings; remove {key}")
        if key not in method.settings and key != "population":
            raise InputError(unknown(f"{preset} setting", key, method.settings))
    values = {key: checked(method.settings.get(key, POPULATION), key, value) for key, value in overrides.items()}
    if "population" not in method.settings and values.get("population") is not None:
        raise InputError(f"{preset} takes no population; remove it")
    return values


def user_settings(function: Callable[..., Any] | UserCode, options: Mapping[str, Any]) -> Settings:
    """A user's algorithm takes any settings that JSON can hold; only `population` is known here."""
    own = {key: value for key, value in options.items() if key != "population"}
    try:
        text = json.dumps(own, sort_keys=True, default=_plain)
    except TypeError as error:
        raise InputError(f"settings must be numbers, text, true or false, or lists of them: {error}") from None
    population = checked(POPULATION, "population", options.get("population"))
    return Settings(method="user", population=population, options=text, function=function)


def cached(settings: Settings, cache: Any) -> Settings:
    """The settings with a cache, if the option `cache` asks for one."""
    return replace(settings, cache=True) if cache is not None and checked(flag, "cache", cache) else settings


def accepts(algorithm: Any, name: str) -> bool:
    """Whether a user's algorithm has such a setting."""
    try:
        return bool(inspect.signature(algorithm).bind_partial(**{name: None}))
    except (TypeError, ValueError):
        return False


def _plain(value: object) -> Any:
    if not isinstance(value, np.generic | np.ndarray):
        raise TypeError(f"{value!r:.60} is none of these")
    return value.tolist()
