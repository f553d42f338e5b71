"""The options that change a problem, whether they come from Python, from `solve` or from a job."""

import contextlib
import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from gomea_bench.api.history import read_history
from gomea_bench.api.options import Options
from gomea_bench.errors import InputError, whole_number
from gomea_bench.methods.settings import checked, flag, one_of
from gomea_bench.problems.fronts.combining import with_objectives
from gomea_bench.problems.fronts.known import with_front
from gomea_bench.problems.problem import OWN_CONSTRAINT, Problem
from gomea_bench.problems.user.code import UserCode

FINAL_MEASUREMENTS = 30  # under noisy=True
_MOST_FINAL_MEASUREMENTS = 10**7


def shaped(problem: Problem, options: Options) -> Problem:
    """The problem with the user's constraint, target, directions and options of a run."""
    problem = restricted(problem, options.constraint, options.x0)
    problem = aim(problem, options.target, options.minimize, options.objectives)
    on_failure = checked(one_of("raise", "skip"), "on_failure", options.on_failure)
    timeout = options.timeout
    if timeout is not None and not (isinstance(timeout, Real) and not isinstance(timeout, bool) and float(timeout) > 0):
        raise InputError(f"timeout must be a number of seconds above 0, not {timeout!r}")
    if checked(flag, "skip_infeasible", options.skip_infeasible) and problem.constraint in (None, OWN_CONSTRAINT):
        raise InputError("skip_infeasible needs a constraint of your own; give one, or leave it out")
    changes: dict[str, Any] = {
        "noisy": _final_measurements(options.noisy),
        "skip_failures": on_failure == "skip",
        "timeout": None if timeout is None or timeout == math.inf else float(timeout),
        "skip_infeasible": bool(options.skip_infeasible),
        "history": None if options.history is None else read_history(options.history, problem),
    }
    used = {name: value for name, value in changes.items() if value}
    return replace(problem, options=replace(problem.options, **used)) if used else problem


def _final_measurements(noisy: Any) -> int:
    if noisy is None or isinstance(noisy, bool | np.bool_):
        return FINAL_MEASUREMENTS if noisy else 0
    return whole_number("noisy, unless it is true or false,", noisy, 1, _MOST_FINAL_MEASUREMENTS)


def restricted(problem: Problem, constraint: Any, x0: Any) -> Problem:
    """Under a constraint, the known optimum may be out of reach. It still ends a run, but is no target."""
    if constraint is not None:
        if not callable(constraint) and not isinstance(constraint, UserCode):
            raise InputError(f"constraint must be a function that gives the violation, not {constraint!r:.60}")
        if problem.constraint is not None or problem.has_limits:
            raise InputError(f"{problem.name} has a constraint already; leave yours out")
        problem = replace(
            problem, constraint=constraint, optimum=None, optimum_status=None, bound=problem.goal, front=None
        )
    return problem if x0 is None else problem.started_from(x0)


def _aimed_at_points(problem: Problem, target: Any) -> Problem:
    with contextlib.suppress(TypeError, ValueError):
        points = np.atleast_2d(np.asarray(target, float))
        if points.size and points.shape[1:] == (problem.objectives,) and np.isfinite(points).all():
            return replace(with_front(problem, points, "given"), rounding=0.0)
    raise InputError(
        f"with {problem.objectives} objectives, a target is a list of points to reach, which only Python can give, "
        f"not {target!r:.60}"
    )


def aim(problem: Problem, target: Any, minimize: Any, objectives: int | None = None) -> Problem:
    """The problem with the user's directions, and with the user's target as its optimum."""
    problem = with_objectives(problem, objectives, minimize)
    if target is None:
        return problem
    if problem.minimized:
        return _aimed_at_points(problem, target)
    problem = replace(problem, refuted_beyond=None)
    if not isinstance(target, Real) or math.isnan(target):
        raise InputError(f"target must be a number, not {target!r}")
    if target == problem.optimum:
        return problem
    if problem.optimum_status == "best-known":
        problem = replace(problem, best_known=problem.optimum)
    return replace(problem, optimum=float(target), optimum_status="given", rounding=0.0)
