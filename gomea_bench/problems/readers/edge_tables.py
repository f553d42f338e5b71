"""Edge tables: CSV files with a header row that names the two ends of an edge, as pandas and Gephi write them."""

import itertools
import re
from collections.abc import Iterable

from gomea_bench.errors import InputError
from gomea_bench.problems.readers.edges import Edge
from gomea_bench.problems.readers.lines import MAX_MAGNITUDE, Lines
from gomea_bench.sheets import Sheet, as_number, tidy
from gomea_bench.sheets.cells import why_no_label
from gomea_bench.sheets.reading import sheet_in_text

# Names of columns, in the form that `_key` gives them.
_END_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("node1", "node2"),
    ("u", "v"),
    ("src", "dst"),
    ("source", "destination"),
    ("sourceid", "targetid"),
    ("fromnode", "tonode"),
)
_VERTEX_LIKE_NAMES = ("u", "node1")  # a graph's first edge may well be "u,v" or "node1,node2"
# How two names such as gene_a and gene_b end.
_PAIRED_SUFFIXES = (("a", "b"), ("1", "2"), ("i", "j"), ("x", "y"), ("from", "to"), ("source", "target"))
_MIN_STEM = 3  # letters before such a suffix
_WEIGHT_NAMES = ("weight", "weights", "edgeweight", "value", "w")
_NEVER_WEIGHTS = ("id", "edgeid", "key", "index", "label", "type", "timeset", "timestamp", "unnamed0")
_HEADER_WITHIN = 20_000  # characters
_MAX_PAIRED_COLUMNS = 50
_DELIMITER = re.compile(r"[,;\t|]")


def _key(name: str) -> str:
    """A name without case, punctuation or a unit in brackets."""
    return re.sub(r"(?<=.)[(\[].*|[\W_]", "", tidy(name))


def end_columns(names: list[str]) -> tuple[int, int] | None:
    """The columns of an edge's two ends, if this row is a header that names them."""
    if not names or names[0].startswith("#"):
        return None
    keys = [_key(name) for name in names]
    for source, target in _END_NAMES:
        if source in keys and target in keys:
            return keys.index(source), keys.index(target)
    return None


def are_paired_names(first: str, second: str, vertices: Iterable[str] = ()) -> bool:
    """Whether two names are like gene_a and gene_b, while none of these vertices is named in that way."""
    for first_suffix, second_suffix in _PAIRED_SUFFIXES:
        stem = _key(first).removesuffix(first_suffix)
        if len(stem) >= _MIN_STEM and (_key(first), _key(second)) == (stem + first_suffix, stem + second_suffix):
            return not any(_key(vertex).startswith(stem) for vertex in vertices)
    return False


def _paired_columns(names: list[str]) -> tuple[int, int] | None:
    pairs = itertools.permutations(range(min(len(names), _MAX_PAIRED_COLUMNS)), 2)
    return next(((i, j) for i, j in pairs if are_paired_names(names[i], names[j])), None)


def has_edge_header(lines: Lines) -> bool:
    """Whether a row near the start has usual names for the two ends of an edge, between CSV delimiters."""
    for line in lines.text[:_HEADER_WITHIN].split("\n"):
        if end_columns(_DELIMITER.split(line.strip())):
            return True
        if re.fullmatch(r"[-+.\d\s,;]*", line) and re.search(r"\d[\s,;]+\d", line):  # the edges have begun
            return False
    return False


def read_edge_table(lines: Lines) -> list[Edge] | None:
    """The edges, or None if the file is no such table."""
    text = re.sub(r"(?m)^[ \t]*#.*", "", lines.text)
    find_ends = end_columns if has_edge_header(lines) else _paired_columns
    sheet = sheet_in_text(text, lambda names: find_ends(names) is not None, lines.path)
    ends = find_ends(sheet.names) if sheet else None
    if sheet is None or ends is None or not _is_header(lines, text, sheet, ends):
        return None
    for number, cells in sheet.rows:
        lines.number = number
        for name in (cells[column] for column in ends):
            if fault := why_no_label(name):
                raise lines.error(f"a vertex {fault}" if name else "a vertex is missing; add it, or remove the row")
    if row := re.search(r"(?m)^#[^\s#,;]+[,;\t]\S", lines.text):
        lines.point_at(row.start())
        lines.warn(f"line {lines.number} starts with #, so it is a comment. If that is a name, put it in quotes")
    if any(cell.lower() == "directed" for column in _named(sheet, ("type",)) for cell in _cells(sheet, column)):
        lines.warn("its edges are directed, but a cut ignores that, and two opposite edges count as one")
    weights = _weights(lines, sheet, _weight_column(lines, sheet, ends))
    source, target = ends
    return [
        Edge(line=number, source=cells[source], target=cells[target], weight=weight)
        for (number, cells), weight in zip(sheet.rows, weights, strict=True)
    ]


def _is_header(lines: Lines, text: str, sheet: Sheet, ends: tuple[int, int]) -> bool:
    """Whether the row that was taken for the header is one, and not an edge between vertices of such names."""
    source, target = (sheet.names[column] for column in ends)
    vertices = {cell for column in ends for cell in _cells(sheet, column)}
    lines_above = text.split("\n", sheet.header_row)[: sheet.header_row - 1]
    has_edges_above = any(sum(map(bool, _DELIMITER.split(line.strip()))) == len(sheet.names) for line in lines_above)
    if any(as_number(name) is not None for name in sheet.names):  # it has a weight
        return False
    if end_columns(sheet.names) is None:
        if has_edges_above or not are_paired_names(source, target, vertices):
            return False
        lines.warn(f"the row with {source} and {target} is read as a header. To confirm, call them source and target")
        return True
    if vertices & {source, target} and (has_edges_above or _key(source) in _VERTEX_LIKE_NAMES):
        return False
    if has_edges_above:
        lines.warn(f"all above line {sheet.header_row} is skipped as a title. To confirm, start those lines with #")
    return True


def _named(sheet: Sheet, keys: tuple[str, ...]) -> list[int]:
    return [index for key in keys for index, name in enumerate(sheet.names) if _key(name) == key]


def _cells(sheet: Sheet, column: int) -> list[str]:
    return [cells[column] for _, cells in sheet.rows]


def _weight_column(lines: Lines, sheet: Sheet, ends: tuple[int, int]) -> int | None:
    """The column that is named as the weight, or else the only other one that holds numbers."""
    if named := _named(sheet, _WEIGHT_NAMES):
        if len(_named(sheet, (_key(sheet.names[named[0]]),))) > 1:
            raise InputError(f"{lines.path} has the column {sheet.names[named[0]]!r} twice; remove one")
        return named[0]
    others = set(range(len(sheet.names))) - {*ends, *_named(sheet, _NEVER_WEIGHTS)}
    numeric = [index for index in sorted(others) if any(as_number(cell) is not None for cell in _cells(sheet, index))]
    names = " or ".join(repr(sheet.names[index]) for index in numeric or sorted(others))
    if len(numeric) > 1:
        raise InputError(f"{lines.path}: the weights could be under {names}; call that column 'weight'")
    if numeric:
        lines.warn(f"the weights are taken from the column {names}. To confirm, call it 'weight'")
        return numeric[0]
    if others:
        lines.warn(f"every edge has weight 1, since no column is called 'weight', and {names} holds no numbers")
    return None


def _weights(lines: Lines, sheet: Sheet, column: int | None) -> list[float]:
    if column is None:
        return [1.0] * len(sheet.rows)
    for number, cells in sheet.rows:
        lines.number = number
        if not cells[column]:
            raise lines.error(f"the cell under {sheet.names[column]!r} is empty; fill it, or remove the row")
        weight = as_number(cells[column])
        if weight is None or abs(weight) > MAX_MAGNITUDE:
            raise lines.error(f"a weight must be a finite number like 1234.5, not {cells[column][:40]!r}")
    if doubt := sheet.doubt_about_points(column):
        lines.warn(doubt)
    return [weight for weight in sheet.numbers(column) if weight is not None]
