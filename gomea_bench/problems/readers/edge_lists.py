"""Edge lists: a line for each edge and no counts, as networkx writes them. See also `edge_tables.py`."""

import csv
import re

from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers.edge_tables import are_paired_names, end_columns, has_edge_header, read_edge_table
from gomea_bench.problems.readers.edges import Edge, cut_problem
from gomea_bench.problems.readers.foreign import is_knapsack
from gomea_bench.problems.readers.lines import Lines, is_number, is_whole, quoted
from gomea_bench.problems.readers.reader import Claim, Reader, possible_if
from gomea_bench.sheets.workbooks import NumberedRow
from gomea_bench.text import long_cells

_ENDINGS = (".edgelist", ".el", ".edges")
_START = 10_000  # characters, by which the layout is recognised
_ATTRIBUTES = re.compile(r"(?m)(?<=\S)[ \t,;]+\"?\{(?:['\"][^\n]*)?\}\"?[ \t]*$")  # networkx's dict after an edge
_WEIGHT_ATTRIBUTE = re.compile(r"""['"]weight['"]:\s*(?:np\.\w+\()?(.*?)\)?(?:,\s*['"]|\})""")
_COMMENT_LINE = re.compile(r"(?m)^\s*(#|%|//|c\s.*\s.*\s).*")
_TUPLE = re.compile(r"\([^)]*,[^)]*\)")  # networkx's name for a vertex of a grid
_WORD = re.compile(r"\([^)]*\)|[^\s,;]+")


def is_bare_list(lines: Lines) -> bool:
    """Whether all rows are `i j` or all `i j value`, and the first is no header of the others."""
    if {len(row) for row in lines.head} not in ({2}, {3}):
        return False
    if not all(is_whole(word) and float(word) >= 0 for row in lines.head for word in row[:2]) or is_knapsack(lines):
        return False
    first = lines.head[0]
    may_be_matrix_header = len(first) == 3 and first[0] == first[1] != "0"  # rows, columns and entries
    return not (may_be_matrix_header and first[2] == str(sum(1 for _ in lines.restarted().rows()) - 1))


def _claim(lines: Lines) -> Claim:
    start = _COMMENT_LINE.sub("", lines.text[:_START])
    if "{" in start and _ATTRIBUTES.search(start):
        return Claim.SURE
    first_words = start.strip().partition("\n")[0].split()
    if has_edge_header(lines) or (len(first_words) <= 3 and end_columns(first_words) == (0, 1)):
        return Claim.SURE
    return possible_if(lines.ending in _ENDINGS or is_bare_list(lines))


def _read(lines: Lines) -> Problem:
    lines.expect_no_error_cell()
    lines = lines.restarted(_ATTRIBUTES.sub(_weight_in_attributes, lines.text))
    edges = read_edge_table(lines)
    if edges is None:
        rows = _numbered_rows(lines) if _is_numbered(lines) else _without_header(lines, _named_rows(lines))
        edges = _edges(lines, rows)
    return cut_problem(lines, edges)


def _weight_in_attributes(attributes: re.Match[str]) -> str:
    weight = _WEIGHT_ATTRIBUTE.search(attributes[0])
    separator = attributes[0][0]
    return separator + (weight[1] if weight else "1")


def _edges(lines: Lines, rows: list[NumberedRow]) -> list[Edge]:
    shape = "i j weight" if rows and len(rows[0][1]) > 2 else "i j"
    edges = []
    for number, row in rows:
        lines.number = number
        lines.expect_shape(row, shape)
        weight = lines.real(row[2], "a weight") if len(row) > 2 else 1.0
        edges.append(Edge(line=number, source=row[0], target=row[1], weight=weight))
    return edges


def _is_numbered(lines: Lines) -> bool:
    probe = lines.restarted()
    if not lines.head or not all(is_number(word) for row in probe.rows() for word in row[:2]):
        return False
    # Text between a header and the first row of numbers is no title, but edges between names.
    return not any(end_columns(title) for title in list(probe.titles.values())[:-1])


def _numbered_rows(lines: Lines) -> list[NumberedRow]:
    rows = [(lines.number, row) for row in lines.rows()]
    if len(lines.titles) > 1:  # one may be a header, but more are edges between names
        lines.number = min(lines.titles)
        raise lines.error("names and numbers are mixed; number all vertices, or start each title with #")
    lines.expect_no_lost_row()
    return rows


@long_cells()
def _named_rows(lines: Lines) -> list[NumberedRow]:
    """The cells of each line if the file is CSV, so that names may hold spaces. Otherwise its words."""
    texts = {
        number: line for number, line in enumerate(lines.text.split("\n"), 1) if line.partition("#")[0].strip(" \t,;")
    }
    for number, line in texts.items():
        if "\ufffd" in line.partition("#")[0]:  # names that differ only there would merge
            lines.number = number
            raise lines.error("a name is not in UTF-8; save the file as UTF-8")
    outside_tuples = [_TUPLE.sub("", line.partition("#")[0]).strip() for line in texts.values()]
    delimiter = next((mark for mark in "\t;," if all(mark in line for line in outside_tuples)), None)
    if delimiter is None or (delimiter == "," and _TUPLE.search(lines.text)):
        return [(number, _WORD.findall(line.partition("#")[0])) for number, line in texts.items()]
    rows = []
    for number, line in texts.items():
        lines.number = number
        content = re.sub(r"\s+#\s.*", "", line).rstrip().rstrip(delimiter)
        if content.count('"') % 2:
            raise lines.error("a quote is not closed on its line; keep each edge on one line")
        cells = [cell.strip() for cell in next(csv.reader([content], delimiter=delimiter, skipinitialspace=True))]
        if delimiter == "\t":
            cells = [cell for cell in cells if cell]  # several tabs only align the columns
        if not all(cells):
            raise lines.error("a cell is empty; fill it, or remove the row")
        rows.append((number, cells))
    return rows


def _without_header(lines: Lines, rows: list[NumberedRow]) -> list[NumberedRow]:
    """Drop a first row that names the columns. Between named vertices it looks like an edge, so doubts are said."""
    if len(rows) < 2 or len(rows[0][1]) not in (2, 3):
        return rows
    number, first = rows[0]
    others = [(line, row) for line, row in rows[1:] if row != first]  # files that were joined repeat their header
    vertices = {vertex for _, row in others for vertex in row[:2]}
    if vertices & {first[0], first[1]} or (len(first) == 3 and is_number(first[2])):
        return rows
    if end_columns(first) == (0, 1):
        return others
    if len(first) == 3 or are_paired_names(first[0], first[1], vertices):
        lines.warn(f"line {number}, {quoted(first)}, is read as a header. To confirm, start it with #")
        return others
    lines.warn(
        f"line {number}, {quoted(first)}, is read as an edge, though its vertices have no other. "
        "If it is a header, start it with #; if not, put the header source,target above it"
    )
    return rows


EDGE_LIST = Reader(read=_read, claim=_claim, endings=_ENDINGS)
