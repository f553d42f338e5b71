"""Which of our problems a log's function is, if any. Its number and name are not taken on trust.

`ioh` 0.3.2.3 to 0.4.2 have the same PBO functions. IOHprofiler's programs before them have twice the Ising values, and
other instances from 2 on.
"""

import math
from functools import cache
from typing import NamedTuple

from gomea_bench import ioh_suites
from gomea_bench.errors import InputError
from gomea_bench.ioh_suites import GRAPHS, ISING_MODELS, ON_SQUARE_LATTICE, Recipe, Target
from gomea_bench.results.ioh_logs.data import SIX_DIGITS, LoggedRun
from gomea_bench.results.ioh_logs.layouts import Scenario

_MIN_SIZE = 4
_MAX_SIZE = 10**6
_MAX_INSTANCE = 2**31 - 1  # `ioh` takes a C int
_NO_TARGET = Target(value=math.inf, status="given")

# Why a function matches none of our problems. Each follows "since".
_NEEDS_IOH = "it takes the package ioh to recognise a function, so run pip install ioh"
_UNKNOWN = "nothing in the logs shows which function it is"
_PENALTIES = "the logs' values include penalties, and ours have a constraint instead"
_OLD_SCALE = "the logs are on an older scale, with twice the values of today's ioh"
_OTHER_SCALE = "the logs' values are on another scale than those of today's ioh"
_OLD_INSTANCES = "the logs' instances from 2 on are not those of today's ioh"


class Identity(NamedTuple):
    """The problem of a logged run. The fields are columns of the table of runs."""

    problem: str
    checksum: str
    mismatch: str | None = None  # why it matches none of our problems
    target: float | None = None  # raw, as the values are
    target_status: str | None = None
    twin: str | None = None  # the checksum of our problem, whose values are scale × raw + shift
    scale: float = 1.0
    shift: float = 0.0


def identify(scenario: Scenario, runs: list[LoggedRun]) -> list[Identity]:
    """The problem of each of a scenario's runs."""
    own_name = scenario.name or f"{scenario.suite} f{scenario.number}".strip()
    try:
        kind = _kind_in_ioh(scenario)
    except InputError:
        return _unmatched(scenario, runs, own_name, _NEEDS_IOH)
    if kind is None:
        return _unmatched(scenario, runs, own_name, _UNKNOWN)
    number = int(scenario.number)
    family = next((family for family, numbers in GRAPHS.items() if number in numbers), "pbo")
    name = f"{family}-{number}"
    if family not in ("pbo", "max-cut"):
        return _unmatched(scenario, runs, name, _PENALTIES)

    target = ioh_suites.pbo_target(number, scenario.size) if kind == "PBO" else _NO_TARGET
    highest = max((run.values[-1] for run in runs if len(run.values)), default=-math.inf)
    passes_optimum = target.status == "given" and highest > target.value * (1 + SIX_DIGITS)
    may_be_doubled = number in ISING_MODELS and not scenario.is_json and highest <= 2 * target.value
    if may_be_doubled and (passes_optimum or not scenario.name):  # only the oldest logs have no names
        return _unmatched(scenario, runs, f"{name} [older scale]", _OLD_SCALE, target=2 * target.value)
    recipes = [
        Recipe(size=scenario.size, kind=kind, instance=run.stated.instance, parameters=(number,)) for run in runs
    ]
    can_be_checked = all(run.stated.solution for run in runs)
    if (passes_optimum and not can_be_checked) or not all(map(_reproduces_best, recipes, runs)):
        return _unmatched(scenario, runs, f"{name} [other values]", _OTHER_SCALE)

    identity = Identity(problem=name, checksum="")
    # If today's function confirms values past the optimum, then `ioh` states a wrong optimum.
    if math.isfinite(target.value) and not passes_optimum:
        identity = identity._replace(target=target.value, target_status=target.status)
    return [_with_instance(identity, recipe, run, scenario) for recipe, run in zip(recipes, runs, strict=True)]


def _unmatched(
    scenario: Scenario, runs: list[LoggedRun], name: str, why: str, target: float | None = None
) -> list[Identity]:
    function = f"{scenario.suite}-{scenario.number}-{scenario.name}-{scenario.minimize}"
    checksum = f"log-{function}-{name}-{scenario.size}".replace("/", "|")
    return [
        Identity(
            problem=name,
            checksum=f"{checksum}-{run.stated.instance}",
            mismatch=why,
            target=target,
            target_status="given" if target else None,
        )
        for run in runs
    ]


def _kind_in_ioh(scenario: Scenario) -> str | None:
    """The class, "PBO" or "GRAPH", in which `ioh` has a function of this number, name and size."""
    if scenario.minimize or not scenario.number.isdecimal() or scenario.suite not in ("", "PBO", "Submodular"):
        return None
    classes = ioh_suites.package().problem
    number = int(scenario.number)
    for kind, names in (("PBO", classes.PBO.problems), ("GRAPH", classes.GraphProblem.problems)):
        if number not in names:
            continue
        # The oldest logs have no names, and some versions spell them with underscores.
        name_fits = scenario.name.replace("_", "") == names[number] if scenario.name else scenario.suite == kind
        if name_fits and _has_size(kind, number, scenario.size):
            return kind
    return None


@cache
def _has_size(kind: str, number: int, size: int) -> bool:
    if not _MIN_SIZE <= size <= _MAX_SIZE:
        return False
    if kind == "PBO" and number in ON_SQUARE_LATTICE and math.isqrt(size) ** 2 != size:
        return False
    problem = Recipe(size=size, kind=kind, instance=1, parameters=(number,)).make()
    return bool(problem.meta_data.n_variables == size)


def _reproduces_best(recipe: Recipe, run: LoggedRun) -> bool:
    """Whether today's function gives the log's best solution its value. True if the log has no solution."""
    solution = run.stated.solution
    if not solution:
        return True
    if len(solution) != recipe.size or not set(solution) <= {0, 1} or recipe.instance > _MAX_INSTANCE:
        return False
    problem = recipe.make()
    problem(list(map(int, solution)))
    return math.isclose(problem.state.current_internal.y, run.stated.best, abs_tol=1e-9)


@cache
def _value_map(size: int, kind: str, instance: int, parameters: tuple[int, ...]) -> tuple[float, float]:
    if instance > _MAX_INSTANCE:
        return math.nan, math.nan
    return Recipe(size=size, kind=kind, instance=instance, parameters=parameters).value_map()


def _with_instance(identity: Identity, recipe: Recipe, run: LoggedRun, scenario: Scenario) -> Identity:
    """Add the checksum. Logs hold raw values, so on a transformed instance they differ from ours by a linear map."""
    if recipe.instance <= 1 or recipe.kind != "PBO":
        plain = Recipe(size=recipe.size, kind=recipe.kind, instance=1, parameters=recipe.parameters)
        return identity._replace(checksum=plain.checksum)
    scale, shift = _value_map(recipe.size, recipe.kind, recipe.instance, recipe.parameters)
    if not scenario.is_json and len(run.values):
        logged = run.stated.best if run.transformed is None else run.transformed
        scaled = scale * run.values[-1]
        tolerance = 2 * SIX_DIGITS * (abs(scaled) + abs(logged)) + 1e-6
        if not abs(scaled + shift - logged) <= tolerance:  # written so that NaN fails
            return identity._replace(checksum=f"{recipe.checksum}-older", mismatch=_OLD_INSTANCES)
    twin = recipe.checksum if math.isfinite(scale) else None
    return identity._replace(checksum=f"{recipe.checksum}-raw", twin=twin, scale=scale, shift=shift)
