"""A race's tables: each variant's place, with when and why it left, and the rounds.

Only finalists have numbers. The rounds' runs are few, at smaller sizes or stopped early, and enter no table.
"""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import CELL
from gomea_bench.analysis.statistics import ranking, summaries
from gomea_bench.results.races import RaceLog, read_race, unfinished_race


class RaceTables(NamedTuple):
    """The tables of one race.

    Attributes:
        places: A row for each variant, the best first. A finalist has no `place` until the final is finished, nor
            has a gray-box one beside black-box ones.
        rounds: A row for each finished round.
        log: What they were made from.
    """

    places: pd.DataFrame
    rounds: pd.DataFrame
    log: RaceLog


def race_tables(study: Study) -> RaceTables | None:
    """The tables of the first race that is under way in the study's folders, or whose final is in the study."""
    for folder in study.folders:
        log = None if folder in study.logs else read_race(folder)
        if log is None:
            continue
        final = _final_runs(study, log)
        if final is not None or unfinished_race(folder):
            rounds = pd.DataFrame([asdict(each) for each in log.rounds]).rename(columns={"number": "round"})
            return RaceTables(places=_places(log, final), rounds=rounds, log=log)
    return None


def mean_ranks_of_finalists(runs: pd.DataFrame) -> pd.Series:
    """Each finalist's mean rank over the problems, the best first.

    As in the paper, a problem ranks them by their median evaluations. Where those are equal or infinite, the order of
    `ranking.standings` decides. Equal mean ranks are ordered by the geometric mean of the medians.
    """
    medians = summaries.medians(runs)
    cells = ranking.standings(runs)[[*CELL, "rank"]].merge(medians[[*CELL, "median_evaluations"]])
    cells["rank"] = cells.groupby(["median_evaluations", "rank"]).ngroup().groupby(cells.problem).rank()
    is_solved_by_any = np.isfinite(cells.median_evaluations).groupby(cells.problem).transform("any")
    cells["log_median"] = np.log(cells.median_evaluations.clip(lower=1)).where(is_solved_by_any, 0)
    means = cells.groupby("algorithm")[["rank", "log_median"]].mean()
    return means.sort_values(["rank", "log_median"], kind="stable")["rank"]


def _final_runs(study: Study, log: RaceLog) -> pd.DataFrame | None:
    """None if the final has not begun, or a later sweep has replaced some of it."""
    if not log.has_final or "sweep" not in study.runs:
        return None
    finalists = [entrant.variant for entrant in log.entrants if entrant.left_in_round is None]
    runs = study.runs[study.runs.variant.isin(finalists) & study.runs.instance_set.isin(log.instance_sets)]
    final = runs[runs.sweep == log.sweep]
    n_cells = len(final.drop_duplicates(["variant", "instance_set"]))
    if n_cells < len(runs.drop_duplicates(["variant", "instance_set"])) or not (n_cells or len(study.unfinished)):
        return None
    return final


def _places(log: RaceLog, final: pd.DataFrame | None) -> pd.DataFrame:
    table = pd.DataFrame([asdict(entrant) for entrant in log.entrants])
    is_finalist = table.left_in_round.isna()
    table["place"] = pd.Series(table.index + 1.0).mask(is_finalist)
    table["mean_rank"] = np.nan
    if final is not None and _is_finished(final, log, n_finalists=is_finalist.sum()):
        labels = final.drop_duplicates("variant").set_index("variant").algorithm
        table["algorithm"] = table.variant.map(labels).fillna(table.algorithm)
        mean_ranks = mean_ranks_of_finalists(final)
        places = {algorithm: place for place, algorithm in enumerate(mean_ranks.index, 1)}
        table.loc[is_finalist, "place"] = table.algorithm.map(places)
        table.loc[is_finalist, "mean_rank"] = table.algorithm.map(mean_ranks)
        table.loc[~is_finalist, "place"] -= is_finalist.sum() - len(places)
        table = table.sort_values("place", kind="stable")
    else:
        table.loc[is_finalist, "reason"] = "still in the race"
    table = table.astype({"place": "Int64", "left_in_round": "Int64"}).assign(finalist=is_finalist & log.has_final)
    return table[["place", "algorithm", "finalist", "mean_rank", "left_in_round", "reason"]].reset_index(drop=True)


def _is_finished(final: pd.DataFrame, log: RaceLog, n_finalists: int) -> bool:
    has_all_cells = len(final.drop_duplicates(["variant", "instance_set"])) == n_finalists * len(set(log.instance_sets))
    return has_all_cells and not outcomes.is_unfinished(final).any()
