"""`gb.Optimizer`: ask and tell. The algorithm runs in a thread, and only while the caller waits for it."""

import queue
import threading
import weakref
from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from gomea_bench.engine.evaluation import STOPPED
from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError
from gomea_bench.methods import METHODS
from gomea_bench.problems.user.checking import as_number
from gomea_bench.running.costly.gate import Gate
from gomea_bench.running.costly.ledger import Ledger, key_of
from gomea_bench.running.costly.measuring import Measured
from gomea_bench.running.costly.session import measure_of
from gomea_bench.running.execution import Execution, Notes
from gomea_bench.running.logs.checkpoint import Checkpoint
from gomea_bench.running.logs.identity import identity_of, open_checkpoint
from gomea_bench.running.optimize import split, with_options
from gomea_bench.running.request import check_request
from gomea_bench.running.result import Result
from gomea_bench.running.warm_up import start_compiling
from gomea_bench.running.watching import Watcher

_TRIES = 1000  # to find a solution that is neither open nor known


class _Algorithm:
    """Knows nothing of its Optimizer, so that an abandoned one is collected, and ends the thread."""

    def __init__(self, execution: Execution, ledger: Ledger, seed: int, log: Checkpoint | None) -> None:
        self.gate, self.wanted = Gate(ledger, seed, self._wait_for, reads_ahead=True), np.empty(0, np.uint8)
        self.outcome: Result | BaseException | None = None
        self._execution, self._ledger, self._log, self._is_due = execution, ledger, log, True
        self._go, self._paused = queue.SimpleQueue[None](), queue.SimpleQueue[None]()
        self._thread = threading.Thread(target=self._work, name="gomea-bench optimizer", daemon=True)
        self._thread.start()

    def _work(self) -> None:
        try:
            self.outcome = self._execution.carry_out(self.gate)
        except BaseException as error:
            self.outcome = error
        self._paused.put(None)

    def _wait_for(self, x: Array) -> None:
        self._ledger.run.check()
        if self._log and self._log.unused:
            if logged := self._log.take(self._ledger.from_bits(x)):
                self._ledger.record(x, logged)
            for text, measured in [] if logged else self._log.take_all()[: self._ledger.left]:
                self._ledger.record(self._ledger.to_bits(text), measured)
        while self._ledger.run.check() or self._ledger.peek(key_of(x)) is None:  # type: ignore[func-returns-value]
            self.wanted = x
            self._paused.put(None)
            self._go.get()

    def settle(self) -> None:
        """Wait until it wants a value or has ended. After Ctrl-C in this wait, the next call waits on."""
        if self._is_due:
            self._paused.get()
            self._is_due = False
        if self.outcome is not None:
            self._thread.join()
            if self._log:
                self._log.close()

    def advance(self) -> None:
        self.settle()
        if self.outcome is None:
            self._is_due = True
            self._go.put(None)
            self.settle()

    def close(self) -> None:
        self._ledger.run.stop(STOPPED)
        if threading.current_thread() is self._thread:  # the garbage collector may run anywhere
            self._go.put(None)
        else:
            self.advance()


class Optimizer:
    """For objectives that live elsewhere: `x = o.ask()`, then `o.tell(x, value)`, until `o.done`.

    It takes `optimize`'s keywords, and needs no limit. Told in order, it makes the same run.
    """

    @with_options
    def __init__(
        self,
        algorithm: str | Callable[..., Any] = "cgomea-p3",
        *,
        size: int | None = None,
        target: float | None = None,
        minimize: bool | None = None,
        seed: int | None = 0,
        max_evaluations: float | None = None,
        max_seconds: float | None = None,
        evaluation: str = "auto",
        on_improvement: Callable[[int, float], object] | None = None,
        dtype: DTypeLike | None = None,
        choices: int | Sequence[int] | None = None,
        x0: Any = None,
        constraint: Callable[[Any], Any] | None = None,
        noisy: bool | int = False,
        cache: bool = False,
        checkpoint: str | PathLike[str] | None = None,
        workers: int | None = None,
        executor: None = None,
        callback: Callable[[Result], object] | None = None,
        progress: bool = False,
        **settings: Any,
    ) -> None:
        options, settings = split(locals())
        order, means = check_request(_elsewhere, algorithm, options, settings)
        if means.executor:
            raise InputError("an Optimizer evaluates nothing, so it has no use for an executor; ask several times")
        problem, path = order.problem, means.checkpoint
        self._measure, notes, identity = (
            measure_of(problem),
            Notes(),
            identity_of(problem, order.settings, order.seed, 1),
        )
        self._log = open_checkpoint(path, problem, identity, self._measure, notes.warn) if path else None
        start_compiling(METHODS[order.settings.method])
        self._execution = Execution(order, Watcher.of(options), True, notes)
        assert self._execution.ledger is not None
        self._problem, self._ledger, self._dtype = problem, self._execution.ledger, vars(problem.objective)["dtype"]
        self._open, self._rng, self._lock = set[bytes](), np.random.default_rng(order.seed), threading.RLock()
        self._algorithm = _Algorithm(self._execution, self._ledger, order.seed, self._log)
        self._close = weakref.finalize(self, self._algorithm.close)
        self._raise_any_error()

    @property
    def done(self) -> bool:
        """Whether the run has ended. Open questions can still be answered."""
        with self._lock:
            self._algorithm.settle()
            return self._algorithm.outcome is not None

    @property
    def result(self) -> Result:
        with self._lock:
            outcome = self._algorithm.outcome if self.done else None
            if not self._ledger.run.evaluations:
                raise InputError("there is no result yet; ask for a solution, and tell its value")
            status = "running" if outcome is None else outcome.status if isinstance(outcome, Result) else "failed"
            result = self._execution.result("solved" if self._ledger.run.status == "solved" else status)
            return replace(result, seconds=outcome.seconds) if isinstance(outcome, Result) else result

    def ask(self) -> Array:
        """While other questions are open, this is one that the algorithm is likely to ask after them."""
        with self._lock:
            if self.done:
                raise InputError(f"the run has ended ({self._ledger.run.status or 'converged'}); see done and result")
            if len(self._open) >= self._ledger.left:
                raise InputError("all evaluations that max_evaluations leaves are open; tell their values")
            x = self._algorithm.wanted
            if key_of(x) in self._open:
                x = (self._algorithm.gate.ahead(1, self._open) or [self._near_the_best()])[0]
            self._open.add(key_of(x))
            return self._problem.from_bits(x).astype(self._dtype or np.uint8)

    def _near_the_best(self) -> Array:
        run, problem = self._ledger.run, self._problem
        for tries in range(_TRIES):
            anew = self._rng.random(run.variables) < ((4 + tries) / run.variables if run.evaluations else 1)
            x = problem.to_bits(np.where(anew, self._rng.integers(problem.choices), problem.from_bits(run.elitist)))
            if key_of(x) not in self._open and self._ledger.peek(key_of(x)) is None:
                return x
        raise InputError("there is no new solution to ask for; tell the values of those that are open")

    def tell(self, x: Any, value: Any) -> None:
        with self._lock:
            self._algorithm.settle()
            bits, constraint = self._problem.to_bits(x) if np.ndim(x) else None, self._problem.constraint
            if bits is None or key_of(bits) not in self._open:
                raise InputError(
                    "this solution was not asked for, or has been told already; start from your own with x0"
                )
            measured = Measured(as_number(value), self._measure.violation(np.asarray(x)) if constraint else 0.0)
            self._ledger.check(bits, measured)
            if self._log and not self.done:
                self._log.append(self._problem.from_bits(bits), measured)
            self._open.remove(key_of(bits))
            self._ledger.record(bits, measured)
            if not self.done:
                self._algorithm.advance()
                self._raise_any_error()

    def _raise_any_error(self) -> None:
        if self.done and isinstance(self._algorithm.outcome, BaseException):
            raise self._algorithm.outcome

    def close(self) -> None:
        with self._lock:
            self._close()

    def __enter__(self) -> "Optimizer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _elsewhere(x: Array) -> float:
    raise InputError("an Optimizer has no objective of its own")
