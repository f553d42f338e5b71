"""How close `--estimate` comes to the time in a job's runs, on four shipped jobs that are cut down.

A pilot of a minute could run such a job whole. So each gets a short one.
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.targets import Check, main_of
from gomea_bench.experiment.estimating.cells import estimate_cells
from gomea_bench.experiment.job import find_job, read_job
from gomea_bench.experiment.plan import Cuts, Plan, make_plan
from gomea_bench.experiment.recording import remaining
from gomea_bench.experiment.stored import Stored
from gomea_bench.experiment.worker import run_order

PILOT_SECONDS = 3.0
FACTOR = 2


def seconds_in_runs(plan: Plan) -> float:
    """Run the whole job here. As in the pilot, other programs on the machine do not count."""
    total = 0.0
    for work in remaining(plan, Stored([])):
        while repeats := work.current:
            for run in repeats.take(1):
                started = time.process_time()
                row = run.columns() | run_order(run.spec())
                total += min(row["seconds"], time.process_time() - started)
                repeats.accept(run, row)
            work.advance()
    return total


def checks(name: str, cuts: Cuts, seeds: range) -> Iterator[Check]:
    for seed in seeds:
        path = find_job(name)
        plan = make_plan(path, cuts, read_job(path).model_copy(update={"seed": seed}))
        with tempfile.TemporaryDirectory() as empty:
            cells = estimate_cells(plan, Path(empty), PILOT_SECONDS)
        low, estimated, high = cells[["core_seconds_low", "core_seconds", "core_seconds_high"]].sum()
        extrapolated = cells.core_seconds[cells.extrapolated].sum() / estimated
        actual = seconds_in_runs(plan)
        text = f"{name}: {estimated:.0f} s ({low:.0f} to {high:.0f}, {extrapolated:.0%} extrapolated)"
        yield Check(f"{text} for {actual:.0f} s, off by", max(estimated / actual, actual / estimated), FACTOR)


def parameterless(seeds: range) -> Iterator[Check]:
    cuts = Cuts(max_size=400, repeats=10, problems=["trap5", "hiff", "spin-glass", "maxcut-sparse"])
    return checks("parameterless", cuts, seeds)


def parameterless_search(seeds: range) -> Iterator[Check]:
    return checks("parameterless-search", Cuts(max_size=200, repeats=2, problems=["trap5", "maxcut-sparse"]), seeds)


def threshold_search(seeds: range) -> Iterator[Check]:
    return checks("threshold-search", Cuts(max_size=400, repeats=30, problems=["trap5", "hiff", "spin-glass"]), seeds)


def applied(seeds: range) -> Iterator[Check]:
    return checks("applied", Cuts(repeats=3, algorithms=["ea", "umda", "cgomea-p3"]), seeds)


if __name__ == "__main__":
    parts = [parameterless, parameterless_search, threshold_search, applied]
    sys.exit(main_of(__doc__, parts, runs=1))
