"""Fit a sum of products to uniform samples. Each sample tells of every term, so noise and ruggedness average out."""

from collections.abc import Sequence

import numpy as np

from gomea_bench.engine.climbing import create_uniformly
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.methods.model.learner.regression import combine, descend

MAX_ENTRIES = 10**8  # terms × samples
Term = tuple[int, ...]


class Samples:
    def __init__(self, run: Run) -> None:
        run.needs("model.regression")
        self._run, self._weights = run, dict[Term, float]()
        self._spins, self.values = np.empty((run.size, 0), np.int8), np.empty(0)

    def __len__(self) -> int:
        return len(self.values)

    def draw(self, count: int) -> None:
        rows, values = np.empty((count, self._run.size), np.uint8), np.empty(count)
        self._run.call(create_uniformly, self._run.rng, rows, values)
        self._spins, self.values = (
            np.hstack([self._spins, 2 * rows.T.view(np.int8) - 1]),
            np.append(self.values, values),
        )

    def keep(self, mask: Array) -> None:
        self._spins, self.values = self._spins[:, mask], self.values[mask]

    def _columns(self, terms: Sequence[Term]) -> Array:
        spins, width = np.vstack([self._spins, np.ones(len(self), np.int8)]), max(map(len, terms))
        padded = np.array([term + (-1,) * (width - len(term)) for term in terms])
        columns = spins[padded[:, 0]]
        for variables in padded.T[1:]:
            columns *= spins[variables]
        return columns

    def fit(self, terms: Sequence[Term]) -> tuple[Array, Array]:
        """The terms' weights, and the residuals. It starts from the last fit."""
        terms = [(), *terms]
        columns, residuals = self._columns(terms), np.empty(len(self))
        weights = np.array([self._weights.get(term, 0.0 if term else self.values.mean()) for term in terms])
        combine(columns := np.ascontiguousarray(columns), weights, residuals)
        residuals, rows = self.values - residuals, np.ascontiguousarray(columns.T)
        for _ in range(3):
            descend(columns, rows, weights, residuals, 40)
            self._run.check()
        self._weights = dict(zip(terms, weights.tolist(), strict=True))
        return weights[1:], residuals

    def correlations(self, terms: Sequence[Term], residuals: Array) -> Array:
        """With the residuals, in standard deviations of what chance gives."""
        sums, at_once = np.empty(len(terms)), max(1, MAX_ENTRIES // 10 // len(self))
        for first in range(0, len(terms), at_once):
            rows = np.ascontiguousarray(self._columns(terms[first : first + at_once]).T)
            combine(rows, residuals, sums[first : first + at_once])
            self._run.check()
        return sums / (np.sqrt((residuals**2).sum()) or 1)
