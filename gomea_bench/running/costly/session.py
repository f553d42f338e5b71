"""What the options of one run add up to: its measure, and how a missing value is got."""

from dataclasses import replace

from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError
from gomea_bench.problems.ioh_problems import IohObjective
from gomea_bench.problems.problem import OWN_CONSTRAINT, Problem
from gomea_bench.problems.user.objective import UserObjective
from gomea_bench.running.costly.gate import Gate
from gomea_bench.running.costly.ledger import Ledger
from gomea_bench.running.costly.measuring import Measure
from gomea_bench.running.costly.workers import Evaluate
from gomea_bench.running.logs.checkpoint import Checkpoint


def measure_of(problem: Problem) -> Measure:
    objective, own = problem.objective, problem.constraint == OWN_CONSTRAINT
    constraint = None if own else problem.constraint
    if own and (problem.scramble or getattr(objective, "lowest", None) is not None):
        raise InputError(f"{problem.name} has a constraint of its own, which works only on its own, unscrambled bits")
    if isinstance(objective, UserObjective) and not problem.scramble and objective.lowest is None:
        return Measure(objective.function, constraint, objective.dtype, own)
    if isinstance(objective, IohObjective) and not problem.scramble:
        return Measure(objective, constraint, "int64", own)
    return Measure(replace(problem, constraint=None), constraint, "int64")


class Batches:
    """Answers a miss with a batch: the solution that is wanted, and those that the gate reads ahead."""

    def __init__(self, ledger: Ledger, seed: int, workers: int, evaluate: Evaluate, log: Checkpoint | None) -> None:
        self._ledger, self._workers, self._evaluate, self._log = ledger, workers, evaluate, log
        self.gate = Gate(ledger, seed, self._on_miss, reads_ahead=workers > 1)

    def _on_miss(self, x: Array) -> None:
        ledger, log = self._ledger, self._log
        ledger.run.check()
        count = min(self._workers, ledger.left)
        batch = (self.gate.ahead(count) if count > 1 else None) or [x]
        shown = [ledger.from_bits(each) for each in batch]
        results = [log.take(each) if log else None for each in shown]
        wanted = [i for i, result in enumerate(results) if result is None]
        if wanted and log and log.unused >= self._workers:
            raise InputError(
                f"{log.path} does not replay: after {ledger.run.evaluations:,} evaluations, this run takes another "
                "course than the logged one. It is left as it is; choose another file"
            )
        errors = []
        try:
            for place, measured in self._evaluate([shown[i] for i in wanted]):
                try:
                    ledger.check(batch[wanted[place]], measured)
                except ValueError as error:
                    errors.append(error)
                    continue
                results[wanted[place]] = measured
                if log:
                    log.append(shown[wanted[place]], measured)
        finally:
            for each, result in zip(batch, results, strict=True):  # in this order, whatever finished first
                if result is not None:
                    ledger.record(each, result)
        if errors:
            raise errors[0]
        ledger.run.check()
