"""The built-in objectives, each as a pair of C functions.

`full(data, y)` values the solution y. `flip(data, y, changed, k, value)` flips k bits of y and returns
the new value from the old one. Values are integers, which the evaluator divides by a scale, so the two
agree exactly. `data` holds the size and then each kind's numbers and array addresses, in the order of
its class in `problems.objectives`. y is followed by PADDING zero bytes, so that words can be loaded.
"""

from functools import cache
from typing import Any

import numpy as np
from numba import types

from gomea_bench.engine.bitsets import FULL, ONE, ZERO, used
from gomea_bench.engine.intrinsics import load_word, pack_word, pointer, popcount
from gomea_bench.engine.jit import Kernel, Pointer, c_function, inline
from gomea_bench.engine.lines import count_common, in_just_one, load_line, union

PADDING = 64
FULL_SIGNATURE = types.float64(types.CPointer(types.int64), types.CPointer(types.uint8))
_FLIP_SIGNATURE = types.float64(*FULL_SIGNATURE.args, types.CPointer(types.uint32), types.int64, types.float64)


@cache
def compiled_full(function: Kernel) -> Any:
    return c_function(function, FULL_SIGNATURE)


@cache
def compiled_flip(function: Kernel) -> Any:
    return c_function(function, _FLIP_SIGNATURE)


@inline
def _ones(y: Pointer, size: int, start: int, width: int) -> int:
    if width <= 8 and start + width <= size:
        return popcount(load_word(y, start) << np.uint64(64 - 8 * width))
    ones = 0
    for i in range(start, start + width):
        ones += y[i if i < size else i % size]
    return ones


def blocks_full(data: Pointer, y: Pointer) -> float:
    size, width, step, table = data[0], data[1], data[2], pointer(data[3], np.int64)
    total = start = 0
    if width == 1:
        for start in range(0, size, 64):
            total += popcount(pack_word(y, start))
        return table[0] * (size - total) + table[1] * total
    if width <= 8:
        unused = np.uint64(64 - 8 * width)
        while start + width <= size:
            total += table[popcount(load_word(y, start) << unused)]
            start += step
    while start < size:
        total += table[_ones(y, size, start, width)]
        start += step
    return total


def blocks_flip(data: Pointer, y: Pointer, changed: Pointer, k: int, value: float) -> float:
    size, width, step, table = data[0], data[1], data[2], pointer(data[3], np.int64)
    gain = 0
    for i in range(k):
        v = np.int64(changed[i])
        direction = 1 - 2 * np.int64(y[v])
        for offset in range(np.int64(changed[i] % np.uint32(step)), width, step):
            ones = _ones(y, size, v - offset if v >= offset else v - offset + size, width)
            gain += table[ones + direction] - table[ones]
        y[v] ^= 1
    return value + gain


@inline
def _window(y: Pointer, start: int, width: int) -> np.int64:
    """Up to 8 bits as a number, the first highest: the product gathers one bit of each byte."""
    return np.int64((load_word(y, start) * np.uint64(0x8040201008040201)) >> np.uint64(64 - width))


def windows_full(data: Pointer, y: Pointer) -> float:
    """From tables that each hold the sum of `step` neighbouring windows."""
    size, width, step, tables = data[0], data[1], data[3], pointer(data[4], np.int64)
    span = width + step - 1
    total = table = start = 0
    while start <= size - width:
        total += tables[table + _window(y, start, span)]
        table, start = table + (1 << span), start + step
    return total


def windows_flip(data: Pointer, y: Pointer, changed: Pointer, k: int, value: float) -> float:
    size, width, tables = data[0], data[1], pointer(data[2], np.int64)
    gain = 0
    for i in range(k):
        v = np.int64(changed[i])
        for start in range(max(0, v - width + 1), min(v, size - width) + 1):
            entry = (start << width) + _window(y, start, width)
            gain += tables[entry ^ (1 << (start + width - 1 - v))] - tables[entry]
        y[v] ^= 1
    return value + gain


@inline
def _table_entry(data: Pointer, y: Pointer, table: int) -> int:
    starts, variables = pointer(data[2], np.int64), pointer(data[3], np.uint32)
    entry = 0
    for i in range(starts[table], starts[table + 1]):
        entry = 2 * entry + y[variables[i]]
    return pointer(data[4], np.int64)[table] + entry


@inline
def _table_value(data: Pointer, y: Pointer, table: int) -> int:
    return pointer(data[5], np.int64)[_table_entry(data, y, table)]


def float_tables_full(data: Pointer, y: Pointer) -> float:
    """Neumaier's summation, so that small values survive penalties that cancel."""
    total = lost = 0.0
    for table in range(data[1]):
        value = pointer(data[5], np.float64)[_table_entry(data, y, table)]
        after = total + value
        lost += (total - after) + value if abs(total) >= abs(value) else (value - after) + total
        total = after
    return total + lost


def tables_full(data: Pointer, y: Pointer) -> float:
    total = 0
    for table in range(data[1]):
        total += _table_value(data, y, table)
    return total


def tables_flip(data: Pointer, y: Pointer, changed: Pointer, k: int, value: float) -> float:
    starts, tables = pointer(data[6], np.int64), pointer(data[7], np.uint32)
    gain = 0
    for i in range(k):
        v = changed[i]
        for j in range(starts[v], starts[v + 1]):
            gain -= _table_value(data, y, tables[j])
        y[v] ^= 1
        for j in range(starts[v], starts[v + 1]):
            gain += _table_value(data, y, tables[j])
    return value + gain


def graph_full(data: Pointer, y: Pointer) -> float:
    total, ends, weights = data[1], pointer(data[3], np.uint32), pointer(data[4], np.int64)
    for edge in range(data[2]):
        total += weights[edge] * np.int64(y[ends[2 * edge]] ^ y[ends[2 * edge + 1]])
    return total


def bands_full(data: Pointer, y: Pointer) -> float:
    """A graph whose edges span few distinct distances, as a lattice's do, in vectorised sweeps."""
    distances, weights = pointer(data[9], np.int64), pointer(data[10], np.int32)
    total, start = np.int32(0), 0
    for band in range(data[8]):
        distance = distances[band]
        for v in range(data[0] - distance):
            total = np.int32(total + (weights[start + v] if y[v] != y[v + distance] else np.int32(0)))
        start += data[0] - distance
    return data[1] + total


def edge_sets_full(data: Pointer, y: Pointer) -> float:
    """A line of edges at a time: a table holds those with just one end set, for each value of 4 variables.

    The cut's weight is then a popcount for each bit of the weights, in two's complement.
    """
    sets, powers, planes = pointer(data[9], np.uint64), data[10], pointer(data[11], np.uint64)
    total, groups = 0, (data[0] + 3) >> 2
    for line in range(data[8]):
        cut = load_line(sets, 16 * line * groups + _window(y, 0, 4))
        for group in range(1, groups):
            cut = in_just_one(cut, load_line(sets, 16 * (line * groups + group) + _window(y, 4 * group, 4)))
        for power in range(powers):
            count = count_common(cut, load_line(planes, line * powers + power))
            total += (count if power < powers - 1 else -count) << power
    return data[1] + total


def graph_flip(data: Pointer, y: Pointer, changed: Pointer, k: int, value: float) -> float:
    starts, others = pointer(data[5], np.int64), pointer(data[6], np.uint32)
    weights = pointer(data[7], np.int64)
    gain = 0
    for i in range(k):
        v = changed[i]
        pull = 0
        for j in range(starts[v], starts[v + 1]):
            pull += weights[j] * (1 - 2 * np.int64(y[others[j]]))
        gain += pull * (1 - 2 * np.int64(y[v]))  # type: ignore[assignment]
        y[v] ^= 1
    return value + gain


@inline
def _true(y: Pointer, literal: int) -> np.int64:
    """A literal is 2·variable, plus 1 if negated."""
    return np.int64(y[literal >> 1] ^ (literal & 1))


def clauses_full(data: Pointer, y: Pointer) -> float:
    total, weights = data[1], pointer(data[3], np.int64)
    starts, literals = pointer(data[4], np.int64), pointer(data[5], np.uint32)
    for clause in range(data[2]):
        satisfied = 0
        for i in range(starts[clause], starts[clause + 1]):
            satisfied |= _true(y, literals[i])
        total += weights[clause] * satisfied
    return total


def clauses_flip(data: Pointer, y: Pointer, changed: Pointer, k: int, value: float) -> float:
    weights, starts = pointer(data[3], np.int64), pointer(data[4], np.int64)
    literals = pointer(data[5], np.uint32)
    use_starts, uses = pointer(data[6], np.int64), pointer(data[7], np.uint32)
    gain = 0
    for i in range(k):
        v = changed[i]
        for j in range(use_starts[v], use_starts[v + 1]):
            clause = uses[j]
            own = true = 0
            for position in range(starts[clause], starts[clause + 1]):
                holds = _true(y, literals[position])
                true += holds
                own += holds * (literals[position] >> 1 == v)
            gain += weights[clause] * (true == own) * (1 - 2 * own)
        y[v] ^= 1
    return value + gain


def clause_sets_full(data: Pointer, y: Pointer) -> float:
    """Clauses of one weight, a line at a time: a table holds those that each value of 4 variables satisfies."""
    sets, count, groups = pointer(data[9], np.uint64), 0, (data[0] + 3) >> 2
    for line in range(data[8]):
        satisfied = load_line(sets, 16 * line * groups + _window(y, 0, 4))
        for group in range(1, groups):
            satisfied = union(satisfied, load_line(sets, 16 * (line * groups + group) + _window(y, 4 * group, 4)))
        count += count_common(satisfied, satisfied)
    return data[1] + pointer(data[3], np.int64)[0] * count


def triples_full(data: Pointer, y: Pointer) -> float:
    """Clauses of up to three literals, each stored as three variables and the pattern that fails it."""
    total, weights, clauses = data[1], pointer(data[3], np.int64), pointer(data[5], np.uint32)
    for c in range(data[2]):
        pattern = y[clauses[4 * c]] + 2 * y[clauses[4 * c + 1]] + 4 * y[clauses[4 * c + 2]]
        total += weights[c] * (pattern != clauses[4 * c + 3])
    return total


def triples_flip(data: Pointer, y: Pointer, changed: Pointer, k: int, value: float) -> float:
    """A use of a variable is the clause's two other variables, their failing pattern, and a weight."""
    starts, uses = pointer(data[6], np.int64), pointer(data[7], np.int64)
    gain = 0
    for i in range(k):
        v = changed[i]
        pull = 0
        for j in range(starts[v], starts[v + 1]):
            pull += uses[4 * j + 3] * (y[uses[4 * j]] + 2 * y[uses[4 * j + 1]] == uses[4 * j + 2])
        gain += pull * (1 - 2 * np.int64(y[v]))  # type: ignore[assignment]
        y[v] ^= 1
    return value + gain


def hiff_full(data: Pointer, y: Pointer) -> float:
    size = total = data[0]
    run_value, run_start = ONE, 0
    for start in range(0, size, 64):
        word = pack_word(y, start)
        # Bit i of `equal` says that the block of this length from i on is aligned and all equal.
        equal, length = used(size, start >> 6), 1
        for aligned in _ALIGNED:
            shift = np.uint64(length)
            equal &= (equal >> shift) & ~(word ^ (word >> shift)) & aligned
            length *= 2
            total += length * popcount(equal)
        if word != run_value:
            run_value, run_start = word, start
        if word == ZERO or word == FULL:  # noqa: SIM109
            end, length = start + 64, 128
            while end & (length - 1) == 0 and end - length >= run_start:
                total += length
                length *= 2
    return total


_ALIGNED = tuple(np.uint64(sum(1 << i for i in range(0, 64, 2 << level))) for level in range(6))


def hiff_flip(data: Pointer, y: Pointer, changed: Pointer, k: int, value: float) -> float:
    gain = 0
    for i in range(k):
        v = np.int64(changed[i])
        # A block's score turns on v exactly when all its other bits are equal.
        others, length, stake = y[v ^ 1], 1, 0
        while length < data[0]:
            sibling, differ = (v ^ length) & -length, 0
            for j in range(sibling, sibling + length):
                differ |= y[j] ^ others
            if differ:
                break
            length *= 2
            stake += length
        gain += -stake if y[v] == others else stake
        y[v] ^= 1
    return value + gain


@inline
def _triple(y: Pointer, start: int, width: int, size: int) -> int:
    """In twentieths, the trap on three blocks of this width. It scores only if each block is all equal."""
    ones = 0
    for first in range(start, start + 3 * width, width):
        for i in range(first + 1, first + width):
            if y[i] != y[first]:
                return 0
        ones += y[first]
    return 3 * width * (20 if ones == 3 else (2 - ones) * (9 if 3 * width == size else 10))


def hierarchical_trap_full(data: Pointer, y: Pointer) -> float:
    total, width = 0, 1
    while width < data[0]:
        for start in range(0, data[0], 3 * width):
            total += _triple(y, start, width, data[0])
        width *= 3
    return total


def hierarchical_trap_flip(data: Pointer, y: Pointer, changed: Pointer, k: int, value: float) -> float:
    for i in range(k):
        v, width = np.int64(changed[i]), 1
        for sign in (-1, 1):
            while width < data[0]:
                value += sign * _triple(y, v - v % (3 * width), width, data[0])
                width *= 3
            y[v], width = y[v] ^ (sign < 0), 1
    return value


def leading_ones_full(data: Pointer, y: Pointer) -> float:
    ones = 0
    while y[ones]:
        ones += 1
    return ones


def leading_ones_flip(data: Pointer, y: Pointer, changed: Pointer, k: int, value: float) -> float:
    ones = np.int64(value)
    for i in range(k):
        y[changed[i]] ^= 1
        ones = min(ones, np.int64(changed[i]))
    while y[ones]:
        ones += 1
    return float(ones)
