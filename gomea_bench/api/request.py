"""Check what a user asks for. The planner uses these checks too, so this imports no method's kernels."""

import math
import os
import secrets
from numbers import Real
from pathlib import Path
from typing import Any

from gomea_bench.api.options import Options
from gomea_bench.api.shaping import shaped
from gomea_bench.checkpoints.parsing import logged_seed
from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.evaluation.spec import DEFAULT_OPTIONS, EvaluationOptions, RunSpec, can_call_directly
from gomea_bench.machine import machine_memory
from gomea_bench.methods import METHODS, PRESETS
from gomea_bench.methods.choosing import cached, configure, user_settings
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.given import as_problem
from gomea_bench.problems.objectives import Builtin
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.sums import check_is_sum

EVALUATION_MODES = ("auto", "full", "incremental")
_MOST_WORKERS = 4096


def check_request(
    given: Any, algorithm: Any, options: Options, settings: dict[str, Any]
) -> tuple[RunSpec, EvaluationOptions]:
    """Turn the arguments of `optimize` or `Optimizer` into a run's description.

    Raises:
        InputError: An argument is wrong, or does not go with another.
    """
    problem = as_problem(given, options.size, options.dtype, choices=options.choices, variables=options.variables)
    problem = shaped(problem, options)
    chosen = cached(_settings_of(algorithm, settings), options.cache)
    evaluation_options = _evaluation_options(options)
    if options.evaluation not in EVALUATION_MODES:
        raise InputError(unknown("evaluation", options.evaluation, EVALUATION_MODES))
    if problem.timeout and evaluation_options.executor:
        raise InputError("a call on your executor cannot be ended; give workers instead, or leave out timeout")
    if not callable(options.callback or print):
        raise InputError("callback must be a function that takes the result so far")
    check_memory(problem.size, chosen)
    check_suits(problem, chosen)
    METHODS[chosen.method].serving(problem.objectives).check_watching(options.observe, options.diagnostics)
    max_evaluations, max_seconds = check_limits(options.max_evaluations, options.max_seconds)
    wanted_mode = options.evaluation if evaluation_options == DEFAULT_OPTIONS else "full"
    spec = RunSpec(
        problem=problem,
        settings=chosen,
        seed=_seed(options.seed, evaluation_options.checkpoint),
        max_evaluations=max_evaluations,
        max_seconds=max_seconds,
        evaluation=evaluation_mode(problem, chosen, wanted_mode),
        diagnostics=bool(options.diagnostics),
        observe=options.observe,
    )
    return spec, evaluation_options


def _settings_of(algorithm: Any, settings: dict[str, Any]) -> Settings:
    if isinstance(algorithm, Settings):
        return algorithm
    return user_settings(algorithm, settings) if callable(algorithm) else configure(algorithm, settings)


def _seed(given: Any, checkpoint: Path | None) -> int:
    """Without a seed, a resumed run has that of its checkpoint, and a new one draws its own."""
    if given is None and checkpoint:
        given = logged_seed(checkpoint)
    return whole_number("seed", secrets.randbits(32) if given is None else given, 0, 2**64 - 1)


def check_suits(problem: Problem, settings: Settings) -> None:
    """Raise `InputError` if the method cannot run on the problem."""
    method = METHODS[settings.method].serving(problem.objectives)
    several = problem.objectives > 1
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
    method.check_problem(problem, settings)
    if not method.alphabets and (problem.choices != 2).any():
        able = [name for name, each in PRESETS.items() if METHODS[each.method].alphabets]
        raise InputError(
            f"{method.name} works on bits only, and {problem.name} has other choices; use {', '.join(able)}"
        )


def _evaluation_options(options: Options) -> EvaluationOptions:
    executor, workers, path = options.executor, options.workers, options.checkpoint
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r:.60}")
    if workers is None and executor is not None and (workers := getattr(executor, "_max_workers", None)) is None:
        raise InputError("give workers too: how many evaluations this executor should get at once")
    if path is not None and not isinstance(path, str | os.PathLike):
        raise InputError(f'checkpoint must be a path, like "run.log", not {path!r}')
    workers = whole_number("workers", 1 if workers is None else workers, 1, _MOST_WORKERS)
    checkpoint = None if path is None else Path(path).expanduser()
    return EvaluationOptions(checkpoint=checkpoint, workers=workers, executor=executor)


def check_limits(max_evaluations: float | None, max_seconds: float | None) -> tuple[int | None, float | None]:
    """The limits, of which an infinite one is None."""
    if max_seconds is not None and not (isinstance(max_seconds, Real) and max_seconds > 0):
        raise InputError(f"max_seconds must be a number above 0, not {max_seconds!r}")
    return (
        None if max_evaluations in (None, math.inf) else whole_number("max_evaluations", max_evaluations, 1),
        None if max_seconds is None or max_seconds == math.inf else float(max_seconds),
    )


def check_memory(size: int, settings: Settings, available: float | None = None) -> None:
    """Raise `InputError` if a run may need more than the available bytes, by default this machine's."""
    needed = METHODS[settings.method].memory_needed(size, settings)
    available = available or machine_memory()
    if needed > available:
        raise InputError(
            f"a run on {size:,} variables may need {needed / 1e9:.1f} GB for its linkage model and population, "
            f"but there are {available / 1e9:.1f} GB; use fewer variables or solutions, or a larger machine"
        )


def evaluation_mode(problem: Problem, settings: Settings, wanted: str) -> str:
    """Users' objectives cannot be incremental, and users' algorithms hand over whole solutions."""
    possible = isinstance(problem.objective, Builtin) and not METHODS[settings.method].whole_solutions
    possible &= problem.objectives == 1
    possible &= can_call_directly(problem, settings)
    return "incremental" if possible and wanted != "full" else "full"
