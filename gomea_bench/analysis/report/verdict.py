"""The report's opening sentences: who won where, and how sure that is."""

import numpy as np
import pandas as pd

from gomea_bench.analysis.measures.cells import CELL, bisection_of, is_bisected, is_real
from gomea_bench.analysis.measures.names import counted, listed, natural
from gomea_bench.analysis.statistics import ranking, significance

_WINNERS_SHOWN = 4
_ADVISED_BISECTIONS = 10


def sentences(runs: pd.DataFrame, standing: pd.DataFrame, tests: pd.DataFrame, alpha: float | None = None) -> list[str]:
    """The verdict, a paragraph an item.

    Args:
        runs: From `load_study`.
        standing: From `ranking.standings`.
        tests: From `tables.pairwise_tests`, at the same `alpha`.
        alpha: The significance level, if it is not each test's default.
    """
    standing = standing[standing.groupby("problem").algorithm.transform("size") > 1]
    if standing.empty:
        return ["No problem has finished runs of two algorithms that can be ranked, so there is no winner."]
    return [*overall(standing, alpha), *_by_problem(runs, standing, tests, alpha), _meaning(standing, tests, alpha)]


def overall(standing: pd.DataFrame, alpha: float | None = None) -> list[str]:
    """The sentence on who leads over all problems, if there are several."""
    means = ranking.mean_ranks(standing).dropna(subset="mean_rank").set_index("algorithm").mean_rank
    shared = len(ranking.shared_ranks(standing))
    if len(means) < 2 or shared < 2:
        return []
    over = f"Over {shared} problems"
    if shared < standing.problem.nunique():
        over = f"Over the {shared} problems that all ran"
    leaders = means.index[means == means.iloc[0]]
    if len(leaders) > 1:
        return [f"{over}, {listed(leaders)} share the best mean rank, {means.iloc[0]:.2f}."]
    lead = (
        f"{over}, {means.index[0]} has the best mean rank, {means.iloc[0]:.2f}, "
        f"ahead of {means.index[1]} with {means.iloc[1]:.2f}."
    )
    if ranking.rests_on_one_bisection(standing):
        return [f"{lead} With one bisection a cell, that lead is not tested."]
    test = ranking.friedman(standing, alpha=alpha)
    if test is None:
        return [f"{lead} With two algorithms, that lead is not tested."]
    close = means.index[1:][means.iloc[1:] <= means.iloc[0] + test.critical_difference]
    if test.p >= (alpha or ranking.ALPHA) or len(close) == len(means) - 1:
        return [f"{lead} That lead could be chance."]
    others = f"all but {listed(close)}" if len(close) else "every other algorithm"
    return [f"{lead} That lead is significant over {others}."]


def _by_problem(runs: pd.DataFrame, standing: pd.DataFrame, tests: pd.DataFrame, alpha: float | None) -> list[str]:
    firsts = standing[standing["rank"] == standing.groupby("problem")["rank"].transform("min")]
    is_tied = firsts.problem.duplicated(keep=False)
    # Where no run is solved, all tie in evaluations; the rank is by final fitness, and so is the test.
    unsolved = firsts.problem[np.isinf(firsts.expected_evaluations) & (firsts.measure == "evaluations")]
    if len(unsolved):
        by_fitness = significance.pairwise_tests(runs[runs.problem.isin(unsolved)].assign(target=np.nan), alpha=alpha)
        tests = pd.concat([tests[~tests.problem.isin(unsolved)], by_fitness])
    # Only the largest size is ranked, whichever sizes were tested.
    beaten = tests.groupby(CELL).significant.sum()
    rivals = standing.groupby("problem").size() - 1
    sizes = standing.groupby("problem")["size"].first()
    winners = firsts[~is_tied].groupby("algorithm").problem
    by_wins = winners.size().sort_values(ascending=False, kind="stable").index
    said = []
    for name in by_wins[:_WINNERS_SHOWN]:
        won = sorted(winners.get_group(name), key=natural)
        clear = [problem for problem in won if beaten.get((problem, sizes[problem], name), 0) == rivals[problem]]
        unsure = [problem for problem in won if problem not in clear]
        parts = []
        if clear:
            parts.append(f"wins clearly on {listed(clear)}")
        if unsure:
            parts.append(f"is first, but not clearly, on {listed(unsure)}")
        said.append(f"{name} {', and '.join(parts)}.")
    if len(by_wins) > _WINNERS_SHOWN:
        said.append(f"Also first somewhere: {listed(by_wins[_WINNERS_SHOWN:])}.")
    if is_tied.any():
        said.append(f"First place is shared on {listed(sorted(firsts.problem[is_tied], key=natural))}.")
    return said


def _meaning(standing: pd.DataFrame, tests: pd.DataFrame, alpha: float | None) -> str:
    level = significance.checked_alpha(alpha)
    text = (
        "Each problem counts at its largest size. A clear win is one over every other algorithm at "
        f"α = {level:g}, in evaluations to the target, or in final fitness where no run reached one."
    )
    plain = standing[standing.bisections == 0]
    family_sizes = _family_sizes(tests)
    if len(plain) and len(family_sizes) and plain.runs.max() < significance.values_needed(family_sizes.min(), level):
        text += f" No win can be clear with {counted(plain.runs.max(), 'run')} a cell; make more repeats."
    return text


def _family_sizes(tests: pd.DataFrame) -> pd.Series:
    """For each problem, the number of tests that Holm's correction is over."""
    algorithms = tests.dropna(subset="p").melt(["problem", "size"], ["algorithm", "other"])
    counts = algorithms.groupby(["problem", "size"]).value.nunique()
    return (counts * (counts - 1)).groupby("problem").sum()


def bisection_notes(runs: pd.DataFrame, alpha: float | None = None, every_size: bool = False) -> list[str]:
    """What the number of bisections rules out, and what to set. The arguments are those of `pairwise_tests`."""
    bisected = runs[is_bisected(runs)]
    if bisected.empty:
        return []
    counts = bisection_of(bisected).groupby([bisected[key] for key in CELL]).nunique()
    notes = []
    if (counts == 1).any():
        notes.append(
            f"{listed(counts[counts == 1].index.unique('algorithm'))}: with one bisection a cell, nothing is tested "
            "or called a clear win, and medians and exponents have no interval. The chosen population is a matter of "
            "luck, and moves the median more than the runs at that size show. "
            f"Set bisections = {_ADVISED_BISECTIONS} in the job, or sweep with --bisections {_ADVISED_BISECTIONS}."
        )
    level = significance.checked_alpha(alpha)
    several = counts[counts > 1]
    repeated = runs[runs.problem.isin(several.index.unique("problem"))]
    tests = significance.pairwise_tests(repeated, every_size=every_size)
    needed = {}
    for problem, family_size in _family_sizes(tests).items():
        kinds = set(tests.test[tests.problem == problem])
        if kinds & {significance.ON_BISECTIONS, significance.BISECTIONS_AGAINST_RUNS}:
            least = significance.values_needed(family_size, level, significance.BISECTIONS_AGAINST_RUNS in kinds)
            if several[problem].max() < least:
                needed[problem] = least
    if needed:
        notes.append(
            f"On {listed(sorted(needed, key=natural))}, there are too few bisections for a clear win at α = {level:g}, "
            f"however large the difference. Set bisections = {max(needed.values())} or more."
        )
    partly = is_real(bisected).groupby([bisected[key] for key in CELL]).nunique() > 1
    if partly.any():
        notes.append(
            f"Some bisections of {listed(partly[partly].index.unique('algorithm'))} found no population that works. "
            "They count as infinitely many evaluations in medians, tests and ranks; the anytime curves leave them out."
        )
    return notes
