"""The fast path of the scheme `p3`, which saves a fifth of its time. `pyramid_for` decides when it is taken.

It makes the same run as `GomeaPyramid`, which is the code to read and to change. Any setting that it does not know
must keep a run off this path.
"""

import math
from functools import partial
from typing import NoReturn

import numpy as np

from gomea_bench.engine import numba_internals
from gomea_bench.engine.clustering import new_room
from gomea_bench.engine.evaluation import Evaluator
from gomea_bench.engine.jit import Array
from gomea_bench.engine.population import NO_COUNTS
from gomea_bench.engine.tree import Tree, TreeOptions, learn_tree
from gomea_bench.methods.gomea import CLIMBERS, has_stock_parts
from gomea_bench.methods.gomea import fused_kernel as kernel
from gomea_bench.methods.gomea.operators import Operators
from gomea_bench.methods.gomea.pyramid import GomeaPyramid, Pyramid
from gomea_bench.methods.watching.model import LinkageModel

_NO_LIMIT = 2**62


def pyramid_for(operators: Operators) -> Pyramid:
    """The pyramid for a run. This is the one place where the fast path is chosen."""
    settings, run, monitor = operators.settings, operators.run, operators.monitor
    can_fuse = (
        has_stock_parts(settings)
        and not (settings.growth or settings.tournament or settings.forced_improvement)
        and not monitor.sees_every_model
        and not (monitor.diagnostics and run.memory is not None)  # behind a cache, the kernel's counts are too high
        and not run.is_read_ahead  # the kernel reaches the levels by address, so it cannot be run on a copy
        and numba_internals.as_expected()  # it calls other kernels by address too
    )
    return FusedPyramid(operators) if can_fuse else GomeaPyramid(operators)


class FusedPyramid(GomeaPyramid):
    """A pyramid whose iterations run in one kernel, except the few that the diagnostics record.

    The kernel works on a table that describes the levels. Python writes that table, and reads the changes back.
    """

    def __init__(self, operators: Operators) -> None:
        super().__init__(operators)
        self._plan = kernel.Plan(
            size=self.run.size,
            climber=CLIMBERS.index(str(self.settings.hill_climber)),
            threshold=self.settings.threshold or 0.0,
            relearn=self.settings.relearn or 0.0,
            trees=operators.tree_options,
            mixing=operators.mix_options,
        )
        diagnostics = operators.monitor.diagnostics
        self._climbing = diagnostics.spending.climbing_in_kernel if diagnostics else np.zeros(1, np.int64)
        self._seen_keys = np.zeros(0, np.uint64)
        self._kept_models: list[Array] = []  # the memory for each level's model, under the setting `relearn`
        self._table = np.zeros((0, kernel.TABLE_WIDTH), np.int64)
        self._write_table()

    def iterate(self) -> None:
        self._iterate_in_kernel(max_iterations=1, until_evaluations=_NO_LIMIT)

    def grow(self) -> NoReturn:
        monitor = self.operators.monitor
        try:
            while True:
                next_row_at = math.ceil(monitor.diagnostics.next_row_at) if monitor.diagnostics else _NO_LIMIT
                if self.run.evaluations >= next_row_at:
                    self._report_models()
                    self._read_table()
                    super().iterate()
                    self._write_table()
                else:
                    monitor.spend_on("mixing")
                    self._iterate_in_kernel(max_iterations=_NO_LIMIT, until_evaluations=next_row_at)
        finally:
            self._report_models()

    def arguments(self, kernels: Array, max_iterations: int, until_evaluations: int) -> tuple[object, ...]:
        """Those of `kernel.iterate`, after the evaluator."""
        room = self.operators.learner.trees.room
        pyramid = (self._table, self._seen_keys)
        return self.run.rng, *pyramid, room, kernels, self._plan, self._climbing, max_iterations, until_evaluations

    def _iterate_in_kernel(self, max_iterations: int, until_evaluations: int) -> None:
        arguments = self.arguments(kernel.kernel_addresses(), max_iterations, until_evaluations)
        is_full = self.run.call(kernel.iterate, *arguments)
        if is_full:
            self._read_table()
            self._write_table()

    def _note_if_new(self, x: Array) -> bool:
        return kernel.note_if_new(self._seen_keys, x)

    def _write_table(self) -> None:
        """Describe the levels to the kernel, with room for one more solution on each."""
        rows = self._table.tolist()
        rows += [[0] * kernel.TABLE_WIDTH for _ in self.levels[len(rows) :]]
        for height, (level, row) in enumerate(zip(self.levels, rows, strict=True)):
            members = level.members
            members.make_room()
            members.keep_counts()
            row[kernel.N] = members.n
            row[kernel.FULL_AT] = len(members.rows) if members.n else 1  # a first member calls for a new top level
            row[kernel.LEARNED_FROM] = level.learned_from
            row[kernel.COUNTS] = members.counts.ctypes.data if len(members.counts) else 0
            if row[kernel.CAPACITY] != len(members.rows):  # its arrays are new
                row[kernel.CAPACITY] = len(members.rows)
                row[kernel.ROWS] = members.rows.ctypes.data
                row[kernel.FITNESS] = members.fitness.ctypes.data
                row[kernel.COLUMNS] = members.columns.ctypes.data
            if self.settings.relearn:
                if height == len(self._kept_models):
                    self._kept_models.append(kernel.room_for_model(self.run.size))
                    row[kernel.KEPT_MODEL] = self._kept_models[height].ctypes.data
                if level.model is not None:
                    kernel.store_model(row[kernel.KEPT_MODEL], level.model)
        self._table = np.array(rows, np.int64)
        capacity = sum(row[kernel.CAPACITY] for row in rows)
        if len(self._seen_keys) < 2 * capacity:  # a hash table that is at most half full stays quick
            larger = np.zeros(4 << capacity.bit_length(), np.uint64)
            kernel.rehash(self._seen_keys, larger)
            self._seen_keys = larger

    def _read_table(self) -> None:
        """Bring the levels up to date with what the kernel has done."""
        for level, row in zip(self.levels, self._table.tolist(), strict=True):
            level.members.n = row[kernel.N]
            level.learned_from = row[kernel.LEARNED_FROM]
            if row[kernel.KEPT_MODEL] and level.learned_from:
                level.model = kernel.stored_model(row[kernel.KEPT_MODEL], self.run.size)
        self._keep_top_empty()

    def _report_models(self) -> None:
        """Offer the monitor the largest model that the kernel has learned. It is learned again if anyone looks."""
        table = self._table
        sizes = [row[kernel.LEARNED_FROM] if row[kernel.LEARNED_AT] else 0 for row in table.tolist()]
        n = max(sizes)
        height = sizes.index(n)
        if not n:
            return
        members = self.levels[height].members
        options = self.operators.tree_options
        random_state = np.array([table[height, kernel.LEARNED_WITH]]).view(np.uint64)
        model = LinkageModel(
            level=height,
            bits=members.rows[:n],
            fitness=members.fitness[:n],
            alphabet=self.run.alphabet,
            options=options,
            tree=partial(_learn_again, random_state, n, options),
        )
        if self.run.memory is None:  # otherwise the kernel has also counted the hits in a cache
            model.evaluations = int(table[height, kernel.LEARNED_AT])
        self.operators.monitor.keep(model)
        table[:, kernel.LEARNED_AT] = 0


def _learn_again(random_state: Array, n: int, options: TreeOptions, columns: Array) -> Tree:
    return learn_tree(Evaluator(), random_state.copy(), columns, NO_COUNTS, n, options, 0.0, new_room(len(columns)))
