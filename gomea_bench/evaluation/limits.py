"""What ends a run: its target, its known front, and its limits. All fitnesses here are maximised."""

import math
from collections.abc import Callable

import numpy as np

from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import INFEASIBLE, Binding, Run
from gomea_bench.evaluation.spec import RunSpec
from gomea_bench.problems.problem import Problem

# A sum of fractions may miss its target by rounding. The cap keeps large whole targets exact.
_RELATIVE_TOLERANCE = 1e-11
_MAX_TOLERANCE = 1e-3
_DEFAULT_MAGNITUDE = 0.1  # for a target of 0
_STATED_TOLERANCE = 1e-7  # libraries state optima in single precision too


def limited_run(spec: RunSpec, binding: Binding, on_poll: Callable[[], object] | None) -> Run:
    """A run that stops at the spec's target and limits. Its clock starts now."""
    problem = spec.problem
    kind = FrontRun if problem.minimized else Run
    run = kind(
        binding,
        seed=spec.seed,
        target=None if problem.noisy else target_of(problem),  # no lucky draw may end the run
        max_evaluations=spec.max_evaluations,
        max_seconds=spec.max_seconds,
        on_poll=on_poll,
    )
    run.is_noisy = bool(problem.noisy)
    if isinstance(run, FrontRun) and problem.front is not None:
        run.aim_at(problem.front * problem.signs - front_tolerances(problem, problem.front))
    if spec.max_evaluations or spec.max_seconds:  # without a limit, going on past a wrong optimum would never end
        run.ev.ceiling = ceiling_of(problem)
    return run


def sign_of(problem: Problem) -> float:
    """The factor by which a single objective is maximised."""
    return -1.0 if problem.minimize else 1.0


def target_of(problem: Problem) -> float | None:
    """The least fitness that counts as solved."""
    if problem.goal is None:
        return None
    target = sign_of(problem) * problem.goal - tolerance_of(problem)
    return target if problem.constraint is None else max(target, INFEASIBLE)


def ceiling_of(problem: Problem) -> float:
    """A fitness above this disproves the stated optimum."""
    if problem.optimum is None or problem.refuted_beyond is None or problem.noisy:
        return math.inf
    margin = problem.refuted_beyond + tolerance_of(problem) + _STATED_TOLERANCE * abs(problem.optimum)
    return sign_of(problem) * problem.optimum + margin


def tolerance_of(problem: Problem) -> float:
    magnitude = abs(problem.optimum or problem.bound or _DEFAULT_MAGNITUDE)
    return problem.rounding + min(_MAX_TOLERANCE, _RELATIVE_TOLERANCE * magnitude)


def front_tolerances(problem: Problem, front: Array) -> Array:
    """The tolerance of each objective."""
    return problem.rounding + np.minimum(_MAX_TOLERANCE, _RELATIVE_TOLERANCE * np.abs(front).max(axis=0))
