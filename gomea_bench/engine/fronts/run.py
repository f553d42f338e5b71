"""The Python side of a run with several objectives."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gomea_bench.engine.evaluation import MAX_POLL_INTERVAL
from gomea_bench.engine.fronts import archive as archives
from gomea_bench.engine.fronts.evaluation import Front, draw_uniformly, evaluate_rows, judge
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import NO_LIMIT, Binding, Run
from gomea_bench.marks import MARKS


class FrontRun(Run):
    """A run that also keeps the archive of non-dominated solutions."""

    def __init__(self, binding: Binding, *arguments: Any, keeps_progress: bool = True, **keywords: Any) -> None:
        super().__init__(binding, *arguments, **keywords)
        assert binding.values is not None and binding.signs is not None
        self.objectives = m = len(binding.signs)
        self.latest = binding.values  # of the last evaluation, in the user's signs
        self.ev.values = binding.values.ctypes.data
        log_rows = archives.BOUND + MAX_POLL_INTERVAL + 2 if keeps_progress else 0  # it is emptied at each poll
        self.archive = archives.new_archive(self.size, m, log_rows)
        self.front = Front(self.archive, binding.signs, np.array([*MARKS, NO_LIMIT, 0]), np.empty((0, m)))
        self.starts = np.empty((0, self.size), np.uint8), np.empty((0, m))
        self._lost = [np.empty((0, 2 + m))]
        self._one = np.empty((1, self.size), np.uint8), np.empty((1, m)), np.empty((1, m))

    @property
    def gains(self) -> float:
        return int(self.archive.state[archives.NEWS]) or -math.inf

    def aim_at(self, targets: Array) -> None:
        """The run is solved when each of these has been matched or beaten."""
        self.front = self.front._replace(targets=targets.copy())
        self.archive.state[archives.MISSING] = len(targets)

    def members(self) -> tuple[Array, Array]:
        """The solutions of the front, and their values."""
        return archives.members(self.archive, self.size)

    def progress(self) -> Array:
        """A row (found, lost, values) for each point that was on the front at a mark, or is now."""
        self._drain()
        count = self.archive.state[archives.COUNT]
        found = self.archive.notes[:count, archives.FOUND]
        return np.vstack([*self._lost, np.column_stack([found, np.full(count, np.inf), self.archive.values[:count]])])

    def count(self, x: Array) -> tuple[Array, Array]:
        """Evaluate one solution, without a check. Its values and its raw values are good until the next."""
        rows, ys, raw = self._one
        rows[0] = x
        evaluate_rows(self.ev, self.front, rows, ys, raw)
        return ys[0], raw[0]

    def vectors(self, rows: Array) -> tuple[Array, Array]:
        """The values of solutions, and their raw values, which say nothing of feasibility."""
        ys, raw = np.empty((2, len(rows), self.objectives))
        self.call(evaluate_rows, self.front, np.ascontiguousarray(rows), ys, raw)
        return ys, raw

    def count_values(self, x: Array, grade: float, values: ArrayLike) -> None:
        """Count an evaluation that was made outside the kernels. Its values are in the user's signs."""
        self.count_evaluation(x, grade)
        self.latest[:] = values
        judge(self.ev, self.front, x, grade, self._one[1][0])

    def offer_values(self, x: Array, grade: float, values: ArrayLike) -> None:
        """Take a solution whose values, in the user's signs, are known without an evaluation."""
        self.offer(x, grade)
        self.latest[:] = values
        self._drain()
        judge(self.ev, self.front, x, grade, self._one[1][0])

    def new_solutions(self, count: int) -> tuple[Array, Array]:
        """With their values: starting solutions while they last, spread over the front, and then uniform ones."""
        rows, ys = self.starts
        taken = np.linspace(0, len(rows) - 1, min(count, len(rows))).astype(int)
        self.starts = np.delete(rows, taken, 0), np.delete(ys, taken, 0)
        drawn = np.empty((count - len(taken), self.size), np.uint8)
        draw_uniformly(self.ev, self.rng, drawn)
        return np.vstack([rows[taken], drawn]), np.vstack([ys[taken], self.vectors(drawn)[0]])

    def weighted(
        self, value: Callable[[Array], float], weigh: Callable[[Array], float], bind: Callable[..., Binding]
    ) -> Run:
        """A run of one objective inside this one. `value` evaluates through `count`, and gives `weigh(raw)`."""
        if self.source:
            return self.source.weighted(value, weigh)
        return Run(replace(bind(value, self.size), alphabet=self.alphabet), int(self.rng[0]), on_poll=self.check)

    def _drain(self) -> None:
        super()._drain()
        if logged := self.archive.state[archives.LOGGED]:
            self._lost.append(self.archive.log[:logged].copy())
            self.archive.state[archives.LOGGED] = 0
