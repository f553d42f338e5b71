"""The result of a run with several objectives."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gomea_bench.engine.fronts.archive import BOUND, REPEATED, THINNINGS, UNBOUNDED
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import INFEASIBLE
from gomea_bench.evaluation.limits import front_tolerances
from gomea_bench.execution.result import Result
from gomea_bench.problems.problem import Problem


def with_front(result: Result, run: FrontRun, problem: Problem, warn: Callable[[str], None]) -> Result:
    """Put the front into a result. That result's own solution is kept only if no solution was feasible."""
    rows, values = run.members()
    _warn_of_flaws(run, rows, warn)
    progress = run.progress()
    progress[:, 2:] = progress[:, 2:] * problem.signs + 0.0  # adding 0.0 turns -0.0 into 0.0
    codes = problem.space.from_bits(rows)
    is_infeasible = -math.inf < run.best < INFEASIBLE
    violation = result.violation
    if problem.has_limits:
        violation = problem.violation(result.codes) if is_infeasible else 0.0
    labels = problem.labels
    return replace(
        result,
        solution=result.solution if is_infeasible else None,
        fitness=math.nan,
        trace=np.empty((0, 2)),
        beat_best_known=result.status != "running" and _passes_best_known(problem, values),
        violation=violation,
        codes=codes,
        front=values * problem.signs + 0.0,
        solutions=list(map(labels.labelled, codes)) if labels else codes.astype(problem.dtype or codes.dtype),
        thinned=bool(run.archive.state[THINNINGS]),
        progress=progress,
        minimized=problem.minimized,
    )


def _warn_of_flaws(run: FrontRun, rows: Array, warn: Callable[[str], None]) -> None:
    state = run.archive.state
    if state[THINNINGS]:
        warn(f"the front passed {BOUND:,} points and was thinned, so it has gaps, and may hold dominated points")
    if state[UNBOUNDED]:
        warn("an objective gave an infinitely good value; solutions with an infinite value are left out of the front")
    if state[REPEATED] or len({row.tobytes() for row in rows}) < len(rows):
        warn("one solution got two values, so an objective is noisy, and the front holds lucky draws")


def _passes_best_known(problem: Problem, values: Array) -> bool:
    """Whether some point is matched by none of a best-known front."""
    if problem.front is None or problem.optimum_status != "best-known":
        return False
    known = problem.front * problem.signs + front_tolerances(problem, problem.front)
    return any(not (known >= point).all(axis=1).any() for point in values)
