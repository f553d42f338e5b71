"""gomea-bench catalogue build, and gomea-bench catalogue export"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from gomea_bench import terminal
from gomea_bench.errors import InputError

if TYPE_CHECKING:
    from gomea_bench import Problem
    from gomea_bench.engine.jit import Array

catalogue_app = terminal.new_app(no_args_is_help=True, help="Build or export the generated instances.")
Names = Annotated[list[str] | None, Argument(help="Generated problems. [default: all five]")]
Sizes = Annotated[list[int] | None, Option("--size", help="May be repeated. [default: the paper's sizes]")]
Count = Annotated[int, Option(min=1, help="Instances a size.")]


# A best-known front is that of all these runs together.
_SEARCHES = (("auto", 4, 300_000), ("nsga2", 1, 10**6), ("mo-gomea", 1, 3 * 10**6), ("gsemo", 1, 3 * 10**6))


def _front_of(problem: "Problem") -> tuple["Array", str]:
    import numpy as np

    from gomea_bench import optimize
    from gomea_bench.problems.fronts.solvers import exact_front

    if (exact := exact_front(problem)) is not None:
        return exact, "proven"
    runs = [(preset, seed, limit) for preset, count, limit in _SEARCHES for seed in range(count)]
    found = [optimize(problem, preset, seed=10**6 + seed, max_evaluations=limit) for preset, seed, limit in runs]
    return np.vstack([result.codes for result in found]), "best-known"


def _build_fronts(name: str, size: int, instances: int, folder: Path, rebuild: bool) -> int:
    """Returns how many are proven."""
    from gomea_bench.problems.families import find_family
    from gomea_bench.problems.fronts import known

    make = find_family(name)[1].several
    assert make is not None
    for instance in range(instances):
        if rebuild or (size, instance) not in known.read_manifest(folder, name):
            problem = replace(make(name, size, instance), instance=str(instance))
            known.save(folder, problem, *_front_of(problem))
    return sum(known.read_manifest(folder, name)[size, i].status == "proven" for i in range(instances))


def _generated(names: list[str] | None, sizes: list[int] | None, fronts: bool = False) -> list[tuple[str, int]]:
    from gomea_bench.problems import named
    from gomea_bench.problems.catalogue.generators import GENERATORS

    points = []
    for name, family in map(named.find_family, names or GENERATORS):
        if fronts and family.several and family.has_instances:
            sizes = sizes or [named.check_size(name, None)]
        elif name not in GENERATORS:
            raise InputError(
                f"{name} is given by a formula, or has no file format; choose from {', '.join(GENERATORS)}"
            )
        points += [(name, named.check_size(name, size)) for size in sizes or family.paper_sizes]
    return points


@catalogue_app.command()
def build(
    names: Names = None,
    sizes: Sizes = None,
    instances: Count = 50,
    folder: Annotated[Path | None, Option(help="Where the manifests go. [default: your own catalogue]")] = None,
    rebuild: Annotated[bool, Option("--rebuild", help="Solve the instances that are there again.")] = False,
) -> None:
    """Generate and solve instances. Can be interrupted and resumed."""
    from gomea_bench.problems import catalogue
    from gomea_bench.problems.catalogue.generators import GENERATORS

    folder = folder or catalogue.user_folder()
    for name, size in _generated(names, sizes, fronts=True):
        try:
            if name in GENERATORS:
                proven = sum(e.status == "proven" for e in catalogue.build(name, size, instances, folder, rebuild))
            else:
                proven = _build_fronts(name, size, instances, folder, rebuild)
        except ModuleNotFoundError as error:
            raise InputError(
                f"solving {name} needs the package {error.name}; install gomea-bench with its extra 'catalogue'"
            ) from None
        print(f"{name} {size}: {instances} instances, {proven} proven, in {folder}", flush=True)


@catalogue_app.command()
def export(
    names: Names = None,
    sizes: Sizes = None,
    instances: Count = 50,
    out: Annotated[Path, Option(help="The folder to write to.")] = Path("instances"),
) -> None:
    """Write instances in the standard formats, with their optima."""
    from gomea_bench.problems import named
    from gomea_bench.problems.catalogue import writers

    for name, size in _generated(names, sizes):
        for instance in range(instances):
            writers.export(named.problem(name, size, instance), out / name)
        print(f"{name} {size}: {instances} instances in {out / name}")
