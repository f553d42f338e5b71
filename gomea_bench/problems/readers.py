"""The five instance formats, recognised by content. docs/problems.md states what each accepts."""

import os
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from gomea_bench.errors import InputError, unknown
from gomea_bench.problems.lines import Lines
from gomea_bench.problems.objectives import Clauses, Graph, Tables, ragged
from gomea_bench.problems.problem import MAX_SIZE, Problem

MAX_TABLE_WIDTH = 20
OPTIMUM_ENDINGS = (".bkv", "_vtr.txt")


def load_problem(path: str | os.PathLike[str], format: str | None = None, scramble: bool = False) -> Problem:
    """Read an instance file. `format` is one of edges, cnf, wcnf, spin-glass and tables."""
    if format is not None and format.lower() not in READERS:
        raise InputError(unknown("format", format, READERS))
    lines = Lines(Path(path).expanduser())
    problem = READERS[format.lower() if format else _recognise(lines)](lines)
    problem = _with_optimum_beside(replace(problem, instance=lines.path.name), lines.path)
    return problem.scrambled() if scramble else problem


def _recognise(lines: Lines) -> str:
    rows = lines.first(3)
    if not rows:
        raise InputError(f"{lines.path} holds no instance; expected one of the formats {', '.join(READERS)}")
    head = [word.lower() for word in rows[0]]
    if head[0] == "p":
        return head[1]
    if head[0] == "h" or (len(head) > 2 and head[-1] == "0"):
        return "wcnf"
    if len(head) == 1:
        return "spin-glass"
    # A table's scope counts its own variables, and its first entry has as many bits.
    if len(rows) == 3 and len(rows[2]) == 2 and rows[1][0] == str(len(rows[1]) - 1):
        bits = rows[2][0]
        if len(bits) == len(rows[1]) - 1 and set(bits) <= {"0", "1"} and (len(bits) > 1 or lines.quoted):
            return "tables"
    return "edges"


def _stem(path: Path) -> str:
    return Path(path.stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.name).stem


def _half_unit(word: str) -> float:
    """The most that rounding to the digits shown can have changed a number."""
    return 0.5 * 10.0 ** min(0, int(Decimal(word).as_tuple().exponent))


def _with_optimum_beside(problem: Problem, path: Path) -> Problem:
    for ending in OPTIMUM_ENDINGS:
        beside = path.with_name(_stem(path) + ending)
        if beside.is_file():
            lines = Lines(beside)
            row = lines.next("the optimum")
            if len(row) > 1 or next(iter(lines), None):
                raise lines.error("expected just one number, the optimum")
            optimum = lines.real(row[0], "the optimum")
            rounding = _half_unit(row[0]) if "." in row[0] else 0.0
            return replace(problem, optimum=optimum, optimum_status="given", rounding=rounding)
    return problem


def _header(lines: Lines, what: str) -> tuple[int, int]:
    row = lines.next("the header")
    if len(row) != 2:
        raise lines.error(f"expected a header of two numbers, the counts of variables and {what}")
    return lines.size(row[0]), lines.integer(row[1], f"the number of {what}")


def _check_exact(lines: Lines, total: float) -> None:
    if 2**53 < total < 2**70:
        raise lines.error("the weights add up to more than 2⁵³, so fitness could not be exact; scale them down")


def _read_graph(lines: Lines, size: int, spins: bool) -> Graph:
    ends, weights, width, zero_line, top_line = [], [], 3 if spins else 0, 0, 0
    for row in lines:
        if row == ["%"]:
            continue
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
    _check_exact(lines, sum(map(abs, weights)))
    vertices = np.array(ends, np.int64).reshape(-1, 2) - (0 if zero_line else 1)
    return Graph(size, vertices, np.array(weights, float), spins)


def _read_edges(lines: Lines) -> Problem:
    size, count = _header(lines, "edges")
    graph = _read_graph(lines, size, spins=False)
    lines.expect_count(len(graph.weights), count, "edges")
    return Problem(_stem(lines.path), graph)


def _read_spin_glass(lines: Lines) -> Problem:
    header = lines.next("the number of spins")
    size = lines.size(header[0])
    row = lines.next("the ground-state energy per spin")
    if len(header) != 1 or len(row) != 1:
        raise lines.error("expected 'n m' (edge list, tables), or n and the energy on two lines (spin glass)")
    optimum = -lines.real(row[0], "the energy") * size
    graph = _read_graph(lines, size, spins=True)
    # The format has no count of bonds, so truncation shows only in what the bonds can add up to.
    whole, degrees = (graph.weights % 1 == 0).all(), np.bincount(graph.ends.ravel(), minlength=size)
    rounding = 0.0 if whole else _half_unit(row[0]) * size
    optimum = float(round(optimum)) if whole else optimum
    most_of_a_torus = round(size**0.5) ** 2 == size and degrees.max() == 4 and _on_torus(graph)
    if optimum - rounding > np.abs(graph.weights).sum() or (most_of_a_torus and degrees.min() < 4):
        raise lines.error(f"{len(graph.weights)} bonds are too few for this spin glass; is the file truncated?")
    return Problem(_stem(lines.path), graph, optimum, "given", rounding=rounding)


def _on_torus(graph: Graph) -> bool:
    """Whether all bonds join neighbours of a square lattice, and some wrap around."""
    side = round(graph.size**0.5)
    steps = np.abs(np.diff(np.divmod(graph.ends, side), axis=2))[..., 0]
    return bool((np.minimum(steps, side - steps).sum(axis=0) == 1).all() and (steps > 1).any())


def _read_tables(lines: Lines) -> Problem:
    size, count = _header(lines, "tables")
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
    return Problem(_stem(lines.path), Tables(size, *ragged(scopes), np.concatenate(values)))


def _clause_header(lines: Lines, weighted: bool) -> tuple[int | None, int | None, float]:
    """The counts of variables and clauses, and the weight from which a clause is hard."""
    rows = lines.first(1)
    if weighted and rows and rows[0][0].lower() != "p":
        return None, None, np.inf
    row, kind = lines.next("the header"), "wcnf" if weighted else "cnf"
    if [word.lower() for word in row[:2]] != ["p", kind] or len(row) not in (4, 4 + weighted):
        raise lines.error(f"expected the header 'p {kind} VARIABLES CLAUSES'")
    top = lines.real(row[4], "top") if len(row) == 5 else np.inf
    return lines.size(row[2]), lines.integer(row[3], "the number of clauses"), top


def _read_clauses(lines: Lines, weighted: bool) -> Problem:
    size, count, top = _clause_header(lines, weighted)
    clauses: list[list[int]] = []
    weights: list[float] = []
    clause: list[int] | None = None
    marked = False
    for row in lines:
        if row == ["%"] or (marked and row == ["0"] and clause is None):
            marked = True
            continue
        marked = False
        for word in row:
            if clause is None:
                clause = []
                weight = (np.inf if word in "hH" else lines.real(word, "a weight")) if weighted else 1.0
                if weight < 0:
                    raise lines.error(f"a clause starts with its weight, which cannot be {word}")
                weights.append(np.inf if weight >= top else weight)
                if weighted:
                    continue
            literal = lines.integer(word, "a literal")
            if abs(literal) > (size or MAX_SIZE):
                allowed = f"the header allows {size:,}" if size else f"the limit is {MAX_SIZE:,}"
                raise lines.error(f"variable {abs(literal):,} is out of range; {allowed}")
            if literal:
                clause.append(literal)
            else:
                clauses.append(clause)
                clause = None
    if clause is not None:
        raise lines.error("the last clause does not end in 0; is the file truncated?")
    if count is not None:
        lines.expect_count(len(clauses), count, "clauses")
    size = size or max((abs(literal) for each in clauses for literal in each), default=0)
    if not size:
        raise lines.error("there is no variable in any clause")
    hard = sum(weight for weight in weights if weight < np.inf) + 1
    weights = [min(weight, hard) for weight in weights]
    _check_exact(lines, sum(weights))
    objective = Clauses.from_dimacs(size, clauses, weights)
    if weighted:
        return Problem(_stem(lines.path), objective)
    # Nothing can beat all clauses, though an unsatisfiable formula never gets there.
    return Problem(_stem(lines.path), objective, float(sum(map(bool, clauses))), "upper-bound")


READERS: dict[str, Callable[[Lines], Problem]] = {
    "edges": _read_edges,
    "cnf": lambda lines: _read_clauses(lines, weighted=False),
    "wcnf": lambda lines: _read_clauses(lines, weighted=True),
    "spin-glass": _read_spin_glass,
    "tables": _read_tables,
}
