"""Sums of look-up tables: BinaryGOMEA's files, and the NK files of DSMGA-II-TwoEdge."""

import numpy as np

from gomea_bench.problems.objectives import Tables, ragged
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers.lines import Lines, half_unit
from gomea_bench.problems.readers.reader import Claim, Reader, starts_with, sure_if

MAX_TABLE_WIDTH = 20


def claim_tables(lines: Lines) -> Claim:
    """A table's scope counts its own variables, and its first entry has as many bits."""
    rows = lines.head
    if not (starts_with(lines, 2) and len(rows) > 2 and len(rows[2]) == 2 and rows[1][0] == str(len(rows[1]) - 1)):
        return Claim.NO
    bits = rows[2][0]
    return sure_if(len(bits) == len(rows[1]) - 1 and set(bits) <= {"0", "1"} and (len(bits) > 1 or lines.quoted))


def _read_tables(lines: Lines) -> Problem:
    size, count = lines.header("tables")
    scopes, values = [], []
    for row in lines:
        width, *scope = (lines.integer(word, "a variable") for word in row)
        if width != len(scope) or not 1 <= width <= MAX_TABLE_WIDTH:
            raise lines.error(f"expected 'k v1 ... vk', with k from 1 to {MAX_TABLE_WIDTH}")
        if len(set(scope)) < width or not 0 <= min(scope) <= max(scope) < size:
            raise lines.error(f"a table's variables must differ, and lie from 0 to {size - 1}")
        table = np.full(1 << width, np.nan)
        for _ in range(len(table)):
            entry = lines.next(f"the rest of a table's {len(table)} entries")
            if len(entry) != 2 or len(entry[0]) != width or not set(entry[0]) <= {"0", "1"}:
                raise lines.error(f'expected {width} bits and a value, like "{"0" * width}" 0.5')
            if not np.isnan(table[int(entry[0], 2)]):
                raise lines.error(f"the entry {entry[0]} is in this table twice")
            table[int(entry[0], 2)] = lines.real(entry[1], "a value")
        scopes.append(scope)
        values.append(table)
    lines.expect_count(len(scopes), count, "tables")
    if not scopes:
        raise lines.error("there must be at least one table")
    return Problem(lines.stem, Tables(size, *ragged(scopes), np.concatenate(values)))


def _claim_pnk(lines: Lines) -> Claim:
    return sure_if(starts_with(lines, 3) and len(lines.head) > 1 and _fills_tables(lines.head[0], lines.head[1]))


def _fills_tables(header: list[str], row: list[str]) -> bool:
    k = int(float(header[1]))
    return 1 <= k < MAX_TABLE_WIDTH and len(row) >= 2 << k and not len(row) % (2 << k) and "." in "".join(row)


def _read_pnk(lines: Lines) -> Problem:
    lines.expect_shape(row := lines.next("the header"), "n k step")
    size, width = lines.size(row[0]), lines.index(row[1], "k", 0, MAX_TABLE_WIDTH) + 1
    starts = range(0, size, lines.index(row[2], "step", 1, size) + 1)
    values: list[float] = []
    finest = 1.0
    while len(values) < len(starts) << width:
        row = lines.next("the rest of the tables")
        values += [lines.real(word, "a value") for word in row]
        finest = min(finest, *map(half_unit, row))
    lines.expect_count(len(values), len(starts) << width, "values")
    lines.expect_shape(optimum := lines.next("the optimum"), "optimum")
    stated = lines.real(optimum[0], "the optimum")
    order = [lines.index(word, "variable", 0, size) for word in lines.next("the order of the variables")]
    if sorted(order) != list(range(size)):
        raise lines.error(f"expected each variable from 0 to {size - 1} once; is the file truncated?")
    if any(set("".join(row)) - {"0", "1"} for row in lines.data()):
        raise lines.error("only an optimal solution may follow the order of the variables")
    # As in its owners' program, a window that passes the end is cut short, and uses the start of its table.
    scopes = [order[start : start + width] for start in starts]
    tables = [values[i << width : (i << width) + (1 << len(scope))] for i, scope in enumerate(scopes)]
    rounding = half_unit(optimum[0]) + finest * len(scopes)  # the tables are rounded too
    objective = Tables(size, *ragged(scopes), np.concatenate(tables))
    return Problem(lines.stem, objective, stated, "given", rounding=rounding, refuted_beyond=rounding)


TABLES, PNK = Reader(_read_tables, claim_tables), Reader(_read_pnk, _claim_pnk)
