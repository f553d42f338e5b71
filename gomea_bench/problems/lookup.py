"""A table of measured solutions as an objective."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256

import numpy as np

from gomea_bench.alphabet import Alphabet
from gomea_bench.engine.intrinsics import pointer
from gomea_bench.engine.jit import Array, Pointer
from gomea_bench.engine.run import Binding
from gomea_bench.problems.objectives import Builtin, Layout


def lookup_full(data: Pointer, y: Pointer) -> float:
    """The value of the solution `y`, by a binary search among the rows. `_SortedRows.layout` gives `data`."""
    size = data[0]
    row_count = data[1]
    rows = pointer(data[2], np.uint8)
    values = pointer(data[3], np.float64)
    low, high = 0, row_count
    while low < high:
        middle = (low + high) // 2
        i = 0
        while i < size and rows[middle * size + i] == y[i]:
            i += 1
        if i == size:
            return values[middle]
        if rows[middle * size + i] < y[i]:
            low = middle + 1
        else:
            high = middle
    return values[row_count]


@dataclass(frozen=True, eq=False)
class _SortedRows(Builtin):
    """The table as the kernel needs it: rows of bits, in lexicographic order."""

    rows: Array
    values: Array  # one for each row, and last the value of a solution that has no row

    def layout(self) -> Layout:
        return Layout(full=lookup_full, flip=None, data=(len(self.rows), self.rows, self.values), max_flips=0)


@dataclass(frozen=True, eq=False)
class Lookup:
    """An objective that looks solutions up. One that has no row gets the worst value of the table.

    Attributes:
        size: The number of variables.
        alphabet: Their numbers of labels, or None if all are bits.
        codes: A row for each solution, with the index of each variable's label.
        values: The value of each row.
        minimize: The direction, which decides what the worst value is.
        meaning: What the values are, in words.
    """

    size: int
    alphabet: Alphabet | None
    codes: Array
    values: Array
    minimize: bool = False
    meaning: str = "the table's value"

    @property
    def best(self) -> float:
        return float(self.values.min() if self.minimize else self.values.max())

    @property
    def worst(self) -> float:
        return float(self.values.max() if self.minimize else self.values.min())

    @cached_property
    def checksum(self) -> str:
        data = self.codes.astype(np.uint8).tobytes() + self.values.astype("<f8").tobytes()
        return sha256(b"lookup%d%d" % (self.size, self.minimize) + data).hexdigest()[:16]

    @cached_property
    def _sorted_rows(self) -> _SortedRows:
        rows = self.alphabet.encode(self.codes) if self.alphabet else self.codes.astype(np.uint8)
        order = np.lexsort(rows.T[::-1])
        return _SortedRows(size=rows.shape[1], rows=rows[order], values=np.append(self.values[order], self.worst))

    def bind(self) -> Binding:
        return replace(self._sorted_rows.bind(), alphabet=self.alphabet)

    def on_symbols(self) -> Callable[[Array], float]:
        """The objective as a Python function of the labels' indices, which a scrambled problem needs."""
        value_of = dict(zip(map(bytes, self.codes.astype(np.uint8)), self.values.tolist(), strict=True))
        worst = self.worst
        return lambda x: value_of.get(x.astype(np.uint8).tobytes(), worst)
