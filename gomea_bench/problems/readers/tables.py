"""Sums of look-up tables: BinaryGOMEA's files, and the NK files of DSMGA-II-TwoEdge."""

import re

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.problems.objectives import Tables, ragged
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers.lines import Lines, half_unit
from gomea_bench.problems.readers.reader import Claim, Reader, starts_with, sure_if

MAX_TABLE_WIDTH = 20
_ONE_BIT_ENTRY = re.compile(r'(?m)^\s*"[01]"[\s,;]+[^"\s]')  # only its quotes tell it from an edge


def _is_bits(word: str) -> bool:
    return set(word) <= {"0", "1"}


def claim_tables(lines: Lines) -> Claim:
    """After the header comes `k v1 ... vk`, and then an entry of k bits and a value."""
    if not starts_with(lines, 2) or len(lines.head) < 3:
        return Claim.NO
    (stated_width, *scope), entry = lines.head[1:3]
    if stated_width != str(len(scope)) or len(entry) != 2 or len(entry[0]) != len(scope) or not _is_bits(entry[0]):
        return Claim.NO
    return sure_if(len(scope) > 1 or _ONE_BIT_ENTRY.search(lines.text))


def _read_table(lines: Lines, width: int) -> Array:
    table = np.full(1 << width, np.nan)
    for _ in range(len(table)):
        entry = lines.next(f"the rest of a table's {len(table)} entries")
        if len(entry) != 2 or len(entry[0]) != width or not _is_bits(entry[0]):
            raise lines.error(f'expected {width} bits and a value, like "{"0" * width}" 0.5')
        index = int(entry[0], 2)
        if not np.isnan(table[index]):
            raise lines.error(f"the entry {entry[0]} is in this table twice")
        table[index] = lines.real(entry[1], "a value")
    return table


def _read_tables(lines: Lines) -> Problem:
    size, count = lines.header("tables")
    scopes = []  # the variables of each table
    tables = []
    for row in lines:
        width, *scope = (lines.integer(word, "a variable") for word in row)
        if width != len(scope) or not 1 <= width <= MAX_TABLE_WIDTH:
            raise lines.error(f"expected 'k v1 ... vk', with k from 1 to {MAX_TABLE_WIDTH}")
        if len(set(scope)) < width or not 0 <= min(scope) <= max(scope) < size:
            raise lines.error(f"a table's variables must differ, and lie from 0 to {size - 1}")
        scopes.append(scope)
        tables.append(_read_table(lines, width))
    lines.expect_count(len(scopes), count, "tables")
    if not scopes:
        raise lines.error("there must be at least one table")
    return Problem(name=lines.stem, objective=Tables(size, *ragged(scopes), np.concatenate(tables)))


def _claim_pnk(lines: Lines) -> Claim:
    """After `n k step` comes a row of fractions that fills whole tables."""
    if not starts_with(lines, 3) or len(lines.head) < 2:
        return Claim.NO
    k = int(float(lines.head[0][1]))
    values = lines.head[1]
    return sure_if(1 <= k < MAX_TABLE_WIDTH and len(values) % 2 ** (k + 1) == 0 and "." in "".join(values))


def _read_pnk(lines: Lines) -> Problem:
    header = lines.next("the header")
    lines.expect_shape(header, "n k step")
    size = lines.size(header[0])
    width = lines.in_range(header[1], "k", 0, MAX_TABLE_WIDTH - 1) + 1
    window_starts = range(0, size, lines.in_range(header[2], "step", 1, size))
    table_length = 2**width

    values: list[float] = []
    value_rounding = 1.0
    while len(values) < len(window_starts) * table_length:
        row = lines.next("the rest of the tables")
        values += [lines.real(word, "a value") for word in row]
        value_rounding = min(value_rounding, *map(half_unit, row))
    lines.expect_count(len(values), len(window_starts) * table_length, "values")

    optimum_row = lines.next("the optimum")
    lines.expect_shape(optimum_row, "optimum")
    optimum = lines.real(optimum_row[0], "the optimum")
    order = [lines.index(word, "variable", first=0, size=size) for word in lines.next("the order of the variables")]
    if sorted(order) != list(range(size)):
        raise lines.error(f"expected each variable from 0 to {size - 1} once; is the file truncated?")
    if not all(_is_bits("".join(row)) for row in lines.rows()):
        raise lines.error("only an optimal solution may follow the order of the variables")

    # As in its authors' program, a window that passes the end is cut short, and uses the start of its table.
    scopes = [order[start : start + width] for start in window_starts]
    tables = [values[i * table_length : i * table_length + 2 ** len(scope)] for i, scope in enumerate(scopes)]
    rounding = half_unit(optimum_row[0]) + value_rounding * len(scopes)
    return Problem(
        name=lines.stem,
        objective=Tables(size, *ragged(scopes), np.concatenate(tables)),
        optimum=optimum,
        optimum_status="given",
        rounding=rounding,
        refuted_beyond=rounding,
    )


TABLES = Reader(read=_read_tables, claim=claim_tables)
PNK = Reader(read=_read_pnk, claim=_claim_pnk)
