"""Graphs with a header: as MAXCUT, or as a spin glass."""

import io
import re
from typing import Any

import numpy as np

from gomea_bench.problems.objectives import Graph
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers.foreign import is_knapsack
from gomea_bench.problems.readers.lines import Lines, half_unit, is_number
from gomea_bench.problems.readers.pairs import Pairs
from gomea_bench.problems.readers.reader import Claim, Reader, p_line, starts_with, sure_if
from gomea_bench.problems.readers.tables import claim_tables

_BANNER = re.compile(r"(?im)^\W*MatrixMarket\b(.*)")


def _read_graph(lines: Lines, size: int, spins: bool) -> Graph:
    if (rows := lines.triplets()) and (low := rows[0].min()) >= 0 and rows[0].max() < size + min(1, low):
        np.subtract(rows[0], min(1, low), out=rows[0])
        lines.number = lines.text.rstrip().count("\n") + 1
        return Graph(size, *rows, spins)
    ends, weights, width, zero_line, top_line = [], [], 3 if spins else 0, 0, 0
    for row in lines.data():
        if len(row) not in (2, 3) or len(row) != (width := width or len(row)):
            shape = "'i j'" if width == 2 else "'i j weight'"
            raise lines.error(f"expected {shape}, found {' '.join(row)[:40]!r}")
        for word in row[:2]:
            vertex = lines.integer(word, "a vertex")
            if not 0 <= vertex <= size:
                raise lines.error(f"vertex {vertex} is out of range; the header allows 1 to {size}")
            zero_line = zero_line or (lines.number if vertex == 0 else 0)
            top_line = top_line or (lines.number if vertex == size else 0)
            ends.append(vertex)
        weights.append(lines.real(row[2], "a weight") if width == 3 else 1.0)
    if zero_line and top_line:
        lines.number = zero_line
        raise lines.error(f"vertex 0 here and {size} on line {top_line}; number all from 1, or all from 0")
    lines.expect_exact(sum(map(abs, weights)))
    vertices = np.array(ends, np.int64).reshape(-1, 2) - (0 if zero_line else 1)
    return Graph(size, vertices, np.array(weights, float), spins)


def claim_edges(lines: Lines) -> Claim:
    if not starts_with(lines, 2) or claim_tables(lines) or lines.search(_BANNER) or is_knapsack(lines):
        return Claim.NO
    width = len(lines.head[1]) if len(lines.head) > 1 else 2
    if width != 2:
        return sure_if(width == 3)
    # The header could be an edge too.
    (size, count), *rows = ([float(word) for word in row[:2] if is_number(word)] for row in lines.again().data())
    counted, inside = len(rows) == count, all(vertex <= size for row in rows for vertex in row)
    return Claim(counted + inside) if size > 0 else Claim.NO


def _read_edges(lines: Lines) -> Problem:
    size, count = lines.header("edges")
    graph = _read_graph(lines, size, spins=False)
    lines.expect_count(len(graph.weights), count, "edges")
    loops = graph.weights[graph.ends[:, 0] == graph.ends[:, 1]].any()
    doubt = (
        f"it is read as MAXCUT, but its {'self-loops make' if loops else 'ending makes'} it look like a QUBO. "
        "If it is one, give format qubo, and minimise it if it is Biq Mac's; if not, give format edges"
    )
    return Problem(lines.stem, graph, warnings=(doubt,) if loops or lines.ending == ".sparse" else ())


def _read_spin_glass(lines: Lines) -> Problem:
    header = lines.next("the number of spins")
    size = lines.size(header[0])
    row = lines.next("the ground-state energy per spin")
    if len(header) != 1 or len(row) != 1:
        raise lines.error("expected the number of spins, and the energy per spin on the next line")
    optimum, energy_line = -lines.real(row[0], "the energy") * size, lines.number
    graph, margin = _read_graph(lines, size, spins=True), half_unit(row[0]) * size
    # The mean over all states is the sum of the self-loops.
    if optimum + margin < graph.weights[graph.ends[:, 0] == graph.ends[:, 1]].sum():
        lines.number = energy_line
        raise lines.error(
            f"no spin glass with these bonds has a ground-state energy of {row[0]} per spin. "
            "If this is a graph's count of edges, put it on one line with the count of vertices"
        )
    # The format has no count of bonds, so truncation shows only in what the bonds can add up to.
    whole, degrees = (graph.weights % 1 == 0).all(), np.bincount(graph.ends.ravel(), minlength=size)
    rounding = 0.0 if whole else margin
    optimum = float(round(optimum)) if whole else optimum
    most_of_a_torus = round(size**0.5) ** 2 == size and degrees.max() == 4 and _on_torus(graph)
    if optimum - rounding > np.abs(graph.weights).sum() or (most_of_a_torus and degrees.min() < 4):
        raise lines.error(f"{len(graph.weights)} bonds are too few for this spin glass; is the file truncated?")
    return Problem(lines.stem, graph, optimum, "given", rounding=rounding, refuted_beyond=margin)


def _on_torus(graph: Graph) -> bool:
    """Whether all bonds join neighbours of a square lattice, and some wrap around."""
    side = round(graph.size**0.5)
    steps = np.abs(np.diff(np.divmod(graph.ends, side), axis=2))[..., 0]
    return bool((np.minimum(steps, side - steps).sum(axis=0) == 1).all() and (steps > 1).any())


def _read_dimacs(lines: Lines) -> Problem:
    lines.expect_shape(header := lines.next("the header"), "p edge VERTICES EDGES")
    size, count, edges, shape = lines.size(header[2]), lines.integer(header[3], "the number of edges"), Pairs(lines), ""
    for row in lines.data():
        if row[0].lower() != "e":
            raise lines.error(f"expected 'e i j', found {' '.join(row)[:40]!r}; a cut has no use for other lines")
        lines.expect_shape(row, shape := shape or ("e i j weight" if len(row) > 3 else "e i j"))
        i, j = (lines.index(word, "vertex", 1, size) for word in row[1:3])
        edges.add(i, j, lines.real(row[3], "a weight") if len(row) > 3 else 1.0)
    if count != len(edges):  # of files that list both directions, some count the edges and some the lines
        lines.expect_count(edges.listed, count, "edges")
    doubt = "the fitness is the weight of a cut, not its largest clique. To confirm, give format dimacs"
    return Problem(lines.stem, Graph(size, *edges.arrays()), warnings=(doubt,) * (lines.ending == ".clq"))


def market_kinds(lines: Lines) -> list[str]:
    return re.findall(r"[a-z-]+", banner[1].lower()) if (banner := lines.search(_BANNER)) else []


def read_market_matrix(lines: Lines) -> Any:
    from scipy import io as scipy_io  # slow to import
    from scipy import sparse

    kinds, banner = market_kinds(lines), lines.search(_BANNER)
    lines.number = lines.text.count("\n", 0, banner.start(1) if banner else 0) + 1
    if len(kinds) != 4 or kinds[2] == "complex" or kinds[3] not in ("general", "symmetric"):
        raise lines.error("expected '%%MatrixMarket matrix coordinate real symmetric', or integer, pattern or general")
    dense = kinds[1] == "array"
    lines.expect_shape(header := lines.next("the header"), "ROWS COLUMNS" + " ENTRIES" * (not dense))
    size = lines.size(header[0])
    if lines.size(header[1]) != size:
        raise lines.error("the matrix must be square")
    shape = "value" if dense else "i j" if kinds[2] == "pattern" else "i j value"
    rows = []
    for row in lines.data():  # scipy would read 1,5 as 1, and trusts the header's counts with its memory
        lines.expect_shape(row, shape)
        place = [] if dense else [lines.index(word, "vertex", 1, size) + 1 for word in row[:2]]
        rows.append(" ".join(map(repr, place + [lines.real(word, "a weight") for word in row[len(place) :]])))
    full = size * size if kinds[3] == "general" else size * (size + 1) // 2
    lines.expect_count(len(rows), full if dense else lines.integer(header[2], "the number of entries"), "entries")
    kind = f"{'array' if dense else 'coordinate'} {'pattern' if shape == 'i j' else 'real'} {kinds[3]}"
    text = "\n".join([f"%%MatrixMarket matrix {kind}", f"{size} {size}" + f" {len(rows)}" * (not dense), *rows, ""])
    return sparse.coo_array(scipy_io.mmread(io.BytesIO(text.encode())))


def _read_matrix_market(lines: Lines) -> Problem:
    matrix, edges = read_market_matrix(lines), Pairs(lines)
    for i, j, weight in zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True):
        edges.add(i, j, weight)
    doubt = (
        "it is read as MAXCUT, but its diagonal makes it look like a QUBO. "
        "If it is one, give format qubo, and its direction; if not, give format matrix-market"
    )
    has_diagonal = matrix.data[matrix.row == matrix.col].any()
    return Problem(lines.stem, Graph(matrix.shape[0], *edges.arrays()), warnings=(doubt,) if has_diagonal else ())


EDGES = Reader(_read_edges, claim_edges, (".mc", ".rud"))
SPIN_GLASS = Reader(_read_spin_glass, lambda lines: sure_if(starts_with(lines, 1, 1, 3) and not is_knapsack(lines)))
DIMACS = Reader(_read_dimacs, p_line("edge", "edges", "col"), (".col", ".clq"))
MATRIX_MARKET = Reader(_read_matrix_market, lambda lines: sure_if(lines.search(_BANNER)), (".mtx",))
