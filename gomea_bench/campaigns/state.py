"""A campaign's state, which follows from its records alone. So a later process arrives at the same state."""

from collections import deque
from collections.abc import Callable

from gomea_bench.campaigns.questions import Question, Questions
from gomea_bench.checkpoints.records import QUESTIONS, TOLD, Kind, Record
from gomea_bench.engine.evaluation import EVALUATION_LIMIT, STOPPED
from gomea_bench.engine.jit import Array
from gomea_bench.evaluation.history import key_of
from gomea_bench.execution.execution import Execution
from gomea_bench.execution.result import Result


class _Outdated(BaseException):
    """Unwinds an algorithm that has used a value which has since been corrected."""


class CampaignState:
    """Feeds records to the algorithm, one at a time and only as it waits for a value.

    Attributes:
        questions: What has been asked and told.
        wanted: The solution whose value the algorithm waits for; None if any will do.
        outcome: The result of the search or its error, once it has ended.
        is_outdated: Whether a value has been corrected, so that a new state must be made from the records.
    """

    def __init__(self, execution: Execution, wait_for_records: Callable[[], bool]) -> None:
        """Start the run over. `wait_for_records` may lead to calls of `add`, and returns False to end the run."""
        assert execution.evaluations is not None
        self.questions = Questions()
        self.wanted: Array | None = None
        self.outcome: Result | BaseException | None = None
        self.is_outdated = False
        self._execution = execution
        self._evaluations = execution.evaluations
        self._space = execution.spec.problem.space
        self._wait_for_records = wait_for_records
        execution.start(supply=self._wait_for)
        self.history = self._evaluations.history
        self.evaluator = self._evaluations.evaluator
        known, replayed = self._evaluations.past()
        self._waiting = deque(replayed)
        for record in known:
            self._apply(record, known=True)
        self.evaluator.counted_before = self.history.run.evaluations

    def search(self) -> None:
        """Run the algorithm until it ends or is outdated."""
        try:
            try:
                self.outcome = self._execution.carry_out()
            finally:
                while self._waiting:  # the answers that came after the end
                    self._apply(self._waiting.popleft())
        except _Outdated:
            pass
        except BaseException as error:
            self.outcome = error

    def add(self, records: list[Record]) -> None:
        """Take in records that have just been written."""
        if any(each.kind == Kind.CORRECTION for each in records):
            self.is_outdated = True
            return
        self._waiting += records
        while self._waiting and self.outcome is not None:
            self._apply(self._waiting.popleft())

    def _wait_for(self, x: Array | None) -> None:
        """The run's supply: apply records until x has a value or is overdue."""
        history = self.history
        key = None if x is None else key_of(x)
        while True:
            if self.is_outdated:
                raise _Outdated
            history.run.check()
            if key is not None and (history.peek(key) is not None or key in self.evaluator.overdue):
                return
            if self._waiting:
                self._apply(self._waiting.popleft())
            elif self._only_overdue_answers_remain():
                history.run.stop(EVALUATION_LIMIT)
            else:
                self.wanted = x
                if not self._wait_for_records():
                    history.run.stop(STOPPED)

    def _only_overdue_answers_remain(self) -> bool:
        """Whether all that the limit leaves is taken by questions that the search has already gone on without."""
        return bool(self.evaluator.overdue) and len(self.evaluator.overdue) >= self.history.left

    def _apply(self, record: Record, known: bool = False) -> None:
        if record.kind in QUESTIONS:
            bits = self._space.text_to_bits(record.solution)
            self.questions.add_question(Question.of(record, bits, answers_before=self.history.run.evaluations))
        elif record.kind == Kind.OVERDUE:
            self.evaluator.overdue.add(key_of(self._space.text_to_bits(record.solution)))
        elif record.kind in TOLD:
            question = self.questions.add_measurement(record)
            if record.kind != Kind.FINAL:
                bits = question.bits if question else self._space.text_to_bits(record.solution)
                if self.evaluator.overdue:
                    self.evaluator.overdue.discard(key_of(bits))
                self._evaluations.record(record, bits, known)
