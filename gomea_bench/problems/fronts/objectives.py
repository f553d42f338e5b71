"""Objectives that give several values, as `engine.fronts` describes them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256

import numpy as np

from gomea_bench.alphabet import Alphabet
from gomea_bench.engine.intrinsics import call, pointer
from gomea_bench.engine.jit import Array, Pointer, inline
from gomea_bench.engine.objectives import PADDING, compiled_full
from gomea_bench.engine.run import Binding, grade_of
from gomea_bench.problems.objectives import Builtin, Layout
from gomea_bench.problems.problem import Problem

_PART = 8  # the numbers that describe a part
_grade_of = inline(grade_of)


def combined_full(data: Pointer, y: Pointer) -> float:
    size, values, scales, filled, grade = data[0], pointer(data[2], np.float64), pointer(data[3], np.float64), 0, 0.0
    for part in range(data[1]):
        at = 4 + _PART * part
        if data[at + 2]:  # it has a scramble of its own
            view, places, mask = (
                pointer(data[at + 2], np.uint8),
                pointer(data[at + 3], np.uint32),
                pointer(data[at + 4], np.uint8),
            )
            for i in range(size):
                view[places[i]] = y[i] ^ mask[i]
            value = call(data[at], (data[at + 1], view))
        else:
            value = call(data[at], (data[at + 1], y))
        if np.isnan(value):
            data[at + 7] = 1
            return np.nan
        for k in range(data[at + 6]):
            values[filled + k] = pointer(data[at + 5], np.float64)[k] if data[at + 5] else value / scales[part]
        filled += data[at + 6]
        grade += value if data[at + 5] else 0.0 if np.isfinite(value) else -np.inf
    return grade


@dataclass(frozen=True, eq=False)
class Combined:
    parts: tuple[Problem, ...]

    @property
    def size(self) -> int:
        return self.parts[0].size

    @property
    def alphabet(self) -> Alphabet | None:
        return self.parts[0].alphabet

    @property
    def has_limits(self) -> bool:
        return any(part.has_limits for part in self.parts)

    @property
    def meaning(self) -> str:
        return "; ".join(part.meaning for part in self.parts)

    @cached_property
    def checksum(self) -> str:
        return sha256(" ".join(part.checksum for part in self.parts).encode()).hexdigest()[:16]

    def violation(self, x: Array) -> float:
        return sum(part.violation(x) for part in self.parts)

    def on_symbols(self) -> Callable[[Array], Array]:
        return lambda x: np.hstack([part(x) for part in self.parts])

    def bind(self) -> Binding:
        bindings = [part.bind() for part in self.parts]
        values, scales = (
            np.zeros(sum(part.objectives for part in self.parts)),
            np.array([b.scale for b in bindings], float),
        )
        views = [None if b.mask is None else np.zeros(self.size + PADDING, np.uint8) for b in bindings]
        entries: list[int | Array | None] = [self.size, len(bindings), values, scales]
        for part, b, view in zip(self.parts, bindings, views, strict=True):
            entries += [b.full, b.data, view, b.places, b.mask, b.values, part.objectives, 0]
        data = np.array([each.ctypes.data if isinstance(each, np.ndarray) else each or 0 for each in entries])

        def reraise(x: Array) -> None:
            """What the part that gave NaN has raised."""
            values[:] = math.nan
            failed = data[4 + _PART - 1 :: _PART]
            for i in np.flatnonzero(failed):
                failed[i], own, view = 0, bindings[i].reraise, views[i]
                if own:
                    own(x if view is None else view[: self.size])

        full, owned = compiled_full(combined_full).address, (data, entries, bindings)
        return Binding(self.size, full, data=data.ctypes.data, owned=owned, reraise=reraise, values=values)


def trailing_zeros_full(data: Pointer, y: Pointer) -> float:
    zeros = 0
    while zeros < data[0] and not y[data[0] - 1 - zeros]:
        zeros += 1
    return zeros


class TrailingZeros(Builtin):
    meaning = "the trailing zeros"

    def layout(self) -> Layout:
        return Layout(trailing_zeros_full, None, (), 0)


def knapsack_full(data: Pointer, y: Pointer) -> float:
    size, sums, capacities, excess = data[0], pointer(data[4], np.float64), pointer(data[5], np.float64), 0.0
    for row in range(data[1] + data[2]):
        numbers, total = pointer(data[3] + 8 * size * row, np.int64), 0
        for i in range(size):
            total += numbers[i] * y[i]
        if row < data[1]:
            sums[row] = total
        else:
            excess += max(0.0, total - capacities[row - data[1]])
    return _grade_of(excess) if excess else 0.0


@dataclass(frozen=True, eq=False)
class Knapsacks(Builtin):
    """One set of items, in whole numbers. Its violation is the sum of the excess weights."""

    profits: Array  # [objective, item]
    weights: Array  # [capacity, item]
    capacities: Array
    has_limits = True
    meaning = "the profits of the items, within all capacities"

    def violation(self, x: Array) -> float:
        return float((self.weights @ x - self.capacities).clip(0).sum())

    def layout(self) -> Layout:
        numbers, m = np.vstack([self.profits, self.weights]).astype(np.int64), len(self.profits)
        return Layout(
            knapsack_full, None, (m, len(self.weights), numbers, np.zeros(m), self.capacities.astype(float)), 0
        )

    def bind(self, for_few_calls: bool = False) -> Binding:
        binding = super().bind()
        return replace(binding, values=binding.owned[1][3])
