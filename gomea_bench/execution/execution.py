"""Set up one run, call its method's search, and turn however that ends into a `Result`."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gomea_bench.engine import ctrl_c
from gomea_bench.engine.echo import NoiseDetector
from gomea_bench.engine.evaluation import INTERRUPTED
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import compiling_time
from gomea_bench.engine.run import Finished, Run
from gomea_bench.errors import UNDECLARED_NOISE
from gomea_bench.evaluation.evaluations import Evaluations, Supply
from gomea_bench.evaluation.limits import limited_run, sign_of
from gomea_bench.evaluation.noise import has_differing_values
from gomea_bench.evaluation.past import best_known
from gomea_bench.evaluation.spec import DEFAULT_OPTIONS, EvaluationOptions, RunSpec, can_call_directly
from gomea_bench.execution.reporting import Reporter, Warnings
from gomea_bench.execution.result import Interrupted, Result
from gomea_bench.execution.warm_up import make_ready
from gomea_bench.execution.watching import Progress, Watcher
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.settings import Settings
from gomea_bench.methods.watching.monitor import Monitor
from gomea_bench.problems.objectives import Builtin
from gomea_bench.problems.problem import Problem

_NO_WATCHER = Watcher()


def execute_run(
    spec: RunSpec,
    options: EvaluationOptions = DEFAULT_OPTIONS,
    watcher: Watcher = _NO_WATCHER,
    *,
    on_start: Callable[[Run], object] | None = None,
    in_sweep: bool = False,
) -> Result:
    """Make a whole run, by calling the objective. Any exception leaves with the best so far as its `result`.

    Args:
        spec: The run.
        options: Its checkpoint and workers.
        watcher: Who follows it.
        on_start: Gets the run that has the limits, before the search and before each batch of final measurements.
        in_sweep: All kernels are loaded first, undeclared noise is looked for, and warnings are only stored.
    """
    with contextlib.closing(Execution(spec, options, watcher, in_sweep=in_sweep)) as execution:
        execution.start()
        evaluations, reporter = execution.evaluations, execution.reporter
        announce = partial(on_start, reporter.run) if on_start else lambda: None
        if evaluations:
            evaluations.resume()
        announce()
        result = execution.carry_out()
        if not evaluations or not reporter.has_values:
            return result
        if spec.problem.noisy:
            with execution.keeping_the_best():
                draws = evaluations.measure_afresh(spec.problem.to_bits(result.codes), spec.problem.noisy, announce)
                return reporter.measured_afresh(result, draws)
        if math.isfinite(result.fitness):
            evaluations.check_logged_violation(result.codes, result.violation or 0)
        return result


def execute(
    problem: Problem,
    settings: Settings,
    seed: int,
    max_evaluations: int | None,
    max_seconds: float | None,
    evaluation: str,
    on_improvement: Callable[[int, float], object] | None = None,
    on_start: Callable[[Run], object] | None = None,
    means: EvaluationOptions = DEFAULT_OPTIONS,
    in_sweep: bool = False,
) -> Result:
    """`execute_run`, with the arguments of the released `gomea_bench.algorithms.optimize.execute`."""
    spec = RunSpec(problem, settings, seed, max_evaluations, max_seconds, evaluation)
    return execute_run(spec, means, Watcher(on_improvement=on_improvement), on_start=on_start, in_sweep=in_sweep)


class Execution:
    """One run, for `optimize` and for `Optimizer`: call `start`, `carry_out`, and `close`.

    Attributes:
        spec: What it is asked to do.
        evaluations: The owner of its evaluations; None where kernels call the objective directly.
        reporter: Gives its result at any moment, from `start` on.
    """

    reporter: Reporter

    def __init__(
        self,
        spec: RunSpec,
        options: EvaluationOptions,
        watcher: Watcher,
        *,
        in_sweep: bool = False,
        is_told: bool = False,
    ) -> None:
        """Open the checkpoint, if there is one. `is_told` says that values come from `tell`."""
        self.spec = spec
        self._watcher = watcher
        self._in_sweep = in_sweep
        self._warnings = Warnings(aloud=not in_sweep)
        self._noise_detector: NoiseDetector | None = None
        self._threads = 1
        if spec.method.threads and options.executor is None:
            self._threads = options.workers
            options = replace(options, workers=1)
        self.evaluations = None
        if is_told or not can_call_directly(spec.problem, spec.settings, options):
            self.evaluations = Evaluations(spec, options, self._warnings.warn, is_told)
        self._warnings_at_opening = len(self._warnings)

    def start(self, supply: Supply | None = None) -> None:
        """Compile what the method starts with, and then start the clock. Calling it again starts the run over."""
        spec = self.spec
        method = spec.method
        del self._warnings[self._warnings_at_opening :]
        self._progress = Progress(self._watcher)
        on_poll = self._report_progress if self._watcher.wants_polls else None
        monitor = Monitor(
            spec.problem,
            observe=spec.observe,
            diagnostics=spec.diagnostics,
            count_evaluations=lambda: counted.evaluations,
        )
        units = method.units_for(spec.settings, monitor.is_on)
        with ctrl_c.handled_by(ctrl_c.raise_outside_llvm):
            make_ready(units + method.later if self._in_sweep else units, method.later)
            method.compile_user_code(spec.settings)
            if self.evaluations:
                self.evaluations.start(on_poll, supply)
                history = self.evaluations.history
                counted, self._algorithms_run = history.run, self.evaluations.evaluator.run
            else:
                history = None
                counted = self._algorithms_run = self._direct_run(on_poll)
        counted.prepare = partial(make_ready, meanwhile=method.later)
        self._algorithms_run.threads = self._threads
        self.reporter = Reporter(
            spec=spec, run=counted, history=history, findings=Findings(monitor=monitor), warnings=self._warnings
        )

    def _direct_run(self, on_poll: Callable[[], object] | None) -> Run:
        """A run whose kernels call the objective themselves."""
        problem, method = self.spec.problem, self.spec.method
        started = time.perf_counter()
        with compiling_time() as compiling:
            binding = problem.bind(method.sees_subfunctions)
        binding_seconds = time.perf_counter() - started - sum(compiling)
        if self._looks_for_noise:
            self._noise_detector = NoiseDetector(binding)
            binding = self._noise_detector.binding
        binding.scale *= sign_of(problem)
        if self.spec.evaluation == "full":
            binding.max_flips = 0
        run = limited_run(self.spec, binding, on_poll)
        if method.sees_subfunctions:
            run.backdate(binding_seconds)  # on a large file, that is a good part of its time
        return run

    def carry_out(self) -> Result:
        """Search until the run ends."""
        with contextlib.closing(self._progress):
            try:
                with ctrl_c.handled_by(self._interrupt):
                    status = self._search()
            except Finished:
                status = str(self.reporter.run.status)
            except KeyboardInterrupt:
                status = "interrupted"
            except Exception as caught:
                error = self._with_result(caught)
                raise error from error.__cause__
            self._warn_of_ending(status)
            result = self.reporter.result(status)
            self._report_progress()
        if status == "interrupted":
            raise Interrupted(result)
        return result

    def _search(self) -> str:
        spec, run = self.spec, self._algorithms_run
        run.check()  # its history may have ended it
        self._evaluate_starts()
        # No other method learns anything about the problem.
        gray_box_arguments = [spec.problem] if spec.method.is_gray_box(spec.settings) else []
        return spec.method.search()(run, spec.settings, self.reporter.findings, *gray_box_arguments)

    def _evaluate_starts(self) -> None:
        """Give the algorithm `x0`, and the best of what is known, in place of its first random solutions."""
        problem, run = self.spec.problem, self._algorithms_run
        counted, history = self.reporter.run, self.reporter.history
        starts = [] if problem.starts is None else [problem.starts]
        if isinstance(counted, FrontRun) and len(front := counted.members()[0]):
            starts.append(front)
        elif history and history.memory.count and not self.spec.method.in_batches:  # that reads the memory itself
            starts.append(best_known(history.memory, only_feasible=problem.skip_infeasible))
        if not starts:
            return
        rows = np.concatenate(starts)
        if isinstance(run, FrontRun):
            run.starts = rows, run.vectors(rows)[0]
        else:
            run.start_from(rows, run.values(rows))

    def _warn_of_ending(self, status: str) -> None:
        reporter, warn = self.reporter, self._warnings.warn
        run, history, problem = reporter.run, reporter.history, self.spec.problem
        if self._looks_for_noise and self._saw_noise():
            warn(f"{problem.name}: {UNDECLARED_NOISE}")
        if status == "infeasible":
            least = reporter.result(status).violation
            warn(
                f"no feasible solution turned up, so the objective was never called; the least violation is {least:.6g}"
            )
        if history and history.failures and run.best == -math.inf:
            warn("every evaluation failed, so there is no best solution")
        warn(reporter.disproof())

    @property
    def _looks_for_noise(self) -> bool:
        """A sweep would report the lucky draws of a user's objective whose noise was not declared."""
        problem = self.spec.problem
        return self._in_sweep and not (problem.noisy or problem.minimized or isinstance(problem.objective, Builtin))

    def _saw_noise(self) -> bool:
        if self.reporter.run.estimated is not None:
            return True
        if self.reporter.history:
            return has_differing_values(self.reporter.history.memory)
        return self._noise_detector is not None and self._noise_detector.saw_noise

    @contextlib.contextmanager
    def keeping_the_best(self) -> Iterator[None]:
        """Give any exception the best so far as its `result`."""
        try:
            yield
        except KeyboardInterrupt:
            raise Interrupted(self.reporter.result("interrupted")) from None
        except Exception as error:
            raise self._with_result(error) from error.__cause__

    def _with_result(self, caught: Exception) -> Exception:
        error = caught
        if isinstance(caught.__cause__, StopIteration) and str(caught).startswith("generator raised"):
            error = caught.__cause__  # a generator has turned the objective's StopIteration into a RuntimeError
        if not hasattr(error, "result") or isinstance(error.result, Result):  # else it is the user's own
            vars(error)["result"] = self.reporter.result("failed")
            if evaluations := self.reporter.run.evaluations:
                error.add_note(f"The best of {evaluations:,} evaluations is in this exception's `result`.")
        return error

    def _interrupt(self, *_: object) -> None:
        run = self.reporter.run
        if run.status == "interrupted":  # a second Ctrl-C does not wait for the objective
            raise KeyboardInterrupt
        run.ev.status = INTERRUPTED

    def _report_progress(self) -> None:
        self._progress.report(self.reporter)

    def close(self) -> None:
        """Release the checkpoint, and end the workers."""
        if self.evaluations:
            self.evaluations.close()
