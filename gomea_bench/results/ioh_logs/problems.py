"""Which of our problems a log's function is, if any. Its number and name are not taken on trust.

`ioh` 0.3.2.3 to 0.4.2 have the same PBO functions. IOHprofiler's programs before them have twice the Ising values, and
other instances from 2 on.
"""

import math
from functools import cache
from typing import NamedTuple

from gomea_bench import ioh_suites
from gomea_bench.errors import InputError
from gomea_bench.ioh_suites import GRAPHS, Recipe
from gomea_bench.results.ioh_logs.data import SIX_DIGITS, Logged
from gomea_bench.results.ioh_logs.layouts import Scenario

_ISING = (19, 20, 21)
_UNKNOWN = "nothing in the logs shows which function it is"
_OLD_INSTANCES = "the logs' instances from 2 on are not those of today's ioh"


class Identity(NamedTuple):
    problem: str
    checksum: str
    mismatch: str | None = None  # why it matches none of our problems
    target: float | None = None  # raw, as the values are
    target_status: str | None = None
    twin: str | None = None  # the checksum of our problem, whose values are scale × raw + shift
    scale: float = 1.0
    shift: float = 0.0


def identify(scenario: Scenario, runs: list[Logged]) -> list[Identity]:
    key = f"{scenario.suite}-{scenario.number}-{scenario.name}-{scenario.minimize}"
    name = scenario.name or f"{scenario.suite} f{scenario.number}".strip()

    def apart(label: str, why: str, target: float | None = None) -> list[Identity]:
        checksum = f"log-{key}-{label}-{scenario.size}".replace("/", "|")
        status = "given" if target else None
        return [Identity(label, f"{checksum}-{run.stated.instance}", why, target, status) for run in runs]

    try:
        kind = _kind(scenario)
    except InputError:
        return apart(name, "it takes the package ioh to recognise a function, so run pip install ioh")
    if kind is None:
        return apart(name, _UNKNOWN)
    number = int(scenario.number)
    family = next((each for each, numbers in GRAPHS.items() if number in numbers), "pbo")
    if family not in ("pbo", "max-cut"):
        return apart(f"{family}-{number}", "the logs' values include penalties, and ours have a constraint instead")
    name, target, status = f"{family}-{number}", math.inf, None
    if kind == "PBO":
        target, status, _ = ioh_suites.pbo_target(number, scenario.size)
    most = max((run.values[-1] for run in runs if len(run.values)), default=-math.inf)
    beyond = status == "given" and most > target * (1 + SIX_DIGITS)
    if number in _ISING and not scenario.is_json and (beyond or not scenario.name) and most <= 2 * target:
        why = "the logs are on an older scale, with twice the values of today's ioh"
        return apart(f"{name} [older scale]", why, 2 * target)
    recipes = [Recipe(scenario.size, kind, run.stated.instance, (number,)) for run in runs]
    if beyond or not all(map(_repeats, recipes, runs)):
        return apart(f"{name} [other values]", "the logs' values are on another scale than those of today's ioh")
    known = Identity(name, "", None, *((target, status) if math.isfinite(target) else ()))
    return [_of_instance(known, recipe, run, scenario) for recipe, run in zip(recipes, runs, strict=True)]


def _kind(scenario: Scenario) -> str | None:
    if scenario.minimize or not scenario.number.isdecimal() or scenario.suite not in ("", "PBO", "Submodular"):
        return None
    problems, number = ioh_suites.package().problem, int(scenario.number)
    for kind, names in (("PBO", problems.PBO.problems), ("GRAPH", problems.GraphProblem.problems)):
        # The oldest logs have no names, and some versions spell them with underscores.
        spelt = scenario.name.replace("_", "") or (names.get(number) if scenario.suite == kind else "")
        if number in names and spelt == names[number] and _takes(kind, number, scenario.size):
            return kind
    return None


@cache
def _takes(kind: str, number: int, size: int) -> bool:
    if not 4 <= size <= 10**6 or (kind == "PBO" and number in (20, 21, 23) and math.isqrt(size) ** 2 != size):
        return False
    return bool(Recipe(size, kind, 1, (number,)).make().meta_data.n_variables == size)


def _repeats(recipe: Recipe, run: Logged) -> bool:
    """Whether today's function gives the log's best solution its value."""
    if not (x := run.stated.solution):
        return True
    if len(x) != recipe.size or not set(x) <= {0, 1} or recipe.instance >= 2**31:
        return False
    problem = recipe.make()
    problem(list(map(int, x)))
    return math.isclose(problem.state.current_internal.y, run.stated.best, abs_tol=1e-9)


@cache
def _value_map(size: int, kind: str, instance: int, parameters: tuple[int, ...]) -> tuple[float, float]:
    return Recipe(size, kind, instance, parameters).value_map() if instance < 2**31 else (math.nan, math.nan)


def _of_instance(known: Identity, recipe: Recipe, run: Logged, scenario: Scenario) -> Identity:
    if recipe.instance <= 1 or recipe.kind != "PBO":
        return known._replace(checksum=Recipe(recipe.size, recipe.kind, 1, recipe.parameters).checksum)
    scale, shift = _value_map(recipe.size, recipe.kind, recipe.instance, recipe.parameters)
    if not scenario.is_json and len(run.values):
        stated, value = run.stated.best if run.transformed is None else run.transformed, scale * run.values[-1]
        if not abs(value + shift - stated) <= 2 * SIX_DIGITS * (abs(value) + abs(stated)) + 1e-6:
            return known._replace(checksum=f"{recipe.checksum}-older", mismatch=_OLD_INSTANCES)
    twin = recipe.checksum if math.isfinite(scale) else None
    return known._replace(checksum=f"{recipe.checksum}-raw", twin=twin, scale=scale, shift=shift)
