"""A Gaussian process whose correlation falls by a fixed factor with each variable in which two solutions differ."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special, stats

from gomea_bench.engine.jit import Array

# The correlation is exp(−distance / (scale × variables)). A long scale makes the process nearly linear.
_SCALES = (0.08, 0.16, 0.3, 0.6, 1.5, 5.0)
_NOISES = 10.0 ** np.arange(-5, 0.6, 0.5)


def distances(a: Array, b: Array) -> Array:
    """Between rows of symbols, counted through where each differs from the first of b."""
    varying = np.flatnonzero((a != b[0]).any(axis=0) | (b != b[0]).any(axis=0))
    a, b, base = a[:, varying], b[:, varying], b[0, varying]
    apart_a, apart_b = (a != base).astype(np.float32), (b != base).astype(np.float32)
    both = same = apart_a @ apart_b.T
    if (width := int(max(a.max(initial=0), b.max(initial=0))) + 1) > 2:
        marks = []
        for rows, apart in ((a, apart_a), (b, apart_b)):
            i, v = np.nonzero(apart)
            marks.append(
                sparse.csr_array((apart[i, v], (i, v * width + rows[i, v])), (len(rows), len(varying) * width))
            )
        same = marks[0] @ marks[1].T.toarray() if len(varying) * width < 5000 else (marks[0] @ marks[1].T).toarray()
    return (apart_a.sum(axis=1)[:, None] + apart_b.sum(axis=1) - both - same).astype(np.intp)


def as_scores(values: Array) -> Array:
    """Ranks, spread as a normal sample would be. No tail can then bend the fit."""
    return special.ndtri((stats.rankdata(values) - 0.5) / len(values))


def as_tamed(values: Array) -> Array:
    """The values themselves, with those far below the others drawn in."""
    middle = np.median(values)
    spread = np.quantile(values, 0.9) - middle or np.ptp(values) or 1.0
    deviations = (values - middle) / spread
    return np.where(deviations < -4, -4 - np.log(np.maximum(1, -deviations - 3)), deviations)


class Shape(NamedTuple):
    length: float  # in variables
    noise: float  # a share of the variance
    by_rank: bool


def best_shape(rows: Array, values: Array) -> Shape:
    """The likeliest length and noise for each transform, and then the transform that best predicts left-out ranks."""
    apart, targets, n = distances(rows, rows), np.array([as_tamed(values), as_scores(values)]), len(rows)
    targets, found = targets - targets.mean(axis=1, keepdims=True), [(np.inf, 0.0, 0.0, values)] * 2
    for length in np.array(_SCALES) * rows.shape[1]:
        sizes, axes = np.linalg.eigh(np.exp(-apart / length))
        sizes = sizes.clip(0) + _NOISES[:, None]
        for kind, (target, along) in enumerate(zip(targets, targets @ axes, strict=True)):
            costs = n * np.log((along**2 / sizes).sum(axis=1) + 1e-300) + np.log(sizes).sum(axis=1)
            if costs[best := costs.argmin()] < found[kind][0]:
                left_out = target - axes @ (along / sizes[best]) / (axes**2 @ (1 / sizes[best]))
                found[kind] = costs[best], length, _NOISES[best], left_out
    upper = values >= np.median(values)
    errors = [np.abs(stats.rankdata(each[3]) - stats.rankdata(values))[upper].mean() for each in found]
    by_rank = bool(errors[0] > 0.75 * errors[1])  # a narrow win of the values is often one outlier's doing
    return Shape(*found[by_rank][1:3], by_rank)


class Process:
    def __init__(self, rows: Array, values: Array, shape: Shape) -> None:
        self.rows, self.noise = rows, shape.noise
        self._falls = np.exp(-np.arange(rows.shape[1] + 1) / shape.length)
        covariance = self.correlations(rows, rows)
        self._factor = linalg.cholesky(covariance + shape.noise * np.eye(len(rows)), lower=True, check_finite=False)
        target = as_scores(values) if shape.by_rank else as_tamed(values)
        self.weights, self.level, self.spread = self.fit(target)
        self.fitted = self.level + covariance @ self.weights

    def correlations(self, a: Array, b: Array) -> Array:
        return self._falls[distances(a, b)]

    def fit(self, target: Array) -> tuple[Array, float, float]:
        """The weights of the rows, the mean, and the standard deviation."""
        ones, solved = linalg.cho_solve(
            (self._factor, True), np.column_stack([np.ones(len(target)), target]), check_finite=False
        ).T
        weights = solved - (level := solved.sum() / ones.sum()) * ones
        return weights, level, np.sqrt(max(1e-18, (target - level) @ weights / len(target)))

    def explained(self, correlations: Array) -> Array:
        """A column a solution, whose squares sum to the share of its variance that the rows explain."""
        return linalg.solve_triangular(self._factor, correlations.T, lower=True, check_finite=False)


def expected_gain(mean: Array, deviation: Array, best: float) -> Array:
    """The logarithm of the expected improvement."""
    z = (mean - best) / deviation
    near = np.maximum(z, -6)
    return (
        np.log(deviation * (near * special.ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi)))
        + (near**2 - z**2) / 2
    )
