"""Make a `Result` from the state of a run, in the user's signs and without the engine's encoding of infeasibility."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.fronts.archive import COUNT
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import INFEASIBLE, Run
from gomea_bench.evaluation.history import EvaluationHistory
from gomea_bench.evaluation.limits import ceiling_of, sign_of, target_of, tolerance_of
from gomea_bench.evaluation.noise import clearly_better, mean_of
from gomea_bench.evaluation.spec import RunSpec
from gomea_bench.execution.fronts import with_front
from gomea_bench.execution.result import Result
from gomea_bench.measuring.record import Evaluation
from gomea_bench.methods.findings import Findings

_LUCKY_DRAW = "the fitness has not been measured afresh, and may be a lucky draw"


class Warnings(list[str]):
    """A run's warnings, each once. A sweep stores them, and any other run also issues them at once."""

    def __init__(self, aloud: bool) -> None:
        self._aloud = aloud

    def warn(self, text: str | None) -> None:
        if text and text not in self:
            self.append(text)
            if self._aloud:
                warnings.warn(text, stacklevel=2)


class _Best(NamedTuple):
    bits: Array
    fitness: float  # as algorithms see it
    value: float  # as the user sees it
    violation: float | None
    trace: Array


@dataclass(kw_only=True)
class Reporter:
    """Reads one run, at any moment.

    Attributes:
        spec: What the run was asked to do.
        run: Counts the real evaluations.
        history: Has their records; None where kernels call the objective directly.
        findings: What the method has found out.
        warnings: Those of the run so far.
    """

    spec: RunSpec
    run: Run
    history: EvaluationHistory | None
    findings: Findings
    warnings: Warnings

    @property
    def has_values(self) -> bool:
        return bool(self.history.memory.total if self.history else self.run.evaluations)

    def headline(self) -> float:
        """The best value so far; with several objectives, the size of the front."""
        if isinstance(self.run, FrontRun):
            return int(self.run.archive.state[COUNT])
        if self.history:
            return self.history.best.values[0] if self.history.best else math.nan
        return sign_of(self.spec.problem) * self.run.best + 0.0

    def result(self, status: str, quick: bool = False) -> Result:
        """The result so far. `quick` leaves out a search through all measurements, which only noise calls for."""
        problem, run, findings = self.spec.problem, self.run, self.findings
        seconds = run.seconds
        best = self._best(quick)
        disproof = self.disproof()
        is_running = status == "running"  # what takes time to put together is then left out
        cost = broken_hard_clauses = None
        if problem.clause_weights and self.has_values and math.isfinite(best.value):
            cost, broken_hard_clauses = problem.clause_weights.lost(best.value)
        result = Result(
            solution=problem.space.shown(best.bits),
            codes=problem.space.from_bits(best.bits),
            fitness=best.value,
            violation=best.violation,
            trace=best.trace * [1, sign_of(problem)],
            evaluations=run.evaluations,
            failures=self.history.failures if self.history else 0,
            seconds=seconds,
            status="disproved" if disproof and status == "solved" else status,
            target=None if disproof else problem.optimum,
            beat_best_known=not problem.noisy and self._beats_best_known(best.fitness),
            evaluation=self.spec.evaluation,
            seed=self.spec.seed,
            cost=cost,
            broken_hard_clauses=broken_hard_clauses,
            warning=self._warning(disproof, _LUCKY_DRAW if problem.noisy else None),
            interactions=None if is_running else findings.interactions(),
            linkage=None if is_running else findings.monitor.last_model(),
            diagnostics=None if is_running else findings.monitor.table(),
            fallback=findings.fallback,
            explanation=findings.explanation(),
            proven=findings.proven,
        )
        if isinstance(run, FrontRun):
            result = with_front(result, run, problem, self.warnings.warn)
            return replace(result, warning=self._warning())
        return result

    def _best(self, quick: bool) -> _Best:
        history = self.history
        bits, fitness, trace = self.run.outcome()
        is_estimate = self.run.estimated is not None
        # A method that works in batches has made its choice from all measurements.
        if history and is_estimate and not (quick or self.spec.method.in_batches or self.run.status == "solved"):
            better = clearly_better(history.memory, fitness)
            if better and not np.array_equal(better[0], bits):
                bits, fitness = better
                trace = np.vstack([trace, [self.run.evaluations, fitness]])
        value = sign_of(self.spec.problem) * fitness + 0.0
        if history is None:
            return _Best(bits=bits, fitness=fitness, value=value, violation=None, trace=trace)
        violation = 0.0
        if not is_estimate:
            (value, *_), violation, _ = history.best or Evaluation(violation=math.inf)
        elif history.has_constraint and fitness < INFEASIBLE:
            value, violation = self._mean_measurement(history, bits)
        if not history.has_constraint:
            return _Best(bits=bits, fitness=fitness, value=value, violation=None, trace=trace)
        feasible_trace = trace[trace[:, 1] >= INFEASIBLE]
        return _Best(bits=bits, fitness=fitness, value=value, violation=float(violation), trace=feasible_trace)

    def _mean_measurement(self, history: EvaluationHistory, bits: Array) -> tuple[float, float]:
        """The mean value and violation of a solution whose fitness says only that it is infeasible."""
        memory = history.memory
        is_its = (memory.rows == bits).all(axis=1)
        if not is_its.any():  # the objective is not called for an infeasible solution that repair gave up on
            return math.nan, history.best.violation if history.best else math.inf
        value = sign_of(self.spec.problem) * float(memory.values[is_its].mean())
        return value, float(memory.violations[is_its].mean())

    def measured_afresh(self, result: Result, draws: list[Evaluation]) -> Result:
        """The result of a noisy run, from fresh measurements of its solution."""
        sign = sign_of(self.spec.problem)
        target = target_of(self.spec.problem)
        mean = mean_of(draws, worst=-sign * math.inf)
        self.warnings.warn(mean.warning)
        is_solved = target is not None and sign * mean.value >= target and not mean.violation
        return replace(
            result,
            fitness=mean.value,
            standard_error=mean.standard_error,
            status="solved" if is_solved else result.status,
            violation=None if result.violation is None else mean.violation,
            beat_best_known=self._beats_best_known(sign * mean.value),
            warning=self._warning(),
        )

    def disproof(self) -> str | None:
        """A warning, if the run has passed the optimum that its problem states."""
        problem = self.spec.problem
        ceiling = ceiling_of(problem)
        if ceiling == math.inf or not self.run.outcome()[1] > ceiling:
            return None
        return f"{problem.name} states an optimum of {problem.optimum:.10g}, but a better value disproves that"

    def _beats_best_known(self, fitness: float) -> bool:
        problem = self.spec.problem
        best_known = problem.optimum if problem.optimum_status == "best-known" else problem.best_known
        return best_known is not None and fitness > sign_of(problem) * best_known + tolerance_of(problem)

    def _warning(self, *further: str | None) -> str | None:
        return "\n".join(dict.fromkeys(filter(None, [*self.warnings, *further]))) or None
