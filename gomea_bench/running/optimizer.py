"""`gb.Optimizer`: ask and tell. The algorithm runs only while the caller waits for it."""

import math
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from gomea_bench.alphabet import as_text
from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError, ObjectiveError, whole_number
from gomea_bench.problems.user.checking import as_number, as_numbers
from gomea_bench.running.campaign import Campaign
from gomea_bench.running.costly.ledger import key_of
from gomea_bench.running.costly.measuring import Measured, failed
from gomea_bench.running.costly.session import measure_of
from gomea_bench.running.execution import Execution, Notes
from gomea_bench.running.logs.format import Kind, Record
from gomea_bench.running.logs.identity import identity_of, open_checkpoint
from gomea_bench.running.logs.past import split_past
from gomea_bench.running.optimize import split, with_options
from gomea_bench.running.request import check_request
from gomea_bench.running.result import Result
from gomea_bench.running.warm_up import start_compiling
from gomea_bench.running.watching import Watcher

_MOST_AT_ONCE = 100_000


class Optimizer:
    """For objectives that live elsewhere: `x = o.ask()`, then `o.tell(x, value)`, until `o.done`.

    It takes `optimize`'s keywords, and needs no limit. Told in order, it makes the same run. With a checkpoint, open
    questions outlive the process.
    """

    @with_options
    def __init__(
        self,
        algorithm: str | Callable[..., Any] = "cgomea-p3",
        *,
        size: int | None = None,
        target: float | ArrayLike | None = None,
        minimize: bool | Sequence[bool] | None = None,
        seed: int | None = 0,
        max_evaluations: float | None = None,
        max_seconds: float | None = None,
        evaluation: str = "auto",
        on_improvement: Callable[[int, float], object] | None = None,
        dtype: DTypeLike | None = None,
        objectives: int | None = None,
        choices: int | Sequence[int] | None = None,
        variables: Mapping[str, Iterable[Any]] | None = None,
        x0: Any = None,
        history: Any = None,
        constraint: Callable[[Any], Any] | None = None,
        skip_infeasible: bool = False,
        on_failure: Literal["raise", "skip"] = "raise",
        timeout: float | None = None,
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
        if means.executor or order.problem.timeout:
            raise InputError("an Optimizer evaluates nothing, so it has no use for an executor or a timeout; ask(n)")
        problem, method, path = order.problem, order.method, means.checkpoint
        self._problem, self._measure, notes = problem, measure_of(problem), Notes()
        identity = identity_of(problem, order.settings, order.seed, 1)
        log = open_checkpoint(path, problem, identity, self._measure, notes.warn) if path else None
        start_compiling(method)
        past = split_past(problem, method, self._measure, log, in_any_order=True)
        self._execution = Execution(order, Watcher.of(options), True, notes)
        self._campaign = Campaign(self._execution, order.seed, self._measure, log, *past)
        self._lock, self._last_told = threading.RLock(), list[Record]()
        self._close = weakref.finalize(self, self._campaign.close)
        self._raise_any_error()

    def _outcome(self) -> Result | BaseException | None:
        self._campaign.settle()
        return self._campaign.outcome

    def _final_draws(self) -> tuple[Result, list[Measured]] | None:
        """Under noise, a search that has ended is followed by fresh measurements of its solution."""
        if not (self._problem.noisy and isinstance(outcome := self._outcome(), Result) and self._execution.has_values):
            return None
        return outcome, [each.measured for each in self._campaign.finals if each.solution == as_text(outcome.codes)]

    @property
    def done(self) -> bool:
        """Whether the run has ended. Open questions can still be answered."""
        with self._lock:
            if (final := self._final_draws()) and self._close.alive:
                return len(final[1]) >= self._problem.noisy
            return self._outcome() is not None

    @property
    def pending(self) -> list[Any]:
        """The solutions that have been asked for and not told, the oldest first."""
        with self._lock:
            self._campaign.settle()
            return [self._shown(each.bits) for each in self._campaign.open.values()]

    @property
    def result(self) -> Result:
        with self._lock:
            outcome, run = self._outcome(), self._execution.run
            if self._campaign.ledger.best is None or not (self._execution.has_values or outcome):
                raise InputError("there is no result yet; ask for a solution, and tell its value")
            if (final := self._final_draws()) and final[1]:
                return replace(self._execution.measured(*final), evaluations=run.evaluations)
            status = "running" if outcome is None else outcome.status if isinstance(outcome, Result) else "failed"
            result = self._execution.result("solved" if run.status == "solved" else status)
            return replace(result, seconds=outcome.seconds) if isinstance(outcome, Result) else result

    def _shown(self, bits: Array) -> Any:
        x = self._problem.shown(bits)
        return x if self._problem.labels else x.astype(vars(self._problem.objective)["dtype"] or np.uint8)

    @overload
    def ask(self) -> Any: ...

    @overload
    def ask(self, n: int) -> list[Any]: ...

    def ask(self, n: int | None = None) -> Any:
        """A solution to measure, or a list of n different ones; fewer if the limit or the problem leaves fewer."""
        with self._lock:
            found = [self._shown(x) for x in self._ask(1 if n is None else whole_number("n", n, 1, _MOST_AT_ONCE))]
            return found[0] if n is None else found

    def _ask(self, count: int) -> list[Array]:
        campaign, run = self._campaign, self._execution.run
        campaign.settle()
        late = [campaign.open[key].bits for key in campaign.overdue() if key not in campaign.gate.stand_ins]
        campaign.happen([self._record(Kind.OVERDUE, x) for x in late])
        self._raise_any_error()
        if self.done:
            raise InputError(f"the run has ended ({run.status or 'converged'}); see done and result")
        if final := self._final_draws():
            return [self._problem.to_bits(final[0].codes)] * min(count, self._problem.noisy - len(final[1]))
        count = min(count, campaign.ledger.left - len(campaign.open.keys() - campaign.gate.stand_ins))
        if count <= 0:
            raise InputError("all evaluations that max_evaluations leaves are open; tell their values, or None if lost")
        found = [] if campaign.wanted is None or key_of(campaign.wanted) in campaign.open else [campaign.wanted]
        if len(found) < count:
            found += campaign.gate.ahead(count - len(found), {*campaign.open, *map(key_of, found)})
        if len(found) < count:
            found += campaign.gate.extras(count - len(found), [*(each.bits for each in campaign.open.values()), *found])
        if not found:
            raise InputError("there is no new solution to ask for; tell the values of those that are open")
        campaign.happen([self._record(Kind.ASKED, x) for x in found])
        return found

    def tell(self, x: Any, value: Any) -> None:
        """`None` is a failed measurement. A solution that is not open is taken as history, and does not count."""
        with self._lock:
            self._tell([(self._problem.solution_to_bits(x), value)])

    def _tell(self, answers: list[tuple[Array, Any]]) -> None:
        """All or nothing."""
        final, records, campaign = self._final_draws(), list[Record](), self._campaign
        campaign.settle()
        closed = set[bytes]()
        for bits, value in answers:
            measured, key = self._measured(bits, value), key_of(bits)
            kind = Kind.ANSWER if key in campaign.open and key not in closed else Kind.GIVEN
            is_final = final and kind == Kind.GIVEN and np.array_equal(self._problem.from_bits(bits), final[0].codes)
            records.append(self._record(Kind.FINAL if is_final else kind, bits, measured))
            closed.add(key)
        repeated = [each._replace(kind=Kind.ANSWER) for each in records if each.kind == Kind.GIVEN]
        if repeated and repeated == self._last_told and not self._problem.noisy:
            raise InputError("this value has been told already")
        campaign.happen(records)
        self._last_told = records
        self._raise_any_error()

    def _measured(self, bits: Array, value: Any) -> Measured:
        if value is None:
            return failed("told as failed")
        value = as_numbers(value, self._problem.objectives) if self._problem.minimized else as_number(value)
        measured = Measured(value, self._measure.violation(self._problem.from_bits(bits)))
        if measured.is_nan and not measured.violation:
            if not self._problem.skip_failures:
                raise ObjectiveError("NaN is no value; tell None for a failed measurement")
            return failed("told as NaN")
        self._campaign.ledger.check(bits, measured)
        return measured

    def _record(self, kind: Kind, bits: Array, measured: Measured = Measured(math.nan)) -> Record:  # noqa: B008
        return Record(kind, as_text(self._problem.from_bits(bits)), measured)

    def _raise_any_error(self) -> None:
        if isinstance(outcome := self._outcome(), BaseException):
            raise outcome

    def close(self) -> None:
        with self._lock:
            self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _elsewhere(x: Array) -> float:
    raise InputError("an Optimizer has no objective of its own")
