"""The options that change a problem, whether they come from Python, from `solve` or from a job."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

from gomea_bench.errors import InputError
from gomea_bench.methods.settings import checked, flag, one_of
from gomea_bench.problems.lookup import Lookup
from gomea_bench.problems.problem import OWN_CONSTRAINT, Problem
from gomea_bench.problems.user.code import UserCode
from gomea_bench.running.history import read_history
from gomea_bench.running.noise import draws_of
from gomea_bench.running.options import Options


def shaped(problem: Problem, options: Options) -> Problem:
    problem = aim(restricted(problem, options.constraint, options.x0), options.target, options.minimize)
    on_failure, timeout = checked(one_of("raise", "skip"), "on_failure", options.on_failure), options.timeout
    if timeout is not None and not (isinstance(timeout, Real) and not isinstance(timeout, bool) and float(timeout) > 0):
        raise InputError(f"timeout must be a number of seconds above 0, not {timeout!r}")
    if checked(flag, "skip_infeasible", options.skip_infeasible) and problem.constraint in (None, OWN_CONSTRAINT):
        raise InputError("skip_infeasible needs a constraint of your own; give one, or leave it out")
    changes = {
        "noisy": draws_of(options.noisy),
        "skip_failures": on_failure == "skip",
        "timeout": None if timeout is None or timeout == math.inf else float(timeout),
        "skip_infeasible": bool(options.skip_infeasible),
        "history": None if options.history is None else read_history(options.history, problem),
    }
    return replace(problem, **used) if (used := {key: value for key, value in changes.items() if value}) else problem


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
        if isinstance(problem.objective, Lookup):  # its missing rows are the worst in either direction
            table = replace(problem.objective, minimize=problem.minimize)
            problem = replace(problem, objective=table, optimum=table.best, optimum_status="proven")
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
