"""The records of a checkpoint. All that happens in a run is one, so replaying them gives the same state again."""

from enum import IntEnum
from operator import attrgetter
from typing import NamedTuple

from gomea_bench.measuring.record import Evaluation


class Kind(IntEnum):
    """Files store these numbers, so they never change."""

    ANSWER = 0  # a counted evaluation
    FINAL = 1  # a fresh measurement of the final solution, under noise
    ASKED = 2  # a question
    GIVEN = 3  # told without having been asked for
    OVERDUE = 4  # the algorithm has stopped waiting for this solution
    RESTART = 5  # all records before it became history; its note names the algorithm's revision
    HISTORY = 6  # from `history=`
    CORRECTION = 7  # replaces the values of an earlier measurement
    ASKED_FINAL = 8  # a question for a fresh measurement of the final solution
    OPTIONS = 9  # its note holds a campaign's options, as JSON


MEASURED = frozenset({Kind.ANSWER, Kind.GIVEN, Kind.HISTORY})  # the values that a search learns from
TOLD = MEASURED | {Kind.FINAL}
QUESTIONS = frozenset({Kind.ASKED, Kind.ASKED_FINAL})


class Record(NamedTuple):
    """One row of a checkpoint.

    Attributes:
        kind: What happened.
        solution: Its codes, as text.
        evaluation: What was measured, if anything.
        number: Its place in the log, given when it is written. That of a question is the question's id.
        question: The id of the question that it answers, or of the measurement that it corrects.
        note: JSON of the extra columns that came with a value, or what `Kind` says.
    """

    kind: Kind
    solution: str = ""
    evaluation: Evaluation = Evaluation()
    number: int = -1
    question: int | None = None
    note: str = ""

    @property
    def id(self) -> int:
        """A measurement goes by the id of its question, or by its own number if nobody asked for it."""
        return self.number if self.question is None else self.question


def kinds_in(records: list[Record]) -> set[Kind]:
    return set(map(attrgetter("kind"), records))


def corrected(records: list[Record]) -> list[Record]:
    """The records, in which each measurement has its latest values.

    A correction itself stays in the list only if the search had already gone on from the wrong value. What came before
    such a correction can no longer be replayed.
    """
    if Kind.CORRECTION not in kinds_in(records):
        return records
    result: list[Record] = []
    place_of: dict[int, int] = {}
    last_asked = -1
    for record in records:
        if record.kind != Kind.CORRECTION:
            if record.kind in TOLD:
                place_of[record.id] = len(result)
            # `optimize` logs no questions, so there each answer stands for one.
            if record.kind == Kind.ASKED or (record.kind == Kind.ANSWER and record.question is None):
                last_asked = len(result)
            result.append(record)
        elif (place := place_of.get(record.id)) is not None:
            old = result[place]
            result[place] = old._replace(evaluation=record.evaluation, note=record.note or old.note)
            if last_asked > place and old.kind != Kind.FINAL:
                result.append(record)
        else:  # the wrong value's line has been deleted
            place_of[record.id] = len(result)
            result.append(record._replace(kind=Kind.ANSWER))
    return result
