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
from gomea_bench.methods.choosing import accepts, cached, configure, find_preset, user_settings
from gomea_bench.methods.gomea import SCHEMES_WITH
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.user.code import UserCode

MAX_VARIANTS = 10_000


@dataclass(frozen=True, eq=False)
class Variant:
    label: str
    preset: str | None
    settings: Settings  # without a population if that is to be found
    bisection: bool

    @cached_property
    def key(self) -> str:
        return digest(self.settings.content(), self.bisection)

    @cached_property
    def published_as(self) -> str | None:
        """The name of these very settings in the paper's tables, however the job arrived at them."""
        if self.settings.population is not None:
            return None
        plain = replace(self.settings, max_generations=None, growth=None)
        if self.settings.max_generations not in (None, 200) or self.settings.growth == "linear":
            return None
        if plain.threshold not in (None, 0.8) and replace(plain, threshold=0.8) == PRESETS["cgomea-best"]:
            return f"cgomea-best threshold={plain.threshold:g}"
        return next((name for name, preset in PRESETS.items() if preset == plain), None)


def variants_of(table: AlgorithmTable, folder: Path, cache: bool = False) -> Iterator[Variant]:
    if (table.preset is None) == (table.function is None):
        for key in table.model_extra or ():
            if table.preset is None and get_close_matches(key, ["preset", "function"]):
                raise InputError(unknown("key", key, ["preset", "function"]))
        raise InputError('give either a preset, like preset = "cgomea-p3", or a function')
    extra = dict(table.model_extra or {})
    code = _read_code(table.function, folder, extra) if table.function else None
    presets: list[Any] = [find_preset(name) for name in table.preset] if table.preset else [None]
    grid = {key: v if isinstance(v, list) else [v] for key, v in extra.items()}
    tied = table.tied or [{}]
    for key in grid:
        if key in Job.model_fields and key != "cache":
            raise InputError(f"{key!r} belongs to the whole job; move it above the first [[table]]")
        if not grid[key] or any(key in each for each in tied):
            raise InputError(f"{key} is {'both tied and on its own' if grid[key] else 'an empty list'}; remove it")
    count = len(presets) * len(tied) * math.prod(map(len, grid.values()))
    if count > MAX_VARIANTS:
        raise InputError(f"this grid has {count:,} variants, and the limit is {MAX_VARIANTS:,}; shorten its lists")
    varied = {key for key in grid if len(grid[key]) > 1} | {key for each in tied for key in each}
    points = [
        (preset, dict(zip(grid, values, strict=True)) | together)
        for preset, together, *values in product(presets, tied, *grid.values())
    ]
    if code is None:
        _drop_where_meaningless(points)
    for preset, overrides in points:
        bisection = str(overrides.get("population")).strip().lower() == "bisection"
        given = overrides | ({"population": 2} if bisection else {})
        wanted = given.pop("cache", cache) if not (code and accepts(code.load(), "cache")) else cache
        settings = cached(user_settings(code, given) if code else configure(preset, given), wanted)
        if code:
            _check_signature(code, given)
        settings = replace(settings, population=None) if bisection else settings
        shown = [key for key in overrides if key in varied or not (table.name or key == "population")]
        name = table.name or (code.function if code else preset)
        words = [name, *[preset] * bool(table.name and len(presets) > 1)]
        words += [f"{key}={_spelt(overrides[key], own=code is not None)}" for key in shown]
        words += ["cache=true"] * bool(settings.cache and "cache" not in shown)
        yield Variant(" ".join(words), preset, settings, bisection)


def _read_code(reference: str, folder: Path, settings: dict[str, Any]) -> UserCode:
    """Takes `data` out of the settings, as the files that the code needs, unless the function has such a setting."""
    if "data" not in settings:
        return UserCode.read(reference, folder)
    with contextlib.suppress(InputError, TypeError):  # it may not even import without its files
        code = UserCode.read(reference, folder)
        inspect.signature(code.load()).bind_partial(data=None)
        return code
    data = settings.pop("data")
    files = data if isinstance(data, list) else [data]
    if not all(isinstance(each, str) for each in files):
        raise InputError(f'data must list files, like data = ["weights.csv"], not {data!r}')
    return UserCode.read(reference, folder, files)


def _drop_where_meaningless(points: list[tuple[Any, dict[str, Any]]]) -> None:
    """In a grid over schemes, a population goes to those that have one. If none has, it stays an error."""
    schemes = [str(overrides.get("scheme", PRESETS[preset].scheme)).lower() for preset, overrides in points]
    for key, having in SCHEMES_WITH.items():
        if set(schemes) & set(having):
            for scheme, (_, overrides) in zip(schemes, points, strict=True):
                if scheme not in having:
                    overrides.pop(key, None)


def _check_signature(code: UserCode, options: dict[str, Any]) -> None:
    try:
        inspect.signature(code.load()).bind("objective", "size", "rng", **options)
    except TypeError as error:
        call = ", ".join(["objective, size, rng", *(f"{key}=..." for key in options)])
        raise InputError(f"{code.file} cannot be called as {code.function}({call}): {error}") from None


def _spelt(value: Any, own: bool) -> str:
    return str(value) if own and not isinstance(value, bool) else str(value).lower()
