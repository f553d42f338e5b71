"""From a job to its cells, and from a cell to its runs."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any

from gomea_bench.api.request import check_limits, check_suits, evaluation_mode
from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.evaluation.spec import RunSpec
from gomea_bench.experiment.code_checksums import CodeChecksums
from gomea_bench.experiment.identity import digest, seed_from
from gomea_bench.experiment.job import AlgorithmTable, Job, ProblemTable, read_job
from gomea_bench.experiment.points import Point, label_of, members_of, points_of
from gomea_bench.experiment.variants import Variant, variants_of
from gomea_bench.methods import METHODS, revision
from gomea_bench.methods.settings import Settings
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.user.code import UserCode, names_code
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


@dataclass(frozen=True, eq=False)
class Cell:
    """One algorithm on one problem at one size. If the population is searched for, one bisection of that."""

    job: Job
    point: Point
    variant: Variant
    overlaps: bool = False  # whether another cell of the job may have some of the same runs
    bisection: int | None = None  # which of the independent bisections, from 0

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
        seed = seed_from(self.key, problem.checksum, repeat)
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
        }


def run_id(trial_id: str, limits: Limits) -> str:
    return digest(trial_id, limits)


@dataclass(frozen=True)
class Plan:
    job: Job
    points: list[Point]
    variants: list[Variant]
    code_checksums: CodeChecksums

    def warnings(self) -> list[str]:
        codes = [code for variant in self.variants for code in variant.settings.user_code]
        found = [text for code in codes if isinstance(code, UserCode) for text in code.warnings]
        found += self.code_checksums.notes
        if self.job.bisections > 1 and not any(variant.bisection for variant in self.variants):
            found.append(f'bisections = {self.job.bisections} does nothing: no algorithm has population = "bisection"')
        return list(dict.fromkeys([*found, *(text for point in self.points for text in point.warnings)]))

    def cells(self) -> list[Cell]:
        """The largest problems first, so that no long run is left for the end."""
        points = sorted(self.points, key=lambda point: -point.size)
        overlaps = {point: any(point.may_overlap(other) for other in points) for point in points}
        return [
            Cell(self.job, point, variant, overlaps=overlaps[point], bisection=bisection)
            for point in points
            for variant in self.variants
            for bisection in (range(self.job.bisections) if variant.bisection else [None])
        ]


def make_plan(path: Path, cuts: Cuts, given: Job | None = None, folder: Path | None = None) -> Plan:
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
        points = _points(job, path, cuts)
        variants = _variants(job, path, cuts.algorithms)
    _check_together(job, path, points, variants)
    return Plan(job, points, variants, code_checksums)


def _points(job: Job, path: Path, cuts: Cuts) -> list[Point]:
    def keep(sizes: list[int]) -> list[int]:
        kept = sorted({size for size in sizes if size <= (cuts.max_size or size)})
        return kept[-1:] if job.largest_only else kept

    tables, names, points = list[tuple[int, ProblemTable]](), list[list[str]](), dict[tuple[str, str], Point]()
    for number, entry in enumerate(job.problems, 1):
        with _at(path, "problems", number):
            for table in members_of(entry):
                tables.append((number, table))
                names.append([entry.name or "", label_of(table)])
    for (number, table), is_wanted in zip(tables, _chosen("problem", cuts.problems, names), strict=True):
        with _at(path, "problems", number):
            for point in points_of(table, path.parent, keep) if is_wanted else ():
                if not point.has_targets and job.max_evaluations is None and job.max_seconds is None:
                    raise InputError(
                        f"{point.label} is noisy, so no value ends a run; give the job max_evaluations or max_seconds"
                        if table.noisy
                        else f"{point.label} has no known front; give the job max_evaluations or max_seconds"
                        if point.for_repeat(0).minimized
                        else f"{point.label} has no known optimum, so its runs would never end; "
                        "give it a target, or the job max_evaluations or max_seconds"
                    )
                points.setdefault((point.label, point.instance_set), point)
    if not points:
        raise InputError(f"{path}: no problem has a size up to {cuts.max_size}; raise --max-size")
    return list(points.values())


def _check_together(job: Job, path: Path, points: list[Point], variants: list[Variant]) -> None:
    # Which problems suit a variant depends only on its method, and on whether it needs the true structure.
    kinds = {(each.settings.method, each.settings.uses_structure): each.settings for each in variants}
    for point in points:
        try:
            for settings in kinds.values():
                check_suits(point.for_repeat(0), settings)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if not point.has_targets and any(variant.bisection for variant in variants):
            raise InputError(f"{path}: bisection needs to know when {point.label} is solved; give it a target")
    cells_per_point = sum(job.bisections if variant.bisection else 1 for variant in variants)
    if (total := len(points) * cells_per_point * job.repeats) > MAX_RUNS:
        fewer = "repeats or bisections," if cells_per_point > len(variants) else "repeats"
        raise InputError(f"{path} has {total:,} runs, and the limit is {MAX_RUNS:,}; use fewer {fewer} or split it")


def _variants(job: Job, path: Path, picks: Sequence[str]) -> list[Variant]:
    """A pick is a pattern for the job's algorithms, or a user's own function."""
    picks = [part.strip() for each in picks for part in each.split(",")]
    own, patterns = [pick for pick in picks if names_code(pick)], [pick for pick in picks if not names_code(pick)]
    unique: dict[str, Variant] = {}
    for number, algorithm in enumerate(job.algorithms if patterns or not own else (), 1):
        with _at(path, "algorithms", number):
            for variant in variants_of(algorithm, path.parent, job.cache):
                unique.setdefault(variant.key, variant)
    variants = _told_apart(list(unique.values()))
    wanted = _chosen("algorithm", patterns, [[v.label, v.preset or v.label.split()[0]] for v in variants])
    variants = [variant for variant, keep in zip(variants, wanted, strict=True) if keep]
    variants += [variant for pick in own for variant in variants_of(AlgorithmTable(function=pick), Path(), job.cache)]
    return _told_apart(list({variant.key: variant for variant in variants}.values()))


@contextlib.contextmanager
def _at(path: Path, table: str, number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: [[{table}]] number {number}: {error}") from None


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
    }
    return job.model_copy(update={key: value for key, value in changes.items() if value})


def _chosen(kind: str, patterns: Sequence[str], names: list[list[str]]) -> list[bool]:
    """Which items go by a name that one of the patterns matches."""
    chosen = [not patterns] * len(names)
    for pattern in (part.strip().lower() for each in patterns for part in each.split(",")):
        hits = [any(pattern == n.lower() or fnmatchcase(n.lower(), pattern) for n in own) for own in names]
        if not any(hits):
            raise InputError(f"--{kind}: {unknown(kind, pattern, dict.fromkeys(own[-1] for own in names))}")
        chosen = [a or b for a, b in zip(chosen, hits, strict=True)]
    return chosen


def _told_apart(variants: list[Variant]) -> list[Variant]:
    """Labels leave the population out, unless it is all that tells two variants apart."""
    counts = Counter(variant.label for variant in variants)
    variants = [
        replace(v, label=f"{v.label} population={v.settings.population or 'bisection'}")
        if counts[v.label] > 1 and (v.settings.population or v.bisection)
        else v
        for v in variants
    ]
    for label, count in Counter(variant.label for variant in variants).items():
        if count > 1:
            raise InputError(f"{count} different algorithms are called {label!r}; give each its own name")
    return variants
