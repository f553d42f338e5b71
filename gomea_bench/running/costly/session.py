"""What the options of one run add up to: its measure, and how a missing value is got."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NoReturn

from gomea_bench.engine.evaluation import EXHAUSTED, NO_FEASIBLE
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import INFEASIBLE, Finished, Run
from gomea_bench.errors import InputError, ObjectiveError, WrapError
from gomea_bench.problems.ioh_problems import IohObjective
from gomea_bench.problems.problem import OWN_CONSTRAINT, Problem
from gomea_bench.problems.user.objective import UserObjective
from gomea_bench.running.costly.fronts import gate_for
from gomea_bench.running.costly.ledger import Ledger, key_of
from gomea_bench.running.costly.measuring import Measure, Measured, failed
from gomea_bench.running.costly.workers import Attempt
from gomea_bench.running.logs.checkpoint import Checkpoint
from gomea_bench.running.logs.format import Kind


def measure_of(problem: Problem) -> Measure:
    objective, own = problem.objective, problem.constraint == OWN_CONSTRAINT
    constraint = None if own else problem.constraint
    if own and (problem.scramble or getattr(objective, "lowest", None) is not None):
        raise InputError(f"{problem.name} has a constraint of its own, which works only on its own, unscrambled bits")
    if isinstance(objective, UserObjective) and not problem.scramble and objective.lowest is None:
        return Measure(objective.function, constraint, objective.dtype, own, problem.labels, True, problem.objectives)
    if isinstance(objective, IohObjective) and not problem.scramble:
        return Measure(objective, constraint, "int64", own)
    plain = replace(problem, constraint=None, history=None)
    constraint = plain.violation if problem.has_limits else constraint
    return Measure(plain, constraint, "int64", False, problem.labels, False, problem.objectives)


_FIRST_CALLS = 20  # if so many fail before any succeeds, the fault is not the solutions'


class Batches:
    """Answers a miss with a batch: the solution that is wanted, and those that the gate reads ahead."""

    def __init__(
        self,
        ledger: Ledger,
        seed: int,
        workers: int,
        measure: Measure,
        attempt: Attempt,
        log: Checkpoint | None,
        warn: Callable[[str], None],
    ) -> None:
        self._ledger, self._workers, self._attempt, self._log, self._warn = ledger, workers, attempt, log, warn
        self._first_errors: list[BaseException] | None = []
        self.gate = gate_for(ledger, seed, self._on_miss, workers > 1, measure)

    def _batch(self, x: Array | None) -> list[Array]:
        count, gate = min(self._workers, self._ledger.left), self.gate
        if x is None:
            return gate.extras(count, []) or end_for_want_of_solutions(self._ledger.run)
        if count == 1:
            return [x]
        return [x, *gate.extras(count - 1, [x])] if gate.repair else gate.ahead(count) or [x]

    def _on_miss(self, x: Array | None) -> None:
        ledger, log = self._ledger, self._log
        ledger.run.check()
        batch = self._batch(x)
        shown = [ledger.problem.from_bits(each) for each in batch]
        results = [log.take(each) if log else None for each in shown]
        wanted = [i for i, result in enumerate(results) if result is None]
        strayed = bool(wanted and log and log.unused >= self._workers)
        try:
            for place, measured in () if strayed else self._measured([batch[i] for i in wanted], Kind.ANSWER):
                results[wanted[place]] = measured
        finally:
            for each, result in zip(batch, results, strict=True):  # in this order, whatever finished first
                if result is not None:
                    ledger.record(each, result)
        if log and strayed:
            self._warn(f"this run takes another course than the one in {log.path}, whose other values become history")
            for text, measured in log.take_all()[: ledger.left]:
                ledger.record(ledger.problem.to_bits(text), measured, known=True)
            if x is not None and ledger.peek(key_of(x)) is None:
                self._on_miss(x)
        ledger.run.check()

    def _measured(self, batch: list[Array], kind: Kind) -> Iterator[tuple[int, Measured]]:
        """Each is logged as it finishes. An error comes last, so that no finished evaluation is lost to it."""
        ledger, errors = self._ledger, {}
        shown = [ledger.problem.from_bits(each) for each in batch]
        for place, outcome in self._attempt(shown) if batch else ():
            if isinstance(outcome, Measured):
                try:
                    ledger.check(batch[place], outcome)
                    self._first_errors = None
                except ObjectiveError as error:
                    outcome = error
            if isinstance(outcome, BaseException):
                if not ledger.problem.skip_failures or isinstance(outcome, WrapError):
                    errors[place] = outcome
                    continue
                if self._first_errors is not None and ledger.run.best == -math.inf:
                    self._first_errors.append(outcome)
                outcome = failed(f"{type(outcome).__name__}: {outcome}")
            if self._log:
                self._log.append(shown[place], outcome, kind)
            yield place, outcome
        if errors:
            raise errors[min(errors)]
        if self._first_errors and len(self._first_errors) >= _FIRST_CALLS:
            self._first_errors[0].add_note(f"The first {_FIRST_CALLS} calls all failed, and this is the first error.")
            raise self._first_errors[0]

    def draws(self, x: Array, count: int, begin: Callable[[], object]) -> list[Measured]:
        """Fresh measurements, outside the count and the time limit. `begin` winds up a sweep's watchdog."""
        log, shown = self._log, self._ledger.problem.from_bits(x)
        draws = [each for _ in range(count) if log and (each := log.take(shown, Kind.FINAL))]
        while len(draws) < count:
            begin()
            draws += [each for _, each in self._measured([x] * min(self._workers, count - len(draws)), Kind.FINAL)]
        return draws


def end_for_want_of_solutions(run: Run) -> NoReturn:
    run.stop(NO_FEASIBLE if -math.inf < run.best < INFEASIBLE and not run.evaluations else EXHAUSTED)
    raise Finished
