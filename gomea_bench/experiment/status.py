"""How far a folder's latest sweep is. Works from any machine, and imports neither Ray nor numba.

Arrow imports pandas as soon as it is given a Python value, which is slow. Counting gives it none; only showing
failures and estimating the time left do.
"""

from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gomea_bench.experiment.estimating.model import SECONDS_BETWEEN_RUNS
from gomea_bench.experiment.estimating.remaining import remaining_core_seconds
from gomea_bench.results import schema
from gomea_bench.results.folders import Folder, Location, locate
from gomea_bench.results.leases import Lease, latest_sweep
from gomea_bench.results.races import unfinished_race
from gomea_bench.results.reading import read_bisections, read_runs, read_table, record_files, without_rows
from gomea_bench.results.schema import Row

_BISECTION_KEY = ["instance_set", "variant", "job_seed", "bisection"]
_COLUMNS = ["run_id", "status", "finished", "seconds", "host", *_BISECTION_KEY]
_RATE_SECONDS = 3600.0  # the rate is that of the sweep's last hour
_FAILURES_SHOWN = 3


@dataclass
class CellStatus:
    """The runs of one cell. A bisection counts as the runs at the population size that it chooses."""

    problem: str
    size: int
    algorithm: str
    done: int = 0
    failed: int = 0
    remaining: int = 0
    bisections_done: int = 0
    bisections_remaining: int = 0


@dataclass(kw_only=True)
class Status:
    """A folder at one moment.

    Attributes:
        folder: Its path or URL.
        sweep: The number of its latest sweep, or None before the first is recorded.
        running: Whether a sweep is alive.
        driver: The process that has the folder, or had it last.
        done: The latest sweep's runs that are stored, and did not fail.
        failed: Those that are stored as failed.
        remaining: Those that are not stored.
        stored: All runs in the folder, also those of other sweeps and of bisections' trials.
        runs_per_second: Over the last hour of the latest driver; None if it has stored nothing.
        remaining_seconds: An estimate, if the cluster stays as it was in that hour; None during a race's rounds.
        hosts: How many runs each machine has made for that driver.
        race: A sentence on a race that has not reached its final.
        cells: The cells of the latest sweep.
        failures: A few failed runs, with their `error` and `output`.
    """

    folder: str
    sweep: int | None
    running: bool
    driver: str | None
    done: int
    failed: int
    remaining: int
    stored: int
    runs_per_second: float | None = None
    remaining_seconds: float | None = None
    hosts: dict[str, int] = field(default_factory=dict)
    race: str | None = None
    cells: list[CellStatus]
    failures: list[Row]

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


def read_status(folder: Folder) -> Status:
    """Look at a result folder.

    Raises:
        InputError: If it is none.
    """
    location = locate(folder)
    # In this order, so that a sweep that ends meanwhile never seems to have died, or to name runs that are missing.
    lease, is_running = latest_sweep(location)
    records = record_files(location)
    finished_bisections = set(read_bisections(location)["bisection_id"].to_pylist())
    runs = read_runs(location, _COLUMNS)
    race = unfinished_race(location)
    number = None if race else max(records, default=None)  # a race is recorded only when its final begins
    record = read_table(records[number], schema.RECORD) if number else without_rows(schema.RECORD)
    cells, failed_ids = _count(record, runs, finished_bisections)
    status = Status(
        folder=str(location),
        sweep=number,
        running=is_running,
        driver=str(lease) if lease else None,
        done=sum(cell.done for cell in cells),
        failed=sum(cell.failed for cell in cells),
        remaining=sum(cell.remaining for cell in cells),
        stored=pc.count_distinct(runs["run_id"]).as_py(),
        cells=cells,
        failures=_failures(location, failed_ids),
    )
    if number is None:  # format 1 has no records either
        failed = _failed(runs)["run_id"].unique()
        status.failed = len(failed)
        status.done = status.stored - status.failed
        status.failures = _failures(location, failed.to_pylist())
    if race:
        status.race = race.progress
        status.remaining = max(race.runs_left, 1)
    if lease:
        _add_speed(status, location, lease, runs)
    return status


def _failed(runs: pa.Table) -> pa.Table:
    """The failed runs, less those whose retry is stored too."""
    has_failed = pc.match_like(runs["status"], "failed")
    failed = runs.filter(has_failed)
    return failed.filter(pc.invert(pc.is_in(failed["run_id"], runs["run_id"].filter(pc.invert(has_failed)))))


def _count(record: pa.Table, runs: pa.Table, finished_bisections: set[str]) -> tuple[list[CellStatus], list[str]]:
    """The cells of a sweep, and the ids of their failed runs."""
    failed = _failed(runs)
    planned = record["run_ids"].combine_chunks()
    planned_ids = planned.flatten()
    owners = planned.value_parent_indices()
    has_failed = pc.is_in(planned_ids, failed["run_id"])
    stored_counts = _counts(owners.filter(pc.is_in(planned_ids, runs["run_id"])))
    failed_counts = _counts(owners.filter(has_failed))
    failed_ids = planned_ids.filter(has_failed).to_pylist()

    failed_trials: dict[tuple[Any, ...], set[str]] = {}
    for run in failed.select(["run_id", *_BISECTION_KEY]).to_pylist():
        failed_trials.setdefault(_bisection_of(run), set()).add(run["run_id"])

    cells: dict[tuple[str, int, str], CellStatus] = {}
    names = ["problem", "size", "algorithm", "repeats", "bisection_id", *_BISECTION_KEY]
    for place, row in enumerate(record.select(names).to_pylist()):
        key = row["problem"], row["size"], row["algorithm"]
        cell = cells.setdefault(key, CellStatus(*key))
        if row["bisection_id"] is None:
            cell.done += stored_counts[place] - failed_counts[place]
            cell.failed += failed_counts[place]
            cell.remaining += row["repeats"] - stored_counts[place]
        elif row["bisection_id"] in finished_bisections:
            cell.done += row["repeats"]
            cell.bisections_done += 1
        else:
            own_failures = sorted(failed_trials.get(_bisection_of(row), ()))
            failed_ids += own_failures
            cell.failed += len(own_failures)
            cell.remaining += row["repeats"]
            cell.bisections_remaining += 1
    return [cells[key] for key in sorted(cells)], failed_ids


def _bisection_of(row: Row) -> tuple[Any, ...]:
    return row["instance_set"], row["variant"], row["job_seed"], row["bisection"] or 0


def _counts(values: pa.Array) -> Counter[Any]:
    return Counter({each["values"]: each["counts"] for each in pc.value_counts(values).to_pylist()})


def _failures(folder: Location, failed_ids: list[str]) -> list[Row]:
    """Some failed runs, from far apart in the sweep, so that they tend to have different causes."""
    if not failed_ids:
        return []
    chosen = failed_ids[:: max(1, len(failed_ids) // _FAILURES_SHOWN)][:_FAILURES_SHOWN]
    columns = ["run_id", "problem", "size", "algorithm", "error", "output"]
    rows = read_runs(folder, columns, pa.array(chosen)).to_pylist()
    return list({row["error"]: row for row in rows if row["error"]}.values())


def _add_speed(status: Status, folder: Location, lease: Lease, runs: pa.Table) -> None:
    """The lease and the runs are dated by the same clock, that of the driver."""
    finished = np.array(runs["finished"].cast(pa.int64()).to_pylist(), float) / 1e6

    def since(moment: float) -> pa.Table:
        bits = pa.py_buffer(np.packbits(finished >= moment, bitorder="little"))
        return runs.filter(pa.Array.from_buffers(pa.bool_(), len(runs), [None, bits]))

    own = since(lease.started)
    if not len(own):
        return
    status.hosts = {host: count for host, count in _counts(own["host"]).most_common() if host}
    end = max(lease.renewed, finished[finished >= lease.started].max())
    start = max(lease.started, end - _RATE_SECONDS)
    if not len(recent := since(start)):  # runs may take longer than that
        start, recent = lease.started, own
    span = max(end - start, 1e-3)
    status.runs_per_second = len(recent) / span
    if not status.remaining and not status.race:
        status.remaining_seconds = 0.0
    elif not status.race and (core_seconds := remaining_core_seconds(folder)) is not None:
        # The runs that are left may be much shorter or longer than those so far, so the rate of runs would mislead.
        seconds_in_runs = pc.sum(recent["seconds"], min_count=0).as_py() + SECONDS_BETWEEN_RUNS * len(recent)
        busy_cores = seconds_in_runs / span
        status.remaining_seconds = core_seconds / busy_cores
