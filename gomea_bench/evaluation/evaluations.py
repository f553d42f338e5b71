"""The one owner of a run's evaluations."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from gomea_bench.checkpoints.file import Checkpoint
from gomea_bench.checkpoints.identity import check_violation, identity_of, open_checkpoint
from gomea_bench.checkpoints.records import MEASURED, Kind, Record, kinds_in
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Finished
from gomea_bench.errors import InputError, ObjectiveError, WrapError
from gomea_bench.evaluation.history import EvaluationHistory, FrontHistory, key_of
from gomea_bench.evaluation.past import LoggedValues, new_history, split_at_restart, split_at_unfinished_batch
from gomea_bench.evaluation.spec import EvaluationOptions, RunSpec
from gomea_bench.evaluation.speculation.evaluator import SpeculativeEvaluator
from gomea_bench.evaluation.speculation.fronts import FrontEvaluator
from gomea_bench.measuring.measure import Measure
from gomea_bench.measuring.record import Evaluation, failed
from gomea_bench.measuring.workers import open_workers
from gomea_bench.problems.ioh_problems import IohObjective
from gomea_bench.problems.problem import OWN_CONSTRAINT, Problem
from gomea_bench.problems.run_options import RunOptions
from gomea_bench.problems.user.objective import UserObjective

_FIRST_CALLS = 20  # if so many fail before any succeeds, the fault is not the solutions'

# Gets the solution that the algorithm wants, or None if any new one will do. Returns once the history has its value.
Supply = Callable[[Array | None], object]


class Evaluations:
    """Owns the checkpoint, the workers, and the history with its limits and cache.

    When the algorithm wants a value that the history lacks, the run's *supply* is called. That of `optimize` is
    `evaluate_batch`, which calls the objective. That of `Optimizer` waits until the user tells the value.

    Attributes:
        measure: Calls the objective and the constraint.
        records: Those of the checkpoint and of `history=`; in a campaign, also all that have been written since.
        history: What has been measured, from `start` on.
        evaluator: Gives the algorithm its values, from `start` on.
    """

    history: EvaluationHistory
    evaluator: SpeculativeEvaluator

    def __init__(self, spec: RunSpec, options: EvaluationOptions, warn: Callable[[str], None], is_told: bool) -> None:
        """Open the checkpoint and prepare the workers. `is_told` says that values come from `tell`, in any order."""
        self.measure = _measure_of(spec.problem)
        self.records: list[Record] = []
        self._spec = spec
        self._space = spec.problem.space
        self._workers = 1 if is_told else options.workers
        self._warn = warn
        self._is_told = is_told
        self._log: Checkpoint | None = None
        self._first_errors: list[BaseException] | None = []  # None once a call has succeeded
        self._unfinished: list[Record] = []  # the questions of a batch that a crash cut short
        with contextlib.ExitStack() as resources:
            workers = open_workers(self.measure, self._workers, options.executor, spec.problem.timeout, warn)
            self._evaluate = resources.enter_context(workers)
            if options.checkpoint:
                identity = identity_of(spec.problem, spec.settings, spec.seed, self._workers)
                self._log = open_checkpoint(options.checkpoint, spec.problem, identity, self.measure, warn)
                resources.callback(self._log.close)
                self.records += self._log.contents.records
            self._add_history_or_restart()
            self.close = resources.pop_all().close

    def _add_history_or_restart(self) -> None:
        """Mark the log for a restart if it cannot be replayed. History joins it, so that resuming needs only it."""
        new = new_history(self._spec.problem, self.measure, self.records)
        revision = self._spec.method.revision
        identity = (self._log and self._log.contents.identity) or {}
        restarts = [each.note for each in self.records if each.kind == Kind.RESTART]
        logged_revision = restarts[-1] if restarts else f"revision {identity.get('revision', revision)}"
        to_replay = kinds_in(split_at_restart(self.records)[1])
        is_out_of_order = not self._is_told and bool(to_replay & {Kind.GIVEN, Kind.OVERDUE})
        if new or is_out_of_order or logged_revision != f"revision {revision}":
            self.write([*new, Record(Kind.RESTART, note=f"revision {revision}")])

    def write(self, records: list[Record]) -> list[Record]:
        """Add records to `records` and to the checkpoint, all or none. Returns them with their numbers."""
        first = self.records[-1].number + 1 if self.records else 0
        if self._log:
            first = self._log.next_number
            self._log.append(records)
        numbered = [each._replace(number=number) for number, each in enumerate(records, first)]
        self.records += numbered
        return numbered

    def start(self, on_poll: Callable[[], object] | None, supply: Supply | None = None) -> None:
        """Begin with an empty history, and start the clock. The supply is `evaluate_batch` unless another is given."""
        several = bool(self._spec.problem.minimized)
        self.history = (FrontHistory if several else EvaluationHistory)(self._spec, on_poll, self._warn)
        self.evaluator = (FrontEvaluator if several else SpeculativeEvaluator)(
            self.history,
            seed=self._spec.seed,
            supply=supply or self.evaluate_batch,
            reads_ahead=self._is_told or self._workers > 1,
            violation=self.measure.violation,
        )
        self.evaluator.run.is_told = self._is_told

    def past(self) -> tuple[list[Record], list[Record]]:
        """The records that the algorithm starts from, and those to replay to it."""
        known, replayed = split_at_restart(self.records)
        return (known + replayed, []) if self._spec.method.in_batches else (known, replayed)

    def record(self, record: Record, x: Array, known: bool) -> None:
        """Put a measurement of the solution x into the history. Only an answer to a question counts."""
        is_answer = record.kind == Kind.ANSWER
        self.history.record(x, record.evaluation, counted=is_answer, known=known or not is_answer)

    def resume(self) -> None:
        """For `evaluate_batch`: take in what is known, and keep the rest of the log for when it is asked for."""
        known, replayed = self.past()
        if self._logs_questions:
            known, replayed = split_at_unfinished_batch(known)
            self._unfinished = [each for each in replayed if each.kind == Kind.ASKED]
        self._logged_answers = LoggedValues(replayed, Kind.ANSWER)
        self._logged_finals = LoggedValues(known + replayed, Kind.FINAL)
        for record in known:
            if record.kind in MEASURED:
                self.record(record, self._space.text_to_bits(record.solution), known=True)

    @property
    def _logs_questions(self) -> bool:
        """A method that proposes whole batches is not replayed, so the log must say what each batch was."""
        return self._log is not None and self._workers > 1 and self._spec.method.in_batches

    def evaluate_batch(self, wanted: Array | None) -> None:
        """Evaluate the wanted solution, and on the other workers those that are likely to be wanted next."""
        history = self.history
        history.run.check()
        if wanted is not None and self._workers == 1 and self._replay(wanted):
            return
        was_resumed = bool(self._unfinished)
        batch, questions = self._next_batch(wanted)
        results: list[Evaluation | None] = [None] * len(batch)
        if self._logged_answers.unused:
            results = [self._logged_answers.take(self._space.bits_to_text(x)) for x in batch]
        has_strayed = None in results and self._logged_answers.unused >= self._workers and not was_resumed
        try:
            if None in results and not has_strayed:
                missing = [place for place, result in enumerate(results) if result is None]
                for place, evaluation in self._measured(batch, missing, Kind.ANSWER, questions):
                    results[place] = evaluation
        finally:
            for x, result in zip(batch, results, strict=True):  # in this order, whichever finished first
                if result is not None:
                    history.record(x, result)
        if has_strayed:
            self._take_the_rest_as_history()
        if (has_strayed or was_resumed) and wanted is not None and history.peek(key_of(wanted)) is None:
            self.evaluate_batch(wanted)
        history.run.check()

    def _replay(self, x: Array) -> bool:
        """Take x's value from the log, if it is there. This is all that resuming with one worker does."""
        evaluation = self._logged_answers.take(self._space.bits_to_text(x)) if self._logged_answers.unused else None
        if evaluation is None:
            return False
        self.history.record(x, evaluation)
        self.history.run.check()
        return True

    def _next_batch(self, wanted: Array | None) -> tuple[list[Array], list[Record]]:
        """The solutions to evaluate, and their questions if those are logged."""
        if wanted is not None and self._workers == 1:
            return [wanted], []
        count = min(self._workers, self.history.left)
        if self._unfinished:
            questions = self._unfinished[:count]
            del self._unfinished[:count]
            return [self._space.text_to_bits(each.solution) for each in questions], questions
        if wanted is None:
            batch = self.evaluator.extras(count, [])
        elif count == 1:
            batch = [wanted]
        elif self.evaluator.repair:
            batch = [wanted, *self.evaluator.extras(count - 1, [wanted])]
        else:
            batch = self.evaluator.ahead(count) or [wanted]
        if not batch:
            self.history.stop_for_want_of_solutions()
            raise Finished
        if not self._logs_questions:
            return batch, []
        return batch, self.write([Record(Kind.ASKED, self._space.bits_to_text(x)) for x in batch])

    def _take_the_rest_as_history(self) -> None:
        assert self._log is not None
        self._warn(f"this run takes another course than the one in {self._log.path}, whose other values become history")
        for solution, evaluation in self._logged_answers.take_all()[: self.history.left]:
            self.history.record(self._space.text_to_bits(solution), evaluation, known=True)

    def _measured(
        self, batch: list[Array], places: list[int], kind: Kind, questions: list[Record]
    ) -> Iterator[tuple[int, Evaluation]]:
        """Evaluate the batch at these places, and log each value as it comes. An error is raised after all of them."""
        errors: dict[int, BaseException] = {}
        for index, outcome in self._evaluate([self._space.from_bits(batch[place]) for place in places]):
            place = places[index]
            outcome = self._judged(batch[place], outcome)
            if isinstance(outcome, BaseException):
                errors[place] = outcome
                continue
            yield place, outcome  # first, so that the result has the value even if the disk is full
            if self._log:
                question = questions[place].number if questions else None
                self._log.append([Record(kind, self._space.bits_to_text(batch[place]), outcome, question=question)])
        if errors:
            raise errors[min(errors)]
        if self._first_errors and len(self._first_errors) >= _FIRST_CALLS:
            self._first_errors[0].add_note(f"The first {_FIRST_CALLS} calls all failed, and this is the first error.")
            raise self._first_errors[0]

    def _judged(self, x: Array, outcome: Evaluation | BaseException) -> Evaluation | BaseException:
        """An evaluation that can be used, a failure that is skipped, or the error that ends the run."""
        if isinstance(outcome, Evaluation):
            try:
                self.history.check(x, outcome)
            except ObjectiveError as error:
                outcome = error
            else:
                self._first_errors = None
                return outcome
        if not self._spec.problem.skip_failures or isinstance(outcome, WrapError):
            return outcome
        if self._first_errors is not None and self.history.run.best == -math.inf:
            self._first_errors.append(outcome)
        return failed(f"{type(outcome).__name__}: {outcome}")

    def measure_afresh(self, x: Array, count: int, before_batch: Callable[[], object]) -> list[Evaluation]:
        """Measurements of the final solution of a noisy run, outside the count and the time limit."""
        solution = self._space.bits_to_text(x)
        draws = [draw for _ in range(count) if (draw := self._logged_finals.take(solution))]
        while len(draws) < count:
            before_batch()
            size = min(self._workers, count - len(draws))
            draws += [draw for _, draw in self._measured([x] * size, list(range(size)), Kind.FINAL, [])]
        return draws

    def check_logged_violation(self, codes: Array, violation: float) -> None:
        """Raise if a solution from the log breaks today's constraint, which may read files that have changed."""
        if self._log and self._log.contents.records:
            check_violation(self._log.path, self.measure, codes, violation)


def _measure_of(problem: Problem) -> Measure:
    """Workers get a user's function as it is. A built-in or scrambled objective goes inside its problem."""
    objective = problem.objective
    has_penalty = problem.constraint == OWN_CONSTRAINT
    constraint = None if has_penalty else problem.constraint
    if has_penalty and (problem.scramble or getattr(objective, "lowest", None) is not None):
        raise InputError(f"{problem.name} has a constraint of its own, which works only on its own, unscrambled bits")
    if isinstance(objective, UserObjective) and not problem.scramble and objective.lowest is None:
        return Measure(
            objective=objective.function,
            constraint=constraint,
            dtype=objective.dtype,
            has_penalty=has_penalty,
            labels=problem.labels,
            objectives=problem.objectives,
        )
    if isinstance(objective, IohObjective) and not problem.scramble:
        return Measure(objective=objective, constraint=constraint, dtype="int64", has_penalty=has_penalty)
    plain = replace(problem, constraint=None, options=RunOptions())
    return Measure(
        objective=plain,
        constraint=plain.violation if problem.has_limits else constraint,
        dtype="int64",
        labels=problem.labels,
        takes_labels=False,
        objectives=problem.objectives,
    )
