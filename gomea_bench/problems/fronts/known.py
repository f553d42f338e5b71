"""The known fronts of generated instances. A manifest holds solutions, so each point is checked as it is loaded."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError
from gomea_bench.paths import shipped
from gomea_bench.problems.catalogue.manifests import user_folder, write_rows
from gomea_bench.problems.fronts.solvers import exact_front
from gomea_bench.problems.problem import Problem
from gomea_bench.text import long_cells

ON_THE_SPOT = 16  # up to this size, a front is enumerated when it is needed


class Entry(NamedTuple):
    size: int
    instance: int
    checksum: str
    status: str
    solutions: str  # hexadecimal, first variable first


Manifest = dict[tuple[int, int], Entry]


@long_cells()
def read_manifest(folder: Path, name: str) -> Manifest:
    path, manifest = folder / f"{name}.csv", {}
    rows = list(csv.reader(path.read_text("utf-8-sig", "replace").splitlines())) if path.is_file() else []
    for line, row in enumerate(rows[1:], 2):
        try:
            size, instance, *rest = row
            manifest[int(size), int(instance)] = entry = Entry(int(size), int(instance), *rest)
            _solutions(entry)
        except (ValueError, TypeError):
            raise InputError(f"{path}, line {line}: damaged entry; delete it and build it again") from None
    return manifest


@cache
def entries(name: str) -> Manifest:
    return read_manifest(user_folder(), name) | read_manifest(shipped("problems_instances"), name)


def save(folder: Path, problem: Problem, solutions: Array, status: str) -> None:
    kept = solutions[undominated(problem, np.array([problem(x) for x in solutions]))]
    text = " ".join(row.tobytes().hex() for row in np.packbits(kept, axis=1))
    entry = Entry(problem.size, int(problem.instance), problem.objective.checksum, status, text)
    manifest = read_manifest(folder, problem.name) | {entry[:2]: entry}
    write_rows(folder / f"{problem.name}.csv", [Entry._fields, *sorted(manifest.values())])
    entries.cache_clear()


def _solutions(entry: Entry) -> Array:
    packed = np.frombuffer(bytes.fromhex(entry.solutions), np.uint8).reshape(-1, -(-entry.size // 8))
    return np.unpackbits(packed, axis=1, count=entry.size)


def undominated(problem: Problem, points: Array) -> Array:
    """Their places, once each, in the order of a result's front."""
    import moocore

    places = np.flatnonzero(moocore.is_nondominated(points * problem.signs, maximise=True))
    return places[np.lexsort((-points[places] * problem.signs).T[::-1])]


def with_front(problem: Problem, points: Array, status: str) -> Problem:
    return replace(problem, front=points[undominated(problem, points)] + 0.0, optimum_status=status)


def with_known_front(problem: Problem) -> Problem:
    if entry := entries(problem.name).get((problem.size, int(problem.instance))):
        if entry.checksum != problem.objective.checksum:
            raise InputError(
                f"{problem.name} {entry.size}, instance {entry.instance}, does not match its checksum; run "
                f"`gomea-bench catalogue build {problem.name} --size {entry.size} --rebuild`"
            )
        solutions, status = _solutions(entry), entry.status
    elif problem.size > ON_THE_SPOT or (exact := exact_front(problem)) is None:
        return problem
    else:
        solutions, status = exact, "proven"
    return with_front(problem, np.array([problem(x) for x in solutions]), status)
