"""One run, from a problem to a result."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

import psutil

from gomea_bench.algorithms.dispatch import memory_needed, search, warm_up
from gomea_bench.algorithms.model import Learned
from gomea_bench.algorithms.settings import Settings, configure, user_settings
from gomea_bench.engine import ctrl_c
from gomea_bench.engine.evaluation import INTERRUPTED
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Finished, Run
from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.problems.problem import MAX_SIZE, Problem
from gomea_bench.problems.user_objective import UserObjective, from_ioh, is_ioh

EVALUATION_MODES = ("auto", "full", "incremental")
# A sum of fractions may miss its target by rounding. The cap keeps large whole targets exact.
_RELATIVE_TOLERANCE, _MAX_TOLERANCE = 1e-11, 1e-3


@dataclass(frozen=True)
class Result:
    solution: Array = field(repr=False)
    fitness: float
    evaluations: int
    seconds: float
    status: str  # solved, evaluation_limit, time_limit, converged, generation_limit or interrupted
    target: float | None
    beat_best_known: bool
    evaluation: str  # full or incremental
    trace: Array = field(repr=False)  # a row (evaluations, fitness) for each improvement
    interactions: list[tuple[int, ...]] | None = field(repr=False)  # the sets that cgomea-model learned
    fallback: str | None  # why cgomea-model went on as cgomea-p3

    @property
    def solved(self) -> bool:
        return self.status == "solved"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run; `result` holds the best solution so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def optimize(
    problem: Problem | Callable[[Array], float],
    algorithm: str | Callable[..., Any] = "cgomea-p3",
    *,
    size: int | None = None,
    target: float | None = None,
    minimize: bool | None = None,
    seed: int = 0,
    max_evaluations: float | None = None,
    max_seconds: float | None = None,
    evaluation: str = "auto",
    on_improvement: Callable[[int, float], object] | None = None,
    **settings: Any,
) -> Result:
    """Maximise a problem, an `ioh` problem, or a function from a uint8 array of `size` bits to a number.

    `algorithm` is a preset, whose `settings` can be changed, or your own function. The run ends at the
    target, by default the problem's optimum, or at a limit. `on_improvement(evaluations, fitness)` is
    called some tens of times a second at most. Ctrl-C raises a KeyboardInterrupt with a `result`.
    """
    problem = aim(_as_problem(problem, size), target, minimize)
    chosen = user_settings(algorithm, settings) if callable(algorithm) else configure(algorithm, settings)
    limits = check_limits(max_evaluations, max_seconds)
    if problem.optimum is None and limits == (None, None):
        raise InputError("this run would never end: give a target, max_evaluations or max_seconds")
    if evaluation not in EVALUATION_MODES:
        raise InputError(unknown("evaluation", evaluation, EVALUATION_MODES))
    check_memory(problem.size, chosen)
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    return execute(problem, chosen, seed, *limits, evaluation_mode(problem, chosen, evaluation), on_improvement)


def _as_problem(problem: Any, size: int | None) -> Problem:
    if is_ioh(problem):
        problem = from_ioh(problem)
    if isinstance(problem, Problem):
        if size not in (None, problem.size):
            raise InputError(f"{problem.name} has {problem.size} variables, not {size}; leave size out")
        return problem
    if not callable(problem):
        raise InputError(f"cannot optimise {problem!r:.60}: pass a function, gb.problem() or gb.load_problem()")
    if size is None:
        raise InputError("a function needs a size: the number of bits it takes")
    return Problem("function", UserObjective(whole_number("size", size, 1, MAX_SIZE), problem))


def aim(problem: Problem, target: float | None, minimize: bool | None) -> Problem:
    """The problem with the user's direction, and with the user's target as its optimum."""
    if minimize is not None and minimize != problem.minimize:
        problem = replace(problem, minimize=minimize, optimum=None, optimum_status=None)
    if target is None or target == problem.optimum:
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
    possible = not isinstance(problem.objective, UserObjective) and settings.method != "user"
    return "incremental" if possible and wanted != "full" else "full"


def execute(
    problem: Problem,
    settings: Settings,
    seed: int,
    max_evaluations: int | None,
    max_seconds: float | None,
    evaluation: str,
    on_improvement: Callable[[int, float], object] | None = None,
    on_start: Callable[[Run], object] | None = None,
) -> Result:
    """Run on input that has been checked. The problem's optimum is the target."""
    with ctrl_c.handled_by(ctrl_c.raise_outside_llvm):
        warm_up(settings.method)
        binding = problem.bind()
    sign = -1.0 if problem.minimize else 1.0
    binding.scale *= sign
    if evaluation == "full":
        binding.max_flips = 0
    target = None if problem.optimum is None else sign * problem.optimum - _tolerance(problem)
    learned, reported = Learned(), -math.inf

    def report() -> None:
        nonlocal reported
        if on_improvement is not None and run.best > reported:
            reported = run.best
            on_improvement(run.evaluations, sign * run.best)

    def interrupt(*_: object) -> None:
        if run.status == "interrupted":  # a second Ctrl-C does not wait for the objective
            raise KeyboardInterrupt
        run.ev["status"] = INTERRUPTED

    run = Run(binding, seed, target, max_evaluations, max_seconds, report if on_improvement else None)
    if on_start is not None:
        on_start(run)
    try:
        with ctrl_c.handled_by(interrupt):
            status = search(run, settings, learned)
    except Finished:
        status = str(run.status)
    except KeyboardInterrupt:
        status = "interrupted"
    seconds = run.seconds
    report()
    best_known = problem.optimum if problem.optimum_status == "best-known" else problem.best_known
    result = Result(
        run.elitist,
        sign * run.best + 0.0,
        run.evaluations,
        seconds,
        status,
        problem.optimum,
        best_known is not None and run.best > sign * best_known + _tolerance(problem),
        evaluation,
        run.trace() * [1, sign],
        learned.interactions(),
        learned.fallback,
    )
    if status == "interrupted":
        raise Interrupted(result)
    return result


def _tolerance(problem: Problem) -> float:
    return problem.rounding + min(_MAX_TOLERANCE, _RELATIVE_TOLERANCE * abs(problem.optimum or 0.1))
