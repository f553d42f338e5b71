"""Instance files with several objectives, and the files that hold their Pareto fronts."""

import re
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError
from gomea_bench.marks import MAX_OBJECTIVES
from gomea_bench.problems.fronts.instances import joined, knapsacks, landscapes
from gomea_bench.problems.fronts.known import with_front
from gomea_bench.problems.precision import MAX_EXACT_INTEGER
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers.graphs import read_edges
from gomea_bench.problems.readers.lines import Lines, half_unit, is_whole, quoted
from gomea_bench.problems.readers.reader import Claim, Reader, starts_with, sure_if

FRONT_ENDING = ".pareto"

_MAX_RMNK_K = 20
_RMNK_HEADER = re.compile(r"(?im)^\W*p\W+rmnk\b")
_RMNK_KEYWORDS = re.compile(r"(?im)^[^\w\n]*p[^\w\n]+(rmnk|links|tables)\b")
_ZITZLER_HEADER = re.compile(r"(?i)knapsack problem specification\W+(\d+) knapsacks\W+(\d+) items\)?")
_ZITZLER_KEYWORDS = re.compile(r"(?im)^\W*=\W*$|knapsack \d+:|item|:|capacity|weight|profit")


def _objective_count(lines: Lines, word: str) -> int:
    count = lines.integer(word, "the number of objectives")
    if not 2 <= count <= MAX_OBJECTIVES:
        raise lines.error(f"{count} objectives is outside the limits of 2 to {MAX_OBJECTIVES}")
    return count


def _next_row(lines: Lines, width: int, what: str) -> list[str]:
    row = lines.next(what)
    if len(row) != width:
        numbers = "1 number" if width == 1 else f"{width} numbers"
        raise lines.error(f"expected {numbers}, {what}, but found {quoted(row)}")
    return row


def _read_points(lines: Lines, objectives: int, declared: int | None) -> tuple[Array, float]:
    """The remaining rows as the points of a front, and how far rounding may have moved a value."""
    points = []
    rounding = 0.0
    for row in lines.rows():
        if len(row) != objectives:
            raise lines.error(f"expected a point of {objectives} values, but found {quoted(row)}")
        points.append([lines.real(word, "a value") for word in row])
        rounding = max([rounding, *(half_unit(word) for word in row if not is_whole(word))])
    if declared is not None:
        lines.expect_count(len(points), declared, "points")
    if not points:
        raise lines.error("there is no point of the front; add them, or remove the file")
    return np.array(points), rounding


def with_front_file(problem: Problem, path: Path) -> Problem:
    """The problem with the front in `path`, if that exists. Nothing proves such a front, so it is best-known.

    The file has a row for each point, perhaps after their count.
    """
    if not path.is_file():
        return problem
    lines = Lines(path)
    lines.expect_no_error_cell()
    declared = None
    if starts_with(lines, 1):
        declared = lines.integer(lines.next("the number of points")[0], "the number of points")
    points, rounding = _read_points(lines, problem.objectives, declared)
    lines.expect_no_lost_row()
    return replace(with_front(problem, points, "best-known"), rounding=rounding)


def _read_maxcut(lines: Lines) -> Problem:
    """A graph for each objective, in the files NAME_0, NAME_1 and so on."""
    match = re.fullmatch(r"(.*)_0(\..*|)", lines.path.name)
    if not match:
        raise InputError(
            f"{lines.path}: give the first graph's file, whose name ends in _0; the others end in _1, _2, …"
        )
    name, ending = match.groups()
    paths = (lines.path.with_name(f"{name}_{number}{ending}") for number in range(MAX_OBJECTIVES + 1))
    graphs = [read_edges(Lines(path)) for path in takewhile(Path.is_file, paths)]
    if not 2 <= len(graphs) <= MAX_OBJECTIVES or len({graph.size for graph in graphs}) > 1:
        raise InputError(
            f"{lines.path}: there must be 2 to {MAX_OBJECTIVES} graphs of one size, in files that end in _0, _1, …"
        )
    problem = joined(name, graphs)
    if "instance" not in name:
        return problem
    return with_front_file(problem, lines.path.with_name(name.replace("instance", "pareto_front") + ending))


def _item_array(lines: Lines, items: list[list[int]]) -> Array:
    if sum(abs(number) for item in items for number in item) > MAX_EXACT_INTEGER:
        raise lines.error(
            "the weights and profits add up to more than 2⁵³, so sums could not be exact; scale them down"
        )
    return np.array(items)


def _read_knapsacks(lines: Lines) -> Problem:
    """Zitzler's layout, or the same with its words left out."""
    if _ZITZLER_HEADER.search(lines.text):
        text = _ZITZLER_HEADER.sub(r"\1 \2", lines.text)
        lines = lines.restarted("\n".join(_ZITZLER_KEYWORDS.sub(" ", line) for line in text.split("\n")))
    header = _next_row(lines, 2, "the counts of knapsacks and items")
    objectives = _objective_count(lines, header[0])
    size = lines.size(header[1])
    words = (word for row in lines.rows() for word in row)

    def next_word(what: str) -> str:
        return next(words, None) or lines.next(what)[0]  # at the end of the file, `lines.next` words the error

    capacities = []
    items = []
    for _ in range(objectives):
        capacities.append(lines.real(next_word("a capacity"), "a capacity"))
        for item in range(1, size + 1):
            if lines.integer(next_word(f"item {item}"), "an item's number") != item:
                raise lines.error(f"expected the number of item {item}; is a line missing above?")
            items.append([lines.integer(next_word(what), what) for what in ("a weight", "a profit")])
    if next(words, None):
        raise lines.error("this is more than the header promises; correct the header")
    weights, profits = _item_array(lines, items).reshape(objectives, size, 2).transpose(2, 0, 1)
    return knapsacks(lines.stem, profits, weights, np.array(capacities))


def _read_mobkp(lines: Lines) -> Problem:
    """One knapsack with several profits for each item, perhaps followed by its front."""
    header = _next_row(lines, 2, "the counts of items and objectives")
    size = lines.size(header[0])
    objectives = _objective_count(lines, header[1])
    capacity = lines.real(_next_row(lines, 1, "the capacity")[0], "the capacity")
    items = []
    for _ in range(size):
        row = _next_row(lines, objectives + 1, "an item's weight and profits")
        items.append([lines.integer(word, "a weight or profit") for word in row])
    columns = _item_array(lines, items).T
    problem = knapsacks(lines.stem, columns[1:], columns[:1], np.array([capacity]))
    count_row = next(lines.rows(), None)
    if count_row is None:
        return problem
    if len(count_row) > 1:
        raise lines.error("expected the number of points of the front; are there more items than the header says?")
    points, _ = _read_points(lines, objectives, declared=lines.integer(count_row[0], "the number of points"))
    return with_front(problem, points, "best-known")


def _read_rmnk(lines: Lines) -> Problem:
    """MOCObench's layout, in which a table's first link is the lowest bit of its index."""
    lines = lines.restarted(_RMNK_KEYWORDS.sub("", lines.text))
    header = _next_row(lines, 4, "ρ, M, N and K after 'p rMNK'")
    lines.real(header[0], "ρ")
    objectives = _objective_count(lines, header[1])
    size = lines.size(header[2])
    width = lines.in_range(header[3], "K", 0, _MAX_RMNK_K) + 1
    links = []
    for _ in range(size * width):
        row = _next_row(lines, objectives, "a link for each objective")
        links.append([lines.index(word, "link", first=0, size=size) for word in row])
    values = []
    for _ in range(size * 2**width):
        row = _next_row(lines, objectives, "a value for each objective")
        values.append([lines.real(word, "a value") for word in row])
    if next(lines.rows(), None):
        raise lines.error("this line is more than the header promises; correct the header")
    scopes = np.reshape(links, (size, width, objectives)).transpose(2, 0, 1)
    tables = np.reshape(values, (size, 2**width, objectives)).transpose(2, 0, 1)
    return landscapes(lines.stem, scopes[:, :, ::-1], tables)


def _claim_knapsacks(lines: Lines) -> Claim:
    # Without its words, the layout still shows in item number 1, and in the plus sign of that item's weight.
    is_bare = starts_with(lines, 2, 1, 1, 1, 1) and lines.head[2] == ["1"] and lines.head[3][0].startswith("+")
    return sure_if(is_bare or lines.search(_ZITZLER_HEADER))


def _claim_mobkp(lines: Lines) -> Claim:
    if not starts_with(lines, 2, 1) or not re.fullmatch("[2-9]", lines.head[0][1]):
        return Claim.NO
    objectives = int(lines.head[0][1])
    return sure_if(starts_with(lines, 2, 1, objectives + 1))


MAXCUT = Reader(read=_read_maxcut)  # never recognised, since each of its files is also a problem alone
KNAPSACKS = Reader(read=_read_knapsacks, claim=_claim_knapsacks)
MOBKP = Reader(read=_read_mobkp, claim=_claim_mobkp)
RMNK = Reader(read=_read_rmnk, claim=lambda lines: sure_if(lines.search(_RMNK_HEADER)))
