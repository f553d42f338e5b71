"""Users' algorithms, on the same evaluation counter as the presets."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.run import Run
from gomea_bench.errors import InputError
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.settings import Settings
from gomea_bench.methods.user.calling import at_home, calling
from gomea_bench.methods.user.compiled import AnyObjective, compile_for, jitted
from gomea_bench.methods.user.objective import CountingObjective
from gomea_bench.problems.user.code import UserCode


def search(run: Run, settings: Settings, findings: Findings) -> str:
    """Call `function(objective, size, rng, **settings)`. The objective raises to stop it."""
    function = _function(settings)
    if isinstance(run, FrontRun) and jitted(function):
        raise InputError("an @njit algorithm takes one objective; for several, remove the decorator")
    objective = CountingObjective(run, findings.monitor)
    rng = np.random.default_rng(int(run.rng[0]))
    with calling("the algorithm", run, objective):
        at_home(settings.function, function)(objective, run.variables, rng, **_keywords(settings))
    if not run.evaluations:
        raise InputError("the algorithm returned without calling the objective")
    return "converged"


def compile_user_code(settings: Settings) -> None:
    """Compile the algorithm, if it is an `@njit` function."""
    if function := jitted(_function(settings)):
        rng = np.random.default_rng(0)
        at_home(settings.function, compile_for)(function, AnyObjective(), 0, rng, **_keywords(settings))


def _function(settings: Settings) -> Callable[..., Any]:
    code = settings.function
    assert code is not None
    return code.load() if isinstance(code, UserCode) else code


def _keywords(settings: Settings) -> dict[str, Any]:
    population = {} if settings.population is None else {"population": settings.population}
    return settings.own | population
