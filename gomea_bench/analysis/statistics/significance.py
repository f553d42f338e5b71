"""Which differences between two algorithms are more than chance."""

import math
from collections.abc import Iterator
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gomea_bench.analysis.measures.cells import CELL, at_largest_size, bisection_of, is_bisected, is_real
from gomea_bench.analysis.statistics.rank_tests import ALPHA, Floats, holm, mann_whitney, median_test
from gomea_bench.analysis.statistics.samples import independent_values, with_costs
from gomea_bench.errors import InputError

ALL_PAIRS_UP_TO = 30  # algorithms
# The values of the column `test`.
ON_RUNS = "Mann-Whitney on runs"
ON_BISECTIONS = "Mann-Whitney on bisections"
BISECTIONS_AGAINST_RUNS = "sign tests, bisections against runs"
NOT_TESTED = "none: one bisection"

_PAIR = ["problem", "size", "algorithm", "other"]
_RESULT = ["p", "p_holm", "effect_size"]


class _Sample(NamedTuple):
    """The independent scores of one cell."""

    scores: Floats
    is_bisected: bool

    @property
    def is_testable(self) -> bool:
        """One bisection says nothing of how much another would differ."""
        return not self.is_bisected or len(self.scores) > 1


def checked_alpha(alpha: Any) -> float:
    """A significance level as a float; the paper's if it is None.

    Raises:
        InputError: If it is not a number above 0 and below 1.
    """
    if alpha is None:
        return ALPHA
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise InputError(f"alpha must be above 0 and below 1, like 0.05, not {alpha!r}")
    return float(alpha)


def pairwise_tests(
    runs: pd.DataFrame, all_pairs_up_to: int = ALL_PAIRS_UP_TO, *, alpha: float | None = None, every_size: bool = False
) -> pd.DataFrame:
    """One-sided tests that `algorithm` beats `other`, on one value from each run or from each bisection.

    Holm's correction is over all of a problem's tests. A pair in which a cell has a single bisection is listed
    without a p-value, and is never significant.

    Args:
        runs: From `load_study`.
        all_pairs_up_to: With more algorithms than this, only the best is tested against the rest. Having been picked
            from the data, it is still corrected for all pairs.
        alpha: The significance level; by default 0.01.
        every_size: Whether to test at all sizes, and not only at each problem's largest.

    Returns:
        A row for each ordered pair, with `p`, `p_holm`, `effect_size`, `significant`, and which `test` was used.
    """
    level = checked_alpha(alpha)
    values = independent_values(with_costs(runs if every_size else at_largest_size(runs)))
    table = _corrected_tests(values, all_pairs_up_to)
    return table.assign(significant=table.p_holm < level)[[*_PAIR, *_RESULT, "significant", "test"]]


def conditional_tests(
    runs: pd.DataFrame, all_pairs_up_to: int = ALL_PAIRS_UP_TO, *, every_size: bool = False
) -> pd.DataFrame:
    """The paper's test: Mann-Whitney on the single runs at the population size that one bisection chose.

    It compares two chosen sizes, not two algorithms: copies of one algorithm differ by it. So the table has no column
    `significant`. Of several bisections, the first is used. The arguments are those of `pairwise_tests`.

    Returns:
        A row for each ordered pair with a bisected cell, with `p`, `p_holm`, `effect_size`, and the population sizes
        that it is `conditional_on`.
    """
    runs = with_costs(runs if every_size else at_largest_size(runs))
    bisection = bisection_of(runs)
    is_first = bisection == bisection.groupby([runs[key] for key in CELL]).transform("min")
    runs = runs[is_first & is_real(runs)]
    chosen = runs[is_bisected(runs)].groupby(CELL).population.first().to_dict()
    runs = runs[runs.problem.isin({problem for problem, _, _ in chosen})]
    table = _corrected_tests(runs.assign(bisected=False), all_pairs_up_to)

    def condition(problem: str, size: int, *pair: str) -> str:
        sizes = [f"{chosen[problem, size, name]:.0f}" for name in pair if (problem, size, name) in chosen]
        if not sizes:
            return ""
        return f"population {sizes[0]}" if len(sizes) == 1 else f"populations {sizes[0]} and {sizes[1]}"

    table["conditional_on"] = [condition(*pair) for pair in table[_PAIR].to_numpy()]
    return table.loc[table.conditional_on != "", [*_PAIR, *_RESULT, "conditional_on"]].reset_index(drop=True)


def _corrected_tests(values: pd.DataFrame, all_pairs_up_to: int) -> pd.DataFrame:
    tables = []
    for problem, of_problem in values.dropna(subset="score").groupby("problem"):
        rows = []
        family_size = 0
        for size, of_size in of_problem.groupby("size"):
            samples = {
                name: _Sample(scores=cell.score.to_numpy(float), is_bisected=cell.bisected.iloc[0])
                for name, cell in of_size.groupby("algorithm")
            }
            testable = sum(sample.is_testable for sample in samples.values())
            family_size += testable * (testable - 1)
            for name, other in _pairs(samples, all_pairs_up_to):
                rows.append((problem, size, name, other, *_compare(samples[name], samples[other])))
        if rows:
            table = pd.DataFrame(rows, columns=[*_PAIR, "test", "p", "effect_size"])
            tested = table.p.dropna()
            corrected = holm(np.concatenate([tested, np.ones(family_size - len(tested))]))
            tables.append(table.assign(p_holm=pd.Series(corrected[: len(tested)], tested.index)))
    if not tables:
        return pd.DataFrame(columns=[*_PAIR, "test", *_RESULT]).astype(dict.fromkeys(_RESULT, float))
    return pd.concat(tables, ignore_index=True)


def _pairs(samples: dict[str, _Sample], all_pairs_up_to: int) -> Iterator[tuple[str, str]]:
    names = list(samples)
    if len(names) > all_pairs_up_to:
        candidates = [name for name in names if samples[name].is_testable] or names
        names = [min(candidates, key=lambda name: np.median(samples[name].scores))]
    return ((name, other) for name in names for other in samples if other != name)


def _compare(a: _Sample, b: _Sample) -> tuple[str, float, float]:
    """The name of the test that suits the pair, its p-value, and the effect size."""
    if not (a.is_testable and b.is_testable):
        return NOT_TESTED, math.nan, math.nan
    p, effect = map(float, mann_whitney(a.scores, b.scores))
    if a.is_bisected != b.is_bisected:
        return BISECTIONS_AGAINST_RUNS, median_test(a.scores, b.scores), effect
    return (ON_BISECTIONS if a.is_bisected else ON_RUNS), p, effect


def values_needed(tests: int, alpha: float, against_runs: bool = False) -> int:
    """The fewest runs or bisections a cell with which even a complete separation can be significant.

    Args:
        tests: How many tests Holm's correction is over.
        alpha: The significance level.
        against_runs: Whether bisections are compared with the many runs of a cell that has none.
    """

    def smallest_p(count: int) -> float:
        if against_runs:
            return median_test(np.zeros(count), np.ones(10 * count))
        return 1 / math.comb(2 * count, count)

    count = 2
    while tests * smallest_p(count) >= alpha:
        count += 1
    return count
