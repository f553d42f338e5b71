"""Which of the sweeps into one folder count for each cell: the latest, unless an earlier had other instances."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gomea_bench.analysis.loading.labels import with_infinite_limits, with_newest_names
from gomea_bench.analysis.measures.cells import CELL
from gomea_bench.errors import InputError
from gomea_bench.results.folders import Location
from gomea_bench.results.migration import infer_cells
from gomea_bench.results.races import unfinished_race
from gomea_bench.results.records import load_records, members

_NAMING = [*CELL, "instance_set", "variant", "started", "sweep"]


def runs_of_folder(
    path: Location, stored: pd.DataFrame, bisections: pd.DataFrame, sweeps: Sequence[int], notes: list[str]
) -> pd.DataFrame:
    """A row for each run of each cell that counts, with placeholders for the missing ones.

    Args:
        path: The result folder.
        stored: All its runs.
        bisections: All its finished bisections.
        sweeps: The numbers of the sweeps to use; if empty, each cell's latest.
        notes: Receives what the reader must know.
    """
    cells = with_infinite_limits(load_records(path))
    # The runs of a race's rounds are few, and may have been stopped early. They count only where a sweep lists them.
    of_sweeps = stored[stored.race_round.isna()]
    inferred = _unrecorded(cells, of_sweeps, bisections, notes if not sweeps or 0 in sweeps else [])
    if race := unfinished_race(path):
        notes.append(f"{race.progress} Its runs enter no table; run the same command to go on.")
    naming = pd.concat([cells[_NAMING], inferred[_NAMING]], ignore_index=True)
    if sweeps:
        for number in set(sweeps) - set(naming.sweep):
            known = ", ".join(map(str, sorted(set(naming.sweep))))
            raise InputError(f"{path} has no sweep {number}; its sweeps are {known}")
        wanted = naming.sweep.isin(sweeps).to_numpy()
    else:
        # By number, not by the clock: sweeps may come from machines whose clocks differ.
        order = naming.started.rank().where(naming.sweep == 0, len(naming) + naming.sweep)
        naming = with_newest_names(naming.assign(started=order)).sort_index()
        wanted = (naming.sweep == naming.groupby([*CELL, "instance_set"]).sweep.transform("max")).to_numpy()

    is_recorded = np.arange(len(naming)) < len(cells)
    labels = naming[["problem", "algorithm"]].to_numpy()
    cells[["problem", "algorithm"]] = labels[is_recorded]
    inferred[["problem", "algorithm"]] = labels[~is_recorded]
    parts = [members(cells[wanted[is_recorded]], stored, bisections), inferred[wanted[~is_recorded]]]
    runs = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    if sweeps:
        return runs

    is_replaced = _is_replaced(runs)
    runs = runs[~is_replaced]
    left_out = of_sweeps[(of_sweeps.phase == "run") & ~of_sweeps.run_id.isin(runs.run_id)]
    if len(left_out) and (is_replaced.any() or not wanted.all()):
        notes.append(
            f"{len(left_out)} runs in {path.name} were redone or replaced by a later sweep, and are left out. "
            f"The report's --sweep shows an earlier one, from {naming.sweep.min()} to {naming.sweep.max() - 1}."
        )
    return runs


def _is_replaced(runs: pd.DataFrame) -> pd.Series:
    """Whether a later sweep of the run's cell, on another set of instances, takes its place.

    It does if the set was only extended, cut short, edited or given another target. A set with other members, such as
    test instances after training instances, is another experiment, and both stay. So does a set on which the report
    still shows other algorithms, so that their comparison stays whole.
    """
    is_latest = runs.sweep == runs.groupby(CELL).sweep.transform("max")
    is_replaced = pd.Series(False, runs.index)
    if is_latest.all():
        return is_replaced
    sets_shown = set(runs.instance_set[is_latest])
    made = runs.dropna(subset="checksum")
    latest = dict(list(made[is_latest[made.index]].groupby(CELL)))
    for (*cell, instance_set), earlier in runs[~is_latest].groupby([*CELL, "instance_set"]):
        later = latest.get(tuple(cell), made[:0])
        known = earlier.dropna(subset="checksum")
        same_repeats = known[["repeat", "checksum"]].merge(later[["repeat", "checksum"]], on="repeat")
        differs = (same_repeats.checksum_x != same_repeats.checksum_y).any()
        has_other_members = not known.instance.isin(later.instance).all()
        is_replaced[earlier.index] = not (differs and (has_other_members or instance_set in sets_shown))
    return is_replaced


def _unrecorded(cells: pd.DataFrame, stored: pd.DataFrame, bisections: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Runs of format 1, and any whose record is lost, count as sweep 0."""
    series = ["instance_set", "variant"]
    in_recorded_series = pd.MultiIndex.from_frame(stored[series]).isin(pd.MultiIndex.from_frame(cells[series]))
    is_recorded = stored.run_id.isin(cells.run_ids.explode()) | ((stored.phase != "run") & in_recorded_series)
    if lost := (~is_recorded & (stored.format > 1)).sum():
        notes.append(f"No sweep's record lists {lost} of the runs, so their cells are inferred; sweep their job again.")
    old_runs = stored[~is_recorded | (stored.format == 1)]
    old_bisections = bisections[~bisections.bisection_id.isin(cells.bisection_id) | (bisections.format == 1)]
    runs = infer_cells(old_runs, old_bisections, notes)
    return runs.assign(started=runs.finished, sweep=0).reset_index(drop=True)
