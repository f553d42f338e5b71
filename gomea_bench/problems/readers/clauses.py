"""MAXSAT files: DIMACS CNF, and WCNF both with a `p` line and in the MaxSAT Evaluation's form of 2022 without one."""

import re
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from gomea_bench.errors import InputError
from gomea_bench.problems.problem import MAX_SIZE, Problem
from gomea_bench.problems.readers.lines import END_MARK, Lines, is_number
from gomea_bench.problems.readers.maxsat import HARD, maxsat_problem
from gomea_bench.problems.readers.reader import Claim, Reader, has_p_line, sure_if

_HARD_MARK = re.compile(r"(?mi)^\W*h\b")
_MAY_BE_CNF = "it has no 'p' line, so each clause's first number is taken as its weight; if it is CNF, give format cnf"


class _Header(NamedTuple):
    """What the `p` line says. The defaults stand for a file that has none."""

    size: int | None = None
    clause_count: int | None = None
    top: float = HARD  # clauses of this weight or more are hard


def _starts_with_clauses(lines: Lines) -> bool:
    """Whether the first rows are weighted clauses. An edge of weight 0, and a header `n 0`, end in 0 too."""
    rows = lines.head
    if not rows or rows[0][0].lower() == "p":
        return False
    first = rows[0]
    if first[0].lower() == "h":
        return True
    if first[-1] != "0":
        return False
    all_end_in_zero = all(row[-1] == "0" for row in rows[:-1])  # the last may be truncated
    if len(first) <= 2 or (len(first) == 3 and first[0] == "0"):
        # An empty clause, or a unit clause of weight 0: the ending or the other rows must show what it is.
        return all_end_in_zero and (lines.ending == ".wcnf" or any(map(_is_clause_and_no_edge, rows)))
    return all_end_in_zero or any(len(row) != 3 for row in rows)


def _is_clause_and_no_edge(row: list[str]) -> bool:
    if len(row) < 3 or row[-1] != "0":
        return False
    return row[0].lower() == "h" or (is_number(row[0]) and (len(row) > 3 or row[1].startswith("-")))


def _claim_wcnf(lines: Lines) -> Claim:
    if has_p_line(lines, "wcnf"):
        return Claim.SURE
    return sure_if(_starts_with_clauses(lines) and (lines.ending != ".cnf" or lines.search(_HARD_MARK)))


def _exact_number(lines: Lines, word: str, what: str) -> float:
    """An int if it is written as one, since weights go up to 2⁶³, where floats no longer tell neighbours apart."""
    return lines.integer(word, what) if word.isdecimal() else lines.real(word, what)


def _read_header(lines: Lines, weighted: bool) -> _Header:
    if lines.head and lines.head[0][0].lower() != "p":
        return _Header()
    row = lines.next("the header")
    kind = "wcnf" if weighted else "cnf"
    has_top = weighted and len(row) == 5
    if not has_p_line(lines, kind) or not (len(row) == 4 or has_top):
        raise lines.error(f"expected the header 'p {kind} VARIABLES CLAUSES'")
    return _Header(
        size=lines.size(row[2]),
        clause_count=lines.integer(row[3], "the number of clauses"),
        top=_exact_number(lines, row[4], "top") if has_top else HARD,
    )


def _weight(lines: Lines, word: str, header: _Header) -> float:
    if word.lower() == "h":
        return HARD
    weight = _exact_number(lines, word, "a weight")
    if weight < 0:
        hint = "" if header.size else "; if this is CNF, its 'p cnf' line is missing: add it, or give format cnf"
        raise lines.error(f"a clause starts with its weight, which cannot be {word}{hint}")
    return HARD if weight >= header.top else weight


def _read_clauses(lines: Lines, header: _Header, weighted: bool) -> tuple[list[list[int]], list[float]]:
    """The clauses and their weights. A clause ends in 0, and may span lines or share one."""
    clauses: list[list[int]] = []
    weights: list[float] = []
    clause: list[int] | None = None  # the one being read
    max_variable = header.size or MAX_SIZE
    after_end_mark = False
    for row in lines:
        # SATLIB's files close with a line "%" and a line "0", which is no empty clause.
        after_end_mark = row == END_MARK or (after_end_mark and row == ["0"] and clause is None)
        if after_end_mark:
            continue
        for word in row:
            if clause is None:
                clause = []
                weights.append(_weight(lines, word, header) if weighted else 1)
                if weighted:
                    continue
            literal = lines.integer(word, "a literal")
            if abs(literal) > max_variable:
                limit = "the header allows" if header.size else "the limit is"
                raise lines.error(f"variable {abs(literal):,} is out of range; {limit} {max_variable:,}")
            if literal:
                clause.append(literal)
            else:
                clauses.append(clause)
                clause = None
    if clause is not None:
        raise lines.error("the last clause does not end in 0; is the file truncated?")
    return clauses, weights


def _read(lines: Lines, weighted: bool) -> Problem:
    header = _read_header(lines, weighted)
    clauses, weights = _read_clauses(lines, header, weighted)
    if header.clause_count is not None:
        lines.expect_count(len(clauses), header.clause_count, "clauses")
    size = header.size or max((abs(literal) for clause in clauses for literal in clause), default=0)
    if not size:
        raise lines.error("there is no variable in any clause")
    try:
        problem = maxsat_problem(lines.stem, size, clauses, weights, weighted)
    except InputError as error:
        raise InputError(f"{lines.path}: {error}") from None
    lines.warnings.extend(problem.warnings)
    may_be_cnf = weighted and header.size is None and HARD not in weights and lines.ending != ".wcnf"
    return replace(problem, warnings=(_MAY_BE_CNF,) if may_be_cnf else ())


CNF = Reader(
    read=partial(_read, weighted=False), claim=lambda lines: sure_if(has_p_line(lines, "cnf")), endings=(".cnf",)
)
WCNF = Reader(read=partial(_read, weighted=True), claim=_claim_wcnf, endings=(".wcnf",))
