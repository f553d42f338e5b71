"""What a campaign has asked and been told, by question and by solution."""

from collections import defaultdict
from typing import NamedTuple

from gomea_bench.checkpoints.records import Kind, Record
from gomea_bench.engine.jit import Array

# A question is overdue after this many later answers, and so many more for each later question that is still open.
_PATIENCE = 5
_PATIENCE_FOR_EACH_OPEN = 3


class Question(NamedTuple):
    """A solution that the user was asked to measure."""

    number: int  # its id: the number of its record
    solution: str
    bits: Array
    is_final: bool  # it asks for a fresh measurement of the final solution, and does not count
    answers_before: int

    @classmethod
    def of(cls, record: Record, bits: Array, answers_before: int) -> "Question":
        return cls(
            number=record.number,
            solution=record.solution,
            bits=bits,
            is_final=record.kind == Kind.ASKED_FINAL,
            answers_before=answers_before,
        )


class Questions:
    """The questions and measurements among a campaign's records.

    Attributes:
        open: The questions without an answer, by id, the oldest first.
        measurements: Each value's record, by its id.
        solutions: The solution of each id, be that open or answered.
    """

    def __init__(self) -> None:
        self.open: dict[int, Question] = {}
        self.measurements: dict[int, Record] = {}
        self.solutions: dict[int, str] = {}
        self._open_by_solution = defaultdict[str, list[Question]](list)
        self._measurements_by_solution = defaultdict[str, list[Record]](list)

    def add_question(self, question: Question) -> None:
        self.open[question.number] = question
        self.solutions[question.number] = question.solution
        self._open_by_solution[question.solution].append(question)

    def add_measurement(self, record: Record) -> Question | None:
        """Returns the question that it closes, if any."""
        self.measurements[record.id] = record
        self.solutions[record.id] = record.solution
        self._measurements_by_solution[record.solution].append(record)
        question = self.open.get(record.id)
        if record.question is None and record.kind in (Kind.ANSWER, Kind.HISTORY):  # as in older formats
            question = next((each for each in self.open_for(record.solution) if not each.is_final), None)
        if question is not None:
            del self.open[question.number]
            self._open_by_solution[question.solution] = [
                each for each in self._open_by_solution[question.solution] if each is not question
            ]
        return question

    def open_for(self, solution: str) -> list[Question]:
        """The open questions on a solution, the oldest first."""
        return self._open_by_solution.get(solution, [])

    def measurements_of(self, solution: str) -> list[Record]:
        return self._measurements_by_solution.get(solution, [])

    def open_in_search(self) -> list[Question]:
        """The open questions whose answers will count."""
        return [each for each in self.open.values() if not each.is_final]

    def overdue(self, answers: int) -> list[Question]:
        """The questions that the algorithm should stop waiting for, now that there are so many answers."""
        questions = self.open_in_search()
        return [
            question
            for later, question in zip(reversed(range(len(questions))), questions, strict=True)
            if answers - question.answers_before > _PATIENCE + _PATIENCE_FOR_EACH_OPEN * later
        ]
