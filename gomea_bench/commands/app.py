"""gomea-bench sweep | report | solve | ask | tell | list | archive | catalogue"""

from pathlib import Path
from typing import Annotated

from rich.table import Table
from typer import Argument, Option

from gomea_bench import terminal
from gomea_bench.commands.archive import archive
from gomea_bench.commands.campaign import ask, tell
from gomea_bench.commands.report import report
from gomea_bench.commands.solve import solve
from gomea_bench.commands.sweep import sweep
from gomea_bench.errors import InputError
from gomea_bench.methods import METHODS, PRESETS

app = terminal.new_app(no_args_is_help=True, help="Benchmark linkage-learning evolutionary algorithms.")
for command in (sweep, report, solve, ask, tell, archive):
    app.command()(command)
catalogue_app = terminal.new_app(no_args_is_help=True, help="Build or export the generated instances.")
app.add_typer(catalogue_app, name="catalogue")

Names = Annotated[list[str] | None, Argument(help="Generated problems. [default: all five]")]
Sizes = Annotated[list[int] | None, Option("--size", help="May be repeated. [default: the paper's sizes]")]
Count = Annotated[int, Option(min=1, help="Instances a size.")]


@app.command("list")
def list_all() -> None:
    """Show the problems, presets, shipped jobs and archives."""
    from gomea_bench.experiment.job import shipped_jobs
    from gomea_bench.problems import catalogue, families
    from gomea_bench.results.archives import shipped_archives
    from gomea_bench.results.reading import load_results

    tables = [Table(kind, "", box=None) for kind in ("Problems", "Presets", "Jobs", "Archives")]
    problems, presets, jobs, archives = tables
    for name, family in families.FAMILIES.items():
        stored = ", ".join(map(str, sorted({size for size, _ in catalogue.entries(name)})))
        problems.add_row(name, f"{family.summary}; {family.rule}" + f"; catalogue: {stored}" * bool(stored))
    for pattern, summary in families.PATTERNS.items():
        problems.add_row(pattern, summary)
    problems.add_row(", ".join(families.SUITES), "whole suites, in a job")
    for name, settings in PRESETS.items():
        values = [f"{key}={str(value).lower()}" for key, value in settings.columns().items() if value is not None]
        lacks = [what for what, has in METHODS[settings.method].supports().items() if not has]
        notes = ["needs a population"] * (settings.scheme == "single") + [f"no {', '.join(lacks)}"] * bool(lacks)
        presets.add_row(name, "; ".join([" ".join(values), *notes]))
    for name, path in shipped_jobs().items():
        jobs.add_row(name, path.read_text(encoding="utf-8").splitlines()[0].lstrip("# "))
    for name, folder in shipped_archives().items():
        runs = load_results(folder, ["problem", "algorithm"])
        algorithms = ", ".join(sorted(runs.algorithm.unique()))
        archives.add_row(name, f"{len(runs):,} runs on {runs.problem.nunique()} problems, for --with: {algorithms}")
    for table in tables:
        terminal.console().print(table, "")


def _generated(names: list[str] | None, sizes: list[int] | None) -> list[tuple[str, int]]:
    from gomea_bench.problems import named
    from gomea_bench.problems.catalogue.generators import GENERATORS

    points = []
    for name, family in map(named.find_family, names or GENERATORS):
        if name not in GENERATORS:
            raise InputError(f"{name} is given by a formula; only {', '.join(GENERATORS)} have instances")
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

    folder = folder or catalogue.user_folder()
    for name, size in _generated(names, sizes):
        try:
            proven = sum(e.status == "proven" for e in catalogue.build(name, size, instances, folder, rebuild))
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


def main() -> None:
    terminal.run_app(app)
