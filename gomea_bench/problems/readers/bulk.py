"""The fast path for large files of plain `i j value` rows, which NumPy parses many times faster than Python."""

import re
import warnings
from typing import NamedTuple

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.problems.precision import MAX_EXACT_INTEGER

_MIN_CHARACTERS = 10_000  # a shorter text is quick to read line by line
_CHUNK_CHARACTERS = 1 << 18
_NUMERIC_BYTES = b"0123456789.eE+- \t\n"
_COMMENT_LINE = re.compile(r"(?m)^(c |[#%]).*")
_ROW_TYPE = np.dtype([("ends", np.int64, 2), ("value", float)])


class Triplets(NamedTuple):
    """The edges of a graph, or the entries of a matrix."""

    ends: Array  # a row (i, j) for each
    weights: Array


def _is_numeric(text: str) -> bool:
    return not text.encode().translate(None, _NUMERIC_BYTES)


def numeric_tail(text: str) -> int:
    """A position from which the text holds nothing but numbers. It is the start of a line, or the end."""
    end = len(text)
    while end and _is_numeric(text[max(0, end - _CHUNK_CHARACTERS) : end]):
        end = max(0, end - _CHUNK_CHARACTERS)
    return _next_line(text, end)


def _next_line(text: str, position: int) -> int:
    return text.find("\n", position) + 1 or len(text)


def parse_triplets(text: str, skipped_lines: int, numeric_from: int) -> Triplets | None:
    """Parse rows of `i j value`.

    Args:
        text: The whole file.
        skipped_lines: The number of lines before the rows.
        numeric_from: The text's `numeric_tail`, after which there are no comments to remove.

    Returns:
        The rows; or None if they are few, or if anything about them is unusual.
    """
    start = 0
    for _ in range(skipped_lines):
        start = _next_line(text, start)
    if len(text) - start < _MIN_CHARACTERS:
        return None
    capacity = text.count("\n", start) + 1
    ends = np.empty((capacity, 2), np.int64)
    weights = np.empty(capacity)
    count = 0
    while start < len(text):
        stop = _next_line(text, start + _CHUNK_CHARACTERS)
        chunk = text[start:stop]
        rows = _parse_chunk(_COMMENT_LINE.sub("", chunk) if start < numeric_from else chunk)
        if rows is None:
            return None
        ends[count : count + len(rows)] = rows["ends"]
        weights[count : count + len(rows)] = rows["value"]
        count += len(rows)
        start = stop
    if count and np.abs(weights[:count]).sum() <= MAX_EXACT_INTEGER:
        return Triplets(ends=ends[:count], weights=weights[:count])
    return None


def _parse_chunk(chunk: str) -> Array | None:
    if not _is_numeric(chunk):
        return None
    if not chunk.strip():
        return np.empty(0, _ROW_TYPE)
    try:
        with warnings.catch_warnings(action="error"):  # some versions of NumPy only warn about a vertex 1.5
            return np.loadtxt(chunk.split("\n"), _ROW_TYPE, ndmin=1)
    except (ValueError, OverflowError, Warning):
        return None
