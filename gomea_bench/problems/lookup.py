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
    """A binary search among the rows, which are sorted."""
    size, rows, low, high = data[0], pointer(data[2], np.uint8), 0, data[1]
    while low < high:
        middle, i = (low + high) // 2, 0
        while i < size and rows[middle * size + i] == y[i]:
            i += 1
        if i == size:
            return pointer(data[3], np.float64)[middle]
        low, high = (middle + 1, high) if rows[middle * size + i] < y[i] else (low, middle)
    return pointer(data[3], np.float64)[data[1]]


@dataclass(frozen=True, eq=False)
class _Rows(Builtin):
    rows: Array
    values: Array  # and last, that of a solution that has no row

    def layout(self) -> Layout:
        return Layout(lookup_full, None, (len(self.rows), self.rows, self.values), 0)


@dataclass(frozen=True, eq=False)
class Lookup:
    """A solution that has no row has the worst value of the table."""

    size: int
    alphabet: Alphabet | None
    codes: Array
    values: Array
    minimize: bool = False
    meaning = "the table's value"

    @property
    def best(self) -> float:
        return float(self.values.min() if self.minimize else self.values.max())

    @cached_property
    def checksum(self) -> str:
        data = self.codes.astype(np.uint8).tobytes() + self.values.astype("<f8").tobytes()
        return sha256(b"lookup%d%d" % (self.size, self.minimize) + data).hexdigest()[:16]

    @cached_property
    def _rows(self) -> _Rows:
        rows = self.alphabet.encode(self.codes) if self.alphabet else self.codes.astype(np.uint8)
        order, worst = np.lexsort(rows.T[::-1]), self.values.max() if self.minimize else self.values.min()
        return _Rows(rows.shape[1], rows[order], np.append(self.values[order], worst))

    def bind(self) -> Binding:
        return replace(self._rows.bind(), alphabet=self.alphabet)

    def on_symbols(self) -> Callable[[Array], float]:
        """For a scramble."""
        values, worst = (
            dict(zip(map(bytes, self.codes.astype(np.uint8)), self.values.tolist(), strict=True)),
            self._rows.values[-1],
        )
        return lambda x: values.get(x.astype(np.uint8).tobytes(), worst)
