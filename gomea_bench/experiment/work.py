"""What is left to do in a cell with a fixed configuration."""

from collections import Counter, deque

from gomea_bench.experiment.plan import Cell, PlannedRun, Series
from gomea_bench.experiment.stored import Outcome, Stored


class Repeats:
    """The runs of one series. Holds repeat numbers only; runs are planned when they are taken."""

    def __init__(self, series: Series, stored: Stored) -> None:
        self.series = series
        self.statuses: Counter[str] = Counter()
        self.seconds = self.timed = 0.0
        self.waiting: deque[int] = deque()
        self.unfinished = series.cell.job.repeats
        for repeat in range(series.cell.job.repeats):
            if outcome := stored.find(series.run(repeat)):
                self.record(repeat, outcome)
            else:
                self.waiting.append(repeat)

    def take(self, count: int) -> list[PlannedRun]:
        return [self.series.run(self.waiting.popleft()) for _ in range(min(count, len(self.waiting)))]

    def record(self, repeat: int, outcome: Outcome) -> None:
        self.statuses[outcome.status] += 1
        self.unfinished -= 1


class FixedWork:
    """`Bisection` has the same members."""

    def __init__(self, cell: Cell, stored: Stored) -> None:
        self.cell = cell
        self._repeats = Repeats(Series(cell, cell.variant.settings), stored)

    @property
    def current(self) -> Repeats | None:
        """The series that is under way, or None when the cell is finished."""
        return self._repeats if self._repeats.unfinished else None

    @property
    def failed(self) -> int:
        return self._repeats.statuses["failed"]

    def may_start(self, eager: bool) -> int:
        return len(self._repeats.waiting)

    def advance(self) -> None:
        """Call after each result."""
