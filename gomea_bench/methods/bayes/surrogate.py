"""The model of a run's measurements: processes for the objective and the violation, and their acquisition value."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from gomea_bench.engine.jit import Array
from gomea_bench.engine.memory import Memory
from gomea_bench.engine.run import Run
from gomea_bench.methods.bayes.process import (
    GaussianProcess,
    Hyperparameters,
    fit_hyperparameters,
    log_expected_improvement,
)

MOST_CELLS = 2**22  # rows × variables in any one table, which bounds the time of a step
_LEAST_ROWS = 6  # solutions are random until there are this many measurements
_MOST_ROWS = 500  # of a process
_MOST_TUNING_ROWS = 250  # for fitting the hyperparameters,
_RETUNING_GROWTH = 1.15  # which is done again whenever the measurements have grown by this factor
_BEST_DIVISOR = 2  # where not all measurements fit, one in this many rows is among the best,
_NEWEST_DIVISOR = 5  # one in this many among the newest, and the others are those nearest to the very best
_DECIMALS = 6  # of an acquisition value, so that rounding errors do not decide between equals


class Predictions(NamedTuple):
    """Of some solutions, a row each."""

    codes: Array
    mean: Array
    violation: Array
    whitened: Array  # see `GaussianProcess.whiten`

    def unexplained(self) -> Array:
        """The share of each one's prior variance that is left."""
        return 1 - (self.whitened**2).sum(axis=1)


def joined(parts: list[Predictions]) -> Predictions:
    return Predictions(*map(np.concatenate, zip(*parts, strict=True)))


class Surrogate:
    """Predicts from some of the measurements.

    Attributes:
        places: Of those measurements in the run's memory.
        is_feasible: For each of them, whether it kept the constraint and did not fail.
    """

    def __init__(self, run: Run, memory: Memory, places: Array, hyperparameters: Hyperparameters) -> None:
        violations = memory.violations[places]
        self.places = places
        self.is_feasible = (violations == 0) & (memory.fitness[places] > -np.inf)
        self.process = GaussianProcess(run.codes_of(memory.rows[places]), _values(memory, places), hyperparameters)
        self._is_noisy = run.is_noisy
        self._best_mean = self.process.fitted[self.is_feasible].max() if self.is_feasible.any() else None
        self._violation = None
        if violations.any():  # a feasible solution is taken to lie a typical step inside the boundary
            steps = np.diff(np.unique(violations))
            typical_step = np.median(steps) if len(steps) else 0
            self._violation = self.process.fit(np.where(violations > 0, violations, -typical_step))

    def best_place(self) -> int:
        """Of the measured solution with the best predicted value."""
        return self.places[np.where(self.is_feasible, self.process.fitted, -np.inf).argmax()]

    def predict(self, codes: Array) -> Predictions:
        process = self.process
        correlations = process.correlations(codes, process.rows)
        return Predictions(
            codes=codes,
            mean=process.objective.mean(correlations),
            violation=self._violation.mean(correlations) if self._violation else np.zeros(len(codes)),
            whitened=process.whiten(correlations).T,
        )

    def acquisition(self, predicted: Predictions, unexplained: Array) -> Array:
        """The logarithm of each solution's expected improvement times its chance of being feasible."""
        uncertainty = np.sqrt(unexplained.clip(1e-12))
        value = np.zeros(len(uncertainty))
        if self._best_mean is not None:
            deviation = self.process.objective.deviation * uncertainty
            value += log_expected_improvement(predicted.mean, deviation, self._best_mean)
        if self._is_noisy:
            # One more draw teaches little where the mean is already known more precisely than a draw. This is the
            # factor 1 − noise / total of the augmented expected improvement, in a form that cannot round to 0.
            noise = np.sqrt(self.process.noise)
            total = np.hypot(noise, uncertainty)
            value += np.log(uncertainty**2 / (total * (total + noise)))
        if self._violation:
            value += special.log_ndtr(-predicted.violation / (self._violation.deviation * uncertainty))
        return value.round(_DECIMALS)


class SurrogateFitter:
    """Fits surrogates to a growing memory. A surrogate depends on the memory alone, and not on when it is asked for."""

    def __init__(self, run: Run, memory: Memory) -> None:
        self._run = run
        self._memory = memory
        self._most_rows = max(_LEAST_ROWS, min(_MOST_ROWS, MOST_CELLS // run.variables))
        self._hyperparameters_at = lru_cache(1)(self._tune)

    def current(self) -> Surrogate | None:
        """None while there are too few measurements, or all are equal."""
        memory = self._memory
        if memory.count < _LEAST_ROWS or (memory.fitness == memory.fitness[0]).all():
            return None
        tuned_at = _LEAST_ROWS
        while (following := int(tuned_at * _RETUNING_GROWTH) + 1) <= memory.total:
            tuned_at = following
        places = self._select(memory.count, self._most_rows)
        return Surrogate(self._run, memory, places, self._hyperparameters_at(tuned_at))

    def _tune(self, total: int) -> Hyperparameters:
        """From the memory as it was after so many measurements."""
        memory = self._memory
        count = max(_LEAST_ROWS, memory.count - (memory.total - total))
        places = self._select(count, min(_MOST_TUNING_ROWS, self._most_rows))
        return fit_hyperparameters(self._run.codes_of(memory.rows[places]), _values(memory, places))

    def _select(self, count: int, most: int) -> Array:
        """The places of at most so many of the first `count` measurements."""
        if count <= most:
            return np.arange(count)
        rows = self._memory.rows[:count]
        ranked = np.argsort(-self._memory.fitness[:count], kind="stable")
        nearest = np.argsort(np.count_nonzero(rows != rows[ranked[0]], axis=1), kind="stable")
        newest = np.arange(count - most // _NEWEST_DIVISOR, count)
        by_priority = np.concatenate([ranked[: most // _BEST_DIVISOR], newest, nearest[:most]])
        _, first_mentions = np.unique(by_priority, return_index=True)
        return by_priority[np.sort(first_mentions)[:most]]


def _values(memory: Memory, places: Array) -> Array:
    """A failure counts as the worst value."""
    values = memory.values[places]
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    return np.nan_to_num(values, nan=low, neginf=low, posinf=high)
