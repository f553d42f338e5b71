"""Quadratic objectives. The formats differ in direction, and in how often an entry off the diagonal counts."""

import re
from collections.abc import Iterable
from functools import partial
from itertools import islice

import numpy as np

from gomea_bench.problems.objectives import Quadratic
from gomea_bench.problems.problem import MAX_SIZE, Problem
from gomea_bench.problems.readers.edge_lists import is_bare_list
from gomea_bench.problems.readers.foreign import is_knapsack
from gomea_bench.problems.readers.graphs import claim_edges, market_kinds, read_market_matrix
from gomea_bench.problems.readers.lines import Lines
from gomea_bench.problems.readers.pairs import Pairs, in_bulk
from gomea_bench.problems.readers.reader import Claim, Reader, p_line, starts_with, sure_if

_VARTYPE = re.compile(r"(?im)^\W*vartype\s*[=:]\W*(\w*)")


def _entry(lines: Lines, row: list[str], first: int, size: int) -> tuple[int, int, float]:
    lines.expect_shape(row, "i j value")
    i, j = (lines.index(word, "variable", first, size) for word in row[:2])
    return i, j, lines.real(row[2], "a value")


def _symmetric(lines: Lines, size: int, count: int, rows: Iterable[list[str]], first: int = 1) -> Problem:
    """x'Qx, where an entry off the diagonal stands for its mirror image too."""
    entries = Pairs(lines, first)
    for row in rows:
        entries.add(*_entry(lines, row, first, size))
    lines.expect_count(entries.listed, count, "entries")
    ends, weights = entries.arrays()
    return Problem(lines.stem, Quadratic(size, ends, weights * (1 + (ends[:, 0] != ends[:, 1]))))


def _read_market(lines: Lines) -> Problem:
    """A matrix that names its kind leaves no doubt about the mirror images."""
    matrix, entries = read_market_matrix(lines), Pairs(lines)
    for i, j in zip(matrix.row.tolist(), matrix.col.tolist(), strict=True):
        entries.add(i, j, 0.0)  # only to refuse repeats
    lines.expect_exact(np.abs(matrix.data).sum())
    return Problem(lines.stem, Quadratic(matrix.shape[0], np.column_stack([matrix.row, matrix.col]), matrix.data))


def _read_triplets(lines: Lines) -> Problem:
    if market_kinds(lines):
        return _read_market(lines)
    size, count = (bulk := lines.again()).header("entries")
    rows = bulk.triplets()
    if rows and len(rows[1]) == count and (entries := in_bulk(rows, min(1, max(0, rows[0].min())), size)):
        ends, weights = entries
        np.multiply(weights, 2, out=weights, where=ends[:, 0] != ends[:, 1])
        return Problem(lines.stem, Quadratic(size, ends, weights))
    first = 0 if any("0" in row[:2] for row in islice(lines.again().data(), 1, None)) else 1
    return _symmetric(lines, *lines.header("entries"), lines.data(), first)


def _read_or_library(lines: Lines) -> list[Problem]:
    lines.expect_shape(row := lines.next("the number of instances"), "INSTANCES")
    problems = []
    for _ in range(lines.index(row[0], "count of instances", 1, 10**6) + 1):
        size, count = lines.header("entries")
        problems.append(_symmetric(lines, size, count, islice(lines.data(), min(max(0, count), 2**62))))
    if next(lines.data(), None):
        raise lines.error(f"there is more than the {len(problems)} instances promised; correct the counts")
    return problems


def _read_qbsolv(lines: Lines) -> Problem:
    lines.expect_shape(header := lines.next("the header"), "p qubo TOPOLOGY VARIABLES DIAGONALS COUPLERS")
    size, entries = lines.size(header[3]), Pairs(lines, 0)
    counts = [lines.integer(word, "a count") for word in header[4:]]
    bulk = in_bulk(lines.triplets(), 0, size, mirrors=False)
    if bulk and counts == [diagonals := int((bulk[0][:, 0] == bulk[0][:, 1]).sum()), len(bulk[1]) - diagonals]:
        return Problem(lines.stem, Quadratic(size, *bulk), minimize=True)
    for row in lines.data():
        i, j, value = _entry(lines, row, 0, size)
        entries.add(min(i, j), max(i, j), value)
    ends, weights = entries.arrays()
    diagonals = int((ends[:, 0] == ends[:, 1]).sum())
    lines.expect_count(diagonals, counts[0], "diagonal entries")
    lines.expect_count(len(ends) - diagonals, counts[1], "couplers")
    return Problem(lines.stem, Quadratic(size, ends, weights), minimize=True)


def _claim_coo(lines: Lines) -> Claim:
    if lines.search(_VARTYPE):
        return Claim.SURE
    if not is_bare_list(lines) or len(lines.head[0]) != 3:
        return Claim.NO
    return Claim(lines.ending in (".coo", ".qubo") or any(row[:1] == row[1:2] for row in lines.again().data()))


def _read_coo(lines: Lines, given: str | None = None) -> Problem:
    found = lines.search(_VARTYPE)
    kind, lines.number = (
        found[1].lower() if found else given,
        lines.text.count("\n", 0, found.end() if found else 0) + 1,
    )
    if kind not in ("binary", "spin"):
        raise lines.error("expected '# vartype=BINARY' or SPIN; add that line, or give format coo-binary or coo-spin")
    if given not in (None, kind):
        raise lines.error(f"the file says that its variables are {kind}; give format coo")
    lines.expect_no_error_cell()
    if (rows := lines.again().triplets()) and rows[0].min() >= 0 and rows[0].max() < MAX_SIZE:
        return Problem(lines.stem, Quadratic(int(rows[0].max()) + 1, *rows, kind == "spin"), minimize=True)
    entries = [_entry(lines, row, 0, MAX_SIZE) for row in lines.data()]
    lines.expect_no_lost_row()
    if not entries:
        raise lines.error("there is no entry in this file")
    ends, weights = np.array([entry[:2] for entry in entries]), np.array([entry[2] for entry in entries])
    lines.expect_exact(np.abs(weights).sum())
    return Problem(lines.stem, Quadratic(int(ends.max()) + 1, ends, weights, kind == "spin"), minimize=True)


# Triplets are a graph's layout too, and only the ending can speak for a QUBO.
TRIPLETS = Reader(_read_triplets, lambda lines: sure_if(lines.ending == ".qubo" and claim_edges(lines)), (".qubo",))
OR_LIBRARY = Reader(_read_or_library, lambda lines: sure_if(starts_with(lines, 1, 2, 3) and not is_knapsack(lines)))
QBSOLV = Reader(_read_qbsolv, p_line("qubo"), (".qubo",))
COO = Reader(_read_coo, _claim_coo, (".coo", ".qubo"))
COO_BINARY, COO_SPIN = (Reader(partial(_read_coo, given=kind), lambda _: Claim.NO) for kind in ("binary", "spin"))
