"""The data of each kind of built-in objective, and its layout for the kernels in `engine.objectives`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from hashlib import sha256
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from gomea_bench.engine import objectives as kernels
from gomea_bench.engine.jit import Array, Kernel
from gomea_bench.engine.lines import LINE_BITS, LINE_WORDS
from gomea_bench.engine.run import Binding
from gomea_bench.problems.precision import fixed_point, swallows

_MAX_TABLES = 1024  # of 1 KiB, made only for speed; more would leave the cache
_SPAN = 7  # variables of such a table


def ragged(groups: Sequence[Sequence[int]]) -> tuple[Array, Array]:
    """Group i is members[starts[i] : starts[i + 1]]."""
    starts = np.cumsum([0, *map(len, groups)], dtype=np.int64)
    return starts, np.fromiter(chain.from_iterable(groups), np.uint32, starts[-1])


def owners(starts: Array) -> Array:
    """The group of each member."""
    return np.repeat(np.arange(len(starts) - 1, dtype=np.uint32), np.diff(starts))


def by_variable(size: int, variables: Array) -> tuple[Array, Array]:
    """Variable v is at the positions order[starts[v] : starts[v + 1]]."""
    counts = np.bincount(variables, minlength=size)[:size]
    short = variables.astype(np.uint16) if size < 2**16 else variables  # which NumPy sorts in linear time
    return np.concatenate([[0], np.cumsum(counts)]), np.argsort(short, kind="stable")


def _sets(size: int, count: int, variables: Array, values: Array | int, items: Array, join: np.ufunc) -> Array | None:
    """Tables [a line of items, 4 variables, their 16 values] of bit sets, where they are few enough to pay.

    Item items[i] is in the set of variables[i] having values[i], and `join` combines the four sets.
    """
    passes, groups = -(-count // LINE_BITS), -(-size // 4)
    if not 0 < passes * groups <= min(count, _MAX_TABLES):
        return None
    holds = np.zeros((4 * groups, 2, LINE_BITS * passes), bool)
    holds[variables, values, items] = True
    words = np.packbits(holds, axis=2).view(np.uint64).reshape(groups, 4, 2, passes, LINE_WORDS)
    bits = np.arange(16)[:, None] >> np.arange(3, -1, -1) & 1
    return _on_cache_lines(join.reduce(words[:, np.arange(4), bits], axis=2).transpose(2, 0, 1, 3))


def _on_cache_lines(words: Array) -> Array:
    room = np.empty(words.size + LINE_WORDS, np.uint64)
    aligned = room[-(room.ctypes.data // 8) % LINE_WORDS :][: words.size].reshape(words.shape)
    aligned[:] = words
    return aligned


def _window_sums(tables: Array, width: int) -> tuple[int, Array]:
    """How many neighbouring windows to look up at once, and the tables of their sums."""
    step = _SPAN + 1 - width
    if step < 2 or len(tables) > step * _MAX_TABLES:
        return 1, tables
    tables, entries = np.pad(tables, ((0, -len(tables) % step), (0, 0))), np.arange(1 << _SPAN)
    return step, np.sum([tables[i::step, entries >> (step - 1 - i) & (1 << width) - 1] for i in range(step)], axis=0)


class Layout(NamedTuple):
    full: Kernel
    flip: Kernel | None
    data: Sequence[int | Array]
    max_flips: int
    scale: float = 1.0


@dataclass(frozen=True, eq=False)
class Builtin:
    size: int

    def layout(self) -> Layout:
        raise NotImplementedError

    @cached_property
    def checksum(self) -> str:
        digest = sha256(type(self).__name__.encode())
        for field in fields(self):
            digest.update(np.asarray(getattr(self, field.name), "<f8").tobytes() + b"|")
        return digest.hexdigest()[:16]

    def plain_layout(self) -> Layout:
        """One that is quick to make."""
        return self.layout()

    def bind(self, for_few_calls: bool = False) -> Binding:
        layout = self.plain_layout() if for_few_calls else self.layout()
        full, flip = kernels.compiled_full(layout.full), layout.flip and kernels.compiled_flip(layout.flip)
        entries = [each if isinstance(each, int) else np.ascontiguousarray(each) for each in layout.data]
        data = np.array([self.size, *(e if isinstance(e, int) else e.ctypes.data for e in entries)], np.int64)
        return Binding(
            self.size,
            full.address,
            flip.address if flip else 0,
            data.ctypes.data,
            max(1, layout.max_flips) if flip else 0,
            layout.scale,
            owned=(data, entries),
        )


@dataclass(frozen=True, eq=False)
class Blocks(Builtin):
    """A block starts every `step` bits, wraps around, and scores table[its number of ones]."""

    step: int
    table: tuple[int, ...]

    def layout(self) -> Layout:
        data = (len(self.table) - 1, self.step, np.array(self.table, np.int64))
        return Layout(kernels.blocks_full, kernels.blocks_flip, data, self.size // (6 * self.step))


class Hiff(Builtin):
    def layout(self) -> Layout:
        return Layout(kernels.hiff_full, kernels.hiff_flip, (), self.size // 256)


class HierarchicalTrap(Builtin):
    def layout(self) -> Layout:
        return Layout(kernels.hierarchical_trap_full, kernels.hierarchical_trap_flip, (), self.size // 64, 20.0)


class LeadingOnes(Builtin):
    def layout(self) -> Layout:
        return Layout(kernels.leading_ones_full, kernels.leading_ones_flip, (), self.size)


@dataclass(frozen=True, eq=False)
class Tables(Builtin):
    """A sum of look-up tables. A table's first variable is the highest bit of its index."""

    starts: Array
    variables: Array
    values: Array
    meaning = "the sum of the subfunctions"

    @property
    def offsets(self) -> Array:
        return np.concatenate([[0], np.cumsum(1 << np.diff(self.starts))])

    def subfunctions(self, values: Array | None = None) -> Iterator[tuple[list[int], Array]]:
        values = self.values if values is None else values
        for (a, b), (first, last) in zip(pairwise(self.starts), pairwise(self.offsets), strict=True):
            yield self.variables[a:b].tolist(), values[first:last]

    @property
    def _bound(self) -> float:
        return np.maximum.reduceat(np.abs(self.values), self.offsets[:-1]).sum()

    def integers(self) -> tuple[Array, float]:
        return fixed_point(self.values, self._bound)

    def in_floats(self) -> Layout:
        """In full each time, since a running sum would keep the rounding error of each penalty that it met."""
        data = len(self.starts) - 1, self.starts, self.variables, self.offsets, self.values.astype(float)
        return Layout(kernels.float_tables_full, None, data, 0)

    def layout(self) -> Layout:
        if swallows(self.values, self._bound):
            return self.in_floats()
        values, scale = self.integers()
        count, width = len(self.starts) - 1, int(self.starts[1])
        if 1 <= width <= 8 and count == self.size - width + 1 and (np.diff(self.starts) == width).all():
            windows = np.arange(count)[:, None] + np.arange(width)
            if np.array_equal(self.variables, windows.ravel()):
                data: tuple[int | Array, ...] = (width, values, *_window_sums(values.reshape(count, -1), width))
                return Layout(kernels.windows_full, kernels.windows_flip, data, count // (5 * width), scale)
        use_starts, order = by_variable(self.size, self.variables)
        data = (
            count,
            self.starts,
            self.variables,
            self.offsets,
            values,
            use_starts,
            owners(self.starts)[order],
        )
        max_flips = self.size * count // (2 * len(self.variables) + 1)
        return Layout(kernels.tables_full, kernels.tables_flip, data, max_flips, scale)


@dataclass(frozen=True, eq=False)
class Graph(Builtin):
    """The weight of a cut or, with `spins`, Σ weight·sᵢ·sⱼ."""

    ends: Array  # [edge, 2]
    weights: Array
    spins: bool = False

    @property
    def constant(self) -> float:
        return 0.0

    @property
    def meaning(self) -> str:
        return "the sum of J*s*s over all bonds, which is minus the energy" if self.spins else "the weight of a cut"

    def as_cut(self) -> tuple[int, Array, Array, float]:
        """A constant, and the ends and integer weights of a cut that adds up to the objective; the scale."""
        weights, scale = fixed_point(self.weights, np.abs(self.weights).sum() * (1 + self.spins))
        proper = self.ends[:, 0] != self.ends[:, 1]
        constant, factor = (int(weights.sum()), -2) if self.spins else (0, 1)
        return constant, self.ends.compress(proper, 0).astype(np.uint32), factor * weights[proper], scale

    def _pattern(self) -> tuple[list[int], list[int]]:
        """The table of an edge of weight 1, and of a loop."""
        return ([1, -1, -1, 1], [1, 1]) if self.spins else ([0, 1, 1, 0], [0, 0])

    def exact_tables(self) -> Tables | None:
        """The same sum, if as a cut in integers its penalties would swallow its small weights."""
        every = np.append(self.weights, self.constant) if self.constant else self.weights
        if not swallows(every, 4 * np.abs(every).sum()):
            return None
        loop, (of_edge, of_loop) = self.ends[:, 0] == self.ends[:, 1], self._pattern()
        starts = np.append(0, np.cumsum(np.sort(2 - loop)))
        variables = np.append(self.ends[loop, 0], self.ends[~loop]).astype(np.uint32)
        values = np.append(np.outer(self.weights[loop], of_loop), np.outer(self.weights[~loop], of_edge))
        values[: 2 if loop.any() else 4] += self.constant
        return Tables(self.size, starts, variables, values)

    def plain_layout(self) -> Layout:
        if tables := self.exact_tables():
            return tables.in_floats()
        constant, ends, weights, scale = self.as_cut()
        return Layout(kernels.graph_full, None, (constant, len(ends), ends, weights), 0, scale)

    def layout(self) -> Layout:
        if tables := self.exact_tables():
            return tables.in_floats()
        constant, ends, weights, scale = self.as_cut()
        starts, order = by_variable(self.size, ends.ravel())
        data = (constant, len(ends), ends, weights, starts, ends.ravel()[order ^ 1], weights[order >> 1])
        plain = Layout(kernels.graph_full, kernels.graph_flip, data, self.size // 4, scale)
        if (ends == self.size).any():
            return plain
        return self._in_bands(plain, ends, weights) or self._in_sets(plain, ends, weights) or plain

    def _in_bands(self, plain: Layout, ends: Array, weights: Array) -> Layout | None:
        distances, band = np.unique(np.ptp(ends, axis=1).astype(np.int64), return_inverse=True)
        starts = np.concatenate([[0], np.cumsum(self.size - distances)])
        if starts[-1] > 4 * len(ends) or np.abs(weights).sum() >= 2**31:
            return None
        bands = np.bincount(starts[band] + ends.min(axis=1), weights, starts[-1]).astype(np.int32)
        data = (*plain.data, len(distances), distances, bands)
        return plain._replace(full=kernels.bands_full, data=data, max_flips=self.size // 40)

    def _in_sets(self, plain: Layout, ends: Array, weights: Array) -> Layout | None:
        sets = _sets(self.size, len(ends), ends.ravel(), 1, np.arange(ends.size) >> 1, np.bitwise_xor)
        if sets is None or 2 * sets.shape[1] > LINE_BITS:  # a look-up costs about two edges
            return None
        powers = np.arange(int(np.abs(weights).max()).bit_length() + 1)
        bits = np.pad(weights, (0, -len(weights) % LINE_BITS)).reshape(-1, 1, LINE_BITS) >> powers[:, None] & 1
        planes = _on_cache_lines(np.packbits(bits, axis=2).view(np.uint64))
        data = (*plain.data, len(sets), sets, len(powers), planes)
        return plain._replace(full=kernels.edge_sets_full, data=data, max_flips=self.size // 25)


class Quadratic(Graph):
    """Σ weight·xᵢ·xⱼ, where a pair (i, i) is the linear term. With `spins`, each x is 2·bit − 1."""

    @property
    def meaning(self) -> str:
        return "the Ising energy, where bit 1 is spin +1" if self.spins else "x'Qx"

    def _pattern(self) -> tuple[list[int], list[int]]:
        return ([1, -1, -1, 1], [-1, 1]) if self.spins else ([0, 0, 0, 1], [0, 1])

    def as_cut(self) -> tuple[int, Array, Array, float]:
        """A linear term is an edge to the padding bit, which is always 0."""
        weights, scale = fixed_point(every := np.append(self.weights, self.constant), 4 * np.abs(every).sum())
        weights, shift = weights[:-1], int(weights[-1])
        proper, linear = self.ends[:, 0] != self.ends[:, 1], np.zeros(self.size, np.int64)
        np.add.at(linear, self.ends[~proper, 0], 2 * weights[~proper])
        ends = np.empty((int(proper.sum()) + self.size, 2), np.uint32)
        ends[: -self.size], ends[-self.size :, 0], ends[-self.size :, 1] = (
            self.ends.compress(proper, 0),
            np.arange(self.size),
            self.size,
        )
        if self.spins:  # sᵢ·sⱼ = 1 − 2·cut, and sᵢ = 2·cut − 1
            constant, cut = shift + int(weights[proper].sum() - weights[~proper].sum()), -2 * weights[proper]
        else:  # 2·xᵢ·xⱼ = xᵢ + xⱼ − cut
            constant, cut, scale = 2 * shift, -weights[proper], 2 * scale
            for side in range(2):
                np.subtract.at(linear, ends[: -self.size, side], cut)
        return constant, ends, np.append(cut, linear), scale


@dataclass(frozen=True, eq=False)
class Shifted(Quadratic):
    offset: float = 0.0

    @property
    def constant(self) -> float:
        return self.offset


@dataclass(frozen=True, eq=False)
class Clauses(Builtin):
    """A constant plus the weight of the satisfied clauses.

    A literal is 2·variable, plus 1 if negated. No variable is in a clause twice.
    """

    starts: Array
    literals: Array
    weights: Array
    constant: float = 0.0
    meaning = "the satisfied weight of the clauses"

    @classmethod
    def from_dimacs(cls, size: int, clauses: Iterable[Sequence[int]], weights: Iterable[float]) -> "Clauses":
        kept, kept_weights, constant = [], [], 0.0
        for clause, weight in zip(clauses, weights, strict=True):
            distinct = dict.fromkeys(clause)
            if any(-literal in distinct for literal in distinct):
                constant += weight
            else:
                kept.append([2 * abs(literal) - 2 + (literal < 0) for literal in distinct])
                kept_weights.append(weight)
        return cls(size, *ragged(kept), np.array(kept_weights, float), constant)

    def dimacs(self) -> list[list[int]]:
        literals = self.literals.astype(np.int64)
        signed = ((literals // 2 + 1) * (1 - 2 * (literals & 1))).tolist()
        return [signed[a:b] for a, b in pairwise(self.starts)]

    def layout(self) -> Layout:
        layout, literals = self._weighted_layout(), self.literals
        sets = _sets(
            self.size, len(self.weights), literals >> 1, 1 - (literals & 1), owners(self.starts), np.bitwise_or
        )
        if sets is None or np.ptp(self.weights):
            return layout
        max_flips = len(sets) * sets.shape[1] * self.size // (len(literals) + 1)
        return layout._replace(full=kernels.clause_sets_full, data=(*layout.data, len(sets), sets), max_flips=max_flips)

    def _weighted_layout(self) -> Layout:
        values = np.append(self.weights, self.constant)
        integers, scale = fixed_point(values, np.abs(values).sum())
        weights, clause_of = integers[:-1], owners(self.starts)
        head = (int(integers[-1]), len(weights), weights)
        use_starts, order = by_variable(self.size, self.literals >> 1)
        if np.diff(self.starts).max(initial=0) > 3:
            data: tuple[int | Array, ...] = (*head, self.starts, self.literals, use_starts, clause_of[order])
            max_flips = self.size * len(weights) // (2 * len(self.literals))
            return Layout(kernels.clauses_full, kernels.clauses_flip, data, max_flips, scale)

        # Short clauses are filled up with the padding bit, which is always 0.
        place = np.arange(len(self.literals)) - self.starts[clause_of]
        triples = np.full((len(weights), 3), 2 * self.size, np.int64)
        triples[clause_of, place] = self.literals
        clauses = np.column_stack([triples >> 1, (triples & 1) @ [1, 2, 4]]).astype(np.uint32)
        a, b = triples[clause_of, (place + 1) % 3], triples[clause_of, (place + 2) % 3]
        pull = np.where(self.literals & 1, -1, 1) * weights[clause_of]
        uses = np.column_stack([a >> 1, b >> 1, (a & 1) + 2 * (b & 1), pull])[order]
        data = (*head, self.starts, clauses, use_starts, uses)
        return Layout(kernels.triples_full, kernels.triples_flip, data, self.size // 4, scale)
