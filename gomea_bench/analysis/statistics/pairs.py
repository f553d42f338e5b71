"""Two algorithms side by side: the ratio of their medians on each problem, with its interval and its test."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from gomea_bench.analysis.measures.cells import CELL, PROBLEM_AND_SIZE
from gomea_bench.analysis.statistics import intervals
from gomea_bench.analysis.statistics.samples import independent_values, with_costs

PAIR = [*CELL, "other"]
# The values of the column `finding`.
BETTER = "better"
WORSE = "worse"
UNDECIDED = "no significant difference"
NOT_TESTED = "not tested"

_SWAPPED = {"algorithm": "other", "other": "algorithm"}


def median_ratios(runs: pd.DataFrame, among: Collection[str] | None = None) -> pd.DataFrame:
    """The median evaluations of `algorithm` over those of `other`, on one value from each run or each bisection.

    Cells that are not ranked, such as unfinished ones and gray-box ones beside black-box ones, are left out.

    Args:
        runs: From `load_study`.
        among: Only the pairs among these algorithms, and of the first of them with any other. By default all pairs.

    Returns:
        A row for each problem, size and ordered pair. `ratio_low` to `ratio_high` is the 95% interval of `ratio`,
        which is not corrected for the number of pairs. It is NaN for a single run or bisection, and where nearly all
        runs of a cell are unsolved. `seconds_ratio` is the same for wall times, where both were evaluated in one mode.
        Without a target, there are no ratios.
    """
    costed = with_costs(runs)
    values = independent_values(costed).dropna(subset="score")
    groups = values.groupby(CELL)
    cells = groups.agg(count=("cost", "size"), median_evaluations=("cost", "median"), fitness=("fitness", "median"))
    cells = cells.join(costed.groupby(CELL)[["aimless", "evaluation"]].first())
    members = [groups.indices[cell] for cell in cells.index]
    cells = cells.reset_index()

    pairs = _pairs(cells, among)
    own = cells.iloc[pairs.place].reset_index(drop=True)
    other = cells.iloc[pairs.other_place].reset_index(drop=True)
    table = own[CELL].assign(other=other.algorithm)
    for name, column in (("values", "count"), ("median_evaluations",) * 2, ("median_fitness", "fitness")):
        table[name] = own[column]
        table[f"other_{name}"] = other[column]
    has_target = ~own.aimless.astype(bool)
    is_timed_alike = has_target & (own.evaluation == other.evaluation)
    for name, measure, applies in (("ratio", "cost", has_target), ("seconds_ratio", "time", is_timed_alike)):
        numbers = values[measure].to_numpy()
        logs = np.array([_log_median_and_ends(numbers[places]) for places in members]).reshape(-1, 3)
        ratio, low, high = intervals.ratio_interval(logs[pairs.place], logs[pairs.other_place])
        # If nearly all runs of a cell are unsolved, an interval from 0 to 0 would claim to know what they would need.
        is_unknown = (high == 0) | (low == np.inf)
        found = ratio, np.where(is_unknown, np.nan, low), np.where(is_unknown, np.nan, high)
        for suffix, ratios in zip(("", "_low", "_high"), found, strict=True):
            table[name + suffix] = np.where(applies, ratios, np.nan)
    return table


def _pairs(cells: pd.DataFrame, among: Collection[str] | None) -> pd.DataFrame:
    """For each ordered pair, the `place` and the `other_place` of its two cells."""
    names = list(cells.algorithm.unique() if among is None else among)
    places = cells[CELL].assign(place=np.arange(len(cells)))
    others = places.rename(columns={"algorithm": "other", "place": "other_place"})
    pairs = pd.concat(
        [
            places[places.algorithm.isin(names)].merge(others[others.other.isin(names)], on=PROBLEM_AND_SIZE),
            places[places.algorithm.isin(names[:1])].merge(others, on=PROBLEM_AND_SIZE),
            places.merge(others[others.other.isin(names[:1])], on=PROBLEM_AND_SIZE),
        ]
    )
    pairs = pairs.loc[pairs.place != pairs.other_place, ["place", "other_place"]]
    return pairs.drop_duplicates().sort_values(["place", "other_place"])


def _log_median_and_ends(sample: np.ndarray) -> tuple[float, float, float]:
    if not (sample > 0).all():  # no times were kept
        return np.nan, np.nan, np.nan
    return np.log(np.median(sample)), *intervals.log_median_interval(sample)


def with_findings(ratios: pd.DataFrame, tests: pd.DataFrame) -> pd.DataFrame:
    """The ratios with what `pairwise_tests` found for `algorithm`, and the lower `p_holm` of the two directions."""
    tests = tests.dropna(subset="p_holm")[[*PAIR, "p_holm", "significant"]]
    if tests.empty:
        return ratios.assign(p_holm=np.nan, finding=NOT_TESTED)
    forward = ratios[PAIR].merge(tests, how="left", on=PAIR)
    backward = ratios[PAIR].merge(tests.rename(columns=_SWAPPED), how="left", on=PAIR)
    p_holm = np.fmin(forward.p_holm, backward.p_holm).to_numpy()
    conditions = [forward.significant.eq(True), backward.significant.eq(True), ~np.isnan(p_holm)]
    return ratios.assign(p_holm=p_holm, finding=np.select(conditions, [BETTER, WORSE, UNDECIDED], NOT_TESTED))
