"""From result folders to the runs that may be analysed together.

After `load_study`, all runs with one problem, size and algorithm label are repeats of one experiment.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from gomea_bench.errors import InputError
from gomea_bench.results import schema
from gomea_bench.results.reading import load_bisections, load_results, read_runs
from gomea_bench.results.schema import Limits

LIMITS = list(Limits._fields)
_UNUSED = (*schema.BULKY, "error", "host", "versions", "options", "function")


@dataclass(frozen=True)
class Study:
    runs: pd.DataFrame
    bisections: pd.DataFrame
    notes: list[str]  # what was left out or kept apart, and what a reader must know
    folders: list[Path]

    def with_traces(self, runs: pd.DataFrame, solutions: bool = False) -> pd.DataFrame:
        """Some of the runs, with their traces, which are too bulky to load for all."""
        columns = ["run_id", "trace_evaluations", "trace_fitness", *["solution"] * solutions]
        ids = pa.array(runs.run_id, pa.string())
        traces = pa.concat_tables(read_runs(folder, columns, ids) for folder in self.folders).to_pandas()
        return runs.merge(traces.drop_duplicates("run_id").dropna(), on="run_id")


def load_study(*folders: str | os.PathLike[str]) -> Study:
    paths = list(dict.fromkeys(Path(folder).expanduser().resolve() for folder in folders))
    columns, notes = [name for name in schema.RUNS.names if name not in _UNUSED], list[str]()
    # Bisections first: a running sweep stores their runs before them.
    bisections = _fullest(pd.concat([_unlimited(load_bisections(path)) for path in paths], ignore_index=True))
    stored = [_unlimited(load_results(path, columns)) for path in paths]
    if not sum(map(len, stored)):
        raise InputError(f"there are no runs in {', '.join(map(str, paths))} yet; run a sweep first")
    everything = pd.concat(stored, ignore_index=True).drop_duplicates("run_id")
    fixed = [_under_loosest_limits(runs[runs.phase == "run"], notes) for runs in stored]
    runs = pd.concat([*fixed, _chosen_runs(everything, bisections, notes)], ignore_index=True)
    # A run that failed in one folder may have been retried in another.
    runs = runs.sort_values("status", key=lambda status: status == "failed", kind="stable")
    runs = _labelled(runs.drop_duplicates("run_id").drop_duplicates(["trial_id", *LIMITS]), notes)
    labels = runs.dropna(subset="bisection_id").drop_duplicates("bisection_id")
    bisections = bisections.drop(columns=["problem", "algorithm"]).merge(
        labels[["bisection_id", "problem", "algorithm"]]
    )
    runs = runs.sort_values(["problem", "size", "algorithm", "repeat", "run_id"], ignore_index=True)
    return Study(runs, _with_confirmations(bisections, everything), notes + _warnings(runs), paths)


def _unlimited(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(dict.fromkeys(LIMITS, float)).fillna(dict.fromkeys(LIMITS, np.inf))


def _fullest(bisections: pd.DataFrame) -> pd.DataFrame:
    """Of the bisections of one cell and seed, the one with the most repeats and the loosest limits."""
    bisections = bisections.drop_duplicates(["bisection_id", "population"])
    ranked = bisections.assign(confirmed=bisections.confirmation_ids.map(len))
    best = ranked.sort_values(["repeats", *LIMITS, "confirmed", "finished"]).drop_duplicates(
        ["instance_set", "variant", "job_seed", "engine"], keep="last"
    )
    return bisections[bisections.bisection_id.isin(best.bisection_id)]


def _chosen_runs(everything: pd.DataFrame, bisections: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The runs at each chosen size. Where no size works, one stand-in row says so."""
    tried, cell = everything[everything.phase != "run"], ["instance_set", "variant"]
    unfinished = len(pd.concat([bisections[cell], tried[cell]]).drop_duplicates()) - len(
        bisections.drop_duplicates(cell)
    )
    if unfinished:
        notes.append(f"{unfinished} bisections are not finished, and are left out.")
    chosen = bisections.loc[bisections.chosen, ["bisection_id", "run_ids", *LIMITS]].explode("run_ids")
    chosen = chosen.rename(columns={"run_ids": "run_id"}).astype({"run_id": tried.run_id.dtype})
    hopeless = bisections[~bisections.bisection_id.isin(chosen.bisection_id)]
    hopeless = hopeless.sort_values("population").drop_duplicates("bisection_id", keep="last")
    stand_ins = hopeless[["bisection_id", "population", *cell, *LIMITS]].merge(
        tried.drop(columns=["population", *LIMITS]).drop_duplicates(cell)
    )
    stand_ins = stand_ins.assign(
        run_id=stand_ins.bisection_id, trial_id=stand_ins.bisection_id, solved=False, status="no_population"
    ).assign(evaluations=np.nan, seconds=np.nan, fitness=np.nan, repeat=-1)
    return pd.concat([tried.drop(columns=LIMITS).merge(chosen), stand_ins], ignore_index=True)


def _under_loosest_limits(runs: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A fuller sweep keeps the runs of a cut-down one that still apply, and redoes the rest.

    A cell joins the fuller sweep only once every run is one or the other, or the quick runs would flatter it.
    """
    runs, redone_count = runs.copy(), 0
    for loose in sorted(map(Limits._make, runs[LIMITS].drop_duplicates().to_numpy()), reverse=True):
        own = (runs[LIMITS] == list(loose)).all(axis=1)
        tighter = runs[(runs[LIMITS] <= list(loose)).all(axis=1) & ~own]
        redone = tighter.trial_id.isin(runs.trial_id[own])
        settled = (redone | loose.admit(tighter)).groupby(
            [tighter[key] for key in ("instance_set", "variant", "job_seed", "engine", "evaluation", *LIMITS)]
        )
        joins = settled.transform("all").astype(bool)
        runs.loc[tighter.index[joins], LIMITS] = list(loose)
        runs, redone_count = runs.drop(tighter.index[joins & redone]), redone_count + (joins & redone).sum()
    if redone_count:
        notes.append(f"{redone_count} runs were redone under looser limits, and only the new runs count.")
    return runs


def _labelled(runs: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    runs = runs.sort_values("finished", ignore_index=True)
    # Renaming in the job redoes no run, so the newest name goes for all.
    runs["problem"] = runs.groupby("instance_set").problem.transform("last")
    runs["algorithm"] = runs.groupby("variant").algorithm.transform("last")

    def split(label: str, clash: pd.Series, suffix: Callable[[pd.DataFrame], object], why: str) -> None:
        if clash.any():
            names = ", ".join(runs.loc[clash, label].unique()[:5])
            notes.append(f"Runs of {names} {why}, and are kept apart.")
            runs.loc[clash, label] = runs.loc[clash, label] + " [" + suffix(runs[clash]) + "]"

    def differ(within: list[str], *keys: str) -> pd.Series:
        codes = runs.groupby(list(keys), dropna=False).ngroup()
        return codes.groupby([runs[key] for key in within]).transform("nunique") > 1

    def anywhere(clash: pd.Series, *within: str) -> pd.Series:
        return clash.groupby([runs[key] for key in within]).transform("any")

    real = runs.status != "no_population"
    for key, name in (("scramble", "scrambled"), ("minimize", "minimised")):
        clash = differ(["problem"], key) & runs[key]
        split("problem", clash, lambda _, name=name: name, f"are {name} in part")  # type: ignore[misc]
    clash = differ(["problem", "size", "repeat"], "checksum", "target") & real
    split("problem", anywhere(clash, "problem", "size"), _short("instance_set"), "are on different instances")
    series = ["problem", "algorithm"]
    split("algorithm", differ(["algorithm"], "engine"), _named("engine"), "come from different engines")
    split("algorithm", differ(series, *LIMITS), _limits, "had different limits")
    split(
        "algorithm",
        differ(series, "evaluation"),
        lambda rows: rows.evaluation,
        "were evaluated in both modes",
    )
    split("algorithm", differ([*series, "size"], "population"), _named("population"), "differ in population")
    split("algorithm", differ([*series, "size"], "variant"), _short("variant"), "differ in settings or code")
    return runs


def _short(key: str) -> Callable[[pd.DataFrame], pd.Series]:
    return lambda rows: rows[key].str[:6]


def _named(key: str) -> Callable[[pd.DataFrame], pd.Series]:
    return lambda rows: rows[key].map(lambda value: f"{key} {value:.0f}" if value == value else f"no {key}")


def _limits(rows: pd.DataFrame) -> pd.Series:
    return pd.Series([str(Limits(*pair)) for pair in rows[LIMITS].to_numpy()], rows.index)


def _with_confirmations(bisections: pd.DataFrame, everything: pd.DataFrame) -> pd.DataFrame:
    cost = everything.evaluations.where(everything.solved, np.inf).set_axis(everything.run_id)
    ids = bisections.confirmation_ids.explode().dropna()
    costs = ids.map(cost).astype(float).groupby(level=0)
    return bisections.assign(
        confirmation_runs=costs.count(),
        confirmation_solved=costs.agg(lambda values: np.isfinite(values).sum()),
        confirmation_median=costs.median(),
    )


def _warnings(runs: pd.DataFrame) -> list[str]:
    notes = []
    if len(cpus := runs.cpu.dropna().unique()) > 1:
        notes.append(f"Wall times come from different CPUs, and cannot be compared: {'; '.join(sorted(cpus))}.")
    if len(limits := runs[LIMITS].drop_duplicates()) > 1:
        notes.append(f"Algorithms ran under different limits: {'; '.join(_limits(limits))}.")
    if failed := (runs.status == "failed").sum():
        notes.append(f"{failed} runs failed, and count as unsolved; the column 'error' has the causes.")
    if len(beaten := runs[runs.beat_best_known]):
        where = beaten.problem + " " + beaten["size"].astype(str) + " instance " + beaten.instance
        notes.append(f"{len(beaten)} runs beat a best-known target: {'; '.join(where.unique()[:10])}.")
    if len(guessed := runs.problem[runs.target_status == "best-known"].unique()):
        notes.append(f"Some targets of {', '.join(guessed)} are best-known values, not proven optima.")
    if len(fallen := runs.dropna(subset="fallback")):
        notes.append(
            f"cgomea-model fell back to CGOMEA in {len(fallen)} runs, on {', '.join(fallen.problem.unique())}."
        )
    return notes
