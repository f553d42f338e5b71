"""Who wins where: one rank for each algorithm on each problem, and Friedman's test over the problems."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import CELL, at_largest_size, is_apart
from gomea_bench.analysis.statistics.significance import checked_alpha
from gomea_bench.analysis.statistics.summaries import summary

ALPHA = 0.05  # as is usual for critical-difference diagrams (Demšar, 2006)
_DIGITS = 12  # so that the order of a sum breaks no tie


class Friedman(NamedTuple):
    """The result of Friedman's test, with Nemenyi's critical difference between two mean ranks."""

    mean_ranks: pd.Series  # best first
    problems: int
    statistic: float
    p: float
    critical_difference: float


def standings(runs: pd.DataFrame) -> pd.DataFrame:
    """Ranks at each problem's largest size: by expected evaluations, and where those are infinite, by final fitness.

    Final fitness is ranked within each instance, so that one of a larger scale does not decide. A bisected cell's
    expected evaluations are the median over its bisections.

    Args:
        runs: From `load_study`.

    Returns:
        A row for each finished cell. `ratio` is its expected evaluations over the winner's.
    """
    runs = outcomes.judged(at_largest_size(runs[~is_apart(runs)]))
    runs = runs[~outcomes.is_unfinished(runs)]
    table = summary(runs).set_index(CELL)
    percentiles = outcomes.loss(runs).groupby([runs.problem, outcomes.instance_of(runs)], dropna=False).rank(pct=True)
    mean_percentile = percentiles.groupby([runs[key] for key in CELL]).mean().round(_DIGITS)
    table["cost"] = table.expected_evaluations.where(table.measure == "evaluations", np.inf)
    table["tiebreak"] = mean_percentile.where(np.isinf(table.cost), 0)
    table["rank"] = table.groupby(["cost", "tiebreak"]).ngroup().groupby("problem").rank()
    table["ratio"] = (table.cost / table.groupby("problem").cost.transform("min")).fillna(np.inf)
    columns = ["rank", "solved", "runs", "missing", "measure", "expected_evaluations", "ratio", "median_fitness"]
    return table[[*columns, "bisections"]].reset_index()


def standings_at_smaller_sizes(runs: pd.DataFrame) -> pd.DataFrame | None:
    """What `standings` gives for the largest size, for each of the others. None if there are no others."""
    runs = runs[~is_apart(runs)]
    runs = runs[runs["size"] < runs.groupby("problem")["size"].transform("max")]
    if runs.empty:
        return None
    # Each size is ranked as a problem of its own.
    stand_ins = runs.groupby(["problem", "size"]).ngroup().astype(str)
    table = standings(runs.assign(problem=stand_ins))
    return table.assign(problem=table.problem.map(runs.problem.groupby(stand_ins).first()))


def with_rank_shares(table: pd.DataFrame, loss: pd.Series, within: list[str]) -> pd.DataFrame:
    """The table with the `rank` of each loss in its group, and its `rank_share`, from 0 for the best to 1.

    A row whose loss is NaN gets neither.
    """
    groups = loss.groupby([table[key] for key in within])
    ranks = groups.rank()
    rivals = groups.transform("count") - 1
    return table.assign(rank=ranks, rank_share=(ranks - 1) / rivals.where(rivals > 0))


def order(standing: pd.DataFrame) -> list[str]:
    """The algorithms by mean rank on the problems that all ran on; then on all, as the last where they did not run."""
    ranks = standing.pivot(index="problem", columns="algorithm", values="rank")
    means = ranks.fillna(len(ranks.columns)).mean().sort_values(kind="stable")
    return list(shared_ranks(standing).mean().reindex(means.index).sort_values(kind="stable").index)


def shared_ranks(table: pd.DataFrame, value: str = "rank", lowest_wins: bool = True) -> pd.DataFrame:
    """Ranks with a column for each algorithm, and a row for each problem that all of them ran on."""
    return table.pivot(index="problem", columns="algorithm", values=value).dropna().rank(axis=1, ascending=lowest_wins)


def mean_ranks(standing: pd.DataFrame) -> pd.DataFrame:
    """The mean is over the problems that all algorithms ran on, and the counts over all."""
    is_first = standing["rank"] == standing.groupby("problem")["rank"].transform("min")
    counts = (
        standing.assign(first=is_first).groupby("algorithm").agg(first_on=("first", "sum"), ran_on=("first", "size"))
    )
    table = counts.reindex(order(standing)).assign(mean_rank=shared_ranks(standing).mean())
    return table.reset_index()[["algorithm", "mean_rank", *counts]]


def rests_on_one_bisection(standing: pd.DataFrame) -> bool:
    """Whether the mean ranks include a cell with a single bisection, of which the report calls nothing significant."""
    shared = standing[standing.problem.isin(shared_ranks(standing).index)]
    return bool((shared.bisections == 1).any())


def friedman(
    table: pd.DataFrame, value: str = "rank", lowest_wins: bool = True, *, alpha: float | None = None
) -> Friedman | None:
    """Friedman's test, over the problems that all algorithms ran on.

    Args:
        table: A row for each problem and algorithm, such as `standings` gives.
        value: The column to rank by.
        lowest_wins: Whether a low value is good.
        alpha: The level of the critical difference; by default 0.05.

    Returns:
        None if there are under two problems or three algorithms, or all are tied.
    """
    level = ALPHA if alpha is None else checked_alpha(alpha)
    ranks = shared_ranks(table, value, lowest_wins)
    problems, algorithms = ranks.shape
    if problems < 2 or algorithms < 3 or not ranks.std(axis=1).any():
        return None
    statistic, p = stats.friedmanchisquare(*ranks.to_numpy().T)
    standard_error = np.sqrt(algorithms * (algorithms + 1) / (12 * problems))
    return Friedman(
        mean_ranks=ranks.mean().sort_values(kind="stable"),
        problems=problems,
        statistic=statistic,
        p=p,
        critical_difference=_range_quantile(level, algorithms) * standard_error,
    )


@cache
def _range_quantile(alpha: float, algorithms: int) -> float:
    return float(stats.studentized_range.ppf(1 - alpha, algorithms, np.inf))
