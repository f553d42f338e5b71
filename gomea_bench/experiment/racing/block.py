"""A block, as in F-Race: the same repeats of one problem at one size, on which a round compares all its variants.

The leaders run first. The others are then stopped at a multiple of the evaluations that the best leader needed, as in
irace's adaptive capping. That limit follows from finished runs only, so the order in which runs end decides nothing.
"""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean, median
from typing import NamedTuple

from scipy.stats import rankdata

from gomea_bench.experiment.bisection import Bisection
from gomea_bench.experiment.job import Job
from gomea_bench.experiment.plan import Cell, Series
from gomea_bench.experiment.points import Point
from gomea_bench.experiment.racing.known_runs import RaceRuns
from gomea_bench.experiment.variants import Variant
from gomea_bench.experiment.work import FixedWork
from gomea_bench.results.schema import Row

Stage = list[FixedWork | Bisection]  # work that can run side by side, and must end before the next stage is known

STOP_FACTOR = 6  # times the evaluations of the best leader
_UNSOLVED_FACTOR = 1.5  # an unsolved run counts as so many times the evaluations at which runs were stopped
_LEADERS = 4
_GUESSES, _GUESS_GROWTH = 3, 8  # limits for the leaders, before they get the job's own
_LEAST_EVALUATIONS_A_MEMBER = 10  # a stopped bisection tries no population that its limit could hardly evaluate
_RANK_SPREAD = math.log(4)  # the loss from first to last, where variants are ranked


class Result(NamedTuple):
    """How a variant did in a block. Lower is better, and the second only breaks ties in the first."""

    evaluations: float  # to the target; infinite if it was not reached
    fitness_loss: float


class Block:
    """One comparison of a round's variants. Run its `stages`, and then read the attributes.

    Attributes:
        point: The problem at its size.
        repeats: The repeats that each variant runs. A bisection over them gives one value, as does their median.
        limit: The evaluations at which runs were stopped, or None if variants are ranked by their final fitness.
        results: Of each variant.
        failed: The number of each variant's runs that crashed.
    """

    def __init__(self, job: Job, round_number: int, point: Point, repeats: range, runs: RaceRuns) -> None:
        self.point = point
        self.repeats = repeats
        self.limit: int | None = None
        self.results: dict[Variant, Result] = {}
        self.failed: dict[Variant, int] = {}
        self._job = job
        self._round_number = round_number
        self._runs = runs

    def stages(self, variants: Sequence[Variant], first_guess: int) -> Iterator[Stage]:
        """The work of the block, stage by stage.

        Args:
            variants: The round's, with the leaders first.
            first_guess: The limit under which the leaders try first. They may be hopeless at this size, so they get
                higher limits, and more company, only as long as none of them solves the problem.
        """
        guesses = [first_guess * _GUESS_GROWTH**step for step in range(_GUESSES)] if self.point.has_targets else []
        guesses = [guess for guess in guesses if guess < (self._job.max_evaluations or math.inf)]
        for step, guess in enumerate([*guesses, None] if self.point.has_targets else []):
            leaders = self._work(variants[: _LEADERS * 2**step], guess)
            yield leaders
            best = min(self._result_of(work).evaluations for work in leaders)
            if best < math.inf:
                self.limit = int(min(math.ceil(STOP_FACTOR * max(best, 1)), self._job.max_evaluations or math.inf))
                break
        everyone = self._work(variants, self.limit)
        yield everyone
        self.results = {work.cell.variant: self._result_of(work) for work in everyone}
        self.failed = {work.cell.variant: work.failed for work in everyone}

    def losses(self) -> dict[Variant, float]:
        """The logarithm of each variant's evaluations; or, without a limit, its rank on a like scale."""
        if self.limit is not None:
            most = _UNSOLVED_FACTOR * self.limit
            return {variant: math.log(min(max(each.evaluations, 1), most)) for variant, each in self.results.items()}
        places = {result: place for place, result in enumerate(sorted(set(self.results.values())))}
        ranks = rankdata([places[result] for result in self.results.values()])
        return dict(zip(self.results, (_RANK_SPREAD * ranks / len(ranks)).tolist(), strict=True))

    def _work(self, variants: Sequence[Variant], limit: int | None) -> Stage:
        changes = {"repeats": len(self.repeats), "confirm": False}
        is_stopped_early = limit is not None and limit != self._job.max_evaluations
        if limit is not None and is_stopped_early:
            largest_population = min(self._job.max_population, max(2, limit // _LEAST_EVALUATIONS_A_MEMBER))
            changes |= {"max_evaluations": limit, "max_population": largest_population}
        job = self._job.model_copy(update=changes)
        stage: Stage = []
        for variant in variants:
            cell = Cell(
                job=job,
                point=self.point,
                variant=variant,
                bisection=0 if variant.bisection else None,
                first_repeat=self.repeats.start,
                race_round=self._round_number,
                is_stopped_early=is_stopped_early,
            )
            # A round's bisection is not saved: it is too rough for any table, and follows from its runs.
            work = Bisection(cell, self._runs, lambda _: None) if variant.bisection else FixedWork(cell, self._runs)
            stage.append(work)
        return stage

    def _result_of(self, work: FixedWork | Bisection) -> Result:
        if isinstance(work, Bisection):
            return Result(work.chosen["median_evaluations"] if work.chosen else math.inf, math.inf)
        series = Series(work.cell, work.cell.variant.settings)
        rows = [self._runs.row_of(series.run(repeat)) for repeat in self.repeats]
        if None in rows:
            raise RuntimeError("a stage of the race was judged before its runs had ended")
        ended = [row for row in rows if row]
        evaluations = median(row["evaluations"] if row["status"] == "solved" else math.inf for row in ended)
        return Result(evaluations, fmean(map(_fitness_loss, ended)) if evaluations == math.inf else math.inf)


def _fitness_loss(row: Row) -> float:
    """As in the report, a run that failed or found nothing feasible is infinitely bad."""
    is_infeasible = (row["violation"] or 0) > 0 or (row["broken_hard_clauses"] or 0) > 0
    if row["status"] == "failed" or is_infeasible or row["fitness"] is None or math.isnan(row["fitness"]):
        return math.inf
    return float(row["fitness"] if row["minimize"] else -row["fitness"])
