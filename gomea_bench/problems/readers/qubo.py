"""Quadratic objectives. The formats differ in direction, and in how often an entry off the diagonal counts."""

import re
import sys
from collections.abc import Iterable
from functools import partial
from itertools import islice

import numpy as np

from gomea_bench.problems.objectives import Quadratic
from gomea_bench.problems.problem import MAX_SIZE, Problem
from gomea_bench.problems.readers.bulk import Triplets
from gomea_bench.problems.readers.edge_lists import is_bare_list
from gomea_bench.problems.readers.foreign import is_knapsack
from gomea_bench.problems.readers.graphs import claim_edges
from gomea_bench.problems.readers.lines import Lines
from gomea_bench.problems.readers.matrix_market import is_matrix_market, read_as_qubo
from gomea_bench.problems.readers.pairs import Pairs, pairs_in_bulk
from gomea_bench.problems.readers.reader import Claim, Reader, has_p_line, possible_if, starts_with, sure_if

_VARTYPE = re.compile(r"(?im)^\W*vartype\s*[=:]\W*(\w*)")
_COO_ENDINGS = (".coo", ".qubo")
_MAX_INSTANCES = 10**6


def _entry(lines: Lines, row: list[str], first: int, size: int) -> tuple[int, int, float]:
    lines.expect_shape(row, "i j value")
    i, j = (lines.index(word, "variable", first, size) for word in row[:2])
    return i, j, lines.real(row[2], "a value")


def _read_symmetric_entries(lines: Lines, rows: Iterable[list[str]], size: int, count: int, first: int) -> Triplets:
    entries = Pairs(lines, names=range(first, first + size))
    for row in rows:
        entries.add(*_entry(lines, row, first, size))
    lines.expect_count(entries.listed, count, "entries")
    return entries.triplets()


def _symmetric_problem(name: str, size: int, entries: Triplets) -> Problem:
    """x'Qx, where an entry off the diagonal stands for its mirror image too."""
    ends, weights = entries
    np.multiply(weights, 2, out=weights, where=ends[:, 0] != ends[:, 1])
    return Problem(name=name, objective=Quadratic(size=size, ends=ends, weights=weights))


def _read_triplets(lines: Lines) -> Problem:
    """`n m`, and then `i j q`. Variables count from 1, or from 0 if there is a variable 0."""
    if is_matrix_market(lines):
        return read_as_qubo(lines)
    size, count = lines.header("entries")
    rows = lines.triplets()
    entries = None
    if rows and len(rows.weights) == count:
        entries = pairs_in_bulk(rows, first=1 if rows.ends.min() > 0 else 0, size=size)
    if entries is None:
        has_zero = any("0" in row[:2] for row in islice(lines.restarted().rows(), 1, None))
        entries = _read_symmetric_entries(lines, lines.rows(), size, count, first=0 if has_zero else 1)
    return _symmetric_problem(lines.stem, size, entries)


def _read_or_library(lines: Lines) -> list[Problem]:
    header = lines.next("the number of instances")
    lines.expect_shape(header, "INSTANCES")
    problems = []
    for _ in range(lines.in_range(header[0], "count of instances", 1, _MAX_INSTANCES)):
        size, count = lines.header("entries")
        rows = islice(lines.rows(), min(max(0, count), sys.maxsize))
        entries = _read_symmetric_entries(lines, rows, size, count, first=1)
        problems.append(_symmetric_problem(lines.stem, size, entries))
    if next(lines.rows(), None):
        raise lines.error(f"there is more than the {len(problems)} instances promised; correct the counts")
    return problems


def _count_entries(entries: Triplets) -> tuple[int, int]:
    """How many are on the diagonal, and how many off it."""
    on_diagonal = int((entries.ends[:, 0] == entries.ends[:, 1]).sum())
    return on_diagonal, len(entries.ends) - on_diagonal


def _read_qbsolv(lines: Lines) -> Problem:
    header = lines.next("the header")
    lines.expect_shape(header, "p qubo TOPOLOGY VARIABLES DIAGONALS COUPLERS")
    size = lines.size(header[3])
    declared = tuple(lines.integer(word, "a count") for word in header[4:])
    entries = pairs_in_bulk(lines.triplets(), first=0, size=size, mirrors=False)
    if entries is None or _count_entries(entries) != declared:
        pairs = Pairs(lines, names=range(size))
        for row in lines.rows():
            i, j, value = _entry(lines, row, first=0, size=size)
            pairs.add(min(i, j), max(i, j), value)  # in this order, so that a mirror image counts as a repeat
        entries = pairs.triplets()
        diagonals, couplers = _count_entries(entries)
        lines.expect_count(diagonals, declared[0], "diagonal entries")
        lines.expect_count(couplers, declared[1], "couplers")
    return Problem(name=lines.stem, objective=Quadratic(size, *entries), minimize=True)


def _claim_coo(lines: Lines) -> Claim:
    if lines.search(_VARTYPE):
        return Claim.SURE
    if not is_bare_list(lines) or len(lines.head[0]) != 3:
        return Claim.NO
    has_diagonal = any(row[:1] == row[1:2] for row in lines.restarted().rows())
    return possible_if(lines.ending in _COO_ENDINGS or has_diagonal)


def _read_vartype(lines: Lines, given: str | None) -> str:
    stated = lines.search(_VARTYPE)
    lines.point_at(stated.end() if stated else 0)
    vartype = stated[1].lower() if stated else given
    if vartype not in ("binary", "spin"):
        raise lines.error("expected '# vartype=BINARY' or SPIN; add that line, or give format coo-binary or coo-spin")
    if given not in (None, vartype):
        raise lines.error(f"the file says that its variables are {vartype}; give format coo")
    return vartype


def _read_coo(lines: Lines, vartype: str | None = None) -> Problem:
    """dimod's format. `vartype` serves for a file that does not state its own."""
    spins = _read_vartype(lines, vartype) == "spin"
    lines.expect_no_error_cell()
    entries = lines.restarted().triplets()
    if entries is None or entries.ends.min() < 0 or entries.ends.max() >= MAX_SIZE:
        rows = [_entry(lines, row, first=0, size=MAX_SIZE) for row in lines.rows()]
        lines.expect_no_lost_row()
        if not rows:
            raise lines.error("there is no entry in this file")
        entries = Triplets(ends=np.array([row[:2] for row in rows]), weights=np.array([row[2] for row in rows]))
        lines.expect_exact(np.abs(entries.weights).sum())
    objective = Quadratic(size=int(entries.ends.max()) + 1, ends=entries.ends, weights=entries.weights, spins=spins)
    return Problem(name=lines.stem, objective=objective, minimize=True)


# Triplets are a graph's layout too, and only the ending can speak for a QUBO.
TRIPLETS = Reader(
    read=_read_triplets, claim=lambda lines: sure_if(lines.ending == ".qubo" and claim_edges(lines)), endings=(".qubo",)
)
OR_LIBRARY = Reader(
    read=_read_or_library, claim=lambda lines: sure_if(starts_with(lines, 1, 2, 3) and not is_knapsack(lines))
)
QBSOLV = Reader(read=_read_qbsolv, claim=lambda lines: sure_if(has_p_line(lines, "qubo")), endings=(".qubo",))
COO = Reader(read=_read_coo, claim=_claim_coo, endings=_COO_ENDINGS)
COO_BINARY = Reader(read=partial(_read_coo, vartype="binary"))
COO_SPIN = Reader(read=partial(_read_coo, vartype="spin"))
