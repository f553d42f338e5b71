"""The scheme `p3` in one kernel, which saves a fifth of its time. It makes the same run as `GomeaPyramid`.

Python only makes room. The kernel reaches the levels through their addresses, so it cannot be run ahead on a copy.
"""

from functools import cache
from typing import NoReturn

import numpy as np
from numba import carray

from gomea_bench.engine import numba_internals
from gomea_bench.engine.climbing import create
from gomea_bench.engine.evaluation import Evaluator, poll
from gomea_bench.engine.intrinsics import call_kernel, pointer
from gomea_bench.engine.jit import Array, address_for, allocating, inline, kernel
from gomea_bench.engine.mixing import MixOptions, mix
from gomea_bench.engine.population import NO_COUNTS, Population, append_row
from gomea_bench.engine.rng import variable_key
from gomea_bench.engine.tree import NO_TREE, Tree, TreeOptions, learn_tree
from gomea_bench.methods.gomea import CLIMBERS
from gomea_bench.methods.gomea.operators import Operators
from gomea_bench.methods.gomea.pyramid import GomeaPyramid, Pyramid

# A level's row of the table.
_N, _FULL_AT, _ROOM, _ROWS, _COLUMNS, _COUNTS = range(6)
_CREATE, _LEARN, _MIX = range(3)
_SLOW_TREES_FROM = 1000  # variables


@inline
def _is_new(seen: Array, key: np.uint64) -> bool:
    """Adds the key."""
    slot = np.int64(key & np.uint64(len(seen) - 1))
    while seen[slot] and seen[slot] != key:
        slot = (slot + 1) & (len(seen) - 1)
    new, seen[slot] = seen[slot] != key, key
    return new


@kernel
def rehash(seen: Array, larger: Array) -> None:
    for key in seen:
        if key:
            _is_new(larger, key)


@allocating
def iterate(
    ev: Evaluator,
    rng: Array,
    levels: Array,
    seen: Array,
    room: Array,
    kernels: Array,
    climber: int,
    threshold: float,
    trees: TreeOptions,
    mixing: MixOptions,
    size: int,
    most: int,
) -> bool:
    """Up to `most` iterations. Returns whether it stopped since a level is full."""
    x, fitness, none = np.empty((1, size), np.uint8), np.empty(1), np.zeros(1, np.int64)
    full, stalls = False, none.copy()
    for _ in range(most):
        call_kernel(kernels[_CREATE], None, (ev, rng, climber, x, fitness))
        for height in range(len(levels)):
            level, key = levels[height], variable_key(size)
            rows = carray(pointer(level[_ROWS], np.uint8), (level[_ROOM], size))
            columns = carray(pointer(level[_COLUMNS], np.uint64), (size, level[_ROOM] >> 6))
            side = size if level[_COUNTS] else 0
            counts = carray(pointer(level[_COUNTS], np.int32), (side, side))
            for v in range(size):
                key ^= variable_key(v) * np.uint64(x[0, v])
            if _is_new(seen, key):  # a solution joins unless it is anywhere in the pyramid already
                append_row(rows, columns, counts, level[_N], x[0])
                level[_N] += 1
                full |= level[_N] == level[_FULL_AT]
            if ev.status or not level[_N]:
                break
            arguments = ev, rng, columns, counts, level[_N], trees, threshold * (height > 0), room
            tree, before = call_kernel(kernels[_LEARN], _no_tree(), arguments), fitness[0]
            if size >= _SLOW_TREES_FROM:
                poll(ev)
            call_kernel(
                kernels[_MIX], None, (ev, rng, tree, mixing, rows, columns, level[_N], x, fitness, none, stalls)
            )
            if not fitness[0] > before:
                break
        if full or ev.status:
            break
    return full


@allocating
def _no_tree() -> Tree:
    empty = carray(pointer(0, np.uint32), 0)
    return Tree(empty, empty, empty, empty, empty, carray(pointer(0, np.uint64), (0, 0)))


@cache
def _kernels() -> Array:
    ev, rng, x, fitness, whole = (
        Evaluator(),
        np.empty(1, np.uint64),
        np.empty((1, 1), np.uint8),
        np.empty(1),
        np.arange(1),
    )
    columns, trees, mixing = NO_TREE.dependencies, TreeOptions(True, True, True), MixOptions(True, True, True)
    return np.array(
        [
            address_for(create, ev, rng, 0, x, fitness),
            address_for(learn_tree, ev, rng, columns, NO_COUNTS, 0, trees, 0.0, np.empty(1, np.float32)),
            address_for(mix, ev, rng, NO_TREE, mixing, x, columns, 0, x, fitness, whole, whole),
        ]
    )


class FusedPyramid(Pyramid):
    def __init__(self, operators: Operators) -> None:
        super().__init__(operators)
        self._table, self._keys = np.empty((0, 6), np.int64), np.zeros(256, np.uint64)
        self._make_room()

    def iterate(self, most: int = 1) -> None:
        if self.run.call(iterate, *self.arguments(_kernels(), most)):
            self._make_room()

    def arguments(self, kernels: Array, most: int) -> tuple[object, ...]:
        settings, learner = self.settings, self.operators.learner
        options = (
            CLIMBERS.index(str(settings.hill_climber)),
            settings.threshold or 0.0,
            learner.options,
            self.operators.options,
        )
        return self.run.rng, self._table, self._keys, learner.room, kernels, *options, self.run.size, most

    def grow(self) -> NoReturn:
        while True:
            self.iterate(2**62)

    def _make_room(self) -> None:
        """For one more solution on each level, and on an empty one at the top."""
        for level, n in zip(self.levels, self._table[:, _N].tolist(), strict=True):
            level.n = n
        if not self.levels or self.levels[-1].n:
            self.levels.append(Population.empty(self.run.size))
        rows = []
        for level in self.levels:
            level.make_room()
            level.keep_counts()
            room, counts = len(level.rows), level.counts.ctypes.data if len(level.counts) else 0
            rows.append(
                (level.n, room if level.n else 1, room, level.rows.ctypes.data, level.columns.ctypes.data, counts)
            )
        self._table = np.array(rows, np.int64)
        if len(self._keys) < 2 * (room := int(self._table[:, _ROOM].sum())):
            keys, self._keys = self._keys, np.zeros(4 << room.bit_length(), np.uint64)
            rehash(keys, self._keys)


def pyramid_for(operators: Operators) -> Pyramid:
    settings = operators.settings
    plain = not (settings.growth or settings.tournament or settings.forced_improvement)
    can_fuse = plain and not operators.run.is_read_ahead and numba_internals.as_expected()
    return FusedPyramid(operators) if can_fuse else GomeaPyramid(operators)
