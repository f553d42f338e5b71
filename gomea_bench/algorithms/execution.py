"""One run, on input that has been checked."""

import math
from collections.abc import Callable

from gomea_bench.algorithms.dispatch import search
from gomea_bench.algorithms.findings import Findings
from gomea_bench.algorithms.graybox.preset import optimise_graybox
from gomea_bench.algorithms.result import Interrupted, Result
from gomea_bench.algorithms.settings import Settings
from gomea_bench.algorithms.warm_up import warm_up
from gomea_bench.engine import ctrl_c
from gomea_bench.engine.evaluation import INTERRUPTED
from gomea_bench.engine.run import Finished, Run
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.sums import subfunctions_of

# A sum of fractions may miss its target by rounding. The cap keeps large whole targets exact.
_RELATIVE_TOLERANCE, _MAX_TOLERANCE = 1e-11, 1e-3
_STATED_TOLERANCE = 1e-7  # libraries state optima in single precision too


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
    """The problem's optimum is the target. Any exception leaves with the best so far as its `result`."""
    with ctrl_c.handled_by(ctrl_c.raise_outside_llvm):
        warm_up(settings.method)
        binding = problem.bind()
    sign = -1.0 if problem.minimize else 1.0
    binding.scale *= sign
    if evaluation == "full":
        binding.max_flips = 0
    goal = problem.bound if problem.optimum is None else problem.optimum
    target = None if goal is None else sign * goal - _tolerance(problem)
    findings, reported = Findings(), -math.inf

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
    if max_evaluations or max_seconds:  # without a limit, going on would never end
        run.ev["ceiling"] = _ceiling(problem)
    if on_start is not None:
        on_start(run)
    try:
        with ctrl_c.handled_by(interrupt):
            if settings.method == "graybox":  # the one algorithm that is told anything about the problem
                status = optimise_graybox(run, subfunctions_of(problem, binding.places, binding.mask))
            else:
                status = search(run, settings, findings)
    except Finished:
        status = str(run.status)
    except KeyboardInterrupt:
        status = "interrupted"
    except Exception as caught:
        # A generator turns the objective's StopIteration into a RuntimeError.
        inner = caught.__cause__
        error = inner if isinstance(inner, StopIteration) and str(caught).startswith("generator raised") else caught
        if not hasattr(error, "result") or isinstance(error.result, Result):  # else it is the user's own
            vars(error)["result"] = _result(problem, run, "failed", seed, evaluation, findings)
        if run.evaluations:
            error.add_note(f"The best of {run.evaluations:,} evaluations is in this exception's `result`.")
        raise error from error.__cause__
    result = _result(problem, run, status, seed, evaluation, findings)
    report()
    if status == "interrupted":
        raise Interrupted(result)
    return result


def _result(problem: Problem, run: Run, status: str, seed: int, evaluation: str, findings: Findings) -> Result:
    seconds, sign = run.seconds, -1.0 if problem.minimize else 1.0
    solution, best, trace = run.outcome()
    fitness, disproved = sign * best + 0.0, best > _ceiling(problem)
    best_known = problem.optimum if problem.optimum_status == "best-known" else problem.best_known
    weights = problem.clause_weights
    cost, broken = weights.lost(fitness) if weights and run.evaluations else (None, None)
    warning = None
    if disproved:
        status = "disproved" if status == "solved" else status
        warning = f"{problem.name} states an optimum of {problem.optimum:.10g}, but a better value disproves that"
    return Result(
        solution,
        fitness,
        run.evaluations,
        seconds,
        status,
        None if disproved else problem.optimum,
        best_known is not None and best > sign * best_known + _tolerance(problem),
        evaluation,
        trace * [1, sign],
        findings.interactions(),
        findings.fallback,
        seed,
        cost,
        broken,
        warning,
        findings.explanation(),
    )


def _ceiling(problem: Problem) -> float:
    """A fitness above this, as the algorithm sees it, disproves the optimum."""
    if problem.optimum is None or problem.refuted_beyond is None:
        return math.inf
    margin = problem.refuted_beyond + _tolerance(problem) + _STATED_TOLERANCE * abs(problem.optimum)
    return (-problem.optimum if problem.minimize else problem.optimum) + margin


def _tolerance(problem: Problem) -> float:
    return problem.rounding + min(_MAX_TOLERANCE, _RELATIVE_TOLERANCE * abs(problem.optimum or problem.bound or 0.1))
