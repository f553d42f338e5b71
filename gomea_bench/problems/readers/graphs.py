"""Graphs with a header that counts their vertices: as MAXCUT, or as a spin glass."""

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.problems.objectives import Graph
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers.foreign import is_knapsack
from gomea_bench.problems.readers.lines import Lines, half_unit, is_number, quoted
from gomea_bench.problems.readers.matrix_market import is_matrix_market
from gomea_bench.problems.readers.pairs import Pairs
from gomea_bench.problems.readers.reader import Claim, Reader, has_p_line, possible_if, starts_with, sure_if
from gomea_bench.problems.readers.tables import claim_tables

_TORUS_DEGREE = 4
_NOT_A_CLIQUE = "the fitness is the weight of a cut, not its largest clique. To confirm, give format dimacs"


def _read_graph(lines: Lines, size: int, spins: bool) -> Graph:
    """The remaining rows as edges. Vertices count from 1, or from 0 if there is a vertex 0."""
    if rows := lines.triplets():
        first = min(1, rows.ends.min())
        if first >= 0 and rows.ends.max() < first + size:
            np.subtract(rows.ends, first, out=rows.ends)
            lines.point_at(len(lines.text.rstrip()))
            return Graph(size=size, ends=rows.ends, weights=rows.weights, spins=spins)
    vertices = []
    weights = []
    width = 3 if spins else 0  # otherwise the first row decides
    line_of_extreme: dict[int, int] = {}  # where the vertices 0 and `size` first occur
    for row in lines.rows():
        if not width and len(row) in (2, 3):
            width = len(row)
        if len(row) != width:
            shape = "i j" if width == 2 else "i j weight"
            raise lines.error(f"expected '{shape}', found {quoted(row)}")
        for word in row[:2]:
            vertex = lines.integer(word, "a vertex")
            if not 0 <= vertex <= size:
                raise lines.error(f"vertex {vertex} is out of range; the header allows 1 to {size}")
            if vertex in (0, size):
                line_of_extreme.setdefault(vertex, lines.number)
            vertices.append(vertex)
        weights.append(lines.real(row[2], "a weight") if width == 3 else 1.0)
    if len(line_of_extreme) == 2:
        lines.number = line_of_extreme[0]
        raise lines.error(f"vertex 0 here and {size} on line {line_of_extreme[size]}; number all from 1, or all from 0")
    lines.expect_exact(sum(map(abs, weights)))
    ends = np.array(vertices, np.int64).reshape(-1, 2) - (0 if 0 in line_of_extreme else 1)
    return Graph(size=size, ends=ends, weights=np.array(weights, float), spins=spins)


def _loop_weights(graph: Graph) -> Array:
    return graph.weights[graph.ends[:, 0] == graph.ends[:, 1]]


def claim_edges(lines: Lines) -> Claim:
    """A header `n m`, and then rows of `i j` or `i j weight`."""
    if not starts_with(lines, 2) or claim_tables(lines) or is_matrix_market(lines) or is_knapsack(lines):
        return Claim.NO
    if len(lines.head) > 1 and len(lines.head[1]) != 2:
        return sure_if(len(lines.head[1]) == 3 and lines.head[1][0].lower() != "h")  # "h" starts a hard clause
    # Without weights, the header looks like an edge, so see whether it describes the other rows.
    (size, count), *rows = ([float(word) for word in row[:2] if is_number(word)] for row in lines.restarted().rows())
    if size <= 0:
        return Claim.NO
    count_fits = len(rows) == count
    size_fits = all(vertex <= size for row in rows for vertex in row)
    return Claim.SURE if count_fits and size_fits else possible_if(count_fits or size_fits)


def read_edges(lines: Lines) -> Problem:
    size, count = lines.header("edges")
    graph = _read_graph(lines, size, spins=False)
    lines.expect_count(len(graph.weights), count, "edges")
    has_loops = _loop_weights(graph).any()
    if not has_loops and lines.ending != ".sparse":
        return Problem(name=lines.stem, objective=graph)
    doubt = (
        f"it is read as MAXCUT, but its {'self-loops make' if has_loops else 'ending makes'} it look like a QUBO. "
        "If it is one, give format qubo, and minimise it if it is Biq Mac's; if not, give format edges"
    )
    return Problem(name=lines.stem, objective=graph, warnings=(doubt,))


def _read_spin_glass(lines: Lines) -> Problem:
    size_row = lines.next("the number of spins")
    size = lines.size(size_row[0])
    energy_row = lines.next("the ground-state energy per spin")
    if len(size_row) != 1 or len(energy_row) != 1:
        raise lines.error("expected the number of spins, and the energy per spin on the next line")
    energy_line = lines.number
    optimum = -lines.real(energy_row[0], "the energy") * size
    margin = half_unit(energy_row[0]) * size
    graph = _read_graph(lines, size, spins=True)
    # The mean over all states is the sum of the self-loops, and no optimum is below the mean.
    if optimum + margin < _loop_weights(graph).sum():
        lines.number = energy_line
        raise lines.error(
            f"no spin glass with these bonds has a ground-state energy of {energy_row[0]} per spin. "
            "If this is a graph's count of edges, put it on one line with the count of vertices"
        )
    rounding = margin
    if (graph.weights % 1 == 0).all():  # the optimum is then a whole number too
        optimum = float(round(optimum))
        rounding = 0.0
    # The format has no count of bonds, so truncation shows only in the bonds themselves.
    if optimum - rounding > np.abs(graph.weights).sum() or _is_incomplete_torus(graph):
        raise lines.error(f"{len(graph.weights)} bonds are too few for this spin glass; is the file truncated?")
    return Problem(
        name=lines.stem,
        objective=graph,
        optimum=optimum,
        optimum_status="given",
        rounding=rounding,
        refuted_beyond=margin,
    )


def _is_incomplete_torus(graph: Graph) -> bool:
    """Whether all bonds join neighbours of a square lattice, some wrap around, and some are missing."""
    side = round(graph.size**0.5)
    degrees = np.bincount(graph.ends.ravel(), minlength=graph.size)
    if side**2 != graph.size or not degrees.min() < degrees.max() == _TORUS_DEGREE:
        return False
    steps = np.abs(np.diff(np.divmod(graph.ends, side), axis=2))[..., 0]  # [rows or columns, bond]
    distances = np.minimum(steps, side - steps).sum(axis=0)
    return bool((distances == 1).all() and (steps > 1).any())


def _read_dimacs(lines: Lines) -> Problem:
    header = lines.next("the header")
    lines.expect_shape(header, "p edge VERTICES EDGES")
    size = lines.size(header[2])
    count = lines.integer(header[3], "the number of edges")
    edges = Pairs(lines, names=range(1, size + 1))
    shape = ""  # the first row decides
    for row in lines.rows():
        if row[0].lower() != "e":
            raise lines.error(f"expected 'e i j', found {quoted(row)}; a cut has no use for other lines")
        shape = shape or ("e i j weight" if len(row) > 3 else "e i j")
        lines.expect_shape(row, shape)
        i, j = (lines.index(word, "vertex", first=1, size=size) for word in row[1:3])
        edges.add(i, j, lines.real(row[3], "a weight") if len(row) > 3 else 1.0)
    if count != len(edges):  # of files that list both directions, some count the edges and some the lines
        lines.expect_count(edges.listed, count, "edges")
    doubts = (_NOT_A_CLIQUE,) if lines.ending == ".clq" else ()
    return Problem(name=lines.stem, objective=Graph(size, *edges.triplets()), warnings=doubts)


EDGES = Reader(read=read_edges, claim=claim_edges, endings=(".mc", ".rud"))
SPIN_GLASS = Reader(
    read=_read_spin_glass, claim=lambda lines: sure_if(starts_with(lines, 1, 1, 3) and not is_knapsack(lines))
)
DIMACS = Reader(
    read=_read_dimacs, claim=lambda lines: sure_if(has_p_line(lines, "edge", "edges", "col")), endings=(".col", ".clq")
)
