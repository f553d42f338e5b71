"""A job's [[algorithms]] as variants: each combination of settings in their grids."""

import contextlib
import inspect
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from gomea_bench.errors import InputError, unknown
from gomea_bench.experiment.identity import digest
from gomea_bench.experiment.job import AlgorithmTable, Job
from gomea_bench.methods import PRESETS
from gomea_bench.methods.choosing import accepts, cached, configure, find_preset, unused_overrides, user_settings
from gomea_bench.methods.gomea import MAX_GENERATIONS, SCHEMES_WITH
from gomea_bench.methods.settings import PART_ARGUMENTS, Settings
from gomea_bench.problems.user.code import UserCode, names_code

MAX_VARIANTS = 10_000
# A user's algorithm that has a setting named like one of these keys of a job receives it.
_JOB_KEYS_AN_ALGORITHM_MAY_HAVE = ("diagnostics", "bisections", "race", "race_keep", "race_finalists")

Point = tuple[Any, dict[str, Any]]  # a preset or None, and one combination of the table's settings


@dataclass(frozen=True, eq=False)
class Variant:
    """One algorithm of a job, with one value for each setting.

    Attributes:
        label: Its name in results and reports.
        preset: The preset that it starts from, or None for a user's algorithm.
        settings: Its settings; without a population if bisection is to find that.
        bisection: Whether it is.
    """

    label: str
    preset: str | None
    settings: Settings
    bisection: bool

    @cached_property
    def key(self) -> str:
        """Its identity, which does not depend on its label."""
        return digest(self.settings.content(), self.bisection)

    @cached_property
    def published_as(self) -> str | None:
        """The name of these very settings in the paper's tables, however the job arrived at them."""
        if self.settings.population is not None:
            return None
        plain = replace(self.settings, max_generations=None, growth=None)
        if self.settings.max_generations not in (None, MAX_GENERATIONS) or self.settings.growth == "linear":
            return None
        if plain.threshold not in (None, 0.8) and replace(plain, threshold=0.8) == PRESETS["cgomea-best"]:
            return f"cgomea-best threshold={plain.threshold:g}"
        return next((name for name, preset in PRESETS.items() if preset == plain), None)


def variants_of(table: AlgorithmTable, folder: Path, cache: bool = False) -> Iterator[Variant]:
    """The variants of one [[algorithms]] table.

    Args:
        table: The table. Its lists are crossed.
        folder: That of the job, from which files of code are found.
        cache: Whether the job asks for a cache.

    Raises:
        InputError: If a key or a value is not valid, or a combination cannot work.
    """
    _check_names_one_algorithm(table)
    extra = dict(table.model_extra or {})
    code = _read_code(table.function, folder, extra) if table.function else None
    presets: list[Any] = [find_preset(name) for name in table.preset] if table.preset else [None]
    parts = {} if code else _read_parts([extra, *(table.tied or ())], folder, extra)
    grid = {key: value if isinstance(value, list) else [value] for key, value in extra.items()}
    tied = table.tied or [{}]
    _check_grid(grid, tied, len(presets), code)
    varied = {key for key in grid if len(grid[key]) > 1} | {key for each in tied for key in each}
    points = [
        (preset, dict(zip(grid, values, strict=True)) | together)
        for preset, together, *values in product(presets, tied, *grid.values())
    ]
    if code is None:
        _drop_what_a_scheme_lacks(points)
        _drop_what_a_part_leaves_unused(points, parts)
    for preset, overrides in points:
        given = _as_settings(overrides, parts)
        wants_cache = cache if code and accepts(code.load(), "cache") else given.pop("cache", cache)
        settings = cached(user_settings(code, given) if code else configure(preset, given), wants_cache)
        if code:
            _check_signature(code, given)
        bisection = _is_bisected(overrides)
        if bisection:
            settings = replace(settings, population=None)

        words = [table.name or (code.function if code else preset)]
        if table.name and len(presets) > 1:
            words.append(preset)
        shown = [key for key in overrides if key in varied or not (table.name or key == "population")]
        words += [f"{key}={_spelt(overrides[key], own=code is not None)}" for key in shown]
        if settings.cache and "cache" not in shown:
            words.append("cache=true")
        yield Variant(label=" ".join(words), preset=preset, settings=settings, bisection=bisection)


def _check_names_one_algorithm(table: AlgorithmTable) -> None:
    if (table.preset is None) != (table.function is None):
        return
    for key in table.model_extra or ():
        if table.preset is None and get_close_matches(key, ["preset", "function"]):
            raise InputError(unknown("key", key, ["preset", "function"]))
    raise InputError('give either a preset, like preset = "cgomea-p3", or a function')


def _check_grid(grid: dict[str, list[Any]], tied: list[dict[str, Any]], n_presets: int, code: UserCode | None) -> None:
    for key, values in grid.items():
        is_own_setting = code is not None and key in _JOB_KEYS_AN_ALGORITHM_MAY_HAVE and accepts(code.load(), key)
        if key in Job.model_fields and key != "cache" and not is_own_setting:
            raise InputError(f"{key!r} belongs to the whole job; move it above the first [[table]]")
        if not values:
            raise InputError(f"{key} is an empty list; remove it")
        if any(key in each for each in tied):
            raise InputError(f"{key} is both tied and on its own; remove it")
    count = n_presets * len(tied) * math.prod(map(len, grid.values()))
    if count > MAX_VARIANTS:
        raise InputError(f"this grid has {count:,} variants, and the limit is {MAX_VARIANTS:,}; shorten its lists")


def _is_bisected(overrides: dict[str, Any]) -> bool:
    return str(overrides.get("population")).strip().lower() == "bisection"


def _as_settings(overrides: dict[str, Any], parts: dict[str, UserCode]) -> dict[str, Any]:
    """A point of the grid as it is checked: with its parts' code, and with a stand-in for a bisected population."""
    given = dict(overrides)
    for key in PART_ARGUMENTS.keys() & given.keys():
        given[key] = parts.get(str(given[key]), given[key])
    if _is_bisected(overrides):
        given["population"] = 2
    return given


def _read_parts(tables: list[dict[str, Any]], folder: Path, settings: dict[str, Any]) -> dict[str, UserCode]:
    """The code of each part that the tables name, read once. Takes `data` out of the settings if there is any part."""
    values = [table[key] for table in tables for key in PART_ARGUMENTS if key in table]
    listed = [each for value in values for each in (value if isinstance(value, list) else [value])]
    references = dict.fromkeys(each for each in listed if isinstance(each, str) and names_code(each))
    data = _take_data(settings) if references and "data" in settings else []
    return {reference: UserCode.read(reference.strip(), folder, data) for reference in references}


def _read_code(reference: str, folder: Path, settings: dict[str, Any]) -> UserCode:
    """Takes `data` out of the settings, as the files that the code needs, unless the function has such a setting."""
    if "data" not in settings:
        return UserCode.read(reference, folder)
    with contextlib.suppress(InputError, TypeError):  # it may not even import without its files
        code = UserCode.read(reference, folder)
        inspect.signature(code.load()).bind_partial(data=None)
        return code
    return UserCode.read(reference, folder, _take_data(settings))


def _take_data(settings: dict[str, Any]) -> list[str]:
    data = settings.pop("data")
    files = data if isinstance(data, list) else [data]
    if not all(isinstance(each, str) for each in files):
        raise InputError(f'data must list files, like data = ["weights.csv"], not {data!r}')
    return files


def _drop_what_a_scheme_lacks(points: list[Point]) -> None:
    """In a grid over schemes, a population goes to those that have one. If none has, it stays an error."""
    schemes = [str(overrides.get("scheme", PRESETS[preset].scheme)).lower() for preset, overrides in points]
    for key, having in SCHEMES_WITH.items():
        if set(schemes) & set(having):
            for scheme, (_, overrides) in zip(schemes, points, strict=True):
                if scheme not in having:
                    overrides.pop(key, None)


def _drop_what_a_part_leaves_unused(points: list[Point], parts: dict[str, UserCode]) -> None:
    """Likewise in a grid over parts: `filtered`, for example, goes to the learned tree only."""
    if not any(key in overrides for _, overrides in points for key in ("linkage", "mixing")):
        return
    unused = []
    used: set[str] = set()
    for preset, overrides in points:
        given = _as_settings(overrides, parts)
        given.pop("cache", None)
        unused.append(unused_overrides(preset, given))
        used |= overrides.keys() - unused[-1]
    for (_, overrides), keys in zip(points, unused, strict=True):
        for key in keys & used:
            del overrides[key]


def _check_signature(code: UserCode, options: dict[str, Any]) -> None:
    try:
        inspect.signature(code.load()).bind("objective", "size", "rng", **options)
    except TypeError as error:
        call = ", ".join(["objective, size, rng", *(f"{key}=..." for key in options)])
        raise InputError(f"{code.file} cannot be called as {code.function}({call}): {error}") from None


def _spelt(value: Any, own: bool) -> str:
    """A value in a label. Only a user's own words keep their case."""
    keeps_case = (own and not isinstance(value, bool)) or names_code(str(value))
    return str(value) if keeps_case else str(value).lower()
