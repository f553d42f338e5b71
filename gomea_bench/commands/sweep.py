"""gomea-bench sweep JOB"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from gomea_bench import terminal
from gomea_bench.commands.report import Alpha, Archives, EverySize
from gomea_bench.commands.report import report as write_report


def sweep(
    job: Annotated[str, Argument(help="A TOML file, or the name of a shipped job.")],
    out: Annotated[Path | None, Option(help="The result folder. [default: results/JOB]")] = None,
    address: Annotated[str | None, Option(envvar="RAY_ADDRESS", help="Join this Ray cluster.")] = None,
    workers: Annotated[int | None, Option(min=1, help="Runs at a time. [default: one a CPU]")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Print what would run, and what is done.")] = False,
    repeats: Annotated[int | None, Option(help="Instead of the job's.")] = None,
    largest_only: Annotated[bool, Option("--largest-only", help="Only each problem's largest size.")] = False,
    max_size: Annotated[int | None, Option(min=1, help="Leave out larger sizes.")] = None,
    max_evaluations: Annotated[float | None, Option(help="Limit a run, instead of the job's.")] = None,
    max_seconds: Annotated[float | None, Option(help="Limit a run, instead of the job's.")] = None,
    problem: Annotated[
        list[str] | None, Option("--problem", "--problems", help="Only these; commas and * work.")
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        Option("--algorithm", "--algorithms", help="Only these; commas and * work. Or your own, as FILE.py:FUNCTION."),
    ] = None,
    confirm: Annotated[bool, Option("--confirm", help="Rerun each chosen population with fresh seeds.")] = False,
    retry_failed: Annotated[bool, Option("--retry-failed", help="Redo the runs stored as failed.")] = False,
    report: Annotated[bool, Option(help="Print the medians and write the report at the end.")] = True,
    archives: Archives = None,
    bisections: Annotated[int | None, Option(help="Independent bisections a cell, instead of the job's.")] = None,
    alpha: Alpha = None,
    every_size: EverySize = False,
    diagnostics: Annotated[
        bool, Option("--diagnostics", help="Record linkage quality, diversity and where evaluations go.")
    ] = False,
) -> None:
    """Run what is missing of a job, on a private Ray or a cluster."""
    from gomea_bench.experiment.driver import run_sweep
    from gomea_bench.experiment.dry_run import describe
    from gomea_bench.experiment.job import find_job
    from gomea_bench.experiment.plan import Cuts, make_plan
    from gomea_bench.results.folders import local_folder
    from gomea_bench.run import check_report_options

    check_report_options(archives or (), alpha)
    path = find_job(job)
    folder = local_folder(out or Path("results") / path.stem)
    cuts = Cuts(
        repeats=repeats,
        bisections=bisections,
        largest_only=largest_only,
        max_size=max_size,
        max_evaluations=max_evaluations,
        max_seconds=max_seconds,
        problems=problem or (),
        algorithms=algorithm or (),
        confirm=confirm,
        diagnostics=diagnostics,
    )
    plan = make_plan(path, cuts, folder=folder)
    console = terminal.console(stderr=True)
    if dry_run:
        describe(plan, folder, terminal.console())
        return
    try:
        failed = run_sweep(plan, folder, console, address, workers, retry_failed)
    except KeyboardInterrupt:
        console.print(f"Interrupted. The finished runs are saved in {folder}; run the same command to resume.")
        raise Exit(terminal.INTERRUPTED) from None
    if report:
        write_report([folder], archives=archives, alpha=alpha, every_size=every_size)
    if failed:
        console.print(f"{failed:,} runs failed; the column 'error' has the causes. --retry-failed redoes them.")
        raise Exit(1)
