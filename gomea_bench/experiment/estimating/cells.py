"""A job's estimate: the time and memory of each of its cells."""

import contextlib
import math
import warnings
from collections import defaultdict

import pandas as pd

from gomea_bench.errors import InputError
from gomea_bench.experiment.bisection import Bisection
from gomea_bench.experiment.estimating.model import BISECTION_RUNS, MEASURED, CostModel, RunCost
from gomea_bench.experiment.estimating.pilot import Pilot, pilot_points, subject_of
from gomea_bench.experiment.estimating.pilot_process import PilotProcess
from gomea_bench.experiment.estimating.remaining import model_of, stored_groups
from gomea_bench.experiment.plan import Plan
from gomea_bench.experiment.points import Point
from gomea_bench.experiment.racing.schedule import exempt_variants, rounds_of
from gomea_bench.experiment.recording import remaining
from gomea_bench.experiment.stored import COLUMNS, Stored
from gomea_bench.experiment.variants import Variant
from gomea_bench.methods import METHODS
from gomea_bench.results.folders import Location
from gomea_bench.results.reading import read_runs, run_files
from gomea_bench.results.schema import Limits, Row

PILOT_SECONDS = 60.0
_WORKER_BYTES = 256 << 20  # Python, numba and the kernels
_UNKNOWN = RunCost(seconds=math.nan, evaluations=math.nan, doubt=math.nan, basis="nothing")

RunCounts = dict[tuple[Point, Variant], float]


def estimate_cells(plan: Plan, folder: Location, pilot_seconds: float = PILOT_SECONDS) -> pd.DataFrame:
    """Predict a job from the folder's runs and a pilot. The folder is not changed, and need not exist.

    Args:
        plan: The job.
        folder: Its result folder.
        pilot_seconds: The time for pilot runs, besides compiling. With 0, only stored runs are used.

    Returns:
        A row for each problem, size and algorithm. `core_seconds` is the time in all its `runs`, stored or not, with
        the range `core_seconds_low` to `core_seconds_high`. `remaining_seconds` and `remaining_runs` leave out what
        is stored. `peak_memory` is in bytes, for one run. `basis` says what the time was judged by, and
        `extrapolated` that this was not the cell's own runs. Times are NaN if no run could be timed.

    Raises:
        InputError: If `pilot_seconds` is not a number from 0 up.
    """
    if isinstance(pilot_seconds, bool) or not isinstance(pilot_seconds, int | float) or not pilot_seconds >= 0:
        raise InputError(f"pilot_seconds must be a number from 0 up, not {pilot_seconds!r}")
    points = pilot_points(plan)
    groups = stored_groups(folder, {point.instance_set: point.label for point in points})
    model = model_of(groups, Limits.of(plan.job.max_evaluations, plan.job.max_seconds))
    with contextlib.closing(PilotProcess()) as process:
        pilot = Pilot(plan, model, pilot_seconds, process.run)
        pilot.fly(points)
    if pilot.errors:
        warnings.warn(f"{len(pilot.errors)} of {pilot.runs} pilot runs failed, first {pilot.errors[0]}", stacklevel=2)
    runs, left = _runs_of_a_race(plan) if plan.job.race else _runs_of_a_sweep(plan, folder)
    table = pd.DataFrame([_row(model, *cell, runs[cell], left[cell]) for cell in runs])
    return table.sort_values(["problem", "size"], kind="stable", ignore_index=True)


def _row(model: CostModel, point: Point, variant: Variant, runs: float, runs_left: float) -> Row:
    cost = model.predict(subject_of(point, variant), point.size) or _UNKNOWN
    seconds = runs * cost.seconds
    return {
        "problem": point.label,
        "size": point.size,
        "algorithm": variant.label,
        "runs": runs,
        "core_seconds": seconds,
        "core_seconds_low": seconds / cost.spread,
        "core_seconds_high": seconds * cost.spread,
        "remaining_runs": runs_left,
        "remaining_seconds": runs_left * cost.seconds,
        "run_seconds": cost.seconds,
        "peak_memory": _WORKER_BYTES + METHODS[variant.settings.method].memory_needed(point.size, variant.settings),
        "extrapolated": cost.basis != MEASURED,
        "basis": cost.basis,
    }


def _runs_a_cell(plan: Plan, variant: Variant) -> float:
    """With fixed settings, or in one bisection."""
    runs_a_repeat = BISECTION_RUNS + int(plan.job.confirm) if variant.bisection else 1
    return runs_a_repeat * plan.job.repeats


def _runs_of_a_sweep(plan: Plan, folder: Location) -> tuple[RunCounts, RunCounts]:
    """All the runs of each cell, and those that are not stored."""
    runs: RunCounts = defaultdict(float)
    left: RunCounts = defaultdict(float)
    for work in remaining(plan, Stored([read_runs(folder, COLUMNS)] if run_files(folder) else [])):
        cell = work.cell.point, work.cell.variant
        count = _runs_a_cell(plan, work.cell.variant)
        runs[cell] += count
        if work.current:
            left[cell] += count if isinstance(work, Bisection) else work.current.unfinished
    return runs, left


def _runs_of_a_race(plan: Plan) -> tuple[RunCounts, RunCounts]:
    """Nobody knows who will go on, so each variant gets its share of each round. Stored runs are not subtracted."""
    exempt, rounds = exempt_variants(plan), rounds_of(plan)
    runs: RunCounts = defaultdict(float)
    for variant in plan.variants:
        own_rounds = [] if variant in exempt else rounds
        for each in own_rounds:
            for point, repeats in each.blocks:
                runs_a_block = len(repeats) * (BISECTION_RUNS if variant.bisection else 1)
                runs[point, variant] += runs_a_block * each.entrants / rounds[0].entrants
        chance_of_final = rounds[-1].survivors / rounds[0].entrants if own_rounds else 1
        bisections = plan.job.bisections if variant.bisection else 1
        for point in plan.points:
            runs[point, variant] += chance_of_final * bisections * _runs_a_cell(plan, variant)
    return runs, runs
