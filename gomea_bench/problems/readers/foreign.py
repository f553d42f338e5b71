"""Formats that we know but do not read, so that a refusal can name them."""

import re

from gomea_bench.problems.readers.lines import Lines, is_number
from gomea_bench.problems.readers.reader import starts_with

_SIGNATURE_WITHIN = 5000  # characters
_MIN_KNAPSACK_ITEMS = 3
_SIGNATURES = {
    "TSPLIB": r"^\s*(NODE_COORD|EDGE_WEIGHT)_SECTION\b",
    "OPB (pseudo-Boolean)": r"^\*\s*#variable=|^\s*min:\s*[+-]?\d+ ~?x\d",
    "LP": r"(?i:^\s*(subject to|such that|s\.t\.)\s*$)",
    "QPLIB": r"\A(?:[!#%].*\n)*.+\n\s*[LDCQ][CBMIG][NBLDCQ]\b.*\n\s*(?i:m(in|ax)imize)\b",
    "MPS": r"^ROWS\s*$",
    "XML, such as GraphML or GEXF": r"\A\s*<(\?xml|graphml|gexf)",
    "HTML: a web page, not the file it shows": r"(?i:\A\s*<(!doctype html|html))",
    "GML": r"^\s*graph\s*\[",
    "DOT": r"^\s*(strict )?(di)?graph\b.*\{\s*$",
    "Pajek": r"(?i:^\*vertices\s+\d)",
    "JSON": r"\A\s*(\{\s*\"|\[\s*[\[{])",
    "a DIMACS flow or path problem": r"^p\s+(sp|max|min|asn)\s+\d",
    "QDIMACS": r"^[ae](\s+\d+)+\s+0\s*\n(?=[\s\S]*^-\d)",
    "a Git LFS pointer, not the file it stands for": r"\Aversion \S+git-lfs",
}
_BY_ENDING = {
    ".graph": "METIS",
    ".adjlist": "an adjacency list",
    ".kp": "a knapsack instance",
    ".tsp": "TSPLIB",
    ".qplib": "QPLIB",
}


def format_by_signature(lines: Lines) -> str | None:
    """The foreign format whose keywords the file has near its start."""
    start = re.sub(r"\s*\n", "\n", lines.text[:_SIGNATURE_WITHIN])  # long blank runs would make the patterns slow
    return next((name for name, pattern in _SIGNATURES.items() if re.search(pattern, start, re.MULTILINE)), None)


def likely_format(lines: Lines) -> str | None:
    """The foreign format that the file's keywords, layout or ending point to."""
    if name := format_by_signature(lines):
        return name
    return "a knapsack instance" if is_knapsack(lines) else _BY_ENDING.get(lines.ending)


def is_knapsack(lines: Lines) -> bool:
    """The number of items and a capacity, then a row for each item, with numbers too large for vertices."""
    if starts_with(lines, 2) or starts_with(lines, 1, 2) or starts_with(lines, 1, 3):
        header_rows = 1
    elif starts_with(lines, 1, 1):
        header_rows = 2
    else:
        return False
    header = [float(word) for row in lines.head[:header_rows] for word in row if is_number(word)]
    items = min((number for number in header if number > 0), default=0)
    if items < _MIN_KNAPSACK_ITEMS:
        return False
    if not any(is_number(word) and float(word) > items for row in lines.head[header_rows:] for word in row[:2]):
        return False
    item_rows = sum(len(row) in (2, 3) for row in lines.restarted().rows())
    if len(lines.head[0]) == 2:  # the header was counted too
        item_rows -= 1
    is_graph_header = len(header) == 2 and header[1] == items  # a graph's count of rows comes second
    return item_rows == items and not is_graph_header
