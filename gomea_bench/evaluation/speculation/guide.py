"""A rough idea of what each value of each variable is worth, for choosing among repairs and among extra questions."""

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.memory import Memory
from gomea_bench.engine.run import Run

_MOST_FEATURES = 600  # with more, draws stay random
_MOST_ROWS = 2000
_FEWEST_ROWS = 3
_REFIT_GROWTH = 1.04  # it is fitted again when the measurements have grown by this factor
_RIDGES = 10.0 ** np.arange(-6, 3.5, 0.5)
_LEAST_RESIDUAL = 1e-12


class Guide:
    """Bayesian linear regression. A draw from it is greedy where much is known, and random where little is."""

    def __init__(self, run: Run, memory: Memory) -> None:
        self.firsts = np.cumsum(run.choices) - run.choices  # feature firsts[v] + a is "variable v has the value a"
        self._run = run
        self._memory = memory
        self._fitted_rows = 0
        self._mean = np.zeros(run.choices.sum())
        self._spread: Array | None = None

    def draw(self, rng: np.random.Generator) -> Array:
        """A worth for each feature, drawn from the posterior."""
        self._refit_if_due()
        noise = rng.standard_normal(len(self._mean))
        return noise if self._spread is None else self._mean + self._spread @ noise

    def _refit_if_due(self) -> None:
        """Fits are made at counts that are fixed beforehand, so that it does not matter when a draw is asked for."""
        memory = self._memory
        due = self._fitted_rows
        while (following := int(due * _REFIT_GROWTH) + 1) <= memory.total:
            due = following
        if due == self._fitted_rows or len(self._mean) > _MOST_FEATURES:
            return
        self._fitted_rows = due
        count = max(0, memory.count - (memory.total - due))
        used = np.flatnonzero(np.isfinite(memory.values[:count]))[-_MOST_ROWS:]
        if len(used) >= _FEWEST_ROWS and np.ptp(memory.values[used]):
            self._fit(self._run.codes_of(memory.rows[used]), memory.values[used])

    def _fit(self, codes: Array, values: Array) -> None:
        """Ridge regression, with the ridge of the highest marginal likelihood."""
        design = np.zeros((len(codes), len(self._mean)))
        np.put_along_axis(design, self.firsts + codes, 1, axis=1)
        design = design - design.mean(axis=0)
        values = (values - values.mean()) / values.std()
        eigenvalues, axes = np.linalg.eigh(design.T @ design)
        precisions = eigenvalues.clip(0) + _RIDGES[:, None]  # a row for each ridge
        along = axes.T @ (design.T @ values)
        residuals = np.maximum(_LEAST_RESIDUAL, values @ values - (along**2 / precisions).sum(axis=1))
        degrees = len(codes) - 1
        best = np.argmin(degrees * np.log(residuals) + np.log(precisions / _RIDGES[:, None]).sum(axis=1))
        self._mean = axes @ (along / precisions[best])
        # The symmetric root, since rounding can turn the axes of equal eigenvalues any way.
        self._spread = axes * np.sqrt(residuals[best] / degrees / precisions[best]) @ axes.T
