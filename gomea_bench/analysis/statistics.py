"""The statistics of the report, on plain arrays. An unsolved run has the value infinity."""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special, stats

Floats = NDArray[np.float64]
ALPHA = 0.01
_RESAMPLES, _EXACT_UP_TO, _MOST_WORK = 1000, 25, 10**9


def order_bars(values: ArrayLike) -> tuple[float, float]:
    """The 3rd and 48th of 50 ordered runs; in general the k-th from each end, k = ⌈0.06 n⌉."""
    ordered = np.sort(values)
    k = -(-3 * len(ordered) // 50)
    return ordered[k - 1], ordered[-k]


def median_interval(values: ArrayLike) -> tuple[float, float]:
    """A distribution-free 95% confidence interval; the whole range for 5 runs (94%) or fewer."""
    ordered = np.sort(values)
    k = _median_rank(len(ordered))
    return ordered[k - 1], ordered[-k]


@cache
def _median_rank(n: int) -> int:
    """The largest k for which fewer than k of n runs lie under the median with a chance of at most 2.5%."""
    return max(1, int(stats.binom.ppf(0.025, n, 0.5)))


def mann_whitney(a: ArrayLike, b: ArrayLike, alternative: str = "less") -> tuple[Floats, Floats]:
    """The p-value, and Vargha and Delaney's A: the chance that a needs fewer than b, ties counting half.

    b may hold one sample a row. The p-value is exact, ties included, for up to _EXACT_UP_TO runs: the normal
    approximation is too large there for any result to survive a correction for many pairs. It is also exact where
    many values tie, which make the approximation too small.
    """
    a, b = np.asarray(a, float), np.asarray(b, float)
    p, effect = np.array([_test(a, row, alternative) for row in np.atleast_2d(b)]).T
    return (p, effect) if b.ndim > 1 else (p[0], effect[0])


def _test(a: Floats, b: Floats, alternative: str) -> tuple[float, float]:
    n, m = len(a), len(b)
    _, group, ties = np.unique(np.concatenate([a, b]), return_inverse=True, return_counts=True)
    u = int((2 * np.cumsum(ties) - ties)[group[:n]].sum()) - n * n  # twice Mann and Whitney's, and so whole
    many_ties = ties.max() > (n + m) / 10 or len(ties) < (n + m) / 2
    if len(ties) == 1:
        less = greater = 1.0
    elif (many_ties or min(n, m) <= 8 or max(n, m) <= _EXACT_UP_TO) and (n + m - ties.max()) * n * n * m < _MOST_WORK:
        chances = _distribution(n, tuple(ties.tolist()))
        less, greater = chances[: u + 1].sum(), chances[u:].sum()
    else:
        # Under many ties U moves in large steps, and a continuity correction of a whole one errs on the safe side.
        step = float(ties.max()) * 2 if many_ties else 1.0
        spread = math.sqrt(n * m / 3 * (n + m + 1 - (ties**3.0 - ties).sum() / (n + m) / (n + m - 1)))
        less, greater = special.ndtr((u - n * m + step) / spread), special.ndtr((n * m - u + step) / spread)
    p = {"less": less, "greater": greater, "two-sided": 2 * min(less, greater)}[alternative]
    return min(1.0, p), 1 - u / (2 * n * m)


@lru_cache(4096)
def _distribution(n: int, ties: tuple[int, ...]) -> Floats:
    """The chance of each value of 2U when n runs are drawn at random from groups of equal ones, lowest first."""
    total, seen = sum(ties), 0
    m = total - n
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
        chances, seen = following, seen + size
    return chances[n]


def holm(p_values: ArrayLike) -> Floats:
    p = np.asarray(p_values, float)
    order, corrected = np.argsort(p), np.empty(len(p))
    corrected[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)))
    return corrected


def scaling_exponent(sizes: ArrayLike, samples: list[Floats]) -> tuple[float, float, float]:
    """The slope of log median against log size, and a 95% interval from resampling each size's runs."""
    rng, x = np.random.default_rng(0), np.log(np.asarray(sizes, float))
    weights = (x - x.mean()) / ((x - x.mean()) ** 2).sum()
    slope = weights @ np.log([np.median(sample) for sample in samples])
    if min(map(len, samples)) < 2:
        return slope, math.nan, math.nan
    medians = np.array([np.median(rng.choice(s, (_RESAMPLES, len(s))), axis=1) for s in samples])
    low, high = np.percentile(weights @ np.log(medians), [2.5, 97.5])
    return slope, low, high
