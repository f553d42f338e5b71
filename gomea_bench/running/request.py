"""Check what a user asks for. The planner uses these checks too, so this imports no method's kernels."""

import math
import os
import secrets
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.machine import machine_memory
from gomea_bench.methods import METHODS, PRESETS
from gomea_bench.methods.choosing import cached, configure, user_settings
from gomea_bench.methods.record import Method
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.objectives import Builtin
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.sums import check_is_sum
from gomea_bench.problems.user.objective import as_problem
from gomea_bench.running.logs.checkpoint import logged_seed
from gomea_bench.running.options import Options
from gomea_bench.running.shaping import shaped

EVALUATION_MODES = ("auto", "full", "incremental")


class Order(NamedTuple):
    """All that decides a run: the first arguments of `execute`."""

    problem: Problem
    settings: Settings
    seed: int
    max_evaluations: int | None
    max_seconds: float | None
    evaluation: str

    @property
    def method(self) -> Method:
        return METHODS[self.settings.method].serving(self.problem.objectives)


@dataclass(frozen=True)
class Means:
    """How evaluations are made and kept."""

    checkpoint: Path | None = None
    workers: int = 1
    executor: Executor | None = None


def needs_gate(problem: Problem, settings: Settings, means: Means) -> bool:
    options = problem.history, problem.skip_failures, problem.timeout, problem.noisy, settings.cache
    return any(options) or problem.constraint is not None or METHODS[settings.method].in_batches or means != Means()


def check_request(given: Any, algorithm: Any, options: Options, settings: dict[str, Any]) -> tuple[Order, Means]:
    problem = shaped(
        as_problem(given, options.size, options.dtype, choices=options.choices, variables=options.variables), options
    )
    if not isinstance(chosen := algorithm, Settings):
        chosen = user_settings(algorithm, settings) if callable(algorithm) else configure(algorithm, settings)
    chosen, means, seed = cached(chosen, options.cache), _means(options), options.seed
    if options.evaluation not in EVALUATION_MODES:
        raise InputError(unknown("evaluation", options.evaluation, EVALUATION_MODES))
    if problem.timeout and means.executor:
        raise InputError("a call on your executor cannot be ended; give workers instead, or leave out timeout")
    if not callable(options.callback or print):
        raise InputError("callback must be a function that takes the result so far")
    check_memory(problem.size, chosen)
    check_suits(problem, chosen)
    if seed is None and (seed := logged_seed(means.checkpoint) if means.checkpoint else None) is None:
        seed = secrets.randbits(32)
    order = Order(
        problem,
        chosen,
        whole_number("seed", seed, 0, 2**64 - 1),
        *check_limits(options.max_evaluations, options.max_seconds),
        evaluation_mode(problem, chosen, options.evaluation if means == Means() else "full"),
    )
    return order, means


def check_suits(problem: Problem, settings: Settings) -> None:
    method, several = METHODS[settings.method].serving(problem.objectives), problem.objectives > 1
    if not (method.several_objectives if several else method.one_objective):
        able = [name for name, each in PRESETS.items() if METHODS[each.method].supports()["several objectives"]]
        raise InputError(
            f"{method.name} takes one objective, and {problem.name} has {problem.objectives}; use {', '.join(able)}"
            if several
            else f"{method.name} takes several objectives, and {problem.name} has one; give objectives, or use auto"
        )
    if problem.noisy and not method.noise:
        raise InputError(f"{method.name} cannot tell a front from lucky draws; average inside, and leave out noisy")
    if problem.constraint is not None and not method.constraints:
        raise InputError(f"{method.name} takes no constraint; add it to the objective as a penalty, or use auto")
    if method.sees_subfunctions:
        check_is_sum(problem)
    if not method.alphabets and (problem.choices != 2).any():
        able = [name for name, each in PRESETS.items() if METHODS[each.method].alphabets]
        raise InputError(
            f"{method.name} works on bits only, and {problem.name} has other choices; use {', '.join(able)}"
        )


def _means(options: Options) -> Means:
    executor, workers, path = options.executor, options.workers, options.checkpoint
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r:.60}")
    if workers is None and executor is not None and (workers := getattr(executor, "_max_workers", None)) is None:
        raise InputError("give workers too: how many evaluations this executor should get at once")
    if path is not None and not isinstance(path, str | os.PathLike):
        raise InputError(f'checkpoint must be a path, like "run.log", not {path!r}')
    workers = whole_number("workers", 1 if workers is None else workers, 1, 4096)
    return Means(None if path is None else Path(path).expanduser(), workers, executor)


def check_limits(max_evaluations: float | None, max_seconds: float | None) -> tuple[int | None, float | None]:
    if max_seconds is not None and not (isinstance(max_seconds, Real) and max_seconds > 0):
        raise InputError(f"max_seconds must be a number above 0, not {max_seconds!r}")
    return (
        None if max_evaluations in (None, math.inf) else whole_number("max_evaluations", max_evaluations, 1),
        None if max_seconds is None or max_seconds == math.inf else float(max_seconds),
    )


def check_memory(size: int, settings: Settings, available: float | None = None) -> None:
    needed, available = METHODS[settings.method].memory_needed(size, settings), available or machine_memory()
    if needed > available:
        raise InputError(
            f"a run on {size:,} variables may need {needed / 1e9:.1f} GB for its linkage model and population, "
            f"but there are {available / 1e9:.1f} GB; use fewer variables or solutions, or a larger machine"
        )


def evaluation_mode(problem: Problem, settings: Settings, wanted: str) -> str:
    """Users' objectives cannot be incremental, and users' algorithms hand over whole solutions."""
    possible = isinstance(problem.objective, Builtin) and not METHODS[settings.method].whole_solutions
    possible &= problem.objectives == 1
    possible &= not needs_gate(problem, settings, Means())
    return "incremental" if possible and wanted != "full" else "full"
