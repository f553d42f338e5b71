"""An algorithm's settings, and the rules for their values."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.problems.user.code import UserCode

MAX_POPULATION = 10**7
Rule = Callable[[str, Any], Any]  # from a key and a value to the checked value


@dataclass(frozen=True)
class Settings:
    """A setting that does not apply is None."""

    method: str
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
    options: str | None = None  # as JSON, the settings that have no field here, and so no column of their own
    function: Callable[..., Any] | UserCode | None = field(default=None, repr=False)

    def columns(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        code = self.function
        return values | {"function": f"{code.function}:{code.checksum}" if isinstance(code, UserCode) else None}

    def content(self) -> dict[str, Any]:
        """Only the settings that apply, so that adding a setting to the product changes no id."""
        return {key: value for key, value in self.columns().items() if value is not None}

    @property
    def own(self) -> dict[str, Any]:
        return json.loads(self.options or "{}")

    def changed(self, values: dict[str, Any]) -> "Settings":
        own = self.own | {key: value for key, value in values.items() if key not in vars(self)}
        common = {key: value for key, value in values.items() if key in vars(self)}
        return replace(self, **common, options=json.dumps(own, sort_keys=True) if own else None)


def checked(rule: Rule, key: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return rule(key, value.strip().lower() if isinstance(value, str) else value)


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}")
    return value


def one_of(*choices: str) -> Rule:
    def rule(key: str, value: Any) -> str:
        value = "none" if "none" in choices and (value is None or value is False) else value
        if value not in choices:
            raise InputError(unknown(key, str(value), choices))
        return value

    return rule


def between(least: int, most: int, optional: bool = False) -> Rule:
    return lambda key, value: None if value is None and optional else whole_number(key, value, least, most)


POPULATION = between(2, MAX_POPULATION, optional=True)
