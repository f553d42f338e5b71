"""Confidence intervals, on plain arrays of independent values. An unsolved run has the value infinity."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

NO_INTERVAL = (math.nan, math.nan)
_TAIL = 0.025  # on each side of a 95% interval
# The range of 5 values covers their median 94% of the time, and that of 4 values only 88%.
_DISTRIBUTION_FREE_FROM = 5


def order_bars(values: ArrayLike) -> tuple[float, float]:
    """The paper's error bars: the 3rd and 48th of 50 ordered values, or the k-th from each end, k = ⌈0.06 n⌉."""
    ordered = np.sort(values)
    k = math.ceil(3 * len(ordered) / 50)
    return ordered[k - 1], ordered[-k]


def median_interval(values: ArrayLike) -> tuple[float, float]:
    """A 95% confidence interval of the median.

    From 5 values on it lies between order statistics, and assumes nothing. For fewer it is Student's interval,
    widened to their range.

    Returns:
        The two ends. They are NaN if there are under 5 values, and these are all equal or not all finite.
    """
    ordered = np.sort(np.asarray(values, float))
    if len(ordered) >= _DISTRIBUTION_FREE_FROM:
        k = _median_rank(len(ordered))
        return ordered[k - 1], ordered[-k]
    if not np.isfinite(ordered).all() or ordered[0] == ordered[-1]:
        return NO_INTERVAL
    half_width = _student_quantile(len(ordered)) * ordered.std(ddof=1) / math.sqrt(len(ordered))
    return min(ordered[0], ordered.mean() - half_width), max(ordered[-1], ordered.mean() + half_width)


def cost_interval(costs: ArrayLike) -> tuple[float, float]:
    """`median_interval` for counts of evaluations, which are positive and skewed, and so are taken as logarithms."""
    costs = np.asarray(costs, float)
    if len(costs) >= _DISTRIBUTION_FREE_FROM:
        return median_interval(costs)  # order statistics are the same on any scale
    low, high = median_interval(np.log(np.maximum(costs, 1)))
    return math.exp(low), math.exp(high)


@cache
def _median_rank(n: int) -> int:
    """The largest k for which fewer than k of n values lie under the median with a chance of at most 2.5%."""
    return max(1, int(stats.binom.ppf(_TAIL, n, 0.5)))


@cache
def _student_quantile(n: int) -> float:
    return float(stats.t.ppf(1 - _TAIL, n - 1))


def scaling_exponent(sizes: ArrayLike, samples: Sequence[ArrayLike]) -> tuple[float, float, float]:
    """The slope of log median against log size, with a 95% interval.

    The slope is a weighted sum of the log medians, so their intervals combine into its own by the method of
    variance estimates recovery (Zou and Donner, 2008). A bootstrap is too narrow for a few bisections.

    Args:
        sizes: At least two problem sizes.
        samples: For each size, independent and finite counts of evaluations.

    Returns:
        The slope, and the ends of its interval, which are NaN if any size's median has no interval.
    """
    log_sizes = np.log(np.asarray(sizes, float))
    centred = log_sizes - log_sizes.mean()
    weights = centred / (centred**2).sum()
    log_medians = np.log([np.median(np.asarray(sample)) for sample in samples])
    log_ends = np.log([cost_interval(sample) for sample in samples])
    # How far the slope moves if one size's median is at either end of its interval.
    moves = weights[:, None] * (log_ends - log_medians[:, None])
    slope = weights @ log_medians
    return slope, slope - np.linalg.norm(moves.min(axis=1)), slope + np.linalg.norm(moves.max(axis=1))
