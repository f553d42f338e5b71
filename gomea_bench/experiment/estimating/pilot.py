"""A pilot: a few runs of each family on each problem, at rising sizes, within a fixed time. Nothing is stored."""

import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from gomea_bench.errors import InputError
from gomea_bench.evaluation.spec import RunSpec
from gomea_bench.experiment.bisection import Bisection
from gomea_bench.experiment.contents import job_points
from gomea_bench.experiment.estimating.model import CostModel, Subject, family_of
from gomea_bench.experiment.job import ProblemTable
from gomea_bench.experiment.plan import Cell, Plan
from gomea_bench.experiment.points import Point, label_of, members_of, points_of
from gomea_bench.experiment.racing.known_runs import RaceRuns
from gomea_bench.experiment.variants import Variant
from gomea_bench.experiment.work import FixedWork
from gomea_bench.problems.families import find_family
from gomea_bench.results.schema import Row

_ENOUGH_RUNS = 5  # a cell
_CLIMBS_A_SHARE = 3  # a group goes to a larger size only if its share of the time left allows so many such climbs
_CAUTIOUS_EXPONENT = 2.5  # of the size, to judge whether the next one is affordable
_LEAST_SECONDS = 0.02  # that a run is given; the engine looks at the clock about this often
_LEAST_SHARE_SECONDS = 0.05  # with less, a turn would mostly add runs that are cut short
_LARGEST_SHARE = 0.5  # of the time left, for one turn
_COMPILING_SECONDS = 1.0  # a longer wait for a run to start is for the compiler, and does not count
_BISECTION_REPEATS = 3
_GROWTH_WITH_REPEATS = 0.1  # more repeats must all succeed, and so choose larger populations: an exponent
_HALVINGS = 3  # of a built-in problem's size, where the job gives only large ones


def subject_of(point: Point, variant: Variant) -> Subject:
    return Subject(point.label, variant.key, family_of(variant.settings.columns()))


def pilot_points(plan: Plan) -> list[Point]:
    """The job's problems at all the sizes that it lists, and built-in ones at a few more below those."""
    with plan.code_checksums.applied():
        points = [*plan.points, *plan.smaller_points]
        if plan.job.largest_only and not plan.job.race:
            every_size = plan.job.model_copy(update={"largest_only": False})
            points = job_points(every_size, plan.path, plan.cuts.problems, plan.cuts.max_size)
        for table in [member for entry in plan.job.problems for member in members_of(entry)]:
            sizes = [point.size for point in points if point.family and point.label == label_of(table)]
            if sizes:
                points += _halved(table, plan, min(sizes), count=_HALVINGS + 1 - len(sizes))
    return points


def _halved(table: ProblemTable, plan: Plan, size: int, count: int) -> list[Point]:
    is_own = table.files or table.objective or table.generator or table.combine
    if is_own or table.target is not None or table.x0 is not None or table.history or table.constraint:
        return []  # these hold for one size only
    family = find_family(label_of(table))[1]
    points: list[Point] = []
    for _ in range(count):
        size = next(filter(family.is_valid, range(size // 2, 1, -1)), 0)
        with contextlib.suppress(InputError):  # there is no such size, or the catalogue lacks it
            points += points_of(table.model_copy(update={"sizes": [size]}), plan.path.parent, list)
    return points


@dataclass
class _Group:
    """A family on a problem. `top` is the index of the largest size that it has reached."""

    points: list[Point]  # the smallest first
    variants: list[Variant]
    climbs: int = 0
    top: int = 0


class Pilot:
    """Teaches a model about a plan.

    Attributes:
        spent: The seconds that it has taken, without compiling.
        runs: How many runs it has made.
        errors: The causes of those that failed.
    """

    def __init__(self, plan: Plan, model: CostModel, seconds: float, run: Callable[[RunSpec], Row]) -> None:
        self.spent = 0.0
        self.runs = 0
        self.errors: list[str] = []
        self._plan = plan
        self._model = model
        self._seconds = seconds
        self._run = run
        self._started: set[str] = set()

    def fly(self, points: list[Point]) -> None:
        """Let the groups take turns, each with another variant or repeat, until all are known or time is up."""
        groups = self._groups(points)
        while groups := [group for group in groups if group.climbs < self._enough * len(group.variants)]:
            weights = [self._weight(group) for group in groups]
            climbs_before = sum(group.climbs for group in groups)
            for group, weight in zip(groups, weights, strict=True):
                left = self._seconds - self.spent
                if left < _LEAST_SECONDS:
                    return
                share = left * min(_LARGEST_SHARE, weight / sum(weights))
                if share >= _LEAST_SHARE_SECONDS or not group.climbs:
                    self._climb(group, max(share, _LEAST_SECONDS))
            if sum(group.climbs for group in groups) == climbs_before:
                return

    def _weight(self, group: _Group) -> float:
        """The groups that make up most of the job get more time. In their first turn, all get the same."""
        point = group.points[-1]
        cost = self._model.predict(subject_of(point, group.variants[0]), point.size) if group.climbs else None
        return math.sqrt(len(group.variants) * cost.seconds) if cost else 1.0

    @property
    def _enough(self) -> int:
        return min(_ENOUGH_RUNS, self._plan.job.repeats)

    def _groups(self, points: list[Point]) -> list[_Group]:
        """Variants whose cells all have enough stored runs are left out."""
        lacking: dict[tuple[str, str | None], dict[Variant, None]] = defaultdict(dict)
        for variant in sorted(self._plan.variants, key=lambda variant: variant.key):  # hashes, so a fair sample
            for point in self._plan.points:
                subject = subject_of(point, variant)
                if self._model.runs_of(subject, point.size) < self._enough:
                    lacking[point.label, subject.family][variant] = None
        by_size = sorted(points, key=lambda point: point.size)
        return [
            _Group(points=[point for point in by_size if point.label == label], variants=list(variants))
            for (label, _), variants in lacking.items()
        ]

    def _climb(self, group: _Group, share: float) -> None:
        """One variant, from just below the group's top size for as far up as its share of the time allows."""
        repeat, index = divmod(group.climbs, len(group.variants))
        variant = group.variants[index]
        group.climbs += 1
        deadline = self.spent + share
        start = max(0, group.top - 1)
        for place, point in enumerate(group.points[start:], start):
            seconds = self._measure(point, variant, repeat, deadline)
            if seconds is None:
                group.top = max(0, place - 1)
                return
            if point is group.points[-1]:
                group.top = place
                return
            next_seconds = seconds * (group.points[place + 1].size / point.size) ** _CAUTIOUS_EXPONENT
            affordable = share if place < group.top else share / _CLIMBS_A_SHARE
            if next_seconds > min(affordable, deadline - self.spent):
                group.top = max(place, group.top - 1)
                return

    def _measure(self, point: Point, variant: Variant, repeat: int, deadline: float) -> float | None:
        """Make one run, or one small bisection. Returns the seconds of its runs, or None if it did not end well."""
        job = self._plan.job
        repeats = min(_BISECTION_REPEATS, job.repeats) if variant.bisection else 1
        cell = Cell(
            job=job.model_copy(update={"repeats": repeats, "confirm": False}),
            point=point,
            variant=variant,
            first_repeat=repeat * repeats,
        )
        work = Bisection(cell, RaceRuns(), lambda _: None) if variant.bisection else FixedWork(cell, RaceRuns())
        scale = (job.repeats / repeats) ** _GROWTH_WITH_REPEATS if variant.bisection else 1
        seconds = 0.0
        while series := work.current:
            [run] = series.take(1)
            allowed = min(max(_LEAST_SECONDS, deadline - self.spent), job.max_seconds or math.inf)
            row = run.columns() | self._timed(run.spec()._replace(max_seconds=allowed), cell)
            if row["status"] == "failed":
                self.errors.append(f"{variant.label} on {point.label} {point.size}: {row['error'].strip()}")
                return None
            self._model.add(row | {"seconds": scale * row["seconds"], "evaluations": scale * row["evaluations"]})
            seconds += row["wall_seconds"]
            series.accept(run, row)
            work.advance()
            was_cut_short = row["status"] == "time_limit" and allowed != job.max_seconds
            if was_cut_short or (work.current and self.spent > deadline):
                return None
        return seconds

    def _timed(self, spec: RunSpec, cell: Cell) -> Row:
        started = time.monotonic()
        row = self._run(spec)
        elapsed = time.monotonic() - started
        # On a user's problem a long wait may be for the objective, so only a variant's first run is excused.
        may_compile = cell.point.family is not None or cell.variant.key not in self._started
        self._started.add(cell.variant.key)
        in_the_run = elapsed if row["status"] == "failed" else row["wall_seconds"]
        self.spent += in_the_run if may_compile and elapsed - in_the_run > _COMPILING_SECONDS else elapsed
        self.runs += 1
        return row
