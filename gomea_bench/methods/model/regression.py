"""Fit a sum of products to uniform samples. Each sample tells of every term, so noise and ruggedness average out."""

from collections.abc import Sequence

import numpy as np

from gomea_bench.engine.climbing import create_uniformly
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.methods.model.learner.regression import conjugate_gradients, weighted_sum

MAX_ENTRIES = 10**8  # terms × samples, a byte each
_STEPS_AT_ONCE = 40  # of conjugate gradients, between two looks at the run's limits
_RESTARTS = 3  # a fit has this many such series

Term = tuple[int, ...]


class Samples:
    """Uniform solutions with their values. In a fit, a bit counts as a spin: −1 for 0, and +1 for 1."""

    def __init__(self, run: Run) -> None:
        run.needs("model.regression")
        self.values = np.empty(0)
        self._run = run
        self._spins = np.empty((run.size, 0), np.int8)  # [variable, sample]
        self._last_weights: dict[Term, float] = {}

    def __len__(self) -> int:
        return len(self.values)

    def draw(self, count: int) -> None:
        """Evaluate so many more."""
        rows = np.empty((count, self._run.size), np.uint8)
        values = np.empty(count)
        self._run.call(create_uniformly, self._run.rng, rows, values)
        self._spins = np.hstack([self._spins, 2 * rows.T.view(np.int8) - 1])
        self.values = np.append(self.values, values)

    def keep(self, mask: Array) -> None:
        self._spins = self._spins[:, mask]
        self.values = self.values[mask]

    def _products(self, terms: Sequence[Term]) -> Array:
        """[term, sample]"""
        spins = np.vstack([self._spins, np.ones(len(self), np.int8)])  # short terms are padded with the last row
        width = max(map(len, terms))
        padded = np.array([term + (-1,) * (width - len(term)) for term in terms])
        products = spins[padded[:, 0]]
        for variables in padded.T[1:]:
            products *= spins[variables]
        return products

    def fit(self, terms: Sequence[Term]) -> tuple[Array, Array]:
        """The terms' weights, and the residuals. It also fits a constant, and starts from the last fit."""
        terms = [(), *terms]
        by_term = np.ascontiguousarray(self._products(terms))
        by_sample = np.ascontiguousarray(by_term.T)
        weights = np.array([self._last_weights.get(term, 0.0 if term else self.values.mean()) for term in terms])
        predicted = np.empty(len(self))
        weighted_sum(by_term, weights, predicted)
        residuals = self.values - predicted
        for _ in range(_RESTARTS):
            conjugate_gradients(by_term, by_sample, weights, residuals, _STEPS_AT_ONCE)
            self._run.check()
        self._last_weights = dict(zip(terms, weights.tolist(), strict=True))
        return weights[1:], residuals

    def correlations(self, terms: Sequence[Term], residuals: Array) -> Array:
        """Of each term with the residuals, in standard deviations of what chance gives."""
        sums = np.empty(len(terms))
        at_once = max(1, MAX_ENTRIES // 10 // len(self))
        for first in range(0, len(terms), at_once):
            by_sample = np.ascontiguousarray(self._products(terms[first : first + at_once]).T)
            weighted_sum(by_sample, residuals, sums[first : first + at_once])
            self._run.check()
        return sums / (np.sqrt((residuals**2).sum()) or 1)
