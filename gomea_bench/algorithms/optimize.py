"""`gb.optimize`: check what the user asks for, and run it."""

import contextlib
import inspect
import math
import secrets
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import psutil

from gomea_bench.algorithms.baselines import BASELINES, ON_SYMBOLS
from gomea_bench.algorithms.costly.checkpoint import logged_seed
from gomea_bench.algorithms.costly.session import Means, checkpoint_path, needs_gate
from gomea_bench.algorithms.dispatch import memory_needed
from gomea_bench.algorithms.execution import Order, execute
from gomea_bench.algorithms.noise import draws_of
from gomea_bench.algorithms.result import Interrupted, Result
from gomea_bench.algorithms.settings import Settings, cached, configure, user_settings
from gomea_bench.algorithms.warm_up import announce
from gomea_bench.algorithms.watching import Watcher
from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.problems.objectives import Builtin
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.sums import check_is_sum
from gomea_bench.problems.user.code import UserCode
from gomea_bench.problems.user.objective import as_problem

__all__ = ["Interrupted", "Result", "aim", "check_limits", "check_memory", "evaluation_mode", "execute", "optimize"]
KEYWORDS = (
    "dtype",
    "choices",
    "x0",
    "constraint",
    "cache",
    "checkpoint",
    "workers",
    "executor",
    "callback",
    "progress",
    "noisy",
)
EVALUATION_MODES = ("auto", "full", "incremental")


def optimize(
    problem: Problem | Callable[[Array], Any],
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

    `algorithm` is a preset, whose `settings` can be changed, or your own function. The run ends at the target, by
    default the problem's optimum, or at a limit. `seed=None` draws a seed. `on_improvement(evaluations, fitness)` is
    called some tens of times a second at most. Any exception, Ctrl-C too, carries the best so far as its `result`.

    These keywords work with every preset. Your own algorithm keeps those that it accepts itself.

    dtype: of the function's argument, such as "int64" or "bool"; by default uint8.
    choices: the number of values of all variables, or of each. The function then gets an int64 array.
    x0: one or several solutions to start from.
    constraint: a function that gives a solution's violation; 0 is feasible.
    cache: if true, no solution is evaluated twice.
    checkpoint: a file that logs each value, so that the same call resumes.
    workers, executor: how many evaluations at once, and a `concurrent.futures` executor to use instead of processes.
    callback: gets the result so far, and ends the run by returning true.
    progress: if true, shows a bar.
    noisy: if true, the fitness is the mean of 30 fresh measurements of the final solution; or give their number.
    """
    order, watcher, means = check_request(
        problem,
        algorithm,
        size,
        target,
        minimize,
        seed,
        max_evaluations,
        max_seconds,
        evaluation,
        on_improvement,
        **settings,
    )
    if not (order.max_evaluations or order.max_seconds or watcher.can_stop):
        if order.problem.noisy:
            raise InputError("under noise no single value ends a run: give max_evaluations or max_seconds")
        if order.problem.optimum is None:
            raise InputError("this run would never end: give a target, max_evaluations or max_seconds")
    announce(order.settings.method)
    return execute(*order, watcher, means=means)


def check_request(
    problem: Any,
    algorithm: str | Callable[..., Any],
    size: int | None = None,
    target: float | None = None,
    minimize: bool | None = None,
    seed: int | None = 0,
    max_evaluations: float | None = None,
    max_seconds: float | None = None,
    evaluation: str = "auto",
    on_improvement: Callable[[int, float], object] | None = None,
    **settings: Any,
) -> tuple[Order, Watcher, Means]:
    own = {name: settings.pop(name) for name in KEYWORDS if name in settings and not accepts(algorithm, name)}
    problem = restricted(
        as_problem(problem, size, own.get("dtype"), choices=own.get("choices")), own.get("constraint"), own.get("x0")
    )
    problem = aim(problem, target, minimize)
    if draws := draws_of(own.get("noisy")):
        problem = replace(problem, noisy=draws)
    chosen = user_settings(algorithm, settings) if callable(algorithm) else configure(algorithm, settings)
    chosen, means = cached(chosen, own.get("cache")), _means(own)
    if evaluation not in EVALUATION_MODES:
        raise InputError(unknown("evaluation", evaluation, EVALUATION_MODES))
    if not callable(own.get("callback") or print):
        raise InputError("callback must be a function that takes the result so far")
    check_memory(problem.size, chosen)
    check_suits(problem, chosen)
    if seed is None and (seed := logged_seed(means.checkpoint) if means.checkpoint else None) is None:
        seed = secrets.randbits(32)
    order = Order(
        problem,
        chosen,
        whole_number("seed", seed, 0, 2**64 - 1),
        *check_limits(max_evaluations, max_seconds),
        evaluation_mode(problem, chosen, evaluation if means == Means() else "full"),
    )
    return order, Watcher(on_improvement, own.get("callback"), bool(own.get("progress"))), means


def check_suits(problem: Problem, settings: Settings) -> None:
    if settings.method == "graybox":
        check_is_sum(problem)
    if (problem.choices != 2).any() and settings.method in {"dsmga2", *BASELINES} - {*ON_SYMBOLS}:
        raise InputError(
            f"{settings.method} works on bits only, and {problem.name} has other choices; use auto, a GOMEA preset, "
            f"p3, or one of {', '.join(ON_SYMBOLS)}"
        )


def accepts(algorithm: Any, name: str) -> bool:
    """Whether a user's algorithm has such a setting."""
    try:
        return bool(inspect.signature(algorithm).bind_partial(**{name: None}))
    except (TypeError, ValueError):
        return False


def _means(own: dict[str, Any]) -> Means:
    executor, workers = own.get("executor"), own.get("workers")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r:.60}")
    if workers is None and executor is not None and (workers := getattr(executor, "_max_workers", None)) is None:
        raise InputError("give workers too: how many evaluations this executor should get at once")
    return Means(
        checkpoint_path(own.get("checkpoint")),
        whole_number("workers", 1 if workers is None else workers, 1, 4096),
        executor,
    )


def restricted(problem: Problem, constraint: Any, x0: Any) -> Problem:
    """Under a constraint, the known optimum may be out of reach. It still ends a run, but is no target."""
    if constraint is not None:
        if not callable(constraint) and not isinstance(constraint, UserCode):
            raise InputError(f"constraint must be a function that gives the violation, not {constraint!r:.60}")
        if problem.constraint is not None:
            raise InputError(f"{problem.name} has a constraint already; leave yours out")
        problem = replace(problem, constraint=constraint, optimum=None, optimum_status=None, bound=problem.goal)
    return problem if x0 is None else problem.started_from(x0)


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
    possible &= not needs_gate(problem, settings, Means())
    return "incremental" if possible and wanted != "full" else "full"
