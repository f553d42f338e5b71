"""Who wins where: one rank for each algorithm on each problem, and Friedman's test over the problems."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from gomea_bench.analysis import outcomes, tables
from gomea_bench.analysis.study import CELL

ALPHA = 0.05  # as is usual for these diagrams (Demšar, 2006)


class Friedman(NamedTuple):
    mean_ranks: pd.Series  # best first
    problems: int
    statistic: float
    p: float
    critical_difference: float  # of Nemenyi's test


def standings(runs: pd.DataFrame) -> pd.DataFrame:
    """At each problem's largest size: by expected evaluations, and where those are infinite, by final fitness.

    Final fitness is ranked within each instance, so that one of a larger scale does not decide.
    """
    runs = outcomes.judged(tables.at_largest_size(runs[~tables.is_apart(runs)]))
    runs = runs[~outcomes.is_unfinished(runs)]
    table = tables.summary(runs).set_index(CELL)
    loss = runs.fitness.where(runs.minimize, -runs.fitness).fillna(np.inf)
    places = loss.groupby([runs.problem, tables.instance_of(runs)], dropna=False).rank(pct=True)
    table["cost"] = table.expected_evaluations.where(table.measure == "evaluations", np.inf)
    table["place"] = places.groupby([runs[key] for key in CELL]).mean().round(12).where(np.isinf(table.cost), 0)
    table["rank"] = table.groupby(["cost", "place"]).ngroup().groupby("problem").rank()
    table["ratio"] = (table.cost / table.groupby("problem").cost.transform("min")).fillna(np.inf)
    columns = ["rank", "solved", "runs", "missing", "measure", "expected_evaluations", "ratio", "median_fitness"]
    return table[columns].reset_index()


def order(standing: pd.DataFrame) -> list[str]:
    """The algorithms by mean rank on the problems that all ran on; then on all, as the last where they did not run."""
    ranks = standing.pivot(index="problem", columns="algorithm", values="rank")
    means = ranks.fillna(len(ranks.columns)).mean().sort_values(kind="stable")
    return list(shared_ranks(standing).mean().reindex(means.index).sort_values(kind="stable").index)


def shared_ranks(table: pd.DataFrame, value: str = "rank", lowest_wins: bool = True) -> pd.DataFrame:
    """[problem, algorithm], of the problems that all algorithms ran on."""
    return table.pivot(index="problem", columns="algorithm", values=value).dropna().rank(axis=1, ascending=lowest_wins)


def mean_ranks(standing: pd.DataFrame) -> pd.DataFrame:
    """The mean is over the problems that all algorithms ran on, and the counts over all."""
    is_first = standing["rank"] == standing.groupby("problem")["rank"].transform("min")
    counts = (
        standing.assign(first=is_first).groupby("algorithm").agg(first_on=("first", "sum"), ran_on=("first", "size"))
    )
    table = counts.reindex(order(standing)).assign(mean_rank=shared_ranks(standing).mean())
    return table.reset_index()[["algorithm", "mean_rank", *counts]]


def friedman(table: pd.DataFrame, value: str = "rank", lowest_wins: bool = True) -> Friedman | None:
    """Over the problems that all algorithms ran on, from a row a problem and algorithm. None if there are too few."""
    ranks = shared_ranks(table, value, lowest_wins)
    n, k = ranks.shape
    if n < 2 or k < 3 or not ranks.std(axis=1).any():
        return None
    statistic, p = stats.friedmanchisquare(*ranks.to_numpy().T)
    difference = stats.studentized_range.ppf(1 - ALPHA, k, np.inf) * np.sqrt(k * (k + 1) / (12 * n))
    return Friedman(ranks.mean().sort_values(kind="stable"), n, statistic, p, difference)
