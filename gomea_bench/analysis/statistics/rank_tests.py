"""Significance tests, on plain arrays of independent values. Lower is better, and an unsolved run is infinite."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special, stats

Floats = NDArray[np.float64]
ALPHA = 0.01  # the paper's level

_EXACT_UP_TO = 25  # values in the larger sample
_EXACT_IF_ONE_HAS = 8  # or fewer values
_MOST_EXACT_WORK = 10**9  # arithmetic operations
# The part of `median_test`'s level that goes to the smaller sample, which is the one that limits the p-value.
_SMALLER_SAMPLES_SHARE = 0.9


def mann_whitney(a: ArrayLike, b: ArrayLike, alternative: str = "less") -> tuple[Floats, Floats]:
    """The Mann-Whitney U test.

    The p-value is exact, ties included, for small samples: the normal approximation is too large there for any result
    to survive a correction for many pairs. It is also exact where many values tie, which make the approximation too
    small.

    Args:
        a: One sample.
        b: Another sample, or one sample a row.
        alternative: "less" tests that `a` tends to be lower; or "greater", or "two-sided".

    Returns:
        The p-value, and Vargha and Delaney's A: the chance that a value of `a` is below one of `b`, ties counting half.
    """
    a = np.asarray(a, float)
    b = np.asarray(b, float)
    p, effect = np.array([_test_one_pair(a, row, alternative) for row in np.atleast_2d(b)]).T
    return (p, effect) if b.ndim > 1 else (p[0], effect[0])


def _test_one_pair(a: Floats, b: Floats, alternative: str) -> tuple[float, float]:
    n, m = len(a), len(b)
    _, group, ties = np.unique(np.concatenate([a, b]), return_inverse=True, return_counts=True)
    twice_u = int((2 * np.cumsum(ties) - ties)[group[:n]].sum()) - n * n  # doubled, so that it is whole under ties
    has_many_ties = ties.max() > (n + m) / 10 or len(ties) < (n + m) / 2
    is_small = min(n, m) <= _EXACT_IF_ONE_HAS or max(n, m) <= _EXACT_UP_TO
    exact_work = (n + m - ties.max()) * n * n * m
    if len(ties) == 1:
        less = greater = 1.0
    elif (has_many_ties or is_small) and exact_work < _MOST_EXACT_WORK:
        chances = _null_distribution(n, tuple(ties.tolist()))
        less = chances[: twice_u + 1].sum()
        greater = chances[twice_u:].sum()
    else:
        # Under many ties U moves in large steps, and a continuity correction of a whole one errs on the safe side.
        step = float(ties.max()) * 2 if has_many_ties else 1.0
        spread = math.sqrt(n * m / 3 * (n + m + 1 - (ties**3.0 - ties).sum() / (n + m) / (n + m - 1)))
        less = special.ndtr((twice_u - n * m + step) / spread)
        greater = special.ndtr((n * m - twice_u + step) / spread)
    p = {"less": less, "greater": greater, "two-sided": 2 * min(less, greater)}[alternative]
    return min(1.0, p), 1 - twice_u / (2 * n * m)


@lru_cache(4096)
def _null_distribution(n: int, ties: tuple[int, ...]) -> Floats:
    """The chance of each value of 2U when n values are drawn at random from groups of equal ones, lowest first."""
    total = sum(ties)
    m = total - n
    seen = 0
    chances = {0: np.ones(1)}  # by how many are drawn so far
    for size in ties:
        following = {
            k: np.zeros(2 * k * (seen + size - k) + 1) for k in range(max(0, seen + size - m), min(n, seen + size) + 1)
        }
        for k, row in chances.items():
            for j in range(max(0, seen + size - m - k), min(size, n - k) + 1):
                chance = math.comb(n - k, j) * math.comb(m - seen + k, size - j) / math.comb(total - seen, size)
                shift = j * (2 * (seen - k) + size - j)
                following[k + j][shift : shift + len(row)] += chance * row
        chances = following
        seen += size
    return chances[n]


def median_test(a: ArrayLike, b: ArrayLike) -> float:
    """The p-value of a one-sided test that `a` has the lower median, however much the two spreads differ.

    Mann-Whitney needs alike spreads, and the medians of bisections do not spread like single runs. If `a`'s median
    were not the lower, some value would lie between the two medians, and the sign tests of "`a` is below it" and
    "`b` is above it" would both be valid there. So the p-value is the largest, over all values, of those two tests
    combined by Bonferroni's rule.
    """
    a = np.sort(np.asarray(a, float))
    b = np.sort(np.asarray(b, float))
    candidates = np.union1d(a, b)
    a_below = a.searchsorted(candidates, "left")
    b_above = len(b) - b.searchsorted(candidates, "right")
    share = 0.5
    if len(a) != len(b):
        share = _SMALLER_SAMPLES_SHARE if len(a) < len(b) else 1 - _SMALLER_SAMPLES_SHARE
    p_of_a = stats.binom.sf(a_below - 1, len(a), 0.5) / share
    p_of_b = stats.binom.sf(b_above - 1, len(b), 0.5) / (1 - share)
    return min(1.0, float(np.minimum(p_of_a, p_of_b).max()))


def holm(p_values: ArrayLike) -> Floats:
    """The p-values after Holm's correction for testing them all."""
    p = np.asarray(p_values, float)
    order = np.argsort(p)
    corrected = np.empty(len(p))
    corrected[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return corrected
