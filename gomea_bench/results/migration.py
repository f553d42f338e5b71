"""Format 1 kept no record of its sweeps, so what they meant is inferred from the runs."""

import numpy as np
import pandas as pd

from gomea_bench.results.schema import LIMITS, Limits


def infer_cells(stored: pd.DataFrame, bisections: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The runs to analyse, under the limits they count for. Absent limits must be infinity."""
    fixed = _under_loosest_limits(stored[stored.phase == "run"], notes)
    runs = pd.concat([fixed, _chosen_runs(stored, _fullest(bisections, stored), notes)], ignore_index=True)
    return runs.drop_duplicates("run_id").drop_duplicates(["trial_id", *LIMITS])


def _fullest(bisections: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """Of the bisections of one cell, seed and mode, the one with the most repeats and the loosest limits."""
    modes = bisections.run_ids.explode().map(stored.set_index("run_id").evaluation).groupby(level=0).first()
    ranked = bisections.assign(
        confirmed=bisections.confirmation_ids.map(len), mode=modes.groupby(bisections.bisection_id).transform("first")
    )
    key = ["instance_set", "variant", "job_seed", "bisection", "engine"]
    ranked = ranked.sort_values(["repeats", *LIMITS, "confirmed", "finished"])
    # Where no size worked, no run shows the mode; such a bisection yields to any fuller one.
    best = ranked[
        ~ranked.duplicated(key, keep="last") | ~ranked.duplicated([*key, "mode"], keep="last") & ranked["mode"].notna()
    ]
    return bisections[bisections.bisection_id.isin(best.bisection_id)]


def _chosen_runs(stored: pd.DataFrame, bisections: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The runs at each chosen size. Where no size works, one stand-in row says so."""
    tried, cell = stored[stored.phase != "run"], ["instance_set", "variant"]
    unfinished = len(pd.concat([bisections[cell], tried[cell]]).drop_duplicates()) - len(
        bisections.drop_duplicates(cell)
    )
    if unfinished:
        notes.append(f"{unfinished} bisections are not finished, and are left out.")
    chosen = bisections.loc[bisections.chosen, ["bisection_id", "repeats", "run_ids", *LIMITS]].explode("run_ids")
    chosen = chosen.rename(columns={"run_ids": "run_id"}).astype({"run_id": tried.run_id.dtype})
    hopeless = bisections[~bisections.bisection_id.isin(chosen.bisection_id)]
    hopeless = hopeless.sort_values("population").drop_duplicates("bisection_id", keep="last")
    of_the_bisection = ["population", "job_seed", "bisection", *LIMITS]
    stand_ins = hopeless[["bisection_id", "repeats", *cell, *of_the_bisection]].merge(
        tried.drop(columns=of_the_bisection).drop_duplicates(cell)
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
