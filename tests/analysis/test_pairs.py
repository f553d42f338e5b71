"""The ratio of two algorithms' medians, and its interval."""

import numpy as np
import pandas as pd
import pytest

from gomea_bench.analysis import tables
from gomea_bench.analysis.statistics import pairs
from tests.analysis.test_analysis import made_up

TRIALS = 300
# A correct 95% interval covers less often than this in under 1% of such simulations.
LEAST_COVERAGE = 0.92


def ratio_of_a_to_b(runs):
    return tables.median_ratios(runs).query("algorithm == 'a'")


def coverage(ratios, truth):
    return ((ratios.ratio_low <= truth) & (truth <= ratios.ratio_high)).mean()


def test_the_ratio_is_that_of_the_medians_in_both_directions():
    table = tables.median_ratios(made_up({("p", 9, "a"): [10, 20, 30, 40, 50], ("p", 9, "b"): [60] * 5}))
    assert table.ratio.tolist() == pytest.approx([0.5, 2])
    assert table.ratio_low.tolist() == pytest.approx([10 / 60, 60 / 50])
    assert table.ratio_high.tolist() == pytest.approx([50 / 60, 60 / 10])


@pytest.mark.parametrize(("count", "limit"), [(3, np.inf), (5, np.inf), (20, np.inf), (50, np.inf), (20, 2600)])
def test_the_interval_covers_the_true_ratio(count, limit):
    """The two differ in shape and spread. Under the limit, a third of the runs of `a` are unsolved."""
    rng = np.random.default_rng(0)
    cells = {}
    for trial in range(TRIALS):
        slow = 2000 * rng.lognormal(0, 0.6, count)
        cells[f"p{trial}", 9, "a"] = np.where(slow < limit, slow, -limit)
        cells[f"p{trial}", 9, "b"] = 500 + 500 * rng.exponential(1 / np.log(2), count)
    ratios = ratio_of_a_to_b(made_up(cells))
    assert coverage(ratios, truth=2) >= LEAST_COVERAGE
    if count == 50:
        assert coverage(ratios, truth=1) < 0.1  # it is also narrow enough to be of use


def bisected(count):
    """Each bisection's luck moves all of its runs together."""
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(TRIALS), ["a", "b"], range(count), range(6)])
    trial, algorithm, bisection, _ = (index.get_level_values(level) for level in range(4))
    luck = np.repeat(rng.lognormal(0, 0.5, len(index) // 6), 6)
    runs = made_up({("p", 9, "a"): 1000 * luck * rng.lognormal(0, 0.1, len(index))})
    return runs.assign(problem=trial.astype(str), algorithm=algorithm, bisection=bisection, phase="bisection")


def test_the_interval_covers_under_bisection_where_one_from_single_runs_does_not():
    runs = bisected(5)
    assert coverage(ratio_of_a_to_b(runs), truth=1) >= LEAST_COVERAGE
    assert coverage(ratio_of_a_to_b(runs.assign(phase="run")), truth=1) < 0.85


def test_one_bisection_gives_a_ratio_but_no_interval_and_no_test():
    runs = bisected(1).query("problem == '0'")
    table = pairs.with_findings(tables.median_ratios(runs), tables.pairwise_tests(runs))
    assert table.ratio.notna().all() and table[["ratio_low", "ratio_high", "p_holm"]].isna().all(axis=None)
    assert set(table.finding) == {"not tested"}


def test_unsolved_medians_and_problems_without_a_target():
    runs = made_up({("p", 9, "a"): [50, -99, -99, -99, -99], ("p", 9, "b"): [1, 2, 3, 4, 5]})
    (row,) = ratio_of_a_to_b(runs).itertuples()
    assert (row.ratio, row.ratio_low, row.ratio_high) == pytest.approx((np.inf, 10, np.inf))
    assert tables.median_ratios(runs.assign(target=np.nan)).filter(like="ratio").isna().all(axis=None)


def test_a_cell_that_is_never_solved_gives_no_interval_of_zero_width():
    table = tables.median_ratios(made_up({("p", 9, "a"): [-99] * 5, ("p", 9, "b"): [1, 2, 3, 4, 5]}))
    assert table.ratio.tolist() == [np.inf, 0]
    assert table[["ratio_low", "ratio_high"]].isna().all(axis=None)


def test_gray_box_runs_are_not_compared_nor_seconds_of_different_modes():
    runs = made_up({("p", 9, name): [1, 2, 3] for name in "abg"})
    runs["method"] = np.where(runs.algorithm == "g", "graybox", "gomea")
    runs["evaluation"] = np.where(runs.algorithm == "a", "full", "incremental")
    table = tables.median_ratios(runs.assign(similarity="nmi", linkage="tree"))
    assert set(table.algorithm) == {"a", "b"} and table.seconds_ratio.isna().all()


def test_findings_follow_the_tests_and_many_algorithms_give_few_pairs():
    runs = made_up(
        {("p", 9, name): start + np.arange(12) for name, start in zip("abcd", (1, 99, 99, 500), strict=True)}
    )
    table = pairs.with_findings(tables.median_ratios(runs, among=["a", "b", "c"]), tables.pairwise_tests(runs))
    findings = table.set_index(["algorithm", "other"]).finding
    assert len(findings) == 8 and ("b", "d") not in findings
    assert (findings["a", "d"], findings["d", "a"], findings["b", "c"]) == ("better", "worse", pairs.UNDECIDED)
