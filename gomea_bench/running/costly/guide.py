"""A rough idea of what each value of each variable is worth, for choosing among repairs and among extra questions."""

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.memory import Memory
from gomea_bench.engine.run import Run

_MOST_FEATURES, _MOST_ROWS, _REFIT = 600, 2000, 1.04
_RIDGES = 10.0 ** np.arange(-6, 3.5, 0.5)


class Guide:
    """Bayesian linear regression. A draw from it is greedy where much is known, and random where little is."""

    def __init__(self, run: Run, memory: Memory) -> None:
        self._run, self._memory, self._fitted = run, memory, 0
        self.firsts = np.cumsum(run.choices) - run.choices  # feature firsts[v] + a is "variable v has the value a"
        self._mean = np.zeros(run.choices.sum())
        self._spread: Array | None = None

    def draw(self, rng: np.random.Generator) -> Array:
        self._refit()
        noise = rng.standard_normal(len(self._mean))
        return noise if self._spread is None else self._mean + self._spread @ noise

    def _refit(self) -> None:
        """At counts that are fixed beforehand, so that when it is asked changes nothing."""
        memory, due = self._memory, self._fitted
        while (following := int(due * _REFIT) + 1) <= memory.total:
            due = following
        if due == self._fitted or len(self._mean) > _MOST_FEATURES:
            return
        self._fitted = due
        used = np.flatnonzero(np.isfinite(memory.values[: max(0, memory.count - (memory.total - due))]))[-_MOST_ROWS:]
        if len(used) < 3 or not np.ptp(memory.values[used]):
            return
        design, values = np.zeros((len(used), len(self._mean))), memory.values[used]
        np.put_along_axis(design, self.firsts + self._run.codes_of(memory.rows[used]), 1, axis=1)
        design, values = design - design.mean(axis=0), (values - values.mean()) / values.std()
        sizes, axes = np.linalg.eigh(design.T @ design)
        sizes, along = sizes.clip(0) + _RIDGES[:, None], axes.T @ (design.T @ values)
        unexplained = np.maximum(1e-12, values @ values - (along**2 / sizes).sum(axis=1))
        best = np.argmin((len(used) - 1) * np.log(unexplained) + np.log(sizes / _RIDGES[:, None]).sum(axis=1))
        self._mean = axes @ (along / sizes[best])
        # The symmetric root, since rounding can turn the axes of equal sizes any way.
        self._spread = axes * np.sqrt(unexplained[best] / (len(used) - 1) / sizes[best]) @ axes.T
