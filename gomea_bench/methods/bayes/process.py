"""A Gaussian process whose correlation falls by a fixed factor with each variable in which two solutions differ."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special, stats

from gomea_bench.engine.jit import Array

# The correlation is exp(−distance / length). A great length makes the process nearly linear.
_RELATIVE_LENGTHS = (0.08, 0.16, 0.3, 0.6, 1.5, 5.0)  # that are tried, as shares of the number of variables
_NOISES = 10.0 ** np.arange(-5, 0.6, 0.5)  # that are tried, as shares of the variance
_CLEAR_WIN = 0.75  # values are fitted only if their error is at most this share of the ranks'; less may be an outlier
_SPREAD_QUANTILE = 0.9  # the spread of the values is from their median to this quantile
_TAIL_START = 4  # values more than this many spreads below the median are compressed
_MOST_DENSE_COLUMNS = 5000  # of a one-hot matrix; beyond this, a sparse product is quicker
_LOWEST_Z = -6  # below this, the expected improvement would underflow, so its logarithm is extrapolated


class Hyperparameters(NamedTuple):
    length: float  # in variables
    noise: float  # a share of the variance
    by_rank: bool  # whether the process fits `normal_scores` of the values, or `compressed_values`


class Fit(NamedTuple):
    """The process, conditioned on one target value for each row."""

    weights: Array  # of the rows
    level: float  # the prior mean
    deviation: float  # the prior standard deviation

    def mean(self, correlations: Array) -> Array:
        return self.level + correlations @ self.weights


def distances(a: Array, b: Array) -> Array:
    """The Hamming distance between each row of a and each row of b, through their differences from b's first row."""
    varying = np.flatnonzero((a != b[0]).any(axis=0) | (b != b[0]).any(axis=0))
    a = a[:, varying]
    b = b[:, varying]
    a_differs = (a != b[0]).astype(np.float32)
    b_differs = (b != b[0]).astype(np.float32)
    both_differ = differ_alike = a_differs @ b_differs.T
    choices = int(max(a.max(initial=0), b.max(initial=0))) + 1
    if choices > 2:
        a_marks = _one_hot(a, a_differs, choices)
        b_marks = _one_hot(b, b_differs, choices)
        if len(varying) * choices < _MOST_DENSE_COLUMNS:
            differ_alike = a_marks @ b_marks.T.toarray()
        else:
            differ_alike = (a_marks @ b_marks.T).toarray()
    return (a_differs.sum(axis=1)[:, None] + b_differs.sum(axis=1) - both_differ - differ_alike).astype(np.intp)


def _one_hot(rows: Array, is_marked: Array, choices: int) -> sparse.csr_array:
    i, v = np.nonzero(is_marked)
    return sparse.csr_array((is_marked[i, v], (i, v * choices + rows[i, v])), (len(rows), rows.shape[1] * choices))


def normal_scores(values: Array) -> Array:
    """Ranks, spread as a normal sample would be. No tail can then distort the fit."""
    return special.ndtri((stats.rankdata(values) - 0.5) / len(values))


def compressed_values(values: Array) -> Array:
    """The values, standardised, with those far below the others on a logarithmic scale."""
    median = np.median(values)
    spread = np.quantile(values, _SPREAD_QUANTILE) - median or np.ptp(values) or 1.0
    z = (values - median) / spread
    return np.where(z < -_TAIL_START, -_TAIL_START - np.log(np.maximum(1, -z - (_TAIL_START - 1))), z)


class _Candidate(NamedTuple):
    cost: float  # −2 log likelihood, up to a constant
    hyperparameters: Hyperparameters
    left_out_predictions: Array  # of each row from all the others


def fit_hyperparameters(rows: Array, values: Array) -> Hyperparameters:
    """The likeliest length and noise for each transform, and then the transform that best predicts left-out ranks."""
    apart = distances(rows, rows)
    targets = np.array([compressed_values(values), normal_scores(values)])
    targets -= targets.mean(axis=1, keepdims=True)
    best = [_Candidate(np.inf, Hyperparameters(0.0, 0.0, by_rank), values) for by_rank in (False, True)]
    for length in np.array(_RELATIVE_LENGTHS) * rows.shape[1]:
        # One eigendecomposition serves all noises.
        eigenvalues, eigenvectors = np.linalg.eigh(np.exp(-apart / length))
        variances = eigenvalues.clip(0) + _NOISES[:, None]
        for by_rank, target, components in zip((False, True), targets, targets @ eigenvectors, strict=True):
            costs = len(rows) * np.log((components**2 / variances).sum(axis=1) + 1e-300) + np.log(variances).sum(axis=1)
            i = costs.argmin()
            if costs[i] < best[by_rank].cost:
                errors = eigenvectors @ (components / variances[i]) / (eigenvectors**2 @ (1 / variances[i]))
                hyperparameters = Hyperparameters(length=length, noise=_NOISES[i], by_rank=by_rank)
                best[by_rank] = _Candidate(costs[i], hyperparameters, left_out_predictions=target - errors)

    ranks = stats.rankdata(values)
    is_good = values >= np.median(values)
    error_of_values, error_of_ranks = (
        np.abs(stats.rankdata(each.left_out_predictions) - ranks)[is_good].mean() for each in best
    )
    return best[bool(error_of_values > _CLEAR_WIN * error_of_ranks)].hyperparameters


class GaussianProcess:
    """A process on some measured rows of symbols.

    Attributes:
        objective: Its fit to their transformed values.
        fitted: Its mean at each row.
    """

    def __init__(self, rows: Array, values: Array, hyperparameters: Hyperparameters) -> None:
        self.rows = rows
        self.noise = hyperparameters.noise
        self._correlation_at = np.exp(-np.arange(rows.shape[1] + 1) / hyperparameters.length)  # each distance
        correlations = self.correlations(rows, rows)
        self._cholesky = linalg.cholesky(correlations + self.noise * np.eye(len(rows)), lower=True, check_finite=False)
        self.objective = self.fit(normal_scores(values) if hyperparameters.by_rank else compressed_values(values))
        self.fitted = self.objective.mean(correlations)

    def correlations(self, a: Array, b: Array) -> Array:
        return self._correlation_at[distances(a, b)]

    def fit(self, target: Array) -> Fit:
        """Condition on a value for each row, with the likeliest prior mean and deviation."""
        right_sides = np.column_stack([np.ones(len(target)), target])
        for_ones, for_target = linalg.cho_solve((self._cholesky, True), right_sides, check_finite=False).T
        level = for_target.sum() / for_ones.sum()
        weights = for_target - level * for_ones
        variance = max(1e-18, (target - level) @ weights / len(target))
        return Fit(weights=weights, level=level, deviation=np.sqrt(variance))

    def whiten(self, correlations: Array) -> Array:
        """A column for each solution, whose squares sum to the share of its variance that the rows explain."""
        return linalg.solve_triangular(self._cholesky, correlations.T, lower=True, check_finite=False)


def log_expected_improvement(mean: Array, deviation: Array, best: float) -> Array:
    z = (mean - best) / deviation
    safe = np.maximum(z, _LOWEST_Z)
    improvement = deviation * (safe * special.ndtr(safe) + np.exp(-(safe**2) / 2) / np.sqrt(2 * np.pi))
    return np.log(improvement) + (safe**2 - z**2) / 2
