"""From a job to its cells, and from a cell to its runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from gomea_bench.api.request import check_limits, check_suits, evaluation_mode
from gomea_bench.errors import InputError, whole_number
from gomea_bench.evaluation.spec import RunSpec
from gomea_bench.experiment.code_checksums import CodeChecksums
from gomea_bench.experiment.contents import job_points, job_variants, matching_variants
from gomea_bench.experiment.identity import digest, seed_from
from gomea_bench.experiment.job import Job, read_job
from gomea_bench.experiment.points import Point
from gomea_bench.experiment.variants import Variant
from gomea_bench.methods import METHODS, revision
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.user.code import UserCode
from gomea_bench.results.folders import Location
from gomea_bench.results.schema import FORMAT_VERSION, Limits, Row

MAX_RUNS = 10_000_000


@dataclass(frozen=True)
class Cuts:
    """The flags that change a job without editing it."""

    repeats: int | None = None
    largest_only: bool = False
    max_size: int | None = None
    max_evaluations: float | None = None
    max_seconds: float | None = None
    problems: Sequence[str] = ()
    algorithms: Sequence[str] = ()
    confirm: bool = False
    bisections: int | None = None
    diagnostics: bool = False
    race: bool = False
    race_keep: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Cell:
    """One algorithm on one problem at one size. If the population is searched for, one bisection of that."""

    job: Job
    point: Point
    variant: Variant
    overlaps: bool = False  # whether another cell of the job may have some of the same runs
    bisection: int | None = None  # which of the independent bisections, from 0
    first_repeat: int = 0  # a race's rounds each take the next few repeats
    race_round: int | None = None  # the round of a race that it belongs to
    is_stopped_early: bool = False  # whether a race has put its own limit on evaluations in `job`
    seen_repeats: int = 0  # in a race's final: so many repeats chose the finalists, and now get fresh seeds

    @property
    def repeats(self) -> range:
        return range(self.first_repeat, self.first_repeat + self.job.repeats)

    @property
    def bisection_key(self) -> tuple[str | int, ...]:
        """What sets this bisection's seeds and id apart. The first adds nothing, so stored runs are reused."""
        return ("bisection", self.bisection) if self.bisection else ()

    @cached_property
    def diagnostics(self) -> bool:
        """Whether its runs record diagnostics: the job asks for them, and the algorithm has them."""
        return self.job.diagnostics and METHODS[self.variant.settings.method].has_diagnostics

    @property
    def limits(self) -> Limits:
        return Limits.of(self.job.max_evaluations, self.job.max_seconds)

    def columns(self) -> Row:
        return {
            "problem": self.point.label,
            "size": self.point.size,
            "algorithm": self.variant.label,
            "instance_set": self.point.instance_set,
            "variant": self.variant.key,
            "job_seed": self.job.seed,
            "bisection": self.bisection,
            "max_evaluations": self.job.max_evaluations,
            "max_seconds": self.job.max_seconds,
            "engine": revision(self.variant.settings.method),
            "format": FORMAT_VERSION,
        }


@dataclass(frozen=True, eq=False)
class Series:
    """A cell's repeats at one population size."""

    cell: Cell
    settings: Settings
    phase: str = "run"  # or bisection, or confirmation

    @cached_property
    def key(self) -> str:
        return digest(
            self.settings.content(), self.cell.job.seed, self.phase == "confirmation", *self.cell.bisection_key
        )

    def run(self, repeat: int) -> "PlannedRun":
        problem = self.cell.point.for_repeat(repeat)
        was_seen = repeat < self.cell.seen_repeats and self.phase != "confirmation"
        seed = seed_from(self.key, problem.checksum, repeat, *(["final"] if was_seen else []))
        mode = evaluation_mode(problem, self.settings, self.cell.job.evaluation)
        trial_id = digest(seed, problem.optimum, problem.minimize, self.phase, mode, revision(self.settings.method))
        return PlannedRun(self, repeat, problem, seed, mode, trial_id)


@dataclass(frozen=True, eq=False)
class PlannedRun:
    series: Series
    repeat: int
    problem: Problem
    seed: int
    evaluation: str
    trial_id: str  # all that the run's id depends on, but its limits

    def spec(self) -> RunSpec:
        """What a worker needs to make the run."""
        cell = self.series.cell
        return RunSpec(
            problem=self.problem,
            settings=self.series.settings,
            seed=self.seed,
            max_evaluations=cell.job.max_evaluations,
            max_seconds=cell.job.max_seconds,
            evaluation=self.evaluation,
            diagnostics=cell.diagnostics,
        )

    def columns(self) -> Row:
        cell, problem = self.series.cell, self.problem
        return {
            **cell.columns(),
            **self.series.settings.columns(),
            "run_id": run_id(self.trial_id, cell.limits),
            "instance": problem.instance,
            "repeat": self.repeat,
            "seed": self.seed,
            "target": problem.optimum,
            "target_status": problem.optimum_status,
            "minimize": problem.minimize,
            "directions": problem.direction if problem.minimized else None,
            "target_front": None if problem.front is None else list(problem.front),
            "scramble": problem.scramble is not None,
            "checksum": problem.checksum,
            "noisy": problem.noisy or None,
            "file_format": problem.format,
            "trial_id": self.trial_id,
            "phase": self.series.phase,
            "evaluation": self.evaluation,
            "preset": cell.variant.preset,
            "published_as": cell.variant.published_as,
            "race_round": cell.race_round,
        }


def run_id(trial_id: str, limits: Limits) -> str:
    return digest(trial_id, limits)


@dataclass(frozen=True)
class Plan:
    """A checked job.

    Attributes:
        job: The job, with the flags applied.
        points: Its problems at each size; for a race, only at the largest.
        variants: Its algorithms.
        code_checksums: By which the result folder knows the user's code.
        path: The job's file.
        cuts: The flags.
        smaller_points: For a race, the problems at their other sizes.
        kept: The variants that the user wants in a race's final.
        seen_repeats: For a race's final, how many repeats the rounds have used, by point and variant.
    """

    job: Job
    points: list[Point]
    variants: list[Variant]
    code_checksums: CodeChecksums
    path: Path = Path("job")
    cuts: Cuts = Cuts()
    smaller_points: Sequence[Point] = ()
    kept: Sequence[Variant] = ()
    seen_repeats: Mapping[tuple[Point, Variant], int] = field(default_factory=dict)

    def warnings(self) -> list[str]:
        codes = [code for variant in self.variants for code in variant.settings.user_code]
        found = [text for code in codes if isinstance(code, UserCode) for text in code.warnings]
        found += self.code_checksums.notes
        if self.job.bisections > 1 and not any(variant.bisection for variant in self.variants):
            found.append(f'bisections = {self.job.bisections} does nothing: no algorithm has population = "bisection"')
        if (self.job.race_keep or self.job.race_finalists) and not self.job.race:
            found.append("race_keep and race_finalists do nothing without race = true, or --race")
        return list(dict.fromkeys([*found, *(text for point in self.points for text in point.warnings)]))

    def cells(self) -> list[Cell]:
        """The largest problems first, so that no long run is left for the end."""
        points = sorted(self.points, key=lambda point: -point.size)
        overlaps = {point: any(point.may_overlap(other) for other in points) for point in points}
        return [
            Cell(
                self.job,
                point,
                variant,
                overlaps=overlaps[point],
                bisection=bisection,
                # A race's rounds use the seeds of the first bisection only.
                seen_repeats=0 if bisection else self.seen_repeats.get((point, variant), 0),
            )
            for point in points
            for variant in self.variants
            for bisection in (range(self.job.bisections) if variant.bisection else [None])
        ]


def make_plan(path: Path, cuts: Cuts, given: Job | None = None, folder: Location | None = None) -> Plan:
    """Check a job, and list its problems and algorithms.

    Args:
        path: The job's file. For a `given` job it only names it, and says where relative paths start.
        cuts: The flags that change the job.
        given: The job, if it is not to be read from `path`.
        folder: The result folder, whose stored runs decide by which checksum the user's code is known.
    """
    job = _cut(given or read_job(path), cuts)
    code_checksums = CodeChecksums(folder)
    with code_checksums.applied():
        points = job_points(job, path, cuts.problems, cuts.max_size)
        variants = job_variants(job, path, cuts.algorithms)
    _check_together(job, path, points, variants)
    if not job.race:
        return Plan(job, points, variants, code_checksums, path, cuts)
    largest = {point.label: point.size for point in sorted(points, key=lambda point: point.size)}
    return Plan(
        job=job,
        points=[point for point in points if point.size == largest[point.label]],
        variants=variants,
        code_checksums=code_checksums,
        path=path,
        cuts=cuts,
        smaller_points=[point for point in points if point.size < largest[point.label]],
        kept=matching_variants(variants, job.race_keep, "race_keep") if job.race_keep else [],
    )


def _check_together(job: Job, path: Path, points: list[Point], variants: list[Variant]) -> None:
    # Which problems suit a variant depends only on its method, and on whether it needs the true structure.
    kinds = {(each.settings.method, each.settings.uses_structure): each.settings for each in variants}
    for point in points:
        try:
            for settings in kinds.values():
                check_suits(point.for_repeat(0), settings)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if job.race and point.for_repeat(0).minimized:
            raise InputError(f"{path}: a race needs one objective, and {point.label} has several; remove race or it")
        if not point.has_targets and any(variant.bisection for variant in variants):
            raise InputError(f"{path}: bisection needs to know when {point.label} is solved; give it a target")
    cells_per_point = sum(job.bisections if variant.bisection else 1 for variant in variants)
    if (total := len(points) * cells_per_point * job.repeats) > MAX_RUNS:
        fewer = "repeats or bisections," if cells_per_point > len(variants) else "repeats"
        raise InputError(f"{path} has {total:,} runs, and the limit is {MAX_RUNS:,}; use fewer {fewer} or split it")


def _cut(job: Job, cuts: Cuts) -> Job:
    max_evaluations, max_seconds = check_limits(cuts.max_evaluations, cuts.max_seconds)
    changes: dict[str, Any] = {
        "repeats": None if cuts.repeats is None else whole_number("--repeats", cuts.repeats, 1),
        "bisections": None if cuts.bisections is None else whole_number("--bisections", cuts.bisections, 1),
        "max_evaluations": max_evaluations,
        "max_seconds": max_seconds,
        "confirm": cuts.confirm,
        "diagnostics": cuts.diagnostics,
        "largest_only": cuts.largest_only,
        "race": cuts.race,
        "race_keep": [*job.race_keep, *cuts.race_keep],
    }
    return job.model_copy(update={key: value for key, value in changes.items() if value})
