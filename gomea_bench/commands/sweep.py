"""gomea-bench sweep JOB"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from gomea_bench import terminal
from gomea_bench.commands.report import Alpha, Archives, EverySize
from gomea_bench.commands.report import report as write_report


def sweep(
    job: Annotated[str, Argument(help="A TOML file, or the name of a shipped job.")],
    out: Annotated[
        str | None, Option(metavar="DIR", help="The result folder, or an s3:// or gs:// URL. [default: results/JOB]")
    ] = None,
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
    redo: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Run this algorithm or problem again; its old runs no longer count."),
    ] = None,
    race: Annotated[bool, Option("--race", help="Drop losing variants round by round, from small sizes up.")] = False,
    keep: Annotated[
        list[str] | None, Option(metavar="NAME", help="Never drop these from a race; commas and * work.")
    ] = None,
    estimate: Annotated[
        bool, Option("--estimate", help="Predict core-hours, memory and wall time, and store nothing.")
    ] = False,
) -> None:
    """Run what is missing of a job, on a private Ray or a cluster."""
    from gomea_bench.experiment.driver import run_sweep
    from gomea_bench.experiment.dry_run import describe
    from gomea_bench.experiment.job import find_job
    from gomea_bench.experiment.plan import Cuts, make_plan
    from gomea_bench.experiment.redoing import set_aside
    from gomea_bench.results.folders import locate
    from gomea_bench.run import check_report_options

    check_report_options(archives or (), alpha)
    path = find_job(job)
    folder = locate(out or Path("results") / path.stem)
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
        race=race,
        race_keep=keep or (),
    )
    plan = make_plan(path, cuts, folder=folder)
    console = terminal.console(stderr=True)
    set_aside(plan, redo or (), folder, console.print, pretend=dry_run or estimate)
    if estimate:
        from gomea_bench.experiment.estimating.summary import print_estimate

        print_estimate(plan, folder, terminal.console(), cores=workers)
        return
    if dry_run:
        describe(plan, folder, terminal.console())
        return
    try:
        failed = run_sweep(plan, folder, console, address, workers, retry_failed)
    except KeyboardInterrupt:
        command = "the same command without --redo" if redo else "the same command"
        console.print(f"Interrupted. The finished runs are saved in {folder}; run {command} to resume.")
        raise Exit(terminal.INTERRUPTED) from None
    if report:
        write_report([str(folder)], archives=archives, alpha=alpha, every_size=every_size)
    if failed:
        console.print(f"{failed:,} runs failed; the column 'error' has the causes. --retry-failed redoes them.")
        raise Exit(1)
