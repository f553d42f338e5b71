"""Rounds of annealing on a form: by single flips, or by swaps that keep the number of chosen variables in each group.

A swap chooses a variable, and drops a chosen one in each of its groups. If those groups are a row and a column of an
assignment, it also chooses the variable where the other groups of the dropped ones cross.

Both kernels make one sweep, and return its gain, the number of losses that it accepted, and the number of flips.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from gomea_bench.engine.jit import Array, allocating, inline, kernel
from gomea_bench.engine.rng import below, random_bits
from gomea_bench.methods.graybox.annealing import fill_thresholds
from gomea_bench.methods.graybox.portfolio import Portfolio, Turn
from gomea_bench.methods.graybox.quadratic.form import Form, coupling, flip, flip_gain, flip_work, move_to
from gomea_bench.methods.graybox.quadratic.groups import Groups

# A round cools between the temperatures at which these shares of the moves are accepted losses: (cold, hot).
_FLIP_ACCEPTANCE = (0.004, 0.12)
_SWAP_ACCEPTANCE = (0.0004, 0.04)
_UNDERCOOLING = 1.5  # it ends this factor below the cold one
_FIRST_GREEDY_SWEEPS = 4
_CALIBRATION_MOVES = 10_000  # about how many are tried at each temperature, besides four sweeps
_CALIBRATION_RANGE = (1e-7, 1e3)  # of temperatures, relative to the largest field
_WARMING = 1.2  # the step between them,
_FAST_WARMING = 2  # but this while no loss is accepted

_FIRST_SWEEPS = 30
_GROWTH = 1.25  # of a round's length over the last one's,
_LONG_ROUND_WORK = 2e8  # until it takes this much work,
_SLOW_GROWTH = 1.02  # and from then on

_WORK_A_SWEEP = 2000
_WORK_A_FLIP_TRIED = 1.5
_WORK_A_SWAP_TRIED = 25
_SPARE_THRESHOLDS = 2**14
_ROUNDING = 1e-12  # relative; a value must rise by more to be a new best


@kernel
def sweep_flips(
    rng: Array, form: Form, thresholds: Array, x: Array, fields: Array, temperature: float
) -> tuple[float, int, int]:
    first = below(rng, len(thresholds) - len(x))
    total = 0.0
    losses = flips = 0
    for v in range(len(x)):
        gain = flip_gain(x, fields, v)
        if gain > temperature * thresholds[first + v]:
            flip(form, x, fields, v)
            total += gain
            losses += gain < 0
            flips += 1
    return total, losses, flips


@inline
def _chosen_member(rng: Array, groups: Groups, x: Array, group: int, sole_chosen: Array) -> Any:
    """A random chosen variable of a group, or -1. `sole_chosen` remembers it where it is the only one."""
    remembered = sole_chosen[group]
    if remembered >= 0 and x[remembered] != groups.unchosen[remembered]:
        return remembered
    found = np.int64(-1)
    count = 0
    for v in groups.members[groups.starts[group] : groups.starts[group + 1]]:
        if x[v] != groups.unchosen[v]:
            count += 1
            if count == 1 or not below(rng, count):
                found = np.int64(v)
    sole_chosen[group] = found if count == 1 else -1
    return found


@inline
def _crossing(groups: Groups, x: Array, v: int, first_dropped: int, second_dropped: int) -> np.int64:
    """The unchosen variable in the two groups that the dropped ones do not share with v, or -1."""
    groups_of = groups.groups_of
    a = groups_of[first_dropped, 0] + groups_of[first_dropped, 1] - groups_of[v, 0]
    b = groups_of[second_dropped, 0] + groups_of[second_dropped, 1] - groups_of[v, 1]
    for u in groups.members[groups.starts[max(a, 0)] : groups.starts[a + 1]]:
        if b >= 0 and groups_of[u, 0] + groups_of[u, 1] == a + b and x[u] == groups.unchosen[u] and u != v:
            return np.int64(u)
    return np.int64(-1)


@allocating
def sweep_swaps(
    rng: Array, form: Form, groups: Groups, thresholds: Array, x: Array, fields: Array, temperature: float
) -> tuple[float, int, int]:
    first = below(rng, len(thresholds) - len(x))
    move = np.empty(4, np.int64)
    sole_chosen = np.full(len(groups.starts), -1)
    total = 0.0
    losses = flips = 0
    for v in range(len(x)):
        move[0] = v
        size = 1
        if x[v] == groups.unchosen[v] and flip_gain(x, fields, v) <= 0:  # otherwise v flips alone
            for side in range(2):
                group = groups.groups_of[v, side]
                move[size] = _chosen_member(rng, groups, x, group, sole_chosen) if group >= 0 else -1
                size += move[size] >= 0 and move[size] != move[size - 1]
        if size == 3:
            move[3] = _crossing(groups, x, v, move[1], move[2])
            size += move[3] >= 0

        gain = 0.0
        for i in range(size):
            field = fields[move[i]]
            for j in range(i):
                field += coupling(form, move[j], move[i]) * (1 - 2.0 * x[move[j]])
            gain += field * (1 - 2.0 * x[move[i]])
        if gain > temperature * thresholds[first + v]:
            for i in range(size):
                flip(form, x, fields, move[i])
            total += gain
            losses += gain < 0
            flips += size
    return total, losses, flips


def annealing(form: Form, groups: Groups | None, portfolio: Portfolio) -> Iterator[Turn]:
    """Ever longer rounds, each from where the last one ended. With groups, its moves are swaps."""
    annealer = _Annealer(form, groups, portfolio)
    yield from annealer.sweep_at([0.0] * _FIRST_GREEDY_SWEEPS)
    cold, hot = yield from annealer.calibrate(_SWAP_ACCEPTANCE if groups else _FLIP_ACCEPTANCE)
    length = float(_FIRST_SWEEPS)
    while True:
        fill_thresholds(portfolio.rng, annealer.thresholds)
        yield from annealer.sweep_at([*np.geomspace(hot, cold / _UNDERCOOLING, int(length)), 0.0, 0.0])
        length *= _GROWTH if length * annealer.sweep_work < _LONG_ROUND_WORK else _SLOW_GROWTH


class _Annealer:
    """A solution that is swept, and the work that has been done on it since the last turn ended."""

    def __init__(self, form: Form, groups: Groups | None, portfolio: Portfolio) -> None:
        size = len(form.linear)
        rng = portfolio.rng
        self.sweep_work = _WORK_A_SWEEP + size * (_WORK_A_SWAP_TRIED if groups else _WORK_A_FLIP_TRIED)
        self.thresholds = np.empty(2 * size + _SPARE_THRESHOLDS, np.float32)
        fill_thresholds(rng, self.thresholds)
        self._portfolio = portfolio
        self._sweep: Callable[..., tuple[float, int, int]]
        self._sweep = partial(sweep_swaps, rng, form, groups) if groups else partial(sweep_flips, rng, form)
        self._flip_work = flip_work(form)
        self._work = 0.0
        self._sweeps = 0

        random_start = np.empty(size, np.uint8)
        random_bits(rng, random_start)
        self._x = np.zeros(size, np.uint8)
        self._fields = form.linear.copy()
        self._value = move_to(form, self._x, self._fields, groups.unchosen if groups else random_start)
        self._best_value = -np.inf

    def sweep_at(self, temperatures: Iterable[float]) -> Generator[Turn, None, int]:
        """Make one sweep at each temperature. Returns the number of losses that were accepted."""
        all_losses = 0
        found = None
        for temperature in temperatures:
            gain, losses, flips = self._sweep(self.thresholds, self._x, self._fields, temperature)
            self._value += gain
            all_losses += losses
            self._work = self._work + self.sweep_work + flips * self._flip_work
            self._sweeps += 1
            if self._value > self._best_value:
                self._best_value = self._value + _ROUNDING * abs(self._value)
                found = self._x.copy()
            if self._work > self._portfolio.turn_work:
                yield Turn(work=self._work, sweeps=self._sweeps, found=found)
                self._work = self._sweeps = 0
                found = None
        if found is not None:
            yield Turn(found=found)
        return all_losses

    def calibrate(self, acceptances: Iterable[float]) -> Generator[Turn, None, list[float]]:
        """The temperature for each of some rising shares of accepted losses.

        It warms up from far too cold, since a temperature that breaks the groups would take long to recover from.
        """
        size = len(self._x)
        sweeps = 4 + _CALIBRATION_MOVES // size
        coldest, hottest = _CALIBRATION_RANGE
        temperature = coldest * (np.abs(self._fields).max() or 1)
        found = []
        for acceptance in acceptances:
            while True:
                losses = yield from self.sweep_at([temperature] * sweeps)
                if not (losses < acceptance * sweeps * size and temperature < hottest * np.abs(self._fields).max()):
                    break
                temperature *= _WARMING if losses else _FAST_WARMING
            found.append(temperature)
        return found
