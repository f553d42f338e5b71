"""A sweep from Python."""

import inspect
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gomea_bench import terminal
from gomea_bench.errors import InputError, unknown, whole_number
from gomea_bench.experiment.cluster import users_ray
from gomea_bench.experiment.driver import run_sweep
from gomea_bench.experiment.dry_run import describe
from gomea_bench.experiment.estimating.cells import PILOT_SECONDS, estimate_cells
from gomea_bench.experiment.estimating.summary import print_estimate
from gomea_bench.experiment.job import Job, check_job, find_job, read_job
from gomea_bench.experiment.plan import Cuts, Plan, make_plan
from gomea_bench.experiment.redoing import set_aside
from gomea_bench.results import schema
from gomea_bench.results.archives import find_archive
from gomea_bench.results.folders import Folder, Location, locate
from gomea_bench.results.publishing import published_to
from gomea_bench.results.reading import in_order, load_bisections, load_results
from gomea_bench.results.records import MISSING, NO_POPULATION, load_records, members

Names = str | Sequence[str]


def run_job(
    job: Folder | Mapping[str, Any],
    out: Folder | None = None,
    *,
    address: str | None = None,
    workers: int | None = None,
    max_size: int | None = None,
    problem: Names = (),
    algorithm: Names = (),
    retry_failed: bool = False,
    dry_run: bool = False,
    report: bool | None = None,
    archives: Folder | Sequence[Folder] | None = (),
    alpha: float | None = None,
    every_size: bool = False,
    redo: Names = (),
    keep: Names = (),
    estimate: bool = False,
    **keys: Any,
) -> pd.DataFrame:
    """Run what is missing of a job. The keywords are the flags of `gomea-bench sweep`.

    A Ray that this process has started is used, and left running.

    Args:
        job: A path, a shipped job's name, or a dict like a job file, whose paths start from the working folder.
        out: The result folder, or an s3:// or gs:// URL; by default results/JOB.
        address: A Ray cluster to join.
        workers: Runs at a time; by default one a CPU.
        max_size: Leave out larger sizes.
        problem: Only these problems; commas and * work.
        algorithm: Only these algorithms, or the user's own as FILE.py:FUNCTION.
        retry_failed: Redo the runs that are stored as failed.
        dry_run: Only print what would run.
        report: Whether to write the report. By default, only if one of the next three is given.
        archives: Shipped archives, or IOHprofiler's logs, to set beside the runs in the report; the flag `--with`.
        alpha: The significance level of the report's tests.
        every_size: Whether the report tests at every size, and not only at the largest.
        redo: Algorithms or problems to run again. Their old runs stay stored, and no longer count.
        keep: Algorithms that a race never drops.
        estimate: Only print what the job would cost, and return the table of `estimate`.
        **keys: Any key of the whole job, such as `repeats`, `bisections`, `race` or `seed`.

    Returns:
        Exactly the job's runs. Of each bisection, those at the size that it chose.

    Raises:
        InputError: If the job or a keyword is wrong. Nothing has been run then.
    """
    archives = [*_listed(archives), *_listed(keys.pop("with", ()))]
    check_report_options(archives, alpha)
    if workers is not None:
        workers = whole_number("workers", workers, 1)
    plan, folder = _planned(job, out, max_size=max_size, problem=problem, algorithm=algorithm, keep=keep, keys=keys)
    console = terminal.console(stderr=True)
    set_aside(plan, _listed(redo), folder, console.print, pretend=dry_run or estimate)
    if estimate:
        return print_estimate(plan, folder, terminal.console(), cores=workers)
    if dry_run:
        describe(plan, folder, terminal.console())
        return schema.RUNS.empty_table().to_pandas()

    address = address or (None if users_ray() else os.environ.get("RAY_ADDRESS"))
    sweep_numbers: list[int] = []
    if failed := run_sweep(plan, folder, console, address, workers, retry_failed, sweep_numbers.append):
        warnings.warn(f"{failed:,} runs failed; the column 'error' has the causes", stacklevel=2)
    if report is None:
        report = bool(archives) or alpha is not None or every_size
    if report:
        from gomea_bench.analysis import load_study, page  # matplotlib is slow to import

        study = load_study(folder, archives=archives)
        with published_to(folder / "report") as local:
            page.write_report(study, local, alpha=alpha, every_size=every_size)
    cells = load_records(folder)
    runs = members(cells[cells.sweep == sweep_numbers[0]], load_results(folder), load_bisections(folder))
    return in_order(runs.loc[~runs.status.isin([MISSING, NO_POPULATION]), schema.RUNS.names]).infer_objects()


def estimate(
    job: Folder | Mapping[str, Any],
    out: Folder | None = None,
    *,
    max_size: int | None = None,
    problem: Names = (),
    algorithm: Names = (),
    keep: Names = (),
    pilot_seconds: float = PILOT_SECONDS,
    **keys: Any,
) -> pd.DataFrame:
    """Predict what a job costs, from the runs in its folder and a short pilot. Nothing is stored.

    Args:
        job: As for `run_job`, like `out`, `max_size`, `problem`, `algorithm`, `keep` and `**keys`.
        pilot_seconds: The most time to spend on trial runs.

    Returns:
        A row for each cell, with its `core_seconds`.

    Raises:
        InputError: If the job or a keyword is wrong.
    """
    plan, folder = _planned(job, out, max_size=max_size, problem=problem, algorithm=algorithm, keep=keep, keys=keys)
    return estimate_cells(plan, folder, pilot_seconds)


def _planned(
    job: Folder | Mapping[str, Any],
    out: Folder | None,
    *,
    max_size: int | None,
    problem: Names,
    algorithm: Names,
    keep: Names,
    keys: dict[str, Any],
) -> tuple[Plan, Location]:
    """The plan of a job, and its result folder."""
    cuts = Cuts(
        max_size=None if max_size is None else whole_number("max_size", max_size, 1),
        problems=[*_listed(problem), *_listed(keys.pop("problems", ()))],
        algorithms=[*_listed(algorithm), *_listed(keys.pop("algorithms", ()))],
        race_keep=_listed(keep),
    )
    path, given = _read(job, keys)
    folder = locate(out or Path("results") / path.stem)
    return make_plan(path, cuts, given, folder), folder


def check_report_options(archives: Sequence[Folder], alpha: float | None) -> None:
    """Raise InputError before a sweep for what would stop its report after it."""
    for name in archives:
        find_archive(name)
    if alpha is not None:
        from gomea_bench.analysis.statistics.significance import checked_alpha  # slow to import

        checked_alpha(alpha)


def _read(job: Folder | Mapping[str, Any], keys: dict[str, Any]) -> tuple[Path, Job]:
    """The path that names a job, and the job with some keys replaced."""
    for key in keys.keys() - Job.model_fields.keys():
        keywords = list(inspect.signature(run_job).parameters)[1:-1]
        raise InputError(unknown("keyword", key, [*keywords, *Job.model_fields]))
    if isinstance(job, Mapping):
        path = Path("job")
        given = check_job(dict(job), path)
    elif isinstance(job, str | os.PathLike):
        path = find_job(os.fspath(job))
        given = read_job(path)
    else:
        raise InputError(f"a job is a path, a shipped job's name or a dict, not {job!r:.60}")
    changes = {key: value for key, value in keys.items() if value is not None}
    return path, check_job(given.model_dump(exclude_unset=True) | changes, path)


def _listed(names: Any) -> Sequence[Any]:
    return [names] if isinstance(names, str | os.PathLike) else names or ()
