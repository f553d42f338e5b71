"""Sums of tables on variables with more than two values, and the built-in problems of that kind."""

from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256

import numpy as np

from gomea_bench.alphabet import Alphabet
from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError
from gomea_bench.problems.objectives import Builtin, Tables, ragged
from gomea_bench.problems.stream import Stream

MAX_BITS, _MAX_ENTRIES = 20, 2**27  # of one table, and of all
TRAP_WIDTH, NK_WIDTH = 4, 3


@dataclass(frozen=True, eq=False)
class SymbolTables(Builtin):
    """A table has an axis for each variable of its scope."""

    alphabet: Alphabet
    tables: list[tuple[tuple[int, ...], Array]]
    meaning: str = "the sum of the subfunctions"

    @cached_property
    def checksum(self) -> str:
        digest = sha256(self.alphabet.choices.astype("<i8").tobytes())
        for scope, table in self.tables:
            digest.update(np.array(scope, "<i8").tobytes() + b"|" + table.astype("<f8").tobytes())
        return digest.hexdigest()[:16]

    def in_bits(self, places: Array, labels: Array) -> Tables:
        """Variable i stands for places[i], and its value a for labels[places[i], a]."""
        width, choices, position = self.alphabet.width, self.alphabet.choices, np.argsort(places)
        check_room([len(scope) for scope, _ in self.tables], width)
        codes = np.take_along_axis(labels, np.arange(1 << width) % choices[:, None], axis=1)
        scopes = [[position[v] * width + j for v in scope for j in reversed(range(width))] for scope, _ in self.tables]
        values = [table[np.ix_(*codes[list(scope)])].ravel() for scope, table in self.tables]
        return Tables(self.size * width, *ragged(scopes), np.concatenate(values).astype(float))


def check_room(scope_sizes: list[int], width: int) -> None:
    if max(scope_sizes) * width > MAX_BITS or sum(1 << k * width for k in scope_sizes) > _MAX_ENTRIES:
        raise InputError(
            f"these tables are too large: one may span {MAX_BITS} bits, at {width} a variable, and all may hold "
            f"{_MAX_ENTRIES:,} entries. Use fewer choices, or give the objective as one function"
        )


def trap(size: int, choices: int, _: int) -> tuple[SymbolTables, float]:
    """A block scores its width if all its variables have the last value, and else more for fewer of them."""
    alphabet = Alphabet.of(choices, size)
    check_room([TRAP_WIDTH] * (size // TRAP_WIDTH), alphabet.width)
    hits = (np.indices([choices] * TRAP_WIDTH) == choices - 1).sum(axis=0)
    table = np.where(hits == TRAP_WIDTH, TRAP_WIDTH, TRAP_WIDTH - 1 - hits)
    return SymbolTables(
        size, alphabet, [(tuple(range(i, i + TRAP_WIDTH)), table) for i in range(0, size, TRAP_WIDTH)]
    ), size


def nk_chain(size: int, choices: int, instance: int) -> tuple[SymbolTables, float]:
    count, alphabet = size - NK_WIDTH + 1, Alphabet.of(choices, size)
    check_room([NK_WIDTH] * count, alphabet.width)
    values = Stream("categorical-nk", size, choices, instance).integers(10**6 + 1, count * choices**NK_WIDTH)
    values, best = values.reshape(count, *[choices] * NK_WIDTH), np.zeros([choices] * (NK_WIDTH - 1), np.int64)
    for table in values:
        best = (best[..., None] + table).max(axis=0)
    tables = [(tuple(range(i, i + NK_WIDTH)), table / 10**6) for i, table in enumerate(values)]
    return SymbolTables(size, alphabet, tables), best.max() / 10**6


def colouring(size: int, ends: Array, weights: Array, colours: int) -> SymbolTables:
    """The weight of the edges whose ends differ."""
    differ = 1.0 - np.eye(colours)
    tables = [(tuple(e), weight * differ) for e, weight in zip(ends.tolist(), weights, strict=True) if e[0] != e[1]]
    meaning = "the weight of the edges whose ends differ in colour"
    return SymbolTables(size, Alphabet.of(colours, size), tables or [((0,), np.zeros(colours))], meaning)


def planted_colouring(size: int, choices: int, instance: int) -> tuple[SymbolTables, float]:
    """Random edges, of which those inside a hidden class are dropped, so that all can be satisfied."""
    stream, count = Stream("colouring", size, choices, instance), int(0.75 * size * choices * np.log(choices))
    hidden, ends = stream.permutation(size) % choices, np.sort(stream.integers(size, 2 * count).reshape(-1, 2))
    ends = np.unique(ends[hidden[ends[:, 0]] != hidden[ends[:, 1]]], axis=0)
    return colouring(size, ends, np.ones(len(ends)), choices), len(ends)
