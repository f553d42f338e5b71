"""Confidence intervals, on plain arrays of independent values. An unsolved run has the value infinity."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

_TAIL = 0.025  # on each side of a 95% interval
# The range of 5 values covers their median 94% of the time, and that of 4 values only 88%.
_DISTRIBUTION_FREE_FROM = 5


def order_bars(values: ArrayLike) -> tuple[float, float]:
    """The paper's error bars: the 3rd and 48th of 50 ordered values, or the k-th from each end, k = ⌈0.06 n⌉."""
    ordered = np.sort(values)
    k = math.ceil(3 * len(ordered) / 50)
    return ordered[k - 1], ordered[-k]


def median_interval(values: ArrayLike) -> tuple[float, float]:
    """A distribution-free 95% confidence interval of the median. Under 5 values, none is bounded."""
    ordered = np.sort(np.asarray(values, float))
    if len(ordered) < _DISTRIBUTION_FREE_FROM:
        return -math.inf, math.inf
    k = _median_rank(len(ordered))
    return ordered[k - 1], ordered[-k]


def log_median_interval(costs: ArrayLike) -> tuple[float, float]:
    """An interval of the median's logarithm. For too few values to assume nothing, they are taken as log-normal."""
    logs = np.log(np.asarray(costs, float))
    if len(logs) >= _DISTRIBUTION_FREE_FROM:
        return median_interval(logs)
    if logs.min() == logs.max() or not np.isfinite(logs).all():  # they show nothing of the spread
        return math.nan, math.nan
    half_width = _student_quantile(len(logs)) * logs.std(ddof=1) / math.sqrt(len(logs))
    return min(logs.min(), logs.mean() - half_width), max(logs.max(), logs.mean() + half_width)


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
        The slope, and the ends of its interval, which are NaN if a size has under 5 values, all equal.
    """
    log_sizes = np.log(np.asarray(sizes, float))
    centred = log_sizes - log_sizes.mean()
    weights = centred / (centred**2).sum()
    log_medians = np.log([np.median(np.asarray(sample)) for sample in samples])
    log_ends = np.array([log_median_interval(sample) for sample in samples])
    # How far the slope moves if one size's median is at either end of its interval.
    moves = weights[:, None] * (log_ends - log_medians[:, None])
    slope = weights @ log_medians
    return slope, slope - np.linalg.norm(moves.min(axis=1)), slope + np.linalg.norm(moves.max(axis=1))


def ratio_interval(above: NDArray, below: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Ratios of the medians of two independent samples, with 95% intervals, combined as in `scaling_exponent`.

    Args:
        above: For each numerator a row: the logarithm of its median, and the ends from `log_median_interval`.
        below: The same for each denominator.

    Returns:
        The ratios, and the low and the high ends of their intervals. A ratio of two infinite medians is NaN.
    """
    median, low, high = above.T
    other_median, other_low, other_high = below.T
    with np.errstate(invalid="ignore"):
        log_ratio = median - other_median
        # An infinite median has no distance to its ends, so there the interval spans the extreme quotients.
        is_finite = np.isfinite(log_ratio)
        lowest = np.where(is_finite, log_ratio - np.hypot(median - low, other_high - other_median), low - other_high)
        highest = np.where(is_finite, log_ratio + np.hypot(high - median, other_median - other_low), high - other_low)
    lacks_interval = np.isnan(log_ratio) | np.isnan(low) | np.isnan(other_low)
    # Infinity over infinity can be anything.
    lowest = np.where(lacks_interval, np.nan, np.where(np.isnan(lowest), -np.inf, lowest))
    highest = np.where(lacks_interval, np.nan, np.where(np.isnan(highest), np.inf, highest))
    return np.exp(log_ratio), np.exp(lowest), np.exp(highest)
