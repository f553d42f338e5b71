"""The paper's search for a population size.

A size succeeds if all its runs are solved. Which sizes are tried depends on nothing but those verdicts,
so neither the order in which runs finish nor an interruption can change the outcome.

The size that is chosen depends on luck. A job's `bisections` repeats the whole search with fresh seeds on the same
instances, so that the report can measure how much.
"""

from collections.abc import Callable, Generator
from dataclasses import replace
from datetime import UTC, datetime
from statistics import median

from gomea_bench.experiment.identity import digest
from gomea_bench.experiment.plan import Cell, Series
from gomea_bench.experiment.stored import Outcome
from gomea_bench.experiment.work import KnownRuns, Repeats
from gomea_bench.methods import METHODS
from gomea_bench.results.schema import LIMITS, Row

# The search ends when the largest failing and the smallest succeeding size are this close.
_RESOLUTION = 0.05
_RESOLUTION_IN_A_RACE = 0.25  # its rounds only need a rough cost; its final uses the other


def sizes_to_try(largest: int, step: int, resolution: float = _RESOLUTION) -> Generator[int, bool, None]:
    """Double from 2 until a size succeeds, then halve the gap. Send each size's verdict."""
    largest -= largest % step
    low, high = 0, 2
    while not (yield high):
        if high == largest:
            return
        low, high = high, min(2 * high, largest)
    while low and high - low > max(step, resolution * high):
        middle = (low + high) // (2 * step) * step
        if (yield middle):
            high = middle
        else:
            low = middle


def bisection_id(cell: Cell) -> str:
    job, columns = cell.job, cell.columns()
    content = {key: columns[key] for key in ("size", "instance_set", "variant", "job_seed", *LIMITS, "engine")}
    if cell.seen_repeats:
        content["seen_repeats"] = cell.seen_repeats
    return digest(content, job.repeats, job.max_population, job.confirm, job.evaluation, *cell.bisection_key)


class _Trial(Repeats):
    def __init__(self, series: Series, stored: KnownRuns) -> None:
        self.outcomes: dict[int, Outcome] = {}
        super().__init__(series, stored)

    def record(self, repeat: int, outcome: Outcome) -> None:
        super().record(repeat, outcome)
        self.outcomes[repeat] = outcome

    @property
    def misses(self) -> int:
        """Runs that show the size to be too small; a crash shows nothing."""
        return len(self.outcomes) - self.statuses["solved"] - self.statuses["failed"]

    def run_ids(self) -> list[str]:
        return [self.outcomes[repeat].run_id for repeat in sorted(self.outcomes)]


class Bisection:
    """What is left to do in one bisection of a cell. `save` receives its rows when it is finished."""

    def __init__(self, cell: Cell, stored: KnownRuns, save: Callable[[list[Row]], None]) -> None:
        self.cell, self._stored, self._save = cell, stored, save
        self.failed = 0
        self._rows: list[Row] = []
        self._sizes = sizes_to_try(
            largest=cell.job.max_population,
            step=METHODS[cell.variant.settings.method].population_step,
            resolution=_RESOLUTION if cell.race_round is None else _RESOLUTION_IN_A_RACE,
        )
        self.current: _Trial | None = self._trial(next(self._sizes), "bisection")
        self.advance()

    @property
    def chosen(self) -> Row | None:
        """The row of the size that was chosen; None if no size worked, or the search is not over."""
        return next((row for row in self._rows if row["chosen"]), None)

    def may_start(self, eager: bool) -> int:
        """Most sizes fail early, so runs are risked as successes come in, unless workers would idle."""
        trial = self.current
        if trial is None:
            return 0
        if trial.series.phase == "confirmation":
            return len(trial.waiting)
        running = trial.unfinished - len(trial.waiting)
        return min(len(trial.waiting), max(int(eager), 1 + len(trial.outcomes) - running))

    def advance(self) -> None:
        while (trial := self.current) is not None:
            confirming = trial.series.phase == "confirmation"
            if trial.unfinished and (confirming or not trial.misses):
                return
            self.current = None
            if trial.statuses["failed"] and (confirming or not trial.misses):
                self.failed = trial.statuses["failed"]  # no verdict until they are retried
            elif confirming:
                next(row for row in self._rows if row["chosen"])["confirmation_ids"] = trial.run_ids()
                self._finish()
            else:
                self._judge(trial)

    def _judge(self, trial: _Trial) -> None:
        succeeded = not trial.misses
        evaluations = [outcome.evaluations for outcome in trial.outcomes.values()]
        self._rows.append(
            {
                "population": trial.series.settings.population,
                "succeeded": succeeded,
                "median_evaluations": float(median(evaluations)) if succeeded else None,
                "chosen": False,
                "run_ids": trial.run_ids() if succeeded else [],
                "confirmation_ids": [],
            }
        )
        try:
            self.current = self._trial(self._sizes.send(succeeded), "bisection")
        except StopIteration:
            self._choose()

    def _choose(self) -> None:
        successes = [row for row in self._rows if row["succeeded"]]
        if successes:
            best = min(successes, key=lambda row: (row["median_evaluations"], row["population"]))
            best["chosen"] = True
            if self.cell.job.confirm:
                self.current = self._trial(best["population"], "confirmation")
                return
        self._finish()

    def _finish(self) -> None:
        own = {"bisection_id": bisection_id(self.cell), "repeats": self.cell.job.repeats, "finished": datetime.now(UTC)}
        self._save([self.cell.columns() | own | row for row in self._rows])

    def _trial(self, population: int, phase: str) -> _Trial:
        settings = replace(self.cell.variant.settings, population=population)
        return _Trial(Series(self.cell, settings, phase), self._stored)
