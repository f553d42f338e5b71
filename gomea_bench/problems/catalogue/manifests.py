"""The catalogue's manifests: for each generated instance its seed, checksum, optimum and witness."""

import csv
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import platformdirs

from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError
from gomea_bench.paths import shipped
from gomea_bench.problems.catalogue.generators import GENERATORS
from gomea_bench.problems.catalogue.solvers import solve
from gomea_bench.problems.objectives import Builtin
from gomea_bench.problems.problem import Problem

INSTANCES = 50
# Instance i has the seeds from i · _ATTEMPTS on, and takes the first that the solver accepts.
_ATTEMPTS = 1000


class Entry(NamedTuple):
    size: int
    instance: int
    seed: int
    checksum: str
    optimum: float
    status: str
    method: str
    witness: str  # hexadecimal, first variable first

    def solution(self) -> Array:
        return np.unpackbits(np.frombuffer(bytes.fromhex(self.witness), np.uint8))[: self.size]


Manifest = dict[tuple[int, int], Entry]


def user_folder() -> Path:
    """Where `gomea-bench catalogue build` adds to the shipped catalogue."""
    return Path(os.environ.get("GOMEA_BENCH_CATALOGUE") or platformdirs.user_data_dir("gomea_bench"))


def read_manifest(folder: Path, name: str) -> Manifest:
    path, manifest = folder / f"{name}.csv", {}
    if not path.is_file():
        return {}
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        for line, row in enumerate(list(csv.reader(file))[1:], 2):
            try:
                entry = Entry(*(kind(text) for kind, text in zip(_KINDS, row, strict=True)))
            except ValueError:
                raise InputError(f"{path}, line {line}: damaged entry; delete it and build it again") from None
            manifest[entry.size, entry.instance] = entry
    return manifest


_KINDS = tuple(Entry.__annotations__.values())


def write_rows(path: Path, rows: list[tuple]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.stem}.{os.getpid()}")
    with draft.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    draft.replace(path)


def write_manifest(folder: Path, name: str, manifest: Manifest) -> None:
    write_rows(folder / f"{name}.csv", [Entry._fields, *sorted(manifest.values())])
    entries.cache_clear()


@cache
def entries(name: str) -> Manifest:
    return read_manifest(user_folder(), name) | read_manifest(shipped("problems_instances"), name)


def make_entry(name: str, size: int, instance: int) -> Entry:
    for seed in range(instance * _ATTEMPTS, (instance + 1) * _ATTEMPTS):
        objective = GENERATORS[name](size, seed)
        if (solution := solve(objective)) is not None:
            optimum = Problem(name, objective)(solution.witness)
            witness = np.packbits(solution.witness).tobytes().hex()
            return Entry(size, instance, seed, objective.checksum, optimum, *solution[1:], witness)
    raise InputError(f"no solvable {name} instance of size {size} in {_ATTEMPTS} draws; try a larger size")


def build(name: str, size: int, count: int, folder: Path, rebuild: bool = False) -> Iterator[Entry]:
    """Add the missing ones of the first `count` instances, saving each as it is solved."""
    manifest = read_manifest(folder, name)
    for instance in range(count):
        if rebuild or (size, instance) not in manifest:
            manifest[size, instance] = make_entry(name, size, instance)
            write_manifest(folder, name, manifest)
        yield manifest[size, instance]


def regenerate(name: str, entry: Entry) -> Builtin:
    objective = GENERATORS[name](entry.size, entry.seed)
    if objective.checksum != entry.checksum:
        raise InputError(
            f"{name} {entry.size}, instance {entry.instance}, does not match its checksum; run "
            f"`gomea-bench catalogue build {name} --size {entry.size} --rebuild`"
        )
    return objective
