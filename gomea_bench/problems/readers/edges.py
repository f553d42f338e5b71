"""From edges between numbered or named vertices to a MAXCUT problem. Edge lists and edge tables share this."""

from typing import NamedTuple

from gomea_bench.problems.objectives import Graph
from gomea_bench.problems.problem import MAX_SIZE, Problem
from gomea_bench.problems.readers.lines import Lines, is_number
from gomea_bench.problems.readers.pairs import Pairs
from gomea_bench.sheets.cells import lookalikes, with_one_spelling


class Edge(NamedTuple):
    """An edge as a file has it."""

    line: int
    source: str
    target: str
    weight: float


def cut_problem(lines: Lines, edges: list[Edge]) -> Problem:
    """The maximum cut of these edges.

    Numbered vertices keep their places, from 0 if 0 occurs and else from 1. Names are placed in order of appearance.
    """
    if not edges:
        raise lines.error("there is no edge in this file")
    words = [word for edge in edges for word in (edge.source, edge.target)]
    is_numbered = all(map(is_number, set(words)))
    if not is_numbered:
        words = with_one_spelling(words)
        is_numbered = all(map(is_number, words))  # full-width digits may have become plain ones
    if not is_numbered:
        _warn_of_typing_errors(lines, list(dict.fromkeys(words)))
    ends: list[list] = []
    for edge, *pair in zip(edges, words[0::2], words[1::2], strict=True):
        lines.number = edge.line
        ends.append([lines.integer(word, "a vertex") for word in pair] if is_numbered else pair)
    vertices = list(dict.fromkeys(vertex for pair in ends for vertex in pair))
    keeps_numbers = is_numbered and min(vertices) >= 0 and max(vertices) < MAX_SIZE
    if keeps_numbers:
        vertices = list(range(min(1, *vertices), max(vertices) + 1))
    index_of = {vertex: index for index, vertex in enumerate(vertices)}
    pairs = Pairs(lines, names=vertices)
    for edge, (source, target) in zip(edges, ends, strict=True):
        lines.number = edge.line
        pairs.add(index_of[source], index_of[target], edge.weight)
    graph = Graph(lines.size(str(len(vertices))), *pairs.triplets())
    names = None if keeps_numbers and vertices[0] == 0 else tuple(map(str, vertices))
    return Problem(name=lines.stem, objective=graph, variables=names)


def _warn_of_typing_errors(lines: Lines, names: list[str]) -> None:
    """Any misspelt name makes a new vertex, and nothing else in the file gives it away."""
    if pair := lookalikes(names):
        lines.warn(f"{pair[0]!r} and {pair[1]!r} are two vertices; if they are one, spell them alike")
    no_numbers = [name for name in names if not is_number(name)]
    if 2 * len(no_numbers) < len(names):
        lines.warn(f"most vertices are numbers, but {no_numbers[0]!r:.40} is none, so all are read as names")
