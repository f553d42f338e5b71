"""Every claim about a bisected cell rests on one value from each bisection."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gomea_bench as gb
from gomea_bench.analysis import figures, ranking, statistics, tables
from gomea_bench.analysis.report import verdict

REPEATS = 21


def cell(algorithm, medians, size=9, problem="p"):
    """A bisection for each median, with runs close around it. None is a bisection that found no population."""
    rows = []
    for number, median in enumerate(medians):
        shared = {"bisection": number, "population": 10 + number, "phase": "bisection"}
        if median is None:
            rows.append(shared | {"status": "no_population", "solved": False, "evaluations": np.nan})
            continue
        counts = median + np.arange(REPEATS) - REPEATS // 2
        rows += [shared | {"status": "solved", "solved": True, "evaluations": count} for count in counts]
    constants = {"target": 1.0, "minimize": False, "evaluation": "full", "published_as": None, "checksum": "c"}
    return pd.DataFrame(rows).assign(
        problem=problem, size=size, algorithm=algorithm, job_seed=0, seconds=1.0, fitness=1.0, **constants
    )


def plain(algorithm, evaluations):
    runs = cell(algorithm, [0]).iloc[[0] * len(evaluations)]
    return runs.assign(evaluations=evaluations, phase="run", bisection=np.nan, population=np.nan)


def together(*cells):
    return pd.concat(cells, ignore_index=True)


def opening(runs, **options):
    tests = tables.pairwise_tests(runs, **options)
    return " ".join(verdict.sentences(runs, ranking.standings(runs), tests, options.get("alpha")))


def test_the_test_compares_the_medians_of_bisections():
    a, b = [100, 300, 500, 700, 900], [200, 400, 600, 800, 1000, None]
    tests = tables.pairwise_tests(together(cell("a", a), cell("b", b))).set_index("algorithm")
    expected = stats.mannwhitneyu(a, [*b[:-1], 1e9], alternative="less", method="exact")
    assert tests.p["a"] == pytest.approx(expected.pvalue)
    assert tests.p_holm["a"] == pytest.approx(2 * expected.pvalue)
    assert tests.effect_size["a"] == pytest.approx(1 - expected.statistic / 30)


def test_medians_intervals_and_ranks_count_each_bisection_once():
    runs = together(cell("a", [100, 200, 900, None, None]), cell("b", [400, 500, 600, 700, 800]))
    summary = tables.summary(runs).set_index("algorithm")
    assert summary.median_evaluations.to_dict() == {"a": 900, "b": 600}
    assert summary.median_ci_low.to_dict() == {"a": 100, "b": 400}
    assert summary.median_ci_high.to_dict() == {"a": math.inf, "b": 800}
    assert summary.no_population.to_dict() == {"a": 2, "b": 0}
    assert ranking.standings(runs).set_index("algorithm")["rank"].to_dict() == {"a": 2, "b": 1}
    assert tables.average_ranks(runs).dropna().algorithm.tolist() == ["b"]
    assert figures.ecdf(runs).axes[0].lines[0].get_ydata()[-1] == pytest.approx(3 / 5)
    assert "Some bisections of a found no population" in verdict.bisection_notes(runs)[-1]


def test_one_bisection_supports_no_claim():
    cells = [
        cell(name, [factor * size], size, problem=f"p{number}")
        for name, factor in (("a", 10), ("b", 100), ("c", 1000))
        for size in (10, 20)
        for number in range(12)
    ]
    runs = together(*cells)
    tests = tables.pairwise_tests(runs)
    assert len(tests) == 12 * 6 and tests.p.isna().all() and not tests.significant.any()
    assert tables.summary(runs).median_ci_low.isna().all()
    exponents = tables.scaling_exponents(runs)
    assert exponents.exponent.tolist() == pytest.approx([1] * 36)
    assert exponents[["ci_low", "ci_high"]].isna().all(axis=None)
    assert "wins clearly" not in opening(runs) and "significant" not in opening(runs)
    assert "Set bisections = 10" in verdict.bisection_notes(runs)[0]


def test_the_papers_test_uses_the_first_bisection_and_calls_nothing_significant():
    tests = tables.conditional_tests(together(cell("a", [100, 9000]), cell("b", [200, 50])))
    assert tests.p[0] == pytest.approx(1 / math.comb(2 * REPEATS, REPEATS))
    assert tests.conditional_on[0] == "populations 10 and 10" and "significant" not in tests


def test_an_untested_cell_does_not_weaken_the_other_tests():
    runs = together(plain("a", range(10, 20)), plain("b", range(30, 40)), cell("c", [500]))
    tests = tables.pairwise_tests(runs).set_index(["algorithm", "other"])
    assert tests.p_holm["a", "b"] == pytest.approx(2 / math.comb(20, 10))
    assert tests.significant.sum() == 1 and "wins clearly" not in opening(runs)


def test_against_single_runs_the_bisections_limit_the_p_value():
    """Three bisections all fall below their own median one time in eight, however many runs the other cell has."""
    tight = plain("b", 5000 + np.arange(50))
    few = together(cell("a", [100, 200, 300]), tight)
    assert 1 / 8 <= tables.pairwise_tests(few).p[0] < 1 / 7
    assert "Set bisections = 8 or more" in verdict.bisection_notes(few)[0]
    enough = together(cell("a", range(100, 900, 100)), tight)
    assert "a wins clearly" in opening(enough) and verdict.bisection_notes(enough) == []


@pytest.mark.parametrize(("spread", "other_spread"), [(1, 0.01), (0.01, 1), (1, 1)])
def test_the_median_test_keeps_its_level_under_unequal_spreads(spread, other_spread):
    rng = np.random.default_rng(0)
    p = [statistics.median_test(rng.normal(0, spread, 8), rng.normal(0, other_spread, 50)) for _ in range(400)]
    assert np.mean(np.array(p) < 0.1) <= 0.1


def test_too_few_bisections_are_named_and_alpha_moves_the_line():
    runs = together(cell("a", [100, 200, 300, 400]), cell("b", [500, 600, 700, 800]))
    assert "wins clearly" not in opening(runs) and "Set bisections = 5 or more" in verdict.bisection_notes(runs)[0]
    assert "a wins clearly" in opening(runs, alpha=0.05) and "α = 0.05" in opening(runs, alpha=0.05)
    assert verdict.bisection_notes(runs, alpha=0.05) == []


@pytest.mark.parametrize("alpha", [0, 1, 5, -0.1, math.nan, "0.05", True])
def test_a_wrong_alpha_is_refused(alpha):
    with pytest.raises(gb.InputError, match="alpha must be"):
        tables.pairwise_tests(plain("a", [1, 2]), alpha=alpha)


def test_tests_at_every_size_are_one_family_and_the_verdict_is_of_the_largest():
    low, high = range(100, 800, 100), range(1100, 1800, 100)
    runs = together(cell("a", low, size=5), cell("b", high, size=5), cell("a", low), cell("b", [150, *low[1:]]))
    assert set(tables.pairwise_tests(runs)["size"]) == {9}
    tests = tables.pairwise_tests(runs, every_size=True)
    assert tests.p_holm[0] == pytest.approx(4 / math.comb(14, 7)) and tests.significant.sum() == 1
    assert "wins clearly" not in opening(runs, every_size=True)


def test_the_exponents_interval_reflects_the_spread_between_bisections():
    factors = np.array([0.7, 0.85, 1, 1.2, 1.4])
    runs = together(cell("a", 1000 * factors, size=10), cell("a", 4000 * factors, size=20))
    (fit,) = tables.scaling_exponents(runs).itertuples()
    half_width = math.hypot(math.log2(0.7), math.log2(1.4))
    assert (fit.ci_low, fit.exponent, fit.ci_high) == pytest.approx((2 - half_width, 2, 2 + half_width))


def test_four_values_bound_no_median():
    assert statistics.median_interval([1, 2, 3, 4]) == (-math.inf, math.inf)
    assert statistics.median_interval([1, 2, 3, 4, 5]) == (1, 5)
