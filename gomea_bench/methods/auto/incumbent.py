"""The best solution so far, which all parts of `auto` share.

Under noise, that is not the solution with the luckiest draw, but the one with the best mean of repeated draws. A
challenger replaces it by winning a *race*: it is measured until it is significantly better or worse.

A batch holds each solution only once, so with ask and tell each repeated draw costs a whole batch. In large batches
`auto` therefore holds no races. In small ones it does, but also watches the values that are told meanwhile.
"""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from gomea_bench.engine.climbing import create_uniformly
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import Run
from gomea_bench.methods.auto.noise import PooledDeviation, is_measurement, robust_mean
from gomea_bench.methods.findings import Findings
from gomea_bench.methods.model.learner.probing import TOLERANCE

_RACE_DRAWS = 16  # the most draws of a challenger, and the number of fresh draws of a winner
_FIRST_DRAWS = 8  # of the incumbent, when noise is first noticed
_FEW_DRAWS = 4  # to refine a mean, or where no noise has been measured yet
_FORGIVEN_DRAWS = 2  # so many first draws of a challenger may fail by chance
_RACE_DEVIATIONS = 2  # a lead of this many standard errors decides a race
_CLEAR_LEAD = 5  # a single told value that leads by this many standard deviations needs no race
_LARGE_BATCH = 8  # races are not worth their cost if this many values are told for each repeated draw
_SHORTEST_TURN = 30  # evaluations; otherwise a turn has one for each bit


class _Overtaken(Exception):
    """A told value has replaced the incumbent, which makes the draws in progress pointless."""


class Incumbent:
    """The best solution, what is known about noise, and what the parts pass on to each other.

    Attributes:
        improved: Whether the last turn gave a new best solution.
        is_noisy: Whether solutions are compared by the means of repeated draws.
        noise: The standard deviation of one draw, as far as it has been measured.
        flip_losses: For each variable, how much the value changed when it was last flipped alone.
        starts: Solutions that wait to join CGOMEA's population, and their fitness.
    """

    def __init__(self, run: Run, findings: Findings) -> None:
        self.run = run
        self.improved = False
        self.is_noisy = False
        self.noise = 0.0
        self.flip_losses = np.zeros(run.variables)
        self.starts: tuple[Array, Array] = np.empty((0, run.size), np.uint8), np.empty(0)
        self._findings = findings
        self._challengers: list[Array] = []
        self._draws: list[float] = []  # of the incumbent
        self._deviation = PooledDeviation()
        self._turns_since_gain = 0
        self._checks_for_noise = True
        self._batch_size = 0  # the most values that were told while it waited for one draw
        self._values_seen = self._values_told()
        self._history_size = self._values_told() - run.evaluations

    def start(self) -> None:
        """Evaluate the first solution twice."""
        run = self.run
        rows = np.empty((1, run.size), np.uint8)
        values = np.empty(1)
        told_before = self._values_told()
        run.call(create_uniformly, run.rng, rows, values)
        self._batch_size = self._values_told() - told_before
        self.starts = run.take_starts()
        self._check_for_noise(rows[0], float(values[0]))

    def copy(self) -> tuple[Array, float]:
        """A copy of the solution, and its fitness."""
        if self.run.estimated is None:
            return self.run.elitist.copy(), self.run.best
        return self.run.estimated.copy(), robust_mean(self._draws)

    def end_of_turn(self) -> int:
        """The count of evaluations at which a turn that starts now should end."""
        return self.run.evaluations + max(self.run.size, _SHORTEST_TURN)

    def pass_to_cgomea(self, x: Array, fitness: float, keep_last: int = 0) -> None:
        """Add a start for CGOMEA. With `keep_last`, only so many of those that already wait are kept."""
        rows, values = self.starts
        self.starts = np.vstack([rows[-keep_last:], x]), np.append(values[-keep_last:], fitness)

    def challenge_with(self, x: Array) -> None:
        """Under noise, race x after this turn. A part's own best guess may be better than any single draw shows."""
        if self.is_noisy:
            self._challengers.append(x.copy())

    def adopt_told_values(self) -> None:
        """Take over the best of the values that were told although `auto` did not ask for them."""
        run = self.run
        memory = run.memory
        if self.is_noisy:
            unused_values = self._values_told() - self._history_size - run.evaluations if run.is_told else 0
            self._batch_size = max(self._batch_size, unused_values)  # batches may have begun since the last draw
            self._adopt_clear_leader()
        elif run.is_told and memory is not None and memory.count and memory.fitness.max() > run.best:
            run.offer(memory.rows[memory.fitness.argmax()], memory.fitness.max())

    @contextlib.contextmanager
    def turn_of(self, name: str) -> Iterator[None]:
        """Wrap a part's turn: find out whether it improved the best solution, and if so give it the credit."""
        run = self.run
        if self.is_noisy:  # otherwise an old lucky draw would hide what this turn finds
            run.elitist[:], run.ev.best = self.copy()
        best_before = run.best
        try:
            yield
        finally:
            self.improved = run.best > best_before and not self.is_noisy
            if self.improved:
                self._findings.maker = name

        if self.is_noisy:
            if run.best > best_before:
                self.challenge_with(run.elitist)
            with contextlib.suppress(_Overtaken):
                self._race_challengers(name)
            return
        # Noise may be rare, so each new best is evaluated again, and an old one after 1, 2, 4, 8... turns.
        self._turns_since_gain = 0 if self.improved else self._turns_since_gain + 1
        if self._turns_since_gain.bit_count() <= 1:
            self._check_for_noise(run.elitist.copy(), run.best)

    def _check_for_noise(self, x: Array, value: float) -> None:
        """Evaluate x again. If its value differs, or the user has declared noise, compare means from now on."""
        run = self.run
        if not self._checks_for_noise or (run.is_repaired and not run.is_noisy):
            return
        gaps_before = run.gaps
        again = self._draw(x)
        is_same = again == value or math.isclose(again, value, rel_tol=TOLERANCE)
        one_was_missing = run.gaps > gaps_before or (gaps_before and value == -math.inf)
        if not run.is_noisy and (is_same or one_was_missing):
            return
        if self._batch_size >= _LARGE_BATCH:
            self._checks_for_noise = False
            self._findings.notes["noise"] = (
                "The objective is noisy. In large batches solutions are not measured repeatedly, "
                "so the search went by single measurements, and the best of those may be a lucky one."
            )
            return

        self.is_noisy = True
        if math.isfinite(again - value):
            self.noise = abs(again - value) / math.sqrt(2)
        self._replace_unconfirmed(x, again if again > -math.inf else value)
        with contextlib.suppress(_Overtaken):
            self._add_draws(x, self._draw_many(x, _FIRST_DRAWS), selected_draws=(value,))

    def _values_told(self) -> int:
        run = self.run
        return run.memory.total if run.is_told and run.memory is not None else 0

    def _draw(self, x: Array) -> float:
        """One more measurement of x. Raises `_Overtaken` if a clearly better solution was told meanwhile."""
        told_before = self._values_told()
        value = self.run.value(x)
        self._batch_size = max(self._batch_size, self._values_told() - told_before)
        if self.is_noisy and self._adopt_clear_leader():
            raise _Overtaken
        return value

    def _draw_many(self, x: Array, count: int) -> list[float]:
        return [self._draw(x) for _ in range(count)]

    def _adopt_clear_leader(self) -> bool:
        """In batches, take the best newly told value if noise cannot explain its lead. Returns whether it did."""
        memory = self.run.memory
        unseen = self._values_told() - self._values_seen
        if memory is None or self._batch_size <= 1 or not unseen:
            return False
        self._values_seen += unseen
        first = max(0, memory.count - unseen)
        leader = first + memory.fitness[first:].argmax()
        if not memory.fitness[leader] > robust_mean(self._draws) + _CLEAR_LEAD * self.noise:
            return False
        self._replace_unconfirmed(memory.rows[leader], float(memory.fitness[leader]))
        return True

    def _replace_unconfirmed(self, x: Array, value: float) -> None:
        """Make x the incumbent on the strength of one draw, which is too little to reach a target."""
        self._draws = [value]
        self.run.estimate(x, value, -math.inf)

    def _add_draws(self, x: Array, fresh: list[float], selected_draws: tuple[float, ...] = ()) -> None:
        """Add draws of the incumbent x. The `selected_draws` show the noise, but were chosen for being high."""
        self._draws = self._draws + fresh
        self.noise = self._deviation.add([*fresh, *selected_draws])
        if self.noise:
            finding = f"The objective is noisy, with a standard deviation of about {self.noise:.2g}"
        else:
            finding = "The objective may be noisy"
        self._findings.notes["noise"] = f"{finding}, so the fitness is a mean of repeated measurements."
        self.run.estimate(x, robust_mean(self._draws), self.noise / math.sqrt(len(self._draws)))

    def _race_challengers(self, part: str) -> None:
        challengers = {x.tobytes(): x for x in self._challengers}
        self._challengers = []
        if len(self._draws) == 1:  # it was adopted for one high draw, which may have been a rare spike
            x, _ = self.copy()
            self._replace(x, self._draw_many(x, _FEW_DRAWS))
        for x in challengers.values():
            if np.array_equal(x, self.run.estimated):  # type: ignore[arg-type]
                self._add_draws(x, self._draw_many(x, _FEW_DRAWS))
                self.run.check()
            elif self._wins_race(x) and self._confirm(x):
                self.improved = True
                self._findings.maker = part
                self.run.check()

    def _wins_race(self, x: Array) -> bool:
        to_beat = robust_mean(self._draws)
        draws: list[float] = []
        while len(draws) < _RACE_DRAWS:
            draws.append(self._draw(x))
            mean = robust_mean(draws)
            if len(draws) <= _FORGIVEN_DRAWS and not is_measurement(np.array([to_beat, to_beat, mean]))[-1]:
                continue
            lead = mean - to_beat
            margin = _RACE_DEVIATIONS * self.noise * math.sqrt(1 / len(draws) + 1 / len(self._draws))
            if lead > margin and len(draws) > 1:  # one draw may be a rare spike
                return True
            if not lead > -margin or (len(draws) == _RACE_DRAWS and not lead > 0):
                return False
        return True

    def _confirm(self, winner: Array) -> bool:
        """Measure a winner afresh, since the draws that made it win flatter it. Returns whether it took over."""
        fresh = self._draw_many(winner, _RACE_DRAWS if self.noise else _FEW_DRAWS)
        if not robust_mean(fresh) > robust_mean(self._draws) - self.noise / math.sqrt(_RACE_DRAWS):
            return False
        self._replace(winner, fresh)
        return True

    def _replace(self, x: Array, draws: list[float]) -> None:
        self._draws = []
        self._add_draws(x, draws)
