"""Search the wide components of a sum: rounds of annealing, each mixed optimally into the best solution.

Work is counted in sweeps, never in seconds, so that a seed gives the same run on any machine.
"""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from itertools import count

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import random_bits
from gomea_bench.engine.sums.exact import solve_narrow
from gomea_bench.engine.sums.subfunctions import Subfunctions, components, contract, mix_components
from gomea_bench.methods.graybox import annealing
from gomea_bench.methods.graybox.quadratic.form import pair_values
from gomea_bench.problems.objectives import by_variable, owners
from gomea_bench.problems.precision import tamed

Sweep = Callable[[Array, Array, int, float, float], int]
Progress = tuple[int, bool]  # the sweeps just made, and whether the solution improved
# A round cools between the temperatures at which these shares of the flips are accepted losses.
_HOT, _COLD = 0.07, 0.002
_WARM = 0.6  # of the way from cold to hot, on a log scale
_FIRST_SWEEPS, _GROWTH, _SLOW_GROWTH, _CREEP, _SHORT_SHARE = 24, 1.3, 1.08, 1.002, 0.25
_KIN, _COARSE = 4, 0.5  # blocks come from this many rounds, and are searched if there are this few a variable
_SWEEPS_A_CLIMB = 1000
_MIXING_SWEEPS = 16  # about what a round costs besides its sweeps
_WORK_AT_ONCE, _LEAST_SWEEPS_AT_ONCE, _NOISE = 2**24, 8, 2**14


def improve(
    s: Subfunctions,
    x: Array,
    rng: Array,
    check: Callable[[], object],
    symbols: bool = False,
    needs: Callable[[str], object] = id,
    donor: Callable[[], Array | None] | None = None,
) -> Iterator[Progress]:
    """Make x ever better. Ends only if x is then a proven maximum. `donor` gives the best of other searches."""
    needs("graybox.exact")
    wide = solve_narrow(s, x, check, symbols)
    yield 0, True
    if wide.any():
        needs("graybox.rounds")
        best = x[wide]
        search = _Search(s if wide.all() else _within(s, wide), len(best), rng, is_thrifty=donor is not None)
        for sweeps, gained in search.rounds(best, lambda: None if not donor or (y := donor()) is None else y[wide]):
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
    a, b, pair, f00, f10, f01, f11 = pair_values(s)
    fields = np.bincount(s.variables[a], f11 + f10 - f01 - f00, size) + np.bincount(
        s.variables[b], f11 - f10 + f01 - f00, size
    )
    ends = np.column_stack([s.variables[a], s.variables[b]])[pair].ravel()
    starts, order = by_variable(size, ends)
    return annealing.Couplings(
        starts.astype(np.uint64), ends[order ^ 1], (f11 - f10 - f01 + f00)[pair][order >> 1] / 4, fields / 4
    )


def _kernels(s: Subfunctions, size: int, rng: Array) -> tuple[Sweep, Callable[[Array], None] | None]:
    """How to sweep, and any climber that is to follow."""
    if (width := np.diff(s.starts).max()) <= 2:
        return partial(annealing.sweep_pairs, rng, _couplings(s, size)), None
    starts, order = by_variable(size, s.variables)
    uses = annealing.Uses(starts.astype(np.uint64), owners(s.starts)[order], s.strides[order])
    return partial(annealing.sweep_tables, rng, s, uses), partial(annealing.flip_scopes, s, uses) if width > 4 else None


class _Search:
    def __init__(self, s: Subfunctions, size: int, rng: Array, is_thrifty: bool = False) -> None:
        """Flipping whole scopes costs some hundred sweeps. A thrifty search does it seldom while nothing gains."""
        self._climb_every, self._unclimbed = _SWEEPS_A_CLIMB * is_thrifty, math.inf
        s = s._replace(values=tamed(s.values))
        self._s, self._rng, (self._sweep, self._climb) = s, rng, _kernels(s, size, rng)
        self._noise, self._y = np.empty(size + min(8 * size, _NOISE) + 64, np.float32), np.zeros(size, np.uint8)
        self._at_once = max(_LEAST_SWEEPS_AT_ONCE, _WORK_AT_ONCE // len(s.variables))

    def rounds(self, best: Array, donor: Callable[[], Array | None]) -> Iterator[Progress]:
        """Rounds that grow get most of the work. Short ones get the rest, for problems that need many restarts."""
        hot, cold = yield from self._temperatures()
        long, short, owed = self._series(best, hot, cold, True), self._series(best, hot, cold, False), 0.0
        while True:
            if (other := donor()) is not None and mix_components(self._s, best, other) > 0:
                yield 0, True
            owed += _SHORT_SHARE * (yield from next(long))
            while owed > 0:
                owed -= yield from next(short)

    def _series(self, best: Array, hot: float, cold: float, grows: bool) -> Iterator[Generator[Progress, None, float]]:
        length, kin = float(_FIRST_SWEEPS), deque[Array](maxlen=_KIN)

        def one_round(reheats: bool) -> Generator[Progress, None, float]:
            """From the best solution, only warm so that it keeps most of it; or afresh. Returns its work."""
            nonlocal length
            sweeps = int(length)
            if reheats:
                self._y[:] = best
            else:
                random_bits(self._rng, self._y)
            yield from self._anneal(cold * (hot / cold) ** (_WARM if reheats else 1), cold, sweeps)
            kin.append(self._y.copy())
            gained = self._mix(best) > 0
            self._unclimbed += gained * self._climb_every / 4
            yield _MIXING_SWEEPS, gained
            blocks = self._blocks(best, kin)
            if coarse := blocks.max() < _COARSE * len(best):
                yield from self._search_blocks(best, blocks, sweeps // 2, hot, cold)
            # Where solutions differ in few blocks, many rounds pay; else only a longer one can win.
            length *= _CREEP if not grows else _SLOW_GROWTH if coarse else _GROWTH
            return sweeps + _MIXING_SWEEPS

        return (one_round(grows and turn % 2 == 1) for turn in count())

    def _anneal(self, heat: float, cold: float, sweeps: int) -> Iterator[Progress]:
        annealing.fill_noise(self._rng, self._noise)
        cooling = (cold / heat) ** (1 / sweeps)
        for done in range(0, sweeps, self._at_once):
            self._sweep(self._noise, self._y, now := min(self._at_once, sweeps - done), heat * cooling**done, cooling)
            yield now, False
        self._sweep(self._noise, self._y, 3, 0.0, 1.0)
        self._unclimbed += sweeps
        if self._climb and self._unclimbed >= self._climb_every:
            self._unclimbed = 0
            self._climb(self._y)

    def _mix(self, best: Array) -> float:
        """With the complement too, which on a symmetric problem is just as good a donor."""
        return sum(mix_components(self._s, best, self._y ^ flip) for flip in (0, 1))

    def _blocks(self, best: Array, kin: Iterable[Array]) -> Array:
        """Number the connected sets of variables on which each solution equals the best, or its complement."""
        labels = components(self._s, np.bitwise_or.reduce([(y ^ best) << i for i, y in enumerate(kin)]))
        return (np.cumsum(labels == np.arange(len(labels))) - 1)[labels]

    def _search_blocks(self, best: Array, blocks: Array, sweeps: int, hot: float, cold: float) -> Iterator[Progress]:
        """Flipping a block at once crosses barriers that single flips cannot."""
        size = blocks.max() + 1
        s, flips = contract(self._s, best, blocks, size), np.zeros(size, np.uint8)
        if not len(s.offsets):
            return
        inner, share = _Search(s, size, self._rng), size / len(best)
        for made, _ in inner._anneal(hot, cold, int(sweeps / share)):
            yield math.ceil(made * share), False
        gain = inner._mix(flips)
        best ^= flips[blocks]
        yield _MIXING_SWEEPS, gain > 0

    def _temperatures(self) -> Generator[Progress, None, tuple[float, float]]:
        """Cool quickly from far too hot, and watch the losses that are accepted."""
        annealing.fill_noise(self._rng, self._noise)
        random_bits(self._rng, y := self._y)
        sweeps, found = 2 + 2000 // len(y), list[float]()
        heat = float(np.ptp(self._s.values)) * math.sqrt(len(self._s.variables) / len(y)) or 1.0
        for share in (_HOT, _COLD):
            while self._sweep(self._noise, y, sweeps, heat, 1.0) > share * sweeps * len(y):
                heat *= 0.9
                yield sweeps, False
            found.append(heat)
        return found[0] / 0.9, found[1]
