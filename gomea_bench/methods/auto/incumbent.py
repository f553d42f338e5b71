"""The best solution so far. Under noise that is not the luckiest draw, but the best mean of repeated draws."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from gomea_bench.engine.climbing import create_uniformly
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.model.learner.probing import TOLERANCE

_DRAWS, _DEVIATIONS, _STAND_IN = 16, 2, 1000


def usable(values: Array) -> Array:
    """Which are measurements. −∞, or a value far below the size of the others, stands for a failure."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return np.zeros(len(values), bool)
    top = np.sort(finite)[-(len(finite) // 4) - 1]
    return np.isfinite(values) & (values >= top - _STAND_IN * (abs(top) + finite.max() - top or 1))


def _mean(draws: list[float]) -> float:
    """A solution that mostly fails is as bad as its failures."""
    values = np.array(draws)
    kept = values[usable(values)]
    return float(kept.mean() if 2 * len(kept) >= len(values) else values.min())


class Incumbent:
    def __init__(self, run: Run, findings: Findings) -> None:
        self.run, self.improved, self.is_noisy, self.noise = run, False, False, 0.0
        self._findings, self._rivals, self._draws = findings, list[Array](), list[float]()
        self._idle, self._squares, self._degrees = 0, 0.0, 0
        self.losses = np.zeros(run.variables)  # of each single flip, when it was last tried
        rows, values = np.empty((1, run.size), np.uint8), np.empty(1)
        run.call(create_uniformly, run.rng, rows, values)
        self.starts = run.take_starts()  # the others are for CGOMEA
        self._recheck(rows[0], float(values[0]))

    def copy(self) -> tuple[Array, float]:
        """The solution, and its fitness."""
        if self.run.estimated is None:
            return self.run.elitist.copy(), self.run.best
        return self.run.estimated.copy(), _mean(self._draws)

    def adopt(self) -> None:
        """Take over the best of the values that were told without being asked for."""
        run, memory = self.run, self.run.memory
        if (
            run.is_told
            and memory is not None
            and memory.count
            and not self.is_noisy
            and memory.fitness.max() > run.best
        ):
            run.offer(memory.rows[memory.fitness.argmax()], memory.fitness.max())

    def turn_ends(self) -> int:
        return self.run.evaluations + max(self.run.size, 30)

    def pass_on(self, x: Array, fitness: float, kept: int = 0) -> None:
        """A start for CGOMEA, after all that wait or the last `kept` of them."""
        self.starts = np.vstack([self.starts[0][-kept:], x]), np.append(self.starts[1][-kept:], fitness)

    def propose(self, x: Array) -> None:
        """Under noise, a part's own best guess may be better than any draw shows."""
        self._rivals += [x.copy()] * self.is_noisy

    @contextlib.contextmanager
    def crediting(self, name: str) -> Iterator[None]:
        """A part's turn. Sets `improved`."""
        run = self.run
        if self.is_noisy:  # or an old lucky draw would hide what this turn finds
            run.elitist[:], run.ev.best = self.copy()
        before = run.best
        try:
            yield
        finally:
            self.improved = run.best > before and not self.is_noisy
            self._findings.maker = name if self.improved else self._findings.maker
        if not self.is_noisy:
            # Noise may be rare, so each new best is evaluated again, and an old one ever less often.
            self._idle = 0 if self.improved else self._idle + 1
            if self._idle & (self._idle - 1) == 0:
                self._recheck(run.elitist.copy(), run.best)
            return
        rivals, self._rivals = self._rivals + [run.elitist.copy()] * (run.best > before), []
        for x in {each.tobytes(): each for each in rivals}.values():
            if self._beats(x):
                self.improved, self._findings.maker = True, name
                run.check()

    def _recheck(self, x: Array, value: float) -> None:
        run = self.run
        if run.is_repaired and not run.is_noisy:
            return
        gaps, again = run.gaps, run.value(x)
        is_same = again == value or math.isclose(again, value, rel_tol=TOLERANCE)
        if run.is_noisy or not (is_same or run.gaps > gaps or (gaps and value == -math.inf)):
            self.is_noisy, self._draws = True, [again if again > -math.inf else value]
            run.estimate(x, self._draws[0], -math.inf)
            self._learn(x, [run.value(x) for _ in range(_DRAWS // 2)], value)

    def _learn(self, x: Array, fresh: list[float], *also: float) -> None:
        """More draws of the incumbent. `also` tell of the noise, but were chosen for their luck."""
        self._draws, values = self._draws + fresh, np.array([*fresh, *also])
        if len(kept := values[usable(values)]) and np.ptp(kept):
            self._squares += float(((kept - kept.mean()) ** 2).sum())
        self._degrees += max(0, len(kept) - 1) * bool(self._squares)
        self.noise = math.sqrt(self._squares / max(1, self._degrees))
        by = f"are noisy, by about {self.noise:.2g}" if self.noise else "may be noisy"
        self._findings.notes["noise"] = f"Its values {by}, so the fitness is a mean."
        self.run.estimate(x, _mean(self._draws), self.noise / math.sqrt(len(self._draws)))

    def _beats(self, x: Array) -> bool:
        """A race. A winner is measured afresh, since the draws that made it win flatter it."""
        run, draws, held = self.run, list[float](), _mean(self._draws)
        if np.array_equal(x, run.estimated):  # type: ignore[arg-type]
            self._learn(x, [run.value(x) for _ in range(_DRAWS // 4)])
            run.check()
            return False
        while len(draws) < _DRAWS:
            draws.append(run.value(x))
            if len(draws) < 3 and not usable(np.array([held, held, _mean(draws)]))[2]:
                continue  # a chance failure
            lead, margin = (
                _mean(draws) - held,
                _DEVIATIONS * self.noise * math.sqrt(1 / len(draws) + 1 / len(self._draws)),
            )
            if lead > margin and len(draws) > 1:  # one draw may be a rare spike
                break
            if not lead > -margin or (len(draws) == _DRAWS and not lead > 0):
                return False
        fresh = [run.value(x) for _ in range(_DRAWS if self.noise else _DRAWS // 4)]
        if not _mean(fresh) > held - self.noise / math.sqrt(_DRAWS):
            return False
        self._draws = []
        self._learn(x, fresh)
        return True
