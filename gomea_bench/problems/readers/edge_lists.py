"""Edge lists without a header, as networkx writes them."""

import csv
import re
from collections.abc import Iterator

from gomea_bench.problems.objectives import Graph
from gomea_bench.problems.problem import MAX_SIZE, Problem
from gomea_bench.problems.readers.foreign import is_knapsack
from gomea_bench.problems.readers.lines import Lines, is_number, is_whole
from gomea_bench.problems.readers.pairs import Pairs
from gomea_bench.problems.readers.reader import Claim, Reader

_ENDINGS = (".edgelist", ".el", ".edges")
_DATA = re.compile(r"(?m)(?<=\S)[ \t,;]+\"?\{(?:['\"][^\n]*)?\}\"?[ \t]*$")
_WEIGHT = re.compile(r"""['"]weight['"]:\s*(?:np\.\w+\()?(.*?)\)?(?:,\s*['"]|\})""")
# The row of titles that pandas, Gephi and spreadsheets write.
_HEADER = re.compile(
    r"(?i)\A(?:\s*#.*\n)*\s*\W?(source|from|node_?1|u)\W{1,4}(target|to|node_?2|v)(\W{1,4}(weight|value|w))?[^\w\n]*\n"
)


def is_bare_list(lines: Lines) -> bool:
    """Whether all rows are 'i j' or all 'i j value', and the first is no header of the others."""
    if not lines.head or len({*map(len, lines.head)}) > 1 or len(lines.head[0]) not in (2, 3):
        return False
    if not all(is_whole(word) and float(word) >= 0 for row in lines.head for word in row[:2]) or is_knapsack(lines):
        return False
    first = lines.head[0]
    is_square = len(first) == 3 and first[0] == first[1] != "0"
    return not (is_square and first[2] == str(sum(1 for _ in lines.again().data()) - 1))


def _claim(lines: Lines) -> Claim:
    if "{" in lines.text and _DATA.search(re.sub(r"(?m)^\s*(#|%|//|c\s.*\s.*\s).*", "", lines.text[:10_000])):
        return Claim.SURE
    if _HEADER.match(lines.text):
        return Claim.SURE
    return Claim(lines.ending in _ENDINGS or is_bare_list(lines))


def _weight_in(data: re.Match[str]) -> str:
    found = _WEIGHT.search(data[0])
    return f" {found[1]}" if found else " 1"


def _named_rows(lines: Lines, separator: str) -> Iterator[list[str]]:
    for lines.number, line in enumerate(lines.text.split("\n"), 1):  # noqa: B020
        if "\ufffd" in line.partition("#")[0]:  # names that differ only there would merge
            raise lines.error("a name is not in UTF-8; save the file as UTF-8")
        if separator and line.strip(" \t,;") and not line.lstrip().startswith("#"):  # its names may hold spaces and #
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            cells = [cell.strip() for cell in cells]
            if not all(cells := cells[:-1] if cells[-1] == "" else cells):
                raise lines.error("a cell is empty; fill it, or remove the row")
            yield cells
        elif words := re.findall(r"\([^)]*\)|[^\s,;]+", line.partition("#")[0]):
            yield words


def _read(lines: Lines) -> Problem:
    lines.expect_no_error_cell()
    text, header = lines.text, _HEADER.match(lines.text)
    separator = next((each for each in "\t;," if header and each in text[header.end(1) : header.start(2)]), "")
    text = "\n" * header[0].count("\n") + text[header.end() :] if header else text
    lines = lines.again(_DATA.sub(_weight_in, text))
    numbered = lines.head and all(is_number(word) for row in lines.again().data() for word in row[:2])
    if header and numbered:  # a table has no other titles
        (probe := lines.again()).next("an edge")
        numbered = not probe.titles
    rows, shape = [], ("i j weight" if header[3] else "i j") if header else ""
    for row in lines.data() if numbered else _named_rows(lines, separator):
        lines.expect_shape(row, shape := shape or ("i j weight" if len(row) > 2 else "i j"))
        ends = [lines.integer(word, "a vertex") for word in row[:2]] if numbered else row[:2]
        rows.append((lines.number, ends, lines.real(row[2], "a weight") if len(row) > 2 else 1.0))
    if numbered and len(lines.titles) > 1:  # they are edges between names
        lines.number = min(lines.titles)
        raise lines.error("names and numbers are mixed; number all vertices, or start each title with #")
    lines.expect_no_lost_row()
    names: list = list(dict.fromkeys(vertex for _, ends, _ in rows for vertex in ends))
    if not names:
        raise lines.error("there is no edge in this file")
    if in_place := numbered and min(names) >= 0 and max(names) < MAX_SIZE:
        names = list(range(min(1, *names), max(names) + 1))
    place = {name: i for i, name in enumerate(names)}
    edges = Pairs(lines, counted_from=names[0] if in_place else 0)
    for lines.number, (i, j), weight in rows:
        edges.add(place[i], place[j], weight)
    graph = Graph(lines.size(str(len(names))), *edges.arrays())
    return Problem(lines.stem, graph, variables=None if in_place and names[0] == 0 else tuple(map(str, names)))


EDGE_LIST = Reader(_read, _claim, _ENDINGS)
