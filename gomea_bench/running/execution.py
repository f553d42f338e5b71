"""One run, on input that has been checked."""

import contextlib
import math
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gomea_bench.engine import ctrl_c
from gomea_bench.engine.echo import Echo
from gomea_bench.engine.evaluation import INTERRUPTED
from gomea_bench.engine.fronts.archive import COUNT
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import compiling_time
from gomea_bench.engine.run import INFEASIBLE, Finished, Run
from gomea_bench.errors import UNDECLARED_NOISE
from gomea_bench.methods import METHODS
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.objectives import Builtin
from gomea_bench.problems.problem import Problem
from gomea_bench.running.costly.fronts import ledger_for
from gomea_bench.running.costly.measuring import Measured
from gomea_bench.running.costly.session import Batches, measure_of
from gomea_bench.running.costly.workers import attempts
from gomea_bench.running.fronts import aim_at_known_front, with_front
from gomea_bench.running.logs.format import Kind
from gomea_bench.running.logs.identity import check_violation, identity_of, open_checkpoint
from gomea_bench.running.logs.past import best_known, split_past, take_as_known
from gomea_bench.running.noise import mean_of
from gomea_bench.running.request import Means, Order, needs_gate
from gomea_bench.running.result import Interrupted, Result
from gomea_bench.running.warm_up import make_ready
from gomea_bench.running.watching import Watcher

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
    on_improvement: Callable[[int, float], object] | Watcher | None = None,
    on_start: Callable[[Run], object] | None = None,
    means: Means = Means(),  # noqa: B008
    in_sweep: bool = False,
) -> Result:
    """The problem's optimum is the target. Any exception leaves with the best so far as its `result`."""
    watcher = on_improvement if isinstance(on_improvement, Watcher) else Watcher(on_improvement)
    threads = 1
    if METHODS[settings.method].threads and means.executor is None:
        threads, means = means.workers, replace(means, workers=1)
    gated, notes = needs_gate(problem, settings, means), Notes(aloud=not in_sweep)
    order = Order(problem, settings, seed, max_evaluations, max_seconds, evaluation)
    if not gated:
        this = Execution(order, watcher, gated, notes, in_sweep)
        this.run.threads = threads
        (on_start or id)(this.run)
        return this.carry_out(this.run)
    measure, log = measure_of(problem), None
    with contextlib.ExitStack() as stack:
        attempt = stack.enter_context(attempts(measure, means.workers, means.executor, problem.timeout, notes.warn))
        if means.checkpoint:
            identity = identity_of(problem, settings, seed, means.workers)
            log = open_checkpoint(means.checkpoint, problem, identity, measure, notes.warn)
            stack.callback(log.close)
        known, replayed = split_past(problem, order.method, measure, log, in_any_order=False)
        this = Execution(order, watcher, gated, notes, in_sweep)
        assert this.ledger is not None
        batches, begin = (
            Batches(this.ledger, seed, means.workers, measure, attempt, log, notes.warn),
            partial(on_start or id, this.run),
        )
        batches.gate.threads = threads
        take_as_known(this.ledger, known)
        if log:
            log.replay([each for each in known if each.kind == Kind.FINAL] + replayed)
        begin()
        result = this.carry_out(batches.gate)
        if problem.noisy and this.has_values:
            with this.keeping_the_best():
                result = this.measured(result, batches.draws(problem.to_bits(result.codes), problem.noisy, begin))
        elif log and log.contents.records and this.has_values and math.isfinite(result.fitness):
            check_violation(log.path, measure, result.codes, result.violation or 0)  # what it reads may have changed
        return result


class Notes(list[str]):
    """A run's warnings, each once."""

    def __init__(self, aloud: bool = True) -> None:
        self._aloud = aloud

    def warn(self, text: str | None) -> None:
        if text and text not in self:
            self.append(text)
            if self._aloud:
                warnings.warn(text, stacklevel=2)


class Execution:
    """`run` has the limits and the best solution. With a ledger, the algorithm runs on a gate in front of it."""

    def __init__(self, order: Order, watcher: Watcher, gated: bool, notes: Notes, in_sweep: bool = False) -> None:
        """In a sweep, it loads all its kernels first, and warns if one solution gets two values."""
        self._method = method = order.method
        problem, settings, seed, max_evaluations, max_seconds, evaluation = order
        self._problem, self._settings, self._seed, self._evaluation = problem, settings, seed, evaluation
        self._watcher, self._findings, self._sign = watcher, Findings(), -1.0 if problem.minimize else 1.0
        constrained = problem.constraint is not None
        self.notes, self.ledger = notes, ledger_for(problem, bool(settings.cache), notes.warn) if gated else None
        with ctrl_c.handled_by(ctrl_c.raise_outside_llvm):
            make_ready(method.warm_up + method.later * in_sweep, method.later)
            started = time.perf_counter()
            with compiling_time() as compiling:
                binding = self.ledger.binding if self.ledger else problem.bind(method.sees_subfunctions)
            set_up = time.perf_counter() - started - sum(compiling)
            listens = in_sweep and not (problem.noisy or problem.minimized or isinstance(problem.objective, Builtin))
            self._echo = Echo(binding) if listens else None
        binding = self._echo.binding if self._echo else binding
        binding.scale *= 1 if gated else self._sign
        if evaluation == "full":
            binding.max_flips = 0
        target = None if problem.goal is None else self._sign * problem.goal - _tolerance(problem)
        target = max(target, INFEASIBLE) if constrained and target is not None else target
        self._target, target = target, None if problem.noisy else target  # no lucky draw may end the run
        kind = FrontRun if problem.minimized else Run
        self.run = kind(binding, seed, target, max_evaluations, max_seconds, self._look if watcher else None)
        if isinstance(self.run, FrontRun):
            aim_at_known_front(self.run, problem)
        self.run.backdate(set_up * method.sees_subfunctions)  # on a large file, that is a good part of its time
        self.run.is_noisy, self.run.prepare = bool(problem.noisy), partial(make_ready, meanwhile=method.later)
        if max_evaluations or max_seconds:  # without a limit, going on would never end
            self.run.ev.ceiling = _ceiling(problem)
        if self.ledger:
            self.ledger.run = self.run

    @property
    def has_values(self) -> bool:
        return bool(self.ledger.memory.total if self.ledger else self.run.evaluations)

    def carry_out(self, run: Run) -> Result:
        try:
            with ctrl_c.handled_by(self._interrupt):
                status = self._search(run)
        except Finished:
            status = str(self.run.status)
        except KeyboardInterrupt:
            status = "interrupted"
        except Exception as caught:
            self._watcher.close()
            error = self._with_result(caught)
            raise error from error.__cause__
        if self._echo and (self._echo.saw_noise or self.run.estimated is not None):
            self.notes.warn(f"{self._problem.name}: {UNDECLARED_NOISE}")
        if status == "infeasible":
            least = self.result(status).violation
            self.notes.warn(
                f"no feasible solution turned up, so the objective was never called; the least violation is {least:.6g}"
            )
        if self.ledger and self.ledger.failures and self.run.best == -math.inf:
            self.notes.warn("every evaluation failed, so there is no best solution")
        result = self.result(status)
        self.notes.warn(self._disproof(self.run.outcome()[1]))
        with contextlib.closing(self._watcher):
            self._look()
        if status == "interrupted":
            raise Interrupted(result)
        return result

    @contextlib.contextmanager
    def keeping_the_best(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            raise Interrupted(self.result("interrupted")) from None
        except Exception as error:
            raise self._with_result(error) from error.__cause__

    def measured(self, result: Result, draws: list[Measured]) -> Result:
        """The result of a noisy run, from fresh measurements of its solution."""
        mean = mean_of(draws, -self._sign * math.inf)
        self.notes.warn(mean.warning)
        solved = self._target is not None and self._sign * mean.value >= self._target and not mean.violation
        return replace(
            result,
            fitness=mean.value,
            standard_error=mean.standard_error,
            status="solved" if solved else result.status,
            violation=None if result.violation is None else mean.violation,
            beat_best_known=self._beats_best_known(self._sign * mean.value),
            warning="\n".join(self.notes) or None,
        )

    def _beats_best_known(self, best: float) -> bool:
        problem = self._problem
        best_known = problem.optimum if problem.optimum_status == "best-known" else problem.best_known
        return best_known is not None and best > self._sign * best_known + _tolerance(problem)

    def _disproof(self, best: float) -> str | None:
        name, optimum = self._problem.name, self._problem.optimum
        if not best > _ceiling(self._problem):
            return None
        return f"{name} states an optimum of {optimum:.10g}, but a better value disproves that"

    def _search(self, run: Run) -> str:
        run.check()  # its history may have ended it
        starts = [] if (x0 := self._problem.starts) is None else [x0]
        if isinstance(self.run, FrontRun) and len(known := self.run.members()[0]):
            starts.append(known)
        elif self.ledger and self.ledger.memory.count:
            starts.append(best_known(self.ledger.memory, self._problem.skip_infeasible))
        if starts and isinstance(run, FrontRun):
            run.starts = (rows := np.concatenate(starts)), run.vectors(rows)[0]
        elif starts:
            run.start_from(rows := np.concatenate(starts), run.values(rows))
        told = [self._problem] * self._method.sees_subfunctions  # no other method learns anything of the problem
        return self._method.search()(run, self._settings, self._findings, *told)

    def _interrupt(self, *_: object) -> None:
        if self.run.status == "interrupted":  # a second Ctrl-C does not wait for the objective
            raise KeyboardInterrupt
        self.run.ev.status = INTERRUPTED

    def _look(self) -> None:
        self._watcher.look(self.run, lambda: self._fitness(self.run.best), partial(self.result, "running"))

    def _fitness(self, best: float) -> float:
        if isinstance(self.run, FrontRun):  # for a watcher, which is told the size of the front
            return int(self.run.archive.state[COUNT])
        if self.ledger and self.run.estimated is None:
            return self.ledger.best.value if self.ledger.best else math.nan
        return self._sign * best + 0.0

    def _with_result(self, caught: Exception) -> Exception:
        # A generator turns the objective's StopIteration into a RuntimeError.
        inner = caught.__cause__
        error = inner if isinstance(inner, StopIteration) and str(caught).startswith("generator raised") else caught
        if not hasattr(error, "result") or isinstance(error.result, Result):  # else it is the user's own
            vars(error)["result"] = self.result("failed")
            if self.run.evaluations:
                error.add_note(f"The best of {self.run.evaluations:,} evaluations is in this exception's `result`.")
        return error

    def result(self, status: str) -> Result:
        problem, run, sign, seconds = self._problem, self.run, self._sign, self.run.seconds
        solution, best, trace = run.outcome()
        violation = max(0.0, best / INFEASIBLE - 1) if self.ledger and self.ledger.has_constraint else None
        if violation and self.ledger and self.ledger.best and run.estimated is None:
            violation = float(self.ledger.best.violation)
        fitness, disproved = self._fitness(best), self._disproof(best)
        weights = problem.clause_weights
        cost, broken = weights.lost(fitness) if weights and self.has_values and math.isfinite(fitness) else (None, None)
        status = "disproved" if disproved and status == "solved" else status
        lucky = "the fitness has not been measured afresh, and may be a lucky draw" if problem.noisy else None
        result = Result(
            problem.shown(solution),
            fitness,
            run.evaluations,
            seconds,
            status,
            None if disproved else problem.optimum,
            self._beats_best_known(best) and not problem.noisy,
            self._evaluation,
            (trace if violation is None else trace[trace[:, 1] >= INFEASIBLE]) * [1, sign],
            None if status == "running" else self._findings.interactions(),
            self._findings.fallback,
            self._seed,
            cost,
            broken,
            "\n".join(dict.fromkeys(filter(None, [*self.notes, disproved, lucky]))) or None,
            self._findings.explanation(),
            violation,
            codes=problem.from_bits(solution),
            failures=self.ledger.failures if self.ledger else 0,
            proven=self._findings.proven,
        )
        if not isinstance(run, FrontRun):
            return result
        return replace(with_front(result, run, problem, self.notes.warn), warning="\n".join(self.notes) or None)


def _ceiling(problem: Problem) -> float:
    """A fitness above this, as the algorithm sees it, disproves the optimum."""
    if problem.optimum is None or problem.refuted_beyond is None or problem.noisy:
        return math.inf
    margin = problem.refuted_beyond + _tolerance(problem) + _STATED_TOLERANCE * abs(problem.optimum)
    return (-problem.optimum if problem.minimize else problem.optimum) + margin


def _tolerance(problem: Problem) -> float:
    return problem.rounding + min(_MAX_TOLERANCE, _RELATIVE_TOLERANCE * abs(problem.optimum or problem.bound or 0.1))
