"""`gb.optimize`: check what the user asks for, and run it."""

import contextlib
import inspect
import math
import secrets
import warnings
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import psutil

from gomea_bench.algorithms.dispatch import memory_needed
from gomea_bench.algorithms.execution import execute
from gomea_bench.algorithms.result import Interrupted, Result
from gomea_bench.algorithms.settings import Settings, configure, user_settings
from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.problems.objectives import Builtin
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.sums import check_is_sum
from gomea_bench.problems.user.objective import as_problem

__all__ = ["Interrupted", "Result", "aim", "check_limits", "check_memory", "evaluation_mode", "execute", "optimize"]
EVALUATION_MODES = ("auto", "full", "incremental")


def optimize(
    problem: Problem | Callable[[Array], float],
    algorithm: str | Callable[..., Any] = "cgomea-p3",
    *,
    size: int | None = None,
    target: float | None = None,
    minimize: bool | None = None,
    seed: int | None = 0,
    max_evaluations: float | None = None,
    max_seconds: float | None = None,
    evaluation: str = "auto",
    on_improvement: Callable[[int, float], object] | None = None,
    **settings: Any,
) -> Result:
    """Maximise a problem, an `ioh` problem, or a function from an array of `size` bits to a number.

    `algorithm` is a preset, whose `settings` can be changed, or your own function. The run ends at the
    target, by default the problem's optimum, or at a limit. `on_improvement(evaluations, fitness)` is
    called some tens of times a second at most. `dtype` is the array's, such as "int64"; by default uint8.
    `seed=None` draws a seed. Any exception, Ctrl-C too, carries the best so far as its `result`.
    """
    own = _own_keywords(algorithm, settings, ("dtype",))
    problem = aim(as_problem(problem, size, own.get("dtype")), target, minimize)
    chosen = user_settings(algorithm, settings) if callable(algorithm) else configure(algorithm, settings)
    limits = check_limits(max_evaluations, max_seconds)
    if problem.optimum is None and limits == (None, None):
        raise InputError("this run would never end: give a target, max_evaluations or max_seconds")
    if evaluation not in EVALUATION_MODES:
        raise InputError(unknown("evaluation", evaluation, EVALUATION_MODES))
    check_memory(problem.size, chosen)
    if chosen.method == "graybox":
        check_is_sum(problem)
    seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0, 2**64 - 1)
    result = execute(problem, chosen, seed, *limits, evaluation_mode(problem, chosen, evaluation), on_improvement)
    if result.warning:
        warnings.warn(result.warning, stacklevel=2)
    return result


def _own_keywords(algorithm: object, settings: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """Takes these out of the settings, except those that a user's algorithm accepts: they stay its own."""
    own = {}
    for name in settings.keys() & names:
        with contextlib.suppress(TypeError, ValueError):
            inspect.signature(algorithm).bind_partial(**{name: None})  # type: ignore[arg-type]
            continue
        own[name] = settings.pop(name)
    return own


def aim(problem: Problem, target: float | None, minimize: bool | None) -> Problem:
    """The problem with the user's direction, and with the user's target as its optimum."""
    if minimize is not None and minimize != problem.minimize:
        problem = replace(problem, minimize=bool(minimize), optimum=None, optimum_status=None, bound=None)
    if target is None:
        return problem
    problem = replace(problem, refuted_beyond=None)
    if target == problem.optimum:
        return problem
    if not isinstance(target, Real) or math.isnan(target):
        raise InputError(f"target must be a number, not {target!r}")
    if problem.optimum_status == "best-known":
        problem = replace(problem, best_known=problem.optimum)
    return replace(problem, optimum=float(target), optimum_status="given", rounding=0.0)


def check_limits(max_evaluations: float | None, max_seconds: float | None) -> tuple[int | None, float | None]:
    if max_seconds is not None and not (isinstance(max_seconds, Real) and max_seconds > 0):
        raise InputError(f"max_seconds must be a number above 0, not {max_seconds!r}")
    return (
        None if max_evaluations in (None, math.inf) else whole_number("max_evaluations", max_evaluations, 1),
        None if max_seconds is None or max_seconds == math.inf else float(max_seconds),
    )


def check_memory(size: int, settings: Settings, available: float | None = None) -> None:
    needed, available = memory_needed(size, settings), available or machine_memory()
    if needed > available:
        raise InputError(
            f"a run on {size:,} variables may need {needed / 1e9:.1f} GB for its linkage model and population, "
            f"but there are {available / 1e9:.1f} GB; use fewer variables or solutions, or a larger machine"
        )


def machine_memory() -> int:
    """Physical memory, or the container's limit if that is lower."""
    with contextlib.suppress(OSError, ValueError):
        return min(psutil.virtual_memory().total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return psutil.virtual_memory().total


def evaluation_mode(problem: Problem, settings: Settings, wanted: str) -> str:
    """Users' objectives cannot be incremental, and users' algorithms hand over whole solutions."""
    possible = isinstance(problem.objective, Builtin) and settings.method != "user"
    return "incremental" if possible and wanted != "full" else "full"
