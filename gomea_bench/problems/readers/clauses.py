"""MAXSAT: DIMACS CNF, and WCNF in its old and new form."""

import re
from dataclasses import replace

import numpy as np

from gomea_bench.errors import InputError
from gomea_bench.problems.clause_weights import ClauseWeights
from gomea_bench.problems.objectives import Clauses
from gomea_bench.problems.precision import swallows
from gomea_bench.problems.problem import MAX_SIZE, Problem
from gomea_bench.problems.readers.lines import Lines, check_exact
from gomea_bench.problems.readers.reader import Claim, Reader, p_line, sure_if


def _starts_with_clause(lines: Lines) -> bool:
    """An edge of weight 0 looks like a clause too, but those after it do not."""
    rows = lines.head
    if not rows or rows[0][0].lower() == "p" or rows[0][-1] != "0":
        return bool(rows) and rows[0][0].lower() == "h"
    like_edges = {*map(len, rows)} == {3} and any(row[-1] != "0" for row in rows[:-1])
    return len(rows[0]) > 2 and not like_edges and (rows[0][0] != "0" or len(rows[0]) > 3)


def _has_hard_mark(lines: Lines) -> bool:
    return lines.search(re.compile(r"(?mi)^\W*h\b")) is not None


def _claim_wcnf(lines: Lines) -> Claim:
    headerless = _starts_with_clause(lines) and (lines.ending != ".cnf" or _has_hard_mark(lines))
    return p_line("wcnf")(lines) or sure_if(headerless)


def _clause_header(lines: Lines, weighted: bool) -> tuple[int | None, int | None, float]:
    """The counts of variables and clauses, and the weight from which a clause is hard."""
    if lines.head and lines.head[0][0].lower() != "p":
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
                    hint = "" if size else "; if this is CNF, its 'p cnf' line is missing: add it, or give format cnf"
                    raise lines.error(f"a clause starts with its weight, which cannot be {word}{hint}")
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
    try:
        problem = maxsat_problem(lines.stem, size, clauses, weights, weighted)
    except InputError as error:
        raise lines.error(str(error)) from None
    marked = not weighted or count is not None or np.inf in weights or lines.ending == ".wcnf"
    doubt = "it has no 'p' line, so each clause's first number is taken as its weight; if it is CNF, give format cnf"
    return problem if marked else replace(problem, warnings=(doubt,))


def maxsat_problem(name: str, size: int, clauses: list[list[int]], weights: list[float], weighted: bool) -> Problem:
    """A hard clause has an infinite weight."""
    hard = sum(weight for weight in weights if weight < np.inf) + 1
    weights = [min(weight, hard) for weight in weights]
    check_exact(sum(weights))
    if swallows(np.array(weights), sum(weights), 1e-4):
        raise InputError("the largest weights would swallow the smallest; mark hard clauses with h, or scale them down")
    objective, costs = Clauses.from_dimacs(size, clauses, weights), ClauseWeights(sum(weights), hard)
    # Nothing can beat all clauses, though an unsatisfiable formula never gets there.
    bound = float(sum(weight for weight, clause in zip(weights, clauses, strict=True) if clause or weight == hard))
    if weighted:
        return Problem(name, objective, bound=bound, clause_weights=costs)
    return Problem(name, objective, bound, "upper-bound", clause_weights=costs)


CNF = Reader(lambda lines: _read_clauses(lines, weighted=False), p_line("cnf"), (".cnf",))
WCNF = Reader(lambda lines: _read_clauses(lines, weighted=True), _claim_wcnf, (".wcnf",))
