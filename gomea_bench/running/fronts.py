"""How a run with several objectives starts, and what it gives back."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gomea_bench.engine.fronts.archive import BOUND, REPEATED, THINNINGS, UNBOUNDED
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import INFEASIBLE
from gomea_bench.problems.problem import Problem
from gomea_bench.running.result import Result

_RELATIVE_TOLERANCE, _MAX_TOLERANCE = 1e-11, 1e-3


def _margins(problem: Problem, front: Array) -> Array:
    return problem.rounding + np.minimum(_MAX_TOLERANCE, _RELATIVE_TOLERANCE * np.abs(front).max(axis=0))


def aim_at_known_front(run: FrontRun, problem: Problem) -> None:
    if problem.front is not None:
        run.aim_at(problem.front * problem.signs - _margins(problem, problem.front))


def _passes(problem: Problem, ys: Array) -> bool:
    """Whether some point is matched by none of a best-known front."""
    if problem.front is None or problem.optimum_status != "best-known":
        return False
    known = problem.front * problem.signs + _margins(problem, problem.front)
    return any(not (known >= y).all(axis=1).any() for y in ys)


def with_front(result: Result, run: FrontRun, problem: Problem, warn: Callable[[str], None]) -> Result:
    """`result` is that of the grades, whose best solution matters only if none was feasible."""
    (rows, ys), state, progress = run.members(), run.archive.state, run.progress()
    progress[:, 2:] = progress[:, 2:] * problem.signs + 0.0
    if state[THINNINGS]:
        warn(f"the front passed {BOUND:,} points and was thinned, so it has gaps, and may hold dominated points")
    if state[UNBOUNDED]:
        warn("an objective gave an infinitely good value; solutions with an infinite value are left out of the front")
    if state[REPEATED] or len({row.tobytes() for row in rows}) < len(rows):
        warn("one solution got two values, so an objective is noisy, and the front holds lucky draws")
    codes, infeasible = problem.from_bits(rows), -math.inf < run.best < INFEASIBLE
    violation = problem.violation(result.codes) * infeasible if problem.has_limits else result.violation
    return replace(
        result,
        solution=result.solution if infeasible else None,
        fitness=math.nan,
        trace=np.empty((0, 2)),
        beat_best_known=result.status != "running" and _passes(problem, ys),
        violation=violation,
        codes=codes,
        front=ys * problem.signs + 0.0,
        solutions=list(map(problem.labels.labelled, codes))
        if problem.labels
        else codes.astype(problem.dtype or codes.dtype),
        thinned=bool(state[THINNINGS]),
        progress=progress,
        minimized=problem.minimized,
    )
