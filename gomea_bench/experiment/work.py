"""What is left to do in a cell with a fixed configuration."""

from collections import Counter, deque
from typing import Protocol

from gomea_bench.experiment.plan import Cell, PlannedRun, Series, run_id
from gomea_bench.experiment.stored import Outcome
from gomea_bench.results.schema import Row


class KnownRuns(Protocol):
    """The runs that need not be made again: a sweep's `Stored`, or a race's `RaceRuns`."""

    def find(self, run: PlannedRun) -> Outcome | None: ...

    def note(self, run: PlannedRun, outcome: Outcome) -> Outcome: ...


class Repeats:
    """The runs of one series. Holds repeat numbers only; runs are planned when they are taken."""

    def __init__(self, series: Series, stored: KnownRuns, ids: list[tuple[str, str]] | None = None) -> None:
        """`ids` receives each repeat's trial, and the id of the run that stands or will stand for it."""
        self.series, self._stored = series, stored
        self.statuses: Counter[str] = Counter()
        self.seconds = self.timed = 0.0
        self.waiting: deque[int] = deque()
        self.unfinished = series.cell.job.repeats
        for repeat in series.cell.repeats:
            run = series.run(repeat)
            if outcome := stored.find(run):
                self.record(repeat, outcome)
            else:
                self.waiting.append(repeat)
            if ids is not None:
                ids.append((run.trial_id, outcome.run_id if outcome else run_id(run.trial_id, series.cell.limits)))

    def take(self, count: int) -> list[PlannedRun]:
        """The next runs, less those that another cell has made meanwhile."""
        runs = []
        for _ in range(min(count, len(self.waiting))):
            run = self.series.run(self.waiting.popleft())
            if self.series.cell.overlaps and (outcome := self._stored.find(run)):
                self.record(run.repeat, outcome)
            else:
                runs.append(run)
        return runs

    def accept(self, run: PlannedRun, row: Row) -> bool:
        """Count a result. Returns whether it is new, and so is to be stored."""
        outcome = Outcome(row["run_id"], row["status"], row.get("evaluations") or 0)
        first = self._stored.note(run, outcome)
        self.record(run.repeat, first)
        if row.get("seconds") is not None:
            self.seconds, self.timed = self.seconds + row["seconds"], self.timed + 1
        return first is outcome

    def record(self, repeat: int, outcome: Outcome) -> None:
        self.statuses[outcome.status] += 1
        self.unfinished -= 1


class FixedWork:
    """`Bisection` has the same members."""

    def __init__(self, cell: Cell, stored: KnownRuns, ids: list[tuple[str, str]] | None = None) -> None:
        self.cell = cell
        self._repeats = Repeats(Series(cell, cell.variant.settings), stored, ids)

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
