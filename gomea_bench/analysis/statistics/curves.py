"""The curves that plots draw: best fitness over time, the share of runs solved, and targets pooled over problems."""

from collections import Counter

import numpy as np
import pandas as pd

from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import CELL, PROBLEM_AND_SIZE, bisection_of
from gomea_bench.analysis.statistics.rank_tests import Floats

_CURVE_POINTS = 150
_HUGE = 1e300
_ROUND_STEPS = (1, 1.2, 1.6, 2, 2.5, 3, 4, 5, 6, 8)  # about evenly spaced on a log axis


def round_budgets(most: float) -> Floats:
    """Round counts of evaluations, ten to each power of ten, up to the first that is at least `most`."""
    powers = 10.0 ** np.arange(np.ceil(np.log10(max(1, most))) + 1)
    budgets = np.unique(np.outer(powers, _ROUND_STEPS).round())
    return budgets[: budgets.searchsorted(most) + 1]


def fitness_quartiles(cell: pd.DataFrame) -> pd.DataFrame:
    """The quartiles `low`, `median` and `high` of one cell's best fitness, at counts of `evaluations` on a log scale.

    A quartile is NaN while a run without a solution has any part in it.
    """
    counts = np.geomspace(1, max(1, cell.evaluations.max()), _CURVE_POINTS).round()
    low, median, high = _quartiles(_best_fitness(cell, counts))
    return pd.DataFrame({"evaluations": counts, "low": low, "median": median, "high": high})


def fitness_curves(runs: pd.DataFrame) -> pd.DataFrame:
    """As `fitness_quartiles`, for every cell, at the `round_budgets` up to the most that a run on its problem spent.

    Args:
        runs: At least one, from `Study.with_traces`. A run that has ended keeps its last value.
    """
    tables = []
    for (problem, size), rows in runs.groupby(PROBLEM_AND_SIZE):
        most = max(1, rows.evaluations.max())
        counts = np.minimum(round_budgets(most), most)
        best = _best_fitness(rows, counts)
        members = rows.groupby("algorithm").indices
        low, median, high = np.hstack([_quartiles(best[places]) for places in members.values()])
        cell = {"problem": problem, "size": size, "algorithm": np.repeat(list(members), len(counts))}
        curve = {"evaluations": np.tile(counts, len(members)), "low": low, "median": median, "high": high}
        tables.append(pd.DataFrame(cell | curve))
    return pd.concat(tables, ignore_index=True)


def _best_fitness(runs: pd.DataFrame, counts: Floats) -> Floats:
    """A row for each run, and a column for each count of evaluations."""
    best = np.tile(outcomes.worst(runs).to_numpy()[:, None], len(counts))
    for row, evaluations, fitness in zip(best, runs.trace_evaluations, runs.trace_fitness, strict=True):
        if np.ndim(fitness):
            row[:] = np.append(row[0], fitness)[np.searchsorted(evaluations, counts, "right")]
    return best


def _quartiles(best: Floats) -> Floats:
    # NumPy cannot interpolate with infinity, so a huge number stands in for it.
    quartiles = np.quantile(np.clip(best, -_HUGE, _HUGE), [0.25, 0.5, 0.75], axis=0)
    return np.where(np.abs(quartiles) < _HUGE / 100, quartiles, np.nan)


def with_solved_shares(costed: pd.DataFrame) -> pd.DataFrame:
    """Runs with `share_by_cost` and `share_by_time`: the share of their cell that was solved at least as quickly.

    Each bisection weighs the same, also one that found no population and so has a single row.

    Args:
        costed: Runs from `with_costs`. An unsolved one gets no share.
    """
    runs = costed.reset_index(drop=True)
    cell = runs.groupby(CELL).ngroup()
    bisection = bisection_of(runs)
    weight = 1 / (cell.groupby([cell, bisection]).transform("size") * bisection.groupby(cell).transform("nunique"))
    for measure in ("cost", "time"):
        quickest_first = runs[measure][runs.solved].dropna().sort_values()
        cells = cell[quickest_first.index]
        so_far = weight[quickest_first.index].groupby(cells).cumsum()
        runs[f"share_by_{measure}"] = so_far.groupby([cells, quickest_first]).transform("max")  # ties count together
    return runs


def pooled_shares(ecdf: pd.DataFrame) -> pd.DataFrame:
    """Each algorithm's mean `share` in `anytime.ecdf`, and the number of `problems` that it is over.

    Those are the problems with the most algorithms, and all with the same ones, so that the means can be compared.
    """
    algorithms = ecdf.drop_duplicates(["problem", "algorithm"]).groupby("problem").algorithm
    line_ups = {problem: frozenset(names) for problem, names in algorithms}
    counts = Counter(line_ups.values())
    fullest = max(counts, key=lambda line_up: (len(line_up), counts[line_up]))
    shared = ecdf[ecdf.problem.isin([problem for problem in line_ups if line_ups[problem] == fullest])]
    shares = shared.pivot(index="evaluations", columns=["algorithm", "problem"], values="share").ffill().fillna(0)
    return shares.T.groupby("algorithm").mean().stack().rename("share").reset_index().assign(problems=counts[fullest])
