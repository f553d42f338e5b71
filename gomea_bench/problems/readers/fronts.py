"""Instance files with several objectives, and their front files."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError
from gomea_bench.marks import MAX_OBJECTIVES
from gomea_bench.problems.fronts.instances import joined, knapsacks, landscapes
from gomea_bench.problems.fronts.known import with_front
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers import graphs
from gomea_bench.problems.readers.lines import Lines, half_unit, is_whole
from gomea_bench.problems.readers.reader import Claim, Reader, starts_with, sure_if

FRONT_ENDING = ".pareto"
_RMNK = re.compile(r"(?im)^\W*p\W+rmnk\b")
_RMNK_MARK = re.compile(r"(?im)^[^\w\n]*p[^\w\n]+(rmnk|links|tables)\b")
_ZITZLER = re.compile(r"(?i)knapsack problem specification\W+(\d+) knapsacks\W+(\d+) items\)?")
_LABELS = re.compile(r"(?im)^\W*=\W*$|knapsack \d+:|item|:|capacity|weight|profit")
_MAX_K = 20


def _count(lines: Lines, word: str) -> int:
    if not 2 <= (m := lines.integer(word, "the number of objectives")) <= MAX_OBJECTIVES:
        raise lines.error(f"{m} objectives is outside the limits of 2 to {MAX_OBJECTIVES}")
    return m


def _row(lines: Lines, count: int, what: str) -> list[str]:
    if len(row := lines.next(what)) != count:
        raise lines.error(f"expected {count} number{'s' * (count > 1)}, {what}, but found {' '.join(row)[:40]!r}")
    return row


def _expect_end(lines: Lines) -> None:
    if next(lines.data(), None):
        raise lines.error("this line is more than the header promises; correct the header")


def _points(lines: Lines, m: int, declared: int | None) -> tuple[Array, float]:
    """The rest of a file, and how far rounding may have moved a value."""
    points, rounding = [], 0.0
    for row in lines.data():
        if len(row) != m:
            raise lines.error(f"expected a point of {m} values, but found {' '.join(row)[:40]!r}")
        points.append([lines.real(word, "a value") for word in row])
        rounding = max([rounding, *(half_unit(word) for word in row if not is_whole(word))])
    if declared is not None:
        lines.expect_count(len(points), declared, "points")
    if not points:
        raise lines.error("there is no point of the front; add them, or remove the file")
    return np.array(points), rounding


def with_front_file(problem: Problem, path: Path) -> Problem:
    """A row a point, perhaps after their count. Nothing proves such a front, so it counts as best-known."""
    if not path.is_file():
        return problem
    lines = Lines(path)
    lines.expect_no_error_cell()
    declared = lines.integer(lines.next("")[0], "the number of points") if starts_with(lines, 1) else None
    points, rounding = _points(lines, problem.objectives, declared)
    lines.expect_no_lost_row()
    return replace(with_front(problem, points, "best-known"), rounding=rounding)


def _read_maxcut(lines: Lines) -> Problem:
    if not (found := re.fullmatch(r"(.*)_0(\..*|)", lines.path.name)):
        raise InputError(
            f"{lines.path}: give the first graph's file, whose name ends in _0; the others end in _1, _2, …"
        )
    paths = (lines.path.with_name(f"{found[1]}_{k}{found[2]}") for k in range(MAX_OBJECTIVES + 1))
    parts: list = [graphs.EDGES.read(Lines(path)) for path in takewhile(Path.is_file, paths)]
    if not 2 <= len(parts) <= MAX_OBJECTIVES or len({part.size for part in parts}) > 1:
        raise InputError(
            f"{lines.path}: there must be 2 to {MAX_OBJECTIVES} graphs of one size, in files that end in _0, _1, …"
        )
    front = lines.path.with_name(found[1].replace("instance", "pareto_front") + found[2])
    problem = joined(found[1], parts)
    return with_front_file(problem, front) if "instance" in found[1] else problem


def _numbers(lines: Lines) -> Iterator[str]:
    return (word for row in lines.data() for word in row)


def _read_knapsacks(lines: Lines) -> Problem:
    """Zitzler's layout, or the same with its words left out."""
    if _ZITZLER.search(lines.text):
        text = _ZITZLER.sub(r"\1 \2", lines.text)
        lines = lines.again("\n".join(_LABELS.sub(" ", line) for line in text.split("\n")))
    header, words = _row(lines, 2, "the counts of knapsacks and items"), _numbers(lines)
    m, size = _count(lines, header[0]), lines.size(header[1])

    def following(what: str) -> str:
        return next(words, None) or lines.next(what)[0]

    capacities, items = [], []
    for _ in range(m):
        capacities.append(lines.real(following("a capacity"), "a capacity"))
        for item in range(1, size + 1):
            if lines.integer(following(f"item {item}"), "an item's number") != item:
                raise lines.error(f"expected the number of item {item}; is a line missing above?")
            items.append([lines.integer(following(what), what) for what in ("a weight", "a profit")])
    if next(words, None):
        raise lines.error("this is more than the header promises; correct the header")
    weights, profits = _whole(lines, items).reshape(m, size, 2).transpose(2, 0, 1)
    return knapsacks(lines.stem, profits, weights, np.array(capacities))


def _whole(lines: Lines, rows: list[list[int]]) -> Array:
    if sum(abs(each) for row in rows for each in row) > 2**53:
        raise lines.error(
            "the weights and profits add up to more than 2⁵³, so sums could not be exact; scale them down"
        )
    return np.array(rows)


def _read_mobkp(lines: Lines) -> Problem:
    header = _row(lines, 2, "the counts of items and objectives")
    size, m = lines.size(header[0]), _count(lines, header[1])
    capacity = lines.real(_row(lines, 1, "the capacity")[0], "the capacity")
    rows = (_row(lines, m + 1, "an item's weight and profits") for _ in range(size))
    items = _whole(lines, [[lines.integer(word, "a weight or profit") for word in row] for row in rows]).T
    problem = knapsacks(lines.stem, items[1:], items[:1], np.array([capacity]))
    if (row := next(lines.data(), None)) is None:
        return problem
    if len(row) > 1:
        raise lines.error("expected the number of points of the front; are there more items than the header says?")
    return with_front(problem, _points(lines, m, lines.integer(row[0], "the number of points"))[0], "best-known")


def _read_rmnk(lines: Lines) -> Problem:
    """MOCObench's layout, in which a table's first link is the lowest bit of its index."""
    lines = lines.again(_RMNK_MARK.sub("", lines.text))
    rho, *counts = _row(lines, 4, "ρ, M, N and K after 'p rMNK'")
    lines.real(rho, "ρ")
    m, size, k = _count(lines, counts[0]), lines.size(counts[1]), lines.index(counts[2], "K", 0, _MAX_K + 1)
    links = [
        [lines.index(w, "link", 0, size) for w in _row(lines, m, "a link for each objective")]
        for _ in range(size * (k + 1))
    ]
    values = [
        [lines.real(w, "a value") for w in _row(lines, m, "a value for each objective")] for _ in range(size << (k + 1))
    ]
    _expect_end(lines)
    scopes, tables = (np.reshape(each, (size, -1, m)).transpose(2, 0, 1) for each in (links, values))
    return landscapes(lines.stem, scopes[:, :, ::-1], tables)


def _claims_knapsacks(lines: Lines) -> Claim:
    bare = starts_with(lines, 2, 1, 1, 1, 1) and lines.head[2] == ["1"] and lines.head[3][0].startswith("+")
    return sure_if(bare or lines.search(_ZITZLER))


def _claims_mobkp(lines: Lines) -> Claim:
    m = lines.head[0][1] if starts_with(lines, 2, 1) else ""
    return sure_if(m.isdecimal() and len(m) == 1 < int(m) and starts_with(lines, 2, 1, int(m) + 1))


MAXCUT = Reader(_read_maxcut, lambda _: Claim.NO)  # each of its files is also a problem alone
KNAPSACKS = Reader(_read_knapsacks, _claims_knapsacks)
MOBKP = Reader(_read_mobkp, _claims_mobkp)
RMNK = Reader(_read_rmnk, lambda lines: sure_if(lines.search(_RMNK)))
