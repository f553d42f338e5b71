"""Which runs of some result folders count: those that their latest sweeps meant."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gomea_bench.analysis import outcomes
from gomea_bench.analysis.labels import kept_apart, renamed
from gomea_bench.errors import InputError
from gomea_bench.methods import those_that
from gomea_bench.results import schema
from gomea_bench.results.migration import infer_cells
from gomea_bench.results.reading import load_bisections, load_results, once_each
from gomea_bench.results.records import MISSING, load_records, members
from gomea_bench.results.schema import LIMITS

CELL = ["problem", "size", "algorithm"]
UNUSED = (*schema.BULKY, "error", "host", "versions", "options", "function", "explanation")
_NAMING = [*CELL, "instance_set", "variant", "started", "sweep"]


def swept(
    paths: list[Path], sweeps: Sequence[int], notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The runs, the bisections and the unfinished cells of result folders."""
    # In the order opposite to that in which a running sweep stores them.
    bisections = [unlimited(load_bisections(path)) for path in paths]
    stored = [unlimited(load_results(path, [n for n in schema.RUNS.names if n not in UNUSED])) for path in paths]
    if not sum(map(len, stored)):
        raise InputError(f"there are no runs in {', '.join(map(str, paths))} yet; run a sweep first")
    parts = [_of_folder(*each, sweeps, notes) for each in zip(paths, stored, bisections, strict=True)]
    runs = renamed(pd.concat([part for part in parts if len(part)] or parts, ignore_index=True))
    settled = None
    if len(paths) == 1 and not sweeps and runs.sweep.any():
        # The last sweep reads as it would in a fresh folder, whatever is left of earlier ones.
        settled = runs.sweep == runs.sweep.max()
        runs.loc[settled, CELL] = kept_apart(runs[settled], notes)[CELL]
    tried = pd.concat(bisections, ignore_index=True).drop_duplicates(["bisection_id", "population"])
    runs = kept_apart(_of_fullest_bisections(runs, tried, notes), notes, settled)
    # A run that is missing or failed in one folder may be done in another.
    runs = runs.sort_values("status", key=lambda status: (status == "failed") + 2 * (status == MISSING), kind="stable")
    runs, unfinished = _count_missing(runs.drop_duplicates([*CELL, "trial_id"]), notes)
    runs = _with_graybox_labelled(runs)
    labels = runs.dropna(subset="bisection_id").drop_duplicates(["bisection_id", *CELL])
    tried = tried.drop(columns=["problem", "algorithm"]).merge(labels[["bisection_id", "problem", "algorithm"]])
    runs = runs.sort_values([*CELL, "repeat", "run_id"], ignore_index=True)
    runs = outcomes.judged(_without_disproved_targets(runs, notes))
    everything = once_each(pd.concat(stored, ignore_index=True))
    return runs.assign(archive=None), _with_confirmations(tried, everything), unfinished


def unlimited(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(dict.fromkeys(LIMITS, float)).fillna(dict.fromkeys(LIMITS, np.inf))


def _of_folder(
    path: Path, stored: pd.DataFrame, bisections: pd.DataFrame, sweeps: Sequence[int], notes: list[str]
) -> pd.DataFrame:
    cells = unlimited(load_records(path))
    inferred = _unrecorded(cells, stored, bisections, notes if not sweeps or 0 in sweeps else [])
    naming = pd.concat([cells[_NAMING], inferred[_NAMING]], ignore_index=True)
    if sweeps:
        for number in set(sweeps) - set(naming.sweep):
            known = ", ".join(map(str, sorted(set(naming.sweep))))
            raise InputError(f"{path} has no sweep {number}; its sweeps are {known}")
        wanted = naming.sweep.isin(sweeps).to_numpy()
    else:
        # By number, not by the clock: sweeps may come from machines whose clocks differ.
        order = naming.started.rank().where(naming.sweep == 0, len(naming) + naming.sweep)
        naming = renamed(naming.assign(started=order)).sort_index()
        wanted = (naming.sweep == naming.groupby(CELL).sweep.transform("max")).to_numpy()
    recorded, labels = np.arange(len(naming)) < len(cells), naming[["problem", "algorithm"]].to_numpy()
    cells[["problem", "algorithm"]], inferred[["problem", "algorithm"]] = labels[recorded], labels[~recorded]
    parts = [members(cells[wanted[recorded]], stored, bisections), inferred[wanted[~recorded]]]
    runs = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    left_out = stored[(stored.phase == "run") & ~stored.run_id.isin(runs.run_id)]
    if not sweeps and not wanted.all() and len(left_out):
        notes.append(
            f"{len(left_out)} runs in {path.name} were redone or replaced by a later sweep, and are left out. "
            f"The report's --sweep shows an earlier one, from {naming.sweep.min()} to {naming.sweep.max() - 1}."
        )
    return runs


def _unrecorded(cells: pd.DataFrame, stored: pd.DataFrame, bisections: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Runs of format 1, and any whose record is lost, count as sweep 0."""
    series = ["instance_set", "variant"]
    searched = pd.MultiIndex.from_frame(stored[series]).isin(pd.MultiIndex.from_frame(cells[series]))
    recorded = stored.run_id.isin(cells.run_ids.explode()) | ((stored.phase != "run") & searched)
    if lost := (~recorded & (stored.format > 1)).sum():
        notes.append(f"No sweep's record lists {lost} of the runs, so their cells are inferred; sweep their job again.")
    old = stored[~recorded | (stored.format == 1)]
    runs = infer_cells(
        old, bisections[~bisections.bisection_id.isin(cells.bisection_id) | (bisections.format == 1)], notes
    )
    return runs.assign(started=runs.finished, sweep=0).reset_index(drop=True)


def _of_fullest_bisections(runs: pd.DataFrame, tried: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Bisections that differ only in how thorough they were share their runs, so one of them counts."""
    key = [*CELL, "instance_set", "variant", "job_seed", "engine", "evaluation", *LIMITS]
    effort = tried.assign(confirmed=tried.confirmation_ids.map(len)).groupby("bisection_id")
    effort = effort.agg(most=("repeats", "max"), confirmed=("confirmed", "max"), largest=("population", "max"))
    found = runs.dropna(subset="bisection_id").drop_duplicates([*key, "bisection_id"])[[*key, "bisection_id"]]
    found = found.join(effort, on="bisection_id").sort_values(list(effort), na_position="first")
    lesser = found.bisection_id[found.duplicated(key, keep="last")]
    if len(lesser):
        notes.append(f"{len(lesser)} bisections are left out for fuller ones of the same cell.")
    return runs[~runs.bisection_id.isin(lesser)]


def _count_missing(rows: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    absent = rows.status == MISSING
    if searching := (absent & (rows.run_id == rows.bisection_id)).sum():
        notes.append(f"{searching} bisections are not finished, and are left out.")
    counts = rows[CELL].assign(runs=~absent, missing=absent & (rows.run_id != rows.bisection_id))
    unfinished = counts.groupby(CELL, as_index=False).sum().query("missing > 0").reset_index(drop=True)
    if len(unfinished):
        notes.append(
            f"{unfinished.missing.sum():,} runs are still missing, in {len(unfinished):,} cells. Quick runs tend "
            "to be stored first, so those cells may look too good, and are not ranked or tested; run the sweep again."
        )
    runs = rows.assign(missing=counts.groupby(CELL).missing.transform("sum"))[~absent]
    whole = {"evaluations": int} if runs.evaluations.notna().all() else {}
    return runs.astype({"scramble": bool, "minimize": bool} | whole), unfinished


def _without_disproved_targets(runs: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """One run that passes a stated optimum shows that no run that stopped at it had solved the problem."""
    wrong = (runs.target_status == "disproved").groupby([runs.checksum, runs.target], dropna=False).transform("any")
    if not wrong.any():
        return runs
    notes.append(f"A stated optimum of {', '.join(runs.problem[wrong].unique())} is wrong, so final fitness counts.")
    return runs.assign(target=runs.target.mask(wrong), solved=runs.solved & ~wrong)


def _with_graybox_labelled(runs: pd.DataFrame) -> pd.DataFrame:
    hidden = runs.method.isin(those_that("sees_subfunctions")) & ~runs.algorithm.str.contains("graybox")
    return runs.assign(algorithm=runs.algorithm.mask(hidden, runs.algorithm + " [graybox]"))


def _with_confirmations(bisections: pd.DataFrame, everything: pd.DataFrame) -> pd.DataFrame:
    cost = everything.evaluations.where(everything.solved, np.inf).set_axis(everything.run_id)
    ids = bisections.confirmation_ids.explode().dropna()
    costs = ids.map(cost).astype(float).groupby(level=0)
    return bisections.assign(
        confirmation_runs=costs.count(),
        confirmation_solved=costs.agg(lambda values: np.isfinite(values).sum()),
        confirmation_median=costs.median(),
    )
