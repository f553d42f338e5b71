"""The problems and algorithms of a whole job, less those that the flags leave out."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from gomea_bench.errors import InputError, unknown
from gomea_bench.experiment.job import AlgorithmTable, Job, ProblemTable
from gomea_bench.experiment.points import Point, label_of, members_of, points_of
from gomea_bench.experiment.variants import Variant, variants_of
from gomea_bench.problems.user.code import names_code


def job_points(job: Job, path: Path, picks: Sequence[str], max_size: int | None) -> list[Point]:
    """The job's problems that match one of `picks`, at its sizes. A race needs its smaller sizes too."""

    def keep(sizes: list[int]) -> list[int]:
        kept = sorted({size for size in sizes if size <= (max_size or size)})
        return kept[-1:] if job.largest_only and not job.race else kept

    tables, names, points = list[tuple[int, ProblemTable]](), list[list[str]](), dict[tuple[str, str], Point]()
    for number, entry in enumerate(job.problems, 1):
        with _at(path, "problems", number):
            for table in members_of(entry):
                tables.append((number, table))
                names.append([entry.name or "", label_of(table)])
    for (number, table), is_wanted in zip(tables, _chosen("problem", picks, names, "--problem"), strict=True):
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
        raise InputError(f"{path}: no problem has a size up to {max_size}; raise --max-size")
    return list(points.values())


def job_variants(job: Job, path: Path, picks: Sequence[str]) -> list[Variant]:
    """A pick is a pattern for the job's algorithms, or a user's own function."""
    picks = [part.strip() for each in picks for part in each.split(",")]
    own, patterns = [pick for pick in picks if names_code(pick)], [pick for pick in picks if not names_code(pick)]
    unique: dict[str, Variant] = {}
    for number, algorithm in enumerate(job.algorithms if patterns or not own else (), 1):
        with _at(path, "algorithms", number):
            for variant in variants_of(algorithm, path.parent, job.cache):
                unique.setdefault(variant.key, variant)
    variants = _told_apart(list(unique.values()))
    variants = matching_variants(variants, patterns, "--algorithm")
    variants += [variant for pick in own for variant in variants_of(AlgorithmTable(function=pick), Path(), job.cache)]
    return _told_apart(list({variant.key: variant for variant in variants}.values()))


def matching_variants(variants: list[Variant], patterns: Sequence[str], source: str) -> list[Variant]:
    """Those whose label or preset matches a pattern; all, if there is none. `source` is the flag or key, for errors."""
    names = [[variant.label, variant.preset or variant.label.split()[0]] for variant in variants]
    wanted = _chosen("algorithm", patterns, names, source)
    return [variant for variant, is_wanted in zip(variants, wanted, strict=True) if is_wanted]


def _chosen(kind: str, patterns: Sequence[str], names: list[list[str]], source: str) -> list[bool]:
    """Which items go by a name that one of the patterns matches."""
    chosen = [not patterns] * len(names)
    for pattern in (part.strip().lower() for each in patterns for part in each.split(",")):
        hits = [any(pattern == n.lower() or fnmatchcase(n.lower(), pattern) for n in own) for own in names]
        if not any(hits):
            raise InputError(f"{source}: {unknown(kind, pattern, dict.fromkeys(own[-1] for own in names))}")
        chosen = [a or b for a, b in zip(chosen, hits, strict=True)]
    return chosen


@contextlib.contextmanager
def _at(path: Path, table: str, number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: [[{table}]] number {number}: {error}") from None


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
