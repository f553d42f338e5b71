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
from gomea_bench.experiment.job import Job, check_job, find_job, read_job
from gomea_bench.experiment.plan import Cuts, make_plan
from gomea_bench.results import schema
from gomea_bench.results.reading import Folder, in_order, load_bisections, load_results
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
    report: bool = False,
    **keys: Any,
) -> pd.DataFrame:
    """Run what is missing of a job, and return exactly its runs; of a bisection, those at the size chosen.

    `job` is a path, a shipped job's name, or a dict like a job file, whose paths start from the working folder.
    The keywords are the flags of `gomea-bench sweep`, and any key of the whole job, such as `repeats` or `seed`.
    A Ray that this process has started is used, and left running.
    """
    picks = [
        [*_listed(own), *_listed(keys.pop(key, ()))] for own, key in ((problem, "problems"), (algorithm, "algorithms"))
    ]
    for key in keys.keys() - Job.model_fields.keys():
        raise InputError(
            unknown("keyword", key, [*list(inspect.signature(run_job).parameters)[1:-1], *Job.model_fields])
        )
    if not isinstance(job, Mapping | str | os.PathLike):
        raise InputError(f"a job is a path, a shipped job's name or a dict, not {job!r:.60}")
    path = Path("job") if isinstance(job, Mapping) else find_job(os.fspath(job))
    given = check_job(dict(job), path) if isinstance(job, Mapping) else read_job(path)
    given = check_job(given.model_dump() | {key: value for key, value in keys.items() if value is not None}, path)
    max_size, workers = (
        None if value is None else whole_number(key, value, 1)
        for key, value in (("max_size", max_size), ("workers", workers))
    )
    plan = make_plan(path, Cuts(max_size=max_size, problems=picks[0], algorithms=picks[1]), given)
    folder, numbers = Path(out or Path("results") / path.stem).expanduser(), list[int]()
    if dry_run:
        describe(plan, folder, terminal.console())
        return schema.RUNS.empty_table().to_pandas()
    address = address or (None if users_ray() else os.environ.get("RAY_ADDRESS"))
    if failed := run_sweep(plan, folder, terminal.console(stderr=True), address, workers, retry_failed, numbers.append):
        warnings.warn(f"{failed:,} runs failed; the column 'error' has the causes", stacklevel=2)
    if report:
        from gomea_bench.analysis import load_study, page  # matplotlib is slow to import

        page.write_report(load_study(folder), folder / "report")
    cells, stored = load_records(folder), load_results(folder)
    runs = members(cells[cells.sweep == numbers[0]], stored, load_bisections(folder))
    return in_order(runs.loc[~runs.status.isin([MISSING, NO_POPULATION]), schema.RUNS.names]).infer_objects()


def _listed(names: Names) -> Sequence[str]:
    return [names] if isinstance(names, str) else names or ()
