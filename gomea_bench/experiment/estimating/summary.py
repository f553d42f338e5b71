"""What `--estimate` prints."""

import pandas as pd
from rich.console import Console
from rich.table import Table

from gomea_bench.experiment.estimating.cells import PILOT_SECONDS, estimate_cells
from gomea_bench.experiment.estimating.model import SECONDS_BETWEEN_RUNS
from gomea_bench.experiment.plan import Plan
from gomea_bench.machine import usable_cpus
from gomea_bench.results.folders import Location

_MOST_ROWS = 60
_OTHER_CORES = (8, 64)
_START_SECONDS = 5  # of Ray and its workers


def print_estimate(plan: Plan, folder: Location, console: Console, cores: int | None = None) -> pd.DataFrame:
    """Estimate a job, print the result, and return the table of `estimate_cells`.

    Args:
        plan: The job.
        folder: Its result folder.
        console: Where to print.
        cores: For which to give the wall time; by default this machine's, and two other numbers.
    """
    console.print(f"Timing pilot runs for up to {PILOT_SECONDS:.0f} s. A machine's first run also compiles the engine.")
    cells = estimate_cells(plan, folder)
    describe_estimate(cells, console, [cores] if cores else sorted({usable_cpus(), *_OTHER_CORES}))
    if plan.job.race:
        console.print("This is the whole race, and takes its survivors to be as slow as the average variant.")
    return cells


def describe_estimate(cells: pd.DataFrame, console: Console, cores: list[int]) -> None:
    """Print a table from `estimate_cells`, its totals, and the wall time on each number of cores."""
    if cells.core_seconds.isna().any():
        console.print("No run could be timed, so there is no estimate. Time a cut-down job first, as with --repeats 1.")
        return
    console.print(_table(cells))
    low, likely, high = cells[["core_seconds_low", "core_seconds", "core_seconds_high"]].sum()
    share = cells.core_seconds[cells.extrapolated].sum() / likely
    console.print(
        f"In all: {_hours(likely)} core-hours ({_hours(low)} to {_hours(high)}), of which {share:.0%} is extrapolated."
    )
    if (cells.remaining_runs < cells.runs).any():
        console.print(f"Not stored yet: {_hours(cells.remaining_seconds.sum())} core-hours.")
    for count in cores:
        console.print(f"Wall time on {count} core{'' if count == 1 else 's'}: {duration(wall_seconds(cells, count))}")
    console.print(f"Peak memory: {cells.peak_memory.max() / 1e9:.2f} GB a core, besides populations that grow.")


def wall_seconds(cells: pd.DataFrame, cores: int) -> float:
    """For what is not stored yet. No number of cores makes it shorter than one run."""
    left = cells[cells.remaining_runs > 0]
    if left.empty:
        return 0.0
    work = left.remaining_seconds.sum() + SECONDS_BETWEEN_RUNS * left.remaining_runs.sum()
    return float(_START_SECONDS + max(work / cores, left.run_seconds.max()))


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{_rounded(seconds / length)} {unit}"
    return f"{_rounded(seconds)} s"


def _table(cells: pd.DataFrame) -> Table:
    """A row a cell. A large grid's algorithms are added up, and if need be the sizes too."""
    for keys in (["problem", "size", "algorithm"], ["problem", "size"], ["problem"]):
        groups = cells.groupby(keys, sort=False)
        if groups.ngroups <= _MOST_ROWS:
            break
    table = Table(*keys, "core time", "range", "peak memory", "extrapolated from", box=None, caption_justify="left")
    if "algorithm" not in keys:
        table.caption = "Algorithms are added up; gb.estimate(job) has each cell."
    for names, rows in groups:
        table.add_row(
            *map(str, names),
            duration(rows.core_seconds.sum()),
            f"{duration(rows.core_seconds_low.sum())} to {duration(rows.core_seconds_high.sum())}",
            f"{rows.peak_memory.max() / 1e9:.2f} GB",
            ", ".join(sorted(set(rows.basis[rows.extrapolated]))),
        )
    return table


def _hours(seconds: float) -> str:
    return _rounded(seconds / 3600)


def _rounded(value: float) -> str:
    """Two digits, as no estimate has more."""
    return f"{float(f'{value:.2g}'):,.10f}".rstrip("0").rstrip(".")
