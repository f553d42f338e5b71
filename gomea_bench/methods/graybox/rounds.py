"""The general search of a sum: exact elimination of its narrow components, and rounds of annealing on the wide ones.

Each round's result is mixed optimally into the best solution. Work is counted in sweeps, never in seconds, so that a
seed gives the same run on any machine.
"""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.engine.rng import random_bits
from gomea_bench.engine.sums.exact import solve_narrow
from gomea_bench.engine.sums.subfunctions import Subfunctions, components, contract, mix_components
from gomea_bench.methods.graybox.annealing import fill_thresholds, kernels_for
from gomea_bench.problems.objectives import owners
from gomea_bench.problems.precision import tamed

# A round cools between the temperatures at which these shares of the flips are accepted losses.
_HOT_ACCEPTANCE = 0.07
_COLD_ACCEPTANCE = 0.002
_CALIBRATION_COOLING = 0.9  # the step by which those temperatures are sought
_CALIBRATION_FLIPS = 2000  # about how many are tried at each, besides two sweeps
_REHEAT = 0.6  # a round from the best solution starts this far from cold to hot, on a log scale
_GREEDY_SWEEPS = 3  # at the end of a round

_FIRST_SWEEPS = 24
_GROWTH = 1.3  # of a long round's length over the last one's
_GROWTH_WITH_BLOCKS = 1.08  # where solutions differ in few blocks, many rounds pay more than long ones
_SHORT_GROWTH = 1.002
_SHORT_SHARE = 0.25  # the work of the short rounds, relative to the long ones

_RECENT_ROUNDS = 4  # blocks come from the results of this many rounds,
_MOST_BLOCKS = 0.5  # and are searched if there are fewer than this many for each variable
_MIXING_SWEEPS = 16  # about what a round costs besides its sweeps
_SWEEPS_A_CLIMB = 1000  # a thrifty search flips whole subfunctions once in this many sweeps,
_GAINS_A_CLIMB = 4  # or in this many gains

_VISITS_AT_ONCE = 2**24  # of variables in subfunctions, in one call of a kernel
_LEAST_SWEEPS_AT_ONCE = 8
_SPARE_THRESHOLDS = 2**14  # at most; the more there are, the more sweeps differ in their random numbers


class Progress(NamedTuple):
    sweeps: int  # made since the last report
    gained: bool  # whether the solution improved


def improve(
    subfunctions: Subfunctions,
    x: Array,
    rng: Array,
    check: Callable[[], object],
    symbols: bool = False,
    needs: Callable[[str], object] = lambda _: None,
    donor: Callable[[], Array | None] | None = None,
) -> Iterator[Progress]:
    """Make x ever better. Ends only if x is then a proven maximum.

    Args:
        subfunctions: The sum to maximise.
        x: The solution, which is changed in place.
        rng: The state of the random numbers.
        check: Called often during elimination; it may raise to end the search.
        symbols: Whether the bits encode variables of more than two values.
        needs: Gets the name of each unit of kernels before its first use.
        donor: Gives the best solution of other searches, if this one shares its time with any.
    """
    needs("graybox.exact")
    is_wide = solve_narrow(subfunctions, x, check, symbols)
    yield Progress(sweeps=0, gained=True)
    if not is_wide.any():
        return

    def wide_donor() -> Array | None:
        other = donor() if donor else None
        return None if other is None else other[is_wide]

    needs("graybox.rounds")
    best = x[is_wide]
    wide = subfunctions if is_wide.all() else _restricted(subfunctions, is_wide)
    for progress in _Annealer(wide, len(best), rng, is_thrifty=donor is not None).rounds(best, wide_donor):
        if progress.gained:
            x[is_wide] = best
        yield progress


def _restricted(subfunctions: Subfunctions, is_member: Array) -> Subfunctions:
    """The part of a sum on some whole components, with its variables numbered anew."""
    is_used = is_member[subfunctions.variables]
    widths = np.bincount(owners(subfunctions.starts)[is_used], minlength=len(subfunctions.offsets))
    new_numbers = (np.cumsum(is_member) - 1).astype(np.uint32)
    return Subfunctions(
        starts=np.append(0, np.cumsum(widths[widths > 0])),
        variables=new_numbers[subfunctions.variables[is_used]],
        strides=subfunctions.strides[is_used],
        offsets=subfunctions.offsets[widths > 0],
        values=subfunctions.values,
    )


@dataclass
class _Series:
    """Rounds that follow each other: either the long ones, or the short ones."""

    is_long: bool
    length: float = _FIRST_SWEEPS
    rounds_made: int = 0
    recent_results: deque[Array] = field(default_factory=lambda: deque(maxlen=_RECENT_ROUNDS))


class _Annealer:
    """Anneals a solution of its own on one sum, and mixes the results into a best solution."""

    def __init__(self, subfunctions: Subfunctions, size: int, rng: Array, is_thrifty: bool = False) -> None:
        """Flipping whole subfunctions costs some hundred sweeps. A thrifty search seldom does so without gains."""
        self._sum = subfunctions._replace(values=tamed(subfunctions.values))
        self._rng = rng
        self._sweep, self._climb = kernels_for(self._sum, size, rng)
        self._y = np.zeros(size, np.uint8)
        self._thresholds = np.empty(size + min(8 * size, _SPARE_THRESHOLDS) + 64, np.float32)
        self._sweeps_at_once = max(_LEAST_SWEEPS_AT_ONCE, _VISITS_AT_ONCE // len(subfunctions.variables))
        self._sweeps_a_climb = _SWEEPS_A_CLIMB if is_thrifty else 0
        self._sweeps_since_climb = math.inf

    def rounds(self, best: Array, donor: Callable[[], Array | None]) -> Iterator[Progress]:
        """Rounds that grow get most of the work. Short ones get the rest, for problems that need many restarts."""
        hot, cold = yield from self._calibrate()
        long_rounds = _Series(is_long=True)
        short_rounds = _Series(is_long=False)
        owed_to_short = 0.0
        while True:
            other = donor()
            if other is not None and mix_components(self._sum, best, other) > 0:
                yield Progress(sweeps=0, gained=True)
            owed_to_short += _SHORT_SHARE * (yield from self._round(long_rounds, best, hot, cold))
            while owed_to_short > 0:
                owed_to_short -= yield from self._round(short_rounds, best, hot, cold)

    def _round(self, series: _Series, best: Array, hot: float, cold: float) -> Generator[Progress, None, float]:
        """Returns its work. Every other long round starts from the best solution, and so keeps most of it."""
        sweeps = int(series.length)
        reheats = series.is_long and series.rounds_made % 2 == 1
        series.rounds_made += 1
        if reheats:
            self._y[:] = best
        else:
            random_bits(self._rng, self._y)
        yield from self._anneal(cold * (hot / cold) ** (_REHEAT if reheats else 1), cold, sweeps)
        series.recent_results.append(self._y.copy())
        gained = self._mix_into(best) > 0
        if gained:
            self._sweeps_since_climb += self._sweeps_a_climb / _GAINS_A_CLIMB
        yield Progress(_MIXING_SWEEPS, gained)

        blocks = self._blocks(best, series.recent_results)
        has_few_blocks = blocks.max() < _MOST_BLOCKS * len(best)
        if has_few_blocks:
            yield from self._search_blocks(best, blocks, sweeps // 2, hot, cold)
        if series.is_long:
            series.length *= _GROWTH_WITH_BLOCKS if has_few_blocks else _GROWTH
        else:
            series.length *= _SHORT_GROWTH
        return sweeps + _MIXING_SWEEPS

    def _anneal(self, start: float, end: float, sweeps: int) -> Iterator[Progress]:
        """Cool geometrically between two temperatures, and then climb."""
        fill_thresholds(self._rng, self._thresholds)
        cooling = (end / start) ** (1 / sweeps)
        for done in range(0, sweeps, self._sweeps_at_once):
            count = min(self._sweeps_at_once, sweeps - done)
            self._sweep(self._thresholds, self._y, count, start * cooling**done, cooling)
            yield Progress(count, False)
        self._sweep(self._thresholds, self._y, _GREEDY_SWEEPS, 0.0, 1.0)
        self._sweeps_since_climb += sweeps
        if self._climb and self._sweeps_since_climb >= self._sweeps_a_climb:
            self._sweeps_since_climb = 0
            self._climb(self._y)

    def _mix_into(self, best: Array) -> float:
        """Returns the gain. The complement is mixed in too, since on a symmetric problem it is just as good."""
        return sum(mix_components(self._sum, best, self._y ^ flip) for flip in (0, 1))

    def _blocks(self, best: Array, solutions: Iterable[Array]) -> Array:
        """Number the connected sets of variables on which each solution equals the best one, or its complement."""
        patterns = np.bitwise_or.reduce([(y ^ best) << i for i, y in enumerate(solutions)])
        labels = components(self._sum, patterns)
        return (np.cumsum(labels == np.arange(len(labels))) - 1)[labels]

    def _search_blocks(self, best: Array, blocks: Array, sweeps: int, hot: float, cold: float) -> Iterator[Progress]:
        """Anneal by flipping whole blocks, which crosses barriers that single flips cannot."""
        size = blocks.max() + 1
        contracted = contract(self._sum, best, blocks, size)
        if not len(contracted.offsets):
            return
        inner = _Annealer(contracted, size, self._rng)
        relative_size = size / len(best)
        for progress in inner._anneal(hot, cold, int(sweeps / relative_size)):
            yield Progress(math.ceil(progress.sweeps * relative_size), False)
        flips = np.zeros(size, np.uint8)
        gain = inner._mix_into(flips)
        best ^= flips[blocks]
        yield Progress(_MIXING_SWEEPS, gain > 0)

    def _calibrate(self) -> Generator[Progress, None, tuple[float, float]]:
        """Find the hot and the cold temperature: cool quickly from far too hot, and count the accepted losses."""
        y = self._y
        fill_thresholds(self._rng, self._thresholds)
        random_bits(self._rng, y)
        sweeps = 2 + _CALIBRATION_FLIPS // len(y)
        temperature = float(np.ptp(self._sum.values)) * math.sqrt(len(self._sum.variables) / len(y)) or 1.0
        found = []
        for acceptance in (_HOT_ACCEPTANCE, _COLD_ACCEPTANCE):
            while self._sweep(self._thresholds, y, sweeps, temperature, 1.0) > acceptance * sweeps * len(y):
                temperature *= _CALIBRATION_COOLING
                yield Progress(sweeps, False)
            found.append(temperature)
        hot, cold = found
        return hot / _CALIBRATION_COOLING, cold
