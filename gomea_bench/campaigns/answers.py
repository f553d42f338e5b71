"""Decide what each told value is: an answer, a correction, a further measurement, or one that was told before."""

import json
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from gomea_bench.campaigns.questions import Question, Questions
from gomea_bench.checkpoints.records import Kind, Record
from gomea_bench.errors import InputError
from gomea_bench.measuring.record import Evaluation, are_same, in_words

# Relative differences that come from saving a file, and are no change. Without an id, a row is known by its value.
_ROUNDING_WITH_ID = 1e-14
_ROUNDING_WITHOUT_ID = 1e-9
UNASKED = "not asked for, and taken as history"


class Told(NamedTuple):
    """A value that the user gives.

    Attributes:
        solution: As text.
        evaluation: Its values and violation.
        place: Where it comes from, for messages: a file and row, or the solution.
        question: The id that came with it, if that is one of this campaign's.
        is_foreign: Its id is of another campaign, so it answers and corrects nothing.
        notes: The extra columns of its row.
    """

    solution: str
    evaluation: Evaluation
    place: str
    question: int | None = None
    is_foreign: bool = False
    notes: dict[str, str] | None = None


@dataclass
class Receipt:
    """What told values amount to.

    Attributes:
        records: To be written.
        counts: How many of them were of each sort, by its name for people.
        messages: A sentence for each correction or doubt.
    """

    records: list[Record] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    messages: list[str] = field(default_factory=list)


class Matcher:
    """Matches the values of one call of `tell` to a campaign's questions. It changes nothing but its `receipt`."""

    def __init__(self, questions: Questions, is_noisy: bool, final_solution: str | None) -> None:
        """`final_solution` is the one that a noisy run measures afresh, once its search has ended."""
        self.receipt = Receipt()
        self._questions = questions
        self._is_noisy = is_noisy
        self._final_solution = final_solution
        self._matched = set[int]()  # the ids that a value of this call has been matched to

    def add_value(self, told: Told, is_replicate: bool) -> None:
        """A value from Python, where each call is a new statement."""
        if question := self._open_question(told):
            self._answer(told, question)
        elif is_replicate or self._same_as(told, 0.0):
            self._add_unasked(told)
        else:
            self._correct_or_add(told)

    def add_correction(self, told: Told, old: tuple[float, ...]) -> None:
        """Replace the old values. Under noise they may rightly occur several times, so only the last is replaced."""
        wrong = [each for each in self._correctable(told) if are_same(each.evaluation.values, old, _ROUNDING_WITH_ID)]
        if not wrong:
            values = ", ".join(in_words(each.evaluation.values) for each in self._correctable(told)) or "none"
            raise InputError(f"{told.place} was never told the value {in_words(old)}; its values are: {values:.200}")
        self._correct(told, wrong[-1:] if self._is_noisy else wrong)

    def add_rows(self, rows: list[Told]) -> None:
        """The rows of a file, which may have been told before, whole or in part."""
        without_id = [row for row in rows if not self._match_by_id(row)]
        is_old_file = any(
            self._same_as(row, _ROUNDING_WITHOUT_ID) and not self._open_question(row) for row in without_id
        )
        unmatched = [row for row in without_id if not self._match_by_solution(row, is_old_file)]
        for row in unmatched:
            if row.is_foreign:
                self._add_unasked(row)
            else:
                self._correct_or_add(row)

    def _match_by_id(self, row: Told) -> bool:
        if row.question is None or row.question in self._matched:  # a copied row is a further measurement
            return False
        earlier = self._questions.measurements.get(row.question)
        if earlier is None:
            self._answer(row, self._questions.open[row.question])
        elif are_same(earlier.evaluation.values, row.evaluation.values, _ROUNDING_WITH_ID):
            self._skip(earlier)
        else:
            self._correct(row, [earlier])
        return True

    def _match_by_solution(self, row: Told, is_old_file: bool) -> bool:
        """`is_old_file`: some row can only have been told before, so this one may have been too."""
        question = None if row.is_foreign else self._open_question(row)
        earlier = self._same_as(row, _ROUNDING_WITHOUT_ID)
        if earlier and is_old_file:
            question = None
        if question and earlier and self._is_noisy:
            raise InputError(
                f"{row.place}: this solution has been told this value before, and has been asked for again. Without "
                "its question id, the row could be either; `ask --pending` lists the open questions with their ids"
            )
        if question:
            self._answer(row, question)
        elif earlier:
            self._skip(earlier)
        return bool(question or earlier)

    def _open_question(self, told: Told) -> Question | None:
        return next((q for q in self._questions.open_for(told.solution) if q.number not in self._matched), None)

    def _earlier(self, told: Told) -> list[Record]:
        return [each for each in self._questions.measurements_of(told.solution) if each.id not in self._matched]

    def _correctable(self, told: Told) -> list[Record]:
        return [each for each in self._earlier(told) if each.kind != Kind.HISTORY]

    def _same_as(self, told: Told, tolerance: float) -> Record | None:
        values = told.evaluation.values
        return next((each for each in self._earlier(told) if are_same(each.evaluation.values, values, tolerance)), None)

    def _correct_or_add(self, told: Told) -> None:
        """Without noise, a solution has one value, so another one is a correction."""
        earlier = [] if self._is_noisy else self._correctable(told)
        values = list(dict.fromkeys(in_words(each.evaluation.values) for each in earlier))
        if len(values) == 1:
            self._correct(told, earlier)
            return
        self._add_unasked(told)
        if values:
            self.receipt.messages.append(
                f"{told.place}: it has the values {', '.join(values):.200} already, so this one is added to them. To "
                "replace one, change it in the file that has its question id, or call Optimizer.correct"
            )

    def _answer(self, told: Told, question: Question) -> None:
        self._matched.add(question.number)
        self._write(told, Kind.FINAL if question.is_final else Kind.ANSWER, question.number)
        self.receipt.counts["failed" if told.evaluation.failure else "told"] += 1

    def _add_unasked(self, told: Told) -> None:
        is_final = told.solution == self._final_solution and not told.is_foreign
        self._write(told, Kind.FINAL if is_final else Kind.GIVEN, None)
        sort = "told" if is_final else UNASKED
        self.receipt.counts["failed" if told.evaluation.failure else sort] += 1

    def _correct(self, told: Told, wrong: list[Record]) -> None:
        for each in wrong:
            self._matched.add(each.id)
            self._write(told, Kind.CORRECTION, each.id)
        self.receipt.counts["corrected"] += 1
        old, new = in_words(wrong[0].evaluation.values), in_words(told.evaluation.values)
        self.receipt.messages.append(f"{told.place}: {new} replaces {old} as a correction. The log keeps both")

    def _skip(self, earlier: Record) -> None:
        self._matched.add(earlier.id)
        self.receipt.counts["told already"] += 1

    def _write(self, told: Told, kind: Kind, question: int | None) -> None:
        note = json.dumps(told.notes) if told.notes else ""
        self.receipt.records.append(Record(kind, told.solution, told.evaluation, question=question, note=note))
