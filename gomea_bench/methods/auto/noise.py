"""Statistics of repeated measurements, some of which may stand for failures."""

import math

import numpy as np

from gomea_bench.engine.jit import Array

_FAILURE_DISTANCE = 1000  # a value this many times the size of the good ones below them stands for a failure


def is_measurement(values: Array) -> Array:
    """Which of these values are real measurements. −∞ is not, and neither is a stand-in such as -1e9."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return np.zeros(len(values), bool)
    upper_quartile = np.sort(finite)[-(len(finite) // 4) - 1]
    magnitude = abs(upper_quartile) + finite.max() - upper_quartile or 1
    return np.isfinite(values) & (values >= upper_quartile - _FAILURE_DISTANCE * magnitude)


def robust_mean(draws: list[float]) -> float:
    """The mean without failures. A solution that mostly fails is as bad as its worst draw."""
    values = np.array(draws)
    measured = values[is_measurement(values)]
    return float(measured.mean() if 2 * len(measured) >= len(values) else values.min())


class PooledDeviation:
    """The standard deviation of the noise, pooled over the draws of several solutions."""

    def __init__(self) -> None:
        self._squares = 0.0
        self._degrees_of_freedom = 0

    def add(self, draws: list[float]) -> float:
        """Add draws of one solution, and return the new estimate."""
        values = np.array(draws)
        measured = values[is_measurement(values)]
        if len(measured) and np.ptp(measured):
            self._squares += float(((measured - measured.mean()) ** 2).sum())
        if self._squares:
            self._degrees_of_freedom += max(0, len(measured) - 1)
        return math.sqrt(self._squares / max(1, self._degrees_of_freedom))
