"""What a running sweep shows: bars, the time left, and its runs' first warnings and failures."""

import math
import time
from collections import Counter
from collections.abc import Callable

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from gomea_bench.experiment.bisection import Bisection
from gomea_bench.experiment.estimating.model import CostModel
from gomea_bench.experiment.estimating.pilot import subject_of
from gomea_bench.experiment.estimating.remaining import Pending, bisection_runs_left, seconds_for
from gomea_bench.experiment.estimating.summary import duration
from gomea_bench.experiment.recording import count_left
from gomea_bench.experiment.scheduler import Work
from gomea_bench.experiment.work import FixedWork
from gomea_bench.results.failures import describe_failure
from gomea_bench.results.schema import Row

_FAILURES_SHOWN, _WARNINGS_SHOWN = 3, 10
_FORECAST_SECONDS = 2.0  # between forecasts
_FORECAST_SHARE = 0.02  # of the driver's time that they may take


class SweepProgress:
    """Follows a sweep's work, one stage after another.

    Attributes:
        display: Shows the bars while it is entered.
    """

    def __init__(self, console: Console, model: CostModel, count_cores: Callable[[], int]) -> None:
        columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        self.display = Progress(*columns, TextColumn("{task.fields[left]}"), console=console, refresh_per_second=4)
        self._bars = {kind: self.display.add_task("", visible=False, left="") for kind in (FixedWork, Bisection)}
        self._console = console
        self._model = model
        self._count_cores = count_cores
        self._work: list[Work] = []
        self._runs_at_start = 0
        self._runs_made: Counter[Work] = Counter()
        self._next_forecast = 0.0
        self._causes: set[str] = set()
        self._warnings: set[str] = set()

    def start_stage(self, work: list[Work], title: str = "") -> None:
        self._work = work
        self._runs_made.clear()
        self._next_forecast = 0.0
        self._runs_at_start, bisections = count_left(work)
        for kind, noun, total in ((FixedWork, "runs", self._runs_at_start), (Bisection, "bisections", bisections)):
            description = f"{title} {noun}".strip()
            self.display.reset(self._bars[kind], total=total, visible=total > 0, description=description, left="")

    def end_stage(self) -> None:
        # This counts the runs that cells shared, too.
        self.display.update(self._bars[FixedWork], completed=self._runs_at_start - count_left(self._work)[0])
        for bar in self._bars.values():
            self.display.update(bar, left="")

    def on_result(self, work: Work, row: Row) -> None:
        if isinstance(work, FixedWork):
            self.display.advance(self._bars[FixedWork])
        self._runs_made[work] += 1
        if not (work.cell.is_stopped_early and row["status"] == "evaluation_limit"):
            self._model.add(row)
        self._show_troubles(row)
        if self._console.is_terminal and time.monotonic() >= self._next_forecast:
            self._show_forecast()

    def on_finished(self, work: Work) -> None:
        if isinstance(work, Bisection):
            self.display.advance(self._bars[Bisection])

    def seconds_left(self) -> float | None:
        """The wall time that the stage still needs, by the model of `--estimate`."""
        pending = []
        for work in self._work:
            if work.current:
                cell = work.cell
                runs: float = work.current.unfinished
                if isinstance(work, Bisection):
                    runs = bisection_runs_left(cell.job.repeats, self._runs_made[work])
                pending.append(Pending(subject_of(cell.point, cell.variant), cell.point.size, cell.limits, runs))
        seconds = seconds_for(self._model, pending)
        busy_cores = max(1, min(self._count_cores(), sum(each.runs for each in pending)))
        return None if seconds is None else seconds / busy_cores

    def _show_forecast(self) -> None:
        started = time.monotonic()
        seconds = self.seconds_left()
        for bar in self._bars.values():
            self.display.update(bar, left="" if seconds is None else f"about {duration(math.ceil(seconds))} left")
        self._next_forecast = started + max(_FORECAST_SECONDS, (time.monotonic() - started) / _FORECAST_SHARE)

    def _show_troubles(self, row: Row) -> None:
        if len(self._warnings) < _WARNINGS_SHOWN:
            for text in set((row.get("warnings") or "").splitlines()) - self._warnings:
                self._warnings.add(text)
                self._console.print(f"Warning: {text}")
        if row["status"] == "failed" and row["error"] not in self._causes and len(self._causes) < _FAILURES_SHOWN:
            self._causes.add(row["error"])
            where = f"{row['algorithm']} on {row['problem']} {row['size']}"
            self._console.print(f"A run of {where} failed:\n{describe_failure(row)}")
