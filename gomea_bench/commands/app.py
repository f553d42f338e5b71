"""gomea-bench sweep | status | report | replay | solve | ask | tell | list | archive | catalogue"""

from rich.table import Table

from gomea_bench import terminal
from gomea_bench.commands.archive import archive
from gomea_bench.commands.campaign import ask, tell
from gomea_bench.commands.catalogue import catalogue_app
from gomea_bench.commands.replay import replay
from gomea_bench.commands.report import report
from gomea_bench.commands.solve import solve
from gomea_bench.commands.status import status
from gomea_bench.commands.sweep import sweep
from gomea_bench.methods import METHODS, PRESETS

app = terminal.new_app(no_args_is_help=True, help="Benchmark linkage-learning evolutionary algorithms.")
for command in (sweep, status, report, replay, solve, ask, tell, archive):
    app.command()(command)
app.add_typer(catalogue_app, name="catalogue")


@app.command("list")
def list_all() -> None:
    """Show the problems, presets, shipped jobs and archives."""
    from gomea_bench.experiment.job import shipped_jobs
    from gomea_bench.problems import catalogue, families
    from gomea_bench.problems.fronts import known
    from gomea_bench.results.archives import shipped_archives
    from gomea_bench.results.reading import load_results

    tables = [Table(kind, "", box=None) for kind in ("Problems", "Presets", "Jobs", "Archives")]
    problems, presets, jobs, archives = tables
    for name, family in families.FAMILIES.items():
        entries = known.entries(name) if family.several else catalogue.entries(name)
        stored = ", ".join(map(str, sorted({size for size, _ in entries})))
        problems.add_row(name, f"{family.summary}; {family.rule}" + f"; catalogue: {stored}" * bool(stored))
    for pattern, summary in families.PATTERNS.items():
        problems.add_row(pattern, summary)
    problems.add_row(", ".join(families.SUITES), "whole suites, in a job")
    for name, settings in PRESETS.items():
        values = [f"{key}={str(value).lower()}" for key, value in settings.columns().items() if value is not None]
        lacks = [
            what for what, has in METHODS[settings.method].supports().items() if not has and "objective" not in what
        ]
        counts = [what for what, has in METHODS[settings.method].supports().items() if has and "objective" in what]
        notes = ["needs a population"] * (settings.scheme == "single") + [f"no {', '.join(lacks)}"] * bool(lacks)
        presets.add_row(name, "; ".join([" ".join(values), " or ".join(counts), *notes]))
    for name, path in shipped_jobs().items():
        jobs.add_row(name, path.read_text(encoding="utf-8").splitlines()[0].lstrip("# "))
    for name, folder in shipped_archives().items():
        runs = load_results(folder, ["problem", "algorithm"])
        algorithms = ", ".join(sorted(runs.algorithm.unique()))
        archives.add_row(name, f"{len(runs):,} runs on {runs.problem.nunique()} problems, for --with: {algorithms}")
    for table in tables:
        terminal.console().print(table, "")


def main() -> None:
    terminal.run_app(app)
