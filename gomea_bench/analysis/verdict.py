"""The report's opening sentences: who won where, and how sure that is."""

import math

import numpy as np
import pandas as pd

from gomea_bench.analysis import ranking, statistics, tables
from gomea_bench.analysis.labels import listed
from gomea_bench.analysis.style import natural

_WINNERS_SHOWN = 4


def sentences(runs: pd.DataFrame, standing: pd.DataFrame, tests: pd.DataFrame) -> list[str]:
    """`standing` is from `ranking.standings`, and `tests` from `tables.pairwise_tests`."""
    standing = standing[standing.groupby("problem").algorithm.transform("size") > 1]
    if standing.empty:
        return ["No problem has finished runs of two algorithms that can be ranked, so there is no winner."]
    return [*_overall(standing), *_by_problem(runs, standing, tests)]


def _overall(standing: pd.DataFrame) -> list[str]:
    means = ranking.mean_ranks(standing).dropna(subset="mean_rank").set_index("algorithm").mean_rank
    if len(means) < 2 or (count := len(ranking.shared_ranks(standing))) < 2:
        return []
    over = (
        f"Over {count} problems" if count == standing.problem.nunique() else f"Over the {count} problems that all ran"
    )
    if (means == means.iloc[0]).sum() > 1:
        leaders = listed(means.index[means == means.iloc[0]])
        return [f"{over}, {leaders} share the best mean rank, {means.iloc[0]:.2f}."]
    said = (
        f"{over}, {means.index[0]} has the best mean rank, {means.iloc[0]:.2f}, "
        f"ahead of {means.index[1]} with {means.iloc[1]:.2f}."
    )
    if (test := ranking.friedman(standing)) is None:
        return [f"{said} With two algorithms, that lead is not tested."]
    close = means.index[1:][means.iloc[1:] <= means.iloc[0] + test.critical_difference]
    if test.p >= ranking.ALPHA or len(close) == len(means) - 1:
        return [f"{said} That lead could be chance."]
    others = f"all but {listed(close)}" if len(close) else "every other algorithm"
    return [f"{said} That lead is significant over {others}."]


def _by_problem(runs: pd.DataFrame, standing: pd.DataFrame, tests: pd.DataFrame) -> list[str]:
    firsts = standing[standing["rank"] == standing.groupby("problem")["rank"].transform("min")]
    is_tied = firsts.problem.duplicated(keep=False)
    # Where no run is solved, all tie in evaluations; the rank is by final fitness, and so is the test.
    unsolved = firsts.problem[np.isinf(firsts.expected_evaluations) & (firsts.measure == "evaluations")]
    if len(unsolved):
        by_fitness = tables.pairwise_tests(runs[runs.problem.isin(unsolved)].assign(target=np.nan))
        tests = pd.concat([tests[~tests.problem.isin(unsolved)], by_fitness])
    beaten, rivals = tests.groupby(["problem", "algorithm"]).significant.sum(), standing.groupby("problem").size() - 1
    winners, said = firsts[~is_tied].groupby("algorithm").problem, []
    for name in (order := winners.size().sort_values(ascending=False, kind="stable").index)[:_WINNERS_SHOWN]:
        won = sorted(winners.get_group(name), key=natural)
        clear = [problem for problem in won if beaten.get((problem, name), 0) == rivals[problem]]
        unsure = [problem for problem in won if problem not in clear]
        parts = [f"wins clearly on {listed(clear)}"] * bool(clear)
        parts += [f"is first, but not clearly, on {listed(unsure)}"] * bool(unsure)
        said.append(f"{name} {', and '.join(parts)}.")
    if len(order) > _WINNERS_SHOWN:
        said.append(f"Also first somewhere: {listed(order[_WINNERS_SHOWN:])}.")
    if is_tied.any():
        said.append(f"First place is shared on {listed(sorted(firsts.problem[is_tied], key=natural))}.")
    meaning = (
        "Each problem counts at its largest size. A clear win is one over every other algorithm at "
        f"α = {statistics.ALPHA}, in evaluations to the target, or in final fitness where no run reached one."
    )
    most, pairs = int(standing.runs.max()), int((rivals * (rivals + 1)).min())
    if most < 30 and pairs / math.comb(2 * most, most) >= statistics.ALPHA:
        meaning += f" No win can be clear with {most} run{'s' * (most > 1)} a cell; make more repeats."
    return [*said, meaning]
