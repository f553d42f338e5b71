"""Search the wide components of a sum: rounds of annealing, each mixed optimally into the best solution.

Work is counted in sweeps, never in seconds, so that a seed gives the same run on any machine.
"""

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial

import numpy as np

from gomea_bench.algorithms.graybox.exact import solve_narrow
from gomea_bench.engine.graybox import annealing
from gomea_bench.engine.graybox.subfunctions import Subfunctions, mix_components
from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import random_bits
from gomea_bench.problems.objectives import by_variable, owners

Sweep = Callable[[Array, Array, int, float, float], int]
Progress = tuple[int, bool]  # the sweeps just made, and whether the solution improved
# A round cools between the temperatures at which these shares of the flips are accepted losses.
P = dict(hot=0.1, cold=0.001, first=16, grow=1.6, slow=1.05, giant=0.25, every=2)
_WORK_AT_ONCE, _LEAST_SWEEPS_AT_ONCE, _NOISE = 2**24, 8, 2**14


def improve(s: Subfunctions, x: Array, rng: Array, check: Callable[[], object]) -> Iterator[Progress]:
    """Make x ever better. Ends only if x is then a proven maximum."""
    wide = solve_narrow(s, x, check)
    yield 0, True
    if wide.any():
        best = x[wide]
        for sweeps, gained in _Search(s if wide.all() else _within(s, wide), len(best), rng).rounds(best):
            if gained:
                x[wide] = best
            yield sweeps, gained


def _within(s: Subfunctions, members: Array) -> Subfunctions:
    """The part on some whole components, with its variables numbered anew."""
    uses = members[s.variables]
    widths = np.bincount(owners(s.starts)[uses], minlength=len(s.offsets))
    variables = (np.cumsum(members) - 1).astype(np.uint32)[s.variables[uses]]
    starts = np.append(0, np.cumsum(widths[widths > 0]))
    return Subfunctions(starts, variables, s.strides[uses], s.offsets[widths > 0], s.values)


def _couplings(s: Subfunctions, size: int) -> annealing.Couplings:
    used = np.diff(s.starts) > 0
    a, b, offsets = s.starts[:-1][used], s.starts[1:][used] - 1, s.offsets[used]
    pair = a != b  # a subfunction of one variable is a pair whose second stride is 0
    f00, f10, f01, f11 = (
        s.values[offsets + i * s.strides[a] + j * s.strides[b] * pair] for j in (0, 1) for i in (0, 1)
    )
    fields = np.bincount(s.variables[a], f11 + f10 - f01 - f00, size) + np.bincount(
        s.variables[b], f11 - f10 + f01 - f00, size
    )
    ends = np.column_stack([s.variables[a], s.variables[b]])[pair].ravel()
    starts, order = by_variable(size, ends)
    return annealing.Couplings(
        starts.astype(np.uint64), ends[order ^ 1], (f11 - f10 - f01 + f00)[pair][order >> 1] / 4, fields / 4
    )


def _sweeper(s: Subfunctions, size: int, rng: Array) -> Sweep:
    if np.diff(s.starts).max() <= 2:
        return partial(annealing.sweep_pairs, rng, _couplings(s, size))
    starts, order = by_variable(size, s.variables)
    uses = annealing.Uses(starts.astype(np.uint64), owners(s.starts)[order], s.strides[order])
    return partial(annealing.sweep_tables, rng, s, uses)


class _Search:
    def __init__(self, s: Subfunctions, size: int, rng: Array) -> None:
        self._s, self._rng, self._sweep = s, rng, _sweeper(s, size, rng)
        self._noise, self._y = np.empty(size + _NOISE, np.float32), np.empty(size, np.uint8)
        self._at_once = max(_LEAST_SWEEPS_AT_ONCE, _WORK_AT_ONCE // len(s.variables))

    def rounds(self, best: Array) -> Iterator[Progress]:
        hot, cold = yield from self._temperatures(best)
        length, y = float(P["first"]), self._y
        for turn in range(2**62):
            annealing.fill_noise(self._rng, self._noise)
            # Every other round starts from the best solution, and only warm, so that it keeps most of it.
            reheats = turn % P["every"] > 0
            if reheats:
                y[:] = best
            heat = cold * (hot / cold) ** (P.get("warm", 0.6) if reheats else 1)
            sweeps = int(length)
            cooling = (cold / heat) ** (1 / sweeps)
            for done in range(0, sweeps, self._at_once):
                count = min(self._at_once, sweeps - done)
                self._sweep(self._noise, y, count, heat * cooling**done, cooling)
                yield count, False
            gain, largest = self._mix(best)
            yield 4, gain > 0
            # Where the difference falls into small parts, many short rounds pay; else only a longer one can win.
            length *= P["grow"] if largest > P["giant"] * len(y) else P["slow"]

    def _mix(self, best: Array) -> tuple[float, int]:
        """With the complement too, which on a symmetric problem is just as good a donor."""
        self._sweep(self._noise, self._y, 4, 0.0, 1.0)
        (gain, largest), (more, other) = (mix_components(self._s, best, self._y ^ flip) for flip in (0, 1))
        return gain + more, min(largest, other)

    def _temperatures(self, best: Array) -> Generator[Progress, None, tuple[float, float]]:
        """Cool quickly from far too hot, and watch the losses that are accepted."""
        annealing.fill_noise(self._rng, self._noise)
        random_bits(self._rng, y := self._y)
        sweeps, found = 2 + 2000 // len(y), list[float]()
        heat = float(np.ptp(self._s.values)) * math.sqrt(len(self._s.variables) / len(y)) or 1.0
        for share in (P["hot"], P["cold"]):
            while self._sweep(self._noise, y, sweeps, heat, 1.0) > share * sweeps * len(y):
                heat *= 0.85
                yield sweeps, False
            found.append(heat)
        yield sweeps, self._mix(best)[0] > 0
        return found[0] / 0.85, found[1]
