"""Matrix Market files: as a graph to cut, or as the matrix of a QUBO."""

import io
import re
from typing import Any

import numpy as np

from gomea_bench.problems.objectives import Graph, Quadratic
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers.lines import Lines
from gomea_bench.problems.readers.pairs import Pairs
from gomea_bench.problems.readers.reader import Reader, sure_if

_BANNER = re.compile(r"(?im)^\W*MatrixMarket\b(.*)")
_MAY_BE_QUBO = (
    "it is read as MAXCUT, but its diagonal makes it look like a QUBO. "
    "If it is one, give format qubo, and its direction; if not, give format matrix-market"
)


def is_matrix_market(lines: Lines) -> bool:
    return lines.search(_BANNER) is not None


def _read_banner(lines: Lines) -> list[str]:
    """The storage, the kind of value and the symmetry."""
    banner = lines.search(_BANNER)
    lines.point_at(banner.start(1) if banner else 0)
    words = re.findall(r"[a-z-]+", banner[1].lower()) if banner else []
    if len(words) != 4 or words[2] == "complex" or words[3] not in ("general", "symmetric"):
        raise lines.error("expected '%%MatrixMarket matrix coordinate real symmetric', or integer, pattern or general")
    return words[1:]


def _read_matrix(lines: Lines) -> Any:
    """The matrix as a SciPy COO array.

    SciPy would read 1,5 as 1, and allocate whatever the header says. So it gets a checked and clean copy of the file.
    """
    from scipy import io as scipy_io  # slow to import
    from scipy import sparse

    storage, value_kind, symmetry = _read_banner(lines)
    is_dense = storage == "array"
    is_pattern = value_kind == "pattern" and not is_dense
    header = lines.next("the header")
    lines.expect_shape(header, "ROWS COLUMNS" if is_dense else "ROWS COLUMNS ENTRIES")
    size = lines.size(header[0])
    if lines.size(header[1]) != size:
        raise lines.error("the matrix must be square")
    if is_dense:
        shape = "value"
        count = size * size if symmetry == "general" else size * (size + 1) // 2
    else:
        shape = "i j" if is_pattern else "i j value"
        count = lines.integer(header[2], "the number of entries")
    entries = []
    for row in lines.rows():
        lines.expect_shape(row, shape)
        position = [] if is_dense else [lines.in_range(word, "vertex", 1, size) for word in row[:2]]
        value = [] if is_pattern else [lines.real(row[-1], "a weight")]
        entries.append(" ".join(map(repr, position + value)))
    lines.expect_count(len(entries), count, "entries")
    storage = "array" if is_dense else "coordinate"
    clean = [
        f"%%MatrixMarket matrix {storage} {'pattern' if is_pattern else 'real'} {symmetry}",
        f"{size} {size}" if is_dense else f"{size} {size} {count}",
        *entries,
        "",
    ]
    return sparse.coo_array(scipy_io.mmread(io.BytesIO("\n".join(clean).encode())))


def _read_as_graph(lines: Lines) -> Problem:
    matrix = _read_matrix(lines)
    size = matrix.shape[0]
    edges = Pairs(lines, names=range(1, size + 1))
    for i, j, weight in zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True):
        edges.add(i, j, weight)
    has_diagonal = matrix.data[matrix.row == matrix.col].any()
    doubts = (_MAY_BE_QUBO,) if has_diagonal else ()
    return Problem(name=lines.stem, objective=Graph(size, *edges.triplets()), warnings=doubts)


def read_as_qubo(lines: Lines) -> Problem:
    """x'Qx. The banner states the symmetry, so there is no doubt about how often an entry counts."""
    matrix = _read_matrix(lines)
    size = matrix.shape[0]
    entries = Pairs(lines, names=range(1, size + 1))
    for i, j in zip(matrix.row.tolist(), matrix.col.tolist(), strict=True):
        entries.add(i, j, 0.0)  # only to refuse repeats
    lines.expect_exact(np.abs(matrix.data).sum())
    objective = Quadratic(size=size, ends=np.column_stack([matrix.row, matrix.col]), weights=matrix.data)
    return Problem(name=lines.stem, objective=objective)


MATRIX_MARKET = Reader(read=_read_as_graph, claim=lambda lines: sure_if(is_matrix_market(lines)), endings=(".mtx",))
