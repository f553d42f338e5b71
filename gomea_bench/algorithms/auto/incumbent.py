"""The best solution so far. Under noise that is not the luckiest draw, but the best mean of repeated draws."""

import contextlib
import math
from collections.abc import Iterator
from statistics import fmean, stdev

import numpy as np

from gomea_bench.algorithms.findings import Findings
from gomea_bench.engine.climbing import create_uniformly
from gomea_bench.engine.jit import Array
from gomea_bench.engine.learner.probing import TOLERANCE
from gomea_bench.engine.run import Run

_DRAWS, _DEVIATIONS = 16, 2


class Incumbent:
    def __init__(self, run: Run, findings: Findings) -> None:
        self.run, self.improved, self.noise = run, False, 0.0
        self._findings, self._rivals = findings, list[Array]()
        self.losses = np.zeros(run.variables)  # of each single flip, when it was last tried
        rows, values = np.empty((1, run.size), np.uint8), np.empty(1)
        run.call(create_uniformly, run.rng, rows, values)
        self.starts = run.take_starts()  # the others are for CGOMEA
        self._draws = [float(values[0]), run.value(rows[0])]
        if abs(self._draws[0] - self._draws[1]) > TOLERANCE * abs(values[0]) and np.isfinite(self._draws).all():
            run.estimate(rows[0], fmean(self._draws), -math.inf)
            self._draws += [run.value(rows[0]) for _ in range(_DRAWS // 2)]
            self.noise = stdev(self._draws)
            findings.notes["noise"] = f"Its values are noisy, by about {self.noise:.2g}, so the fitness is a mean."
            run.estimate(rows[0], fmean(self._draws), 0)

    def copy(self) -> tuple[Array, float]:
        """The solution, and its fitness."""
        if self.run.estimated is None:
            return self.run.elitist.copy(), self.run.best
        return self.run.estimated.copy(), fmean(self._draws)

    def propose(self, x: Array) -> None:
        """Under noise, a part's own best guess may be better than any draw shows."""
        self._rivals += [x.copy()] * bool(self.noise)

    @contextlib.contextmanager
    def crediting(self, name: str) -> Iterator[None]:
        """A part's turn. Sets `improved`."""
        run, before = self.run, self.run.best
        try:
            yield
        finally:
            self.improved = run.best > before and not self.noise
            self._findings.maker = name if self.improved else self._findings.maker
        rivals, self._rivals = self._rivals + [run.elitist.copy()] * (bool(self.noise) and run.best > before), []
        for x in rivals:
            if self._beats(x):
                self.improved, self._findings.maker = True, name
                run.check()

    def _beats(self, x: Array) -> bool:
        """A race. A winner is measured afresh, since the draws that made it win flatter it."""
        run, draws = self.run, list[float]()
        same = np.array_equal(x, run.estimated)  # type: ignore[arg-type]
        while not same and len(draws) < _DRAWS:
            draws.append(run.value(x))
            lead = (fmean(draws) - fmean(self._draws)) / (self.noise * math.sqrt(1 / len(draws) + 1 / len(self._draws)))
            if lead < -_DEVIATIONS or (len(draws) == _DRAWS and lead <= 0):
                return False
            if lead > _DEVIATIONS:
                break
        self._draws = self._draws * same + [run.value(x) for _ in range(_DRAWS // (4 if same else 1))]
        run.estimate(x, fmean(self._draws), self.noise / math.sqrt(len(self._draws)))
        if same:
            run.check()
        return not same
