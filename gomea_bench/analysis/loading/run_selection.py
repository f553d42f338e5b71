"""Which runs of some result folders count, under which labels, and which are still missing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gomea_bench.analysis.loading.labels import kept_apart, with_infinite_limits, with_newest_names
from gomea_bench.analysis.loading.sweep_history import runs_of_folder
from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import CELL
from gomea_bench.errors import InputError
from gomea_bench.methods import is_gray_box
from gomea_bench.results import schema
from gomea_bench.results.folders import Location
from gomea_bench.results.reading import load_bisections, load_results, once_each
from gomea_bench.results.records import MISSING
from gomea_bench.results.schema import LIMITS

# Columns that a study does not load for all its runs.
UNUSED = (*schema.BULKY, "error", "host", "versions", "options", "function", "explanation")


class Selection(NamedTuple):
    """The parts of a `Study` that come from result folders."""

    runs: pd.DataFrame
    bisections: pd.DataFrame
    unfinished: pd.DataFrame


def select_runs(paths: list[Location], sweeps: Sequence[int], notes: list[str]) -> Selection:
    """The runs of result folders, each once, with unlike runs under different labels.

    Args:
        paths: The result folders.
        sweeps: The numbers of the sweeps to use; if empty, each cell's latest.
        notes: Receives what was left out or kept apart.
    """
    # Bisections first: a running sweep stores them after their runs, so all the runs that they name are then there.
    bisections = [with_infinite_limits(load_bisections(path)) for path in paths]
    columns = [name for name in schema.RUNS.names if name not in UNUSED]
    stored = [with_infinite_limits(load_results(path, columns)) for path in paths]
    if not sum(map(len, stored)):
        raise InputError(f"there are no runs in {', '.join(map(str, paths))} yet; run a sweep first")
    parts = [runs_of_folder(*each, sweeps, notes) for each in zip(paths, stored, bisections, strict=True)]
    runs = with_newest_names(pd.concat([part for part in parts if len(part)] or parts, ignore_index=True))

    is_of_last_sweep = None
    if len(paths) == 1 and not sweeps and runs.sweep.any():
        # The last sweep reads as it would in a fresh folder, whatever is left of earlier ones.
        is_of_last_sweep = runs.sweep == runs.sweep.max()
        runs.loc[is_of_last_sweep, CELL] = kept_apart(runs[is_of_last_sweep], notes)[CELL]
    tried = pd.concat(bisections, ignore_index=True).drop_duplicates(["bisection_id", "population"])
    runs = kept_apart(_of_fullest_bisections(runs, tried, notes), notes, is_of_last_sweep)

    # A run that is missing or failed in one folder may be done in another.
    runs = runs.sort_values("status", key=lambda status: (status == "failed") + 2 * (status == MISSING), kind="stable")
    runs, unfinished = _count_missing(runs.drop_duplicates([*CELL, "trial_id"]), notes)
    runs = _with_graybox_labelled(runs)
    labels = runs.dropna(subset="bisection_id").drop_duplicates(["bisection_id", *CELL])
    tried = tried.drop(columns=["problem", "algorithm"]).merge(labels[["bisection_id", "problem", "algorithm"]])
    runs = runs.sort_values([*CELL, "repeat", "run_id"], ignore_index=True)
    runs = outcomes.judged(_without_disproved_targets(runs, notes))
    return Selection(
        runs=runs.assign(archive=None),
        bisections=_with_confirmations(tried, once_each(pd.concat(stored, ignore_index=True))),
        unfinished=unfinished,
    )


def _of_fullest_bisections(runs: pd.DataFrame, tried: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Bisections that differ only in how thorough they were share their runs, so one of them counts."""
    key = [*CELL, "instance_set", "variant", "job_seed", "bisection", "engine", "evaluation", *LIMITS]
    effort = tried.assign(confirmed=tried.confirmation_ids.map(len)).groupby("bisection_id")
    effort = effort.agg(most=("repeats", "max"), confirmed=("confirmed", "max"), largest=("population", "max"))
    found = runs.dropna(subset="bisection_id")[[*key, "bisection_id"]]
    found = found.assign(bisection=found.bisection.astype(float).fillna(0)).drop_duplicates()
    found = found.join(effort, on="bisection_id").sort_values(list(effort), na_position="first")
    lesser = found.bisection_id[found.duplicated(key, keep="last")]
    if len(lesser):
        notes.append(f"{len(lesser)} bisections are left out for fuller ones of the same cell.")
    return runs[~runs.bisection_id.isin(lesser)]


def _count_missing(rows: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stored runs, each with the number that its cell lacks; and the cells that lack any."""
    is_absent = rows.status == MISSING
    is_unfinished_bisection = is_absent & (rows.run_id == rows.bisection_id)
    if is_unfinished_bisection.any():
        notes.append(f"{is_unfinished_bisection.sum()} bisections are not finished, and are left out.")
    # Lucky bisections finish first, so a cell that has only some of them lacks the runs of the others.
    cell_has_runs = (~is_absent).groupby([rows[key] for key in CELL]).transform("any")
    lacking = is_absent.astype(int).mask(is_unfinished_bisection, rows.repeats.where(cell_has_runs, 0))
    counts = rows[CELL].assign(runs=~is_absent, missing=lacking.astype(int))
    unfinished = counts.groupby(CELL, as_index=False).sum().query("missing > 0").reset_index(drop=True)
    if len(unfinished):
        notes.append(
            f"{unfinished.missing.sum():,} runs are still missing, in {len(unfinished):,} cells. Quick runs tend "
            "to be stored first, so those cells may look too good, and are not ranked or tested; run the sweep again."
        )
    runs = rows.assign(missing=counts.groupby(CELL).missing.transform("sum"))[~is_absent]
    types: dict[str, type] = {"scramble": bool, "minimize": bool}
    if runs.evaluations.notna().all():
        types["evaluations"] = int
    return runs.astype(types), unfinished


def _without_disproved_targets(runs: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """One run that passes a stated optimum shows that no run that stopped at it had solved the problem."""
    wrong = (runs.target_status == "disproved").groupby([runs.checksum, runs.target], dropna=False).transform("any")
    if not wrong.any():
        return runs
    notes.append(f"A stated optimum of {', '.join(runs.problem[wrong].unique())} is wrong, so final fitness counts.")
    return runs.assign(target=runs.target.mask(wrong), solved=runs.solved & ~wrong)


def _with_graybox_labelled(runs: pd.DataFrame) -> pd.DataFrame:
    is_unlabelled = is_gray_box(runs) & ~runs.algorithm.str.contains("graybox")
    return runs.assign(algorithm=runs.algorithm.mask(is_unlabelled, runs.algorithm + " [graybox]"))


def _with_confirmations(bisections: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    cost_by_id = stored.evaluations.where(stored.solved, np.inf).set_axis(stored.run_id)
    ids = bisections.confirmation_ids.explode().dropna()
    costs = ids.map(cost_by_id).astype(float).groupby(level=0)
    return bisections.assign(
        confirmation_runs=costs.count(),
        confirmation_solved=costs.agg(lambda values: np.isfinite(values).sum()),
        confirmation_median=costs.median(),
    )
