"""An instance file as numbered lines of words, with errors that name the line."""

import copy
import math
import re
import warnings
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError
from gomea_bench.problems.problem import MAX_SIZE
from gomea_bench.text import read_text

MAX_FILE_BYTES = 256 << 20
_HEAD, _BULK_FROM, _CHUNK = 40, 10_000, 1 << 18
_PLAIN, _TRIPLET = b"0123456789.eE+- \t\n", np.dtype([("ends", np.int64, 2), ("value", float)])
_ERROR_CELL = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)|\bErr:\d{3}")
_REMARK = re.compile(r"(?m)^(c |[#%]).*")
_COMMENT = re.compile(r"#|%|//")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACES = str.maketrans({";": " ", '"': " ", "“": " ", "”": " ", "'": " ", "−": "-"})
# "1 2 0,5": a comma inside a number, on a line whose fields are set apart by something else.
_DECIMAL_COMMA = re.compile(r"[\d\"][\s;]+[\"+-]*\d+,\d|\d,\d+\"?[\s;]+[\"+\d-]")


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def is_whole(word: str) -> bool:
    return is_number(word) and float(word).is_integer()


def half_unit(word: str) -> float:
    """The most that rounding to the digits shown can have changed a number."""
    return 0.5 * 10.0 ** min(0, int(Decimal(word).as_tuple().exponent))


def check_exact(total: float) -> None:
    if 2**53 < total < 2**70:
        raise InputError("the weights add up to more than 2⁵³, so fitness could not be exact; scale them down")


class Lines:
    """Iterates once over the lines that hold data, from the header on; `number` is the current one's."""

    def __init__(self, path: Path) -> None:
        self.path, self.number = path, 0
        self.text = read_text(path, MAX_FILE_BYTES)
        self.titles: dict[int, list[str]] = {}  # the lines above the header, by number
        self._rows = self._read()
        plain = Path(path.stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.name)
        self.stem, self.ending = plain.stem, plain.suffix.lower()

    def __iter__(self) -> Iterator[list[str]]:
        return self._rows

    @property
    def quoted(self) -> bool:
        """Whether some line is a quoted bit and a bare value, as in a table of one variable."""
        return re.search(r'(?m)^\s*"[01]"[\s,;]+[^"\s]', self.text) is not None

    @cached_property
    def plain_from(self) -> int:
        """From about where on the text holds nothing but numbers, so that a search for words can stop."""
        end = len(self.text)
        while end and not self.text[max(0, end - _CHUNK) : end].encode().translate(None, _PLAIN):
            end = max(0, end - _CHUNK)
        return self.text.find("\n", end) + 1 or len(self.text)

    def search(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.search(self.text, 0, self.plain_from)

    def triplets(self) -> tuple[Array, Array] | None:
        """The rows after the current line as pairs and values, in bulk. None unless all are a plain 'i j value'.

        A reader that finds fault with them reads them again one by one, to name the line.
        """
        start, text, filled = 0, self.text, 0
        for _ in range(self.number):
            start = text.find("\n", start) + 1 or len(text)
        if len(text) - start < _BULK_FROM:
            return None
        ends, values = np.empty((most := text.count("\n", start) + 1, 2), np.int64), np.empty(most)
        while start < len(text):
            stop = text.find("\n", start + _CHUNK) + 1 or len(text)
            chunk, start = _REMARK.sub("", text[start:stop]) if start < self.plain_from else text[start:stop], stop
            if chunk.encode().translate(None, _PLAIN):
                return None
            try:
                with warnings.catch_warnings(action="error"):  # some versions of NumPy only warn of a vertex 1.5
                    rows = np.loadtxt(chunk.split("\n"), _TRIPLET, ndmin=1) if chunk.strip() else np.empty(0, _TRIPLET)
            except (ValueError, OverflowError, Warning):
                return None
            ends[filled : filled + len(rows)], values[filled : filled + len(rows)] = rows["ends"], rows["value"]
            filled += len(rows)
        return (ends[:filled], values[:filled]) if filled and np.abs(values[:filled]).sum() <= 2**53 else None

    def again(self, text: str | None = None) -> "Lines":
        """From the start once more, or on a rewritten text that has the same line numbers."""
        other = copy.copy(self)
        vars(other).pop("head", None)
        if text is not None:
            vars(other).pop("plain_from", None)
        other.text, other.number, other.titles = self.text if text is None else text, 0, {}
        other._rows = other._read()
        return other

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, by which most formats are known."""
        return list(islice(self.again().data(), _HEAD))

    def next(self, expected: str) -> list[str]:
        row = next(self.data(), None)
        if row is None:
            raise self.error(f"the file ends where {expected} should follow; is it truncated?")
        return row

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {message}")

    def integer(self, word: str, what: str) -> int:
        if word.removeprefix("-").isdecimal() and len(word) < 100:
            return int(word)
        if not is_number(word) or not float(word).is_integer():
            raise self.error(f"{what} must be a whole number, not {word[:40]!r}")
        return int(float(word))

    def real(self, word: str, what: str) -> float:
        if not is_number(word) or not math.isfinite(value := float(word)) or abs(value) > 1e290:
            raise self.error(f"{what} must be a finite number, not {word[:40]!r}")
        return value

    def size(self, word: str) -> int:
        size = self.integer(word, "the number of variables")
        if not 1 <= size <= MAX_SIZE:
            raise self.error(f"{size:,} variables is outside the limits of 1 to {MAX_SIZE:,}")
        return size

    def expect_count(self, found: int, declared: int, what: str) -> None:
        if found != declared:
            fix = "is the file truncated?" if found < declared else "correct the header"
            raise self.error(f"the header promises {declared:,} {what}, but there are {found:,}; {fix}")

    def header(self, what: str) -> tuple[int, int]:
        row = self.next("the header")
        if len(row) != 2:
            raise self.error(f"expected a header of two numbers, the counts of variables and {what}")
        return self.size(row[0]), self.integer(row[1], f"the number of {what}")

    def expect_shape(self, row: list[str], shape: str) -> None:
        if len(row) != len(shape.split()):
            raise self.error(f"expected '{shape}', found {' '.join(row)[:40]!r}")

    def index(self, word: str, what: str, first: int, size: int) -> int:
        """A number from `first` on, counted from 0."""
        index = self.integer(word, f"a {what}")
        if not first <= index < first + size:
            raise self.error(f"{what} {index} is out of range, which is {first} to {first + size - 1:,}")
        return index - first

    def data(self) -> Iterator[list[str]]:
        """The rows, for formats in which a lone % is only a comment."""
        return (row for row in self._rows if row != ["%"])

    def expect_no_lost_row(self) -> None:
        """Where there is no header, a first row with a slip in it would pass for a title."""
        for number, words in self.titles.items():
            if is_number(words[0]) or (len(words) <= 3 and any(map(is_number, words[1:]))):
                self.number = number
                raise self.error(f"{' '.join(words)[:40]!r} is no row of numbers; mend it, or start it with #")

    def expect_no_error_cell(self) -> None:
        """It would pass for a comment, which no count gives away in a format without a header."""
        if cell := self.search(_ERROR_CELL):
            self.number = self.text.count("\n", 0, cell.start()) + 1
            raise self.error(f"{cell[0]} is a spreadsheet's error; mend that cell, or remove the row")

    def expect_exact(self, total: float) -> None:
        try:
            check_exact(total)
        except InputError as error:
            raise self.error(str(error)) from None

    def _read(self) -> Iterator[list[str]]:
        started = False
        for number, match in enumerate(re.finditer(r"(?m)^.*", self.text), 1):
            line = match[0].strip()
            if line == "%" and started:  # SATLIB's end mark; the clause reader knows it
                self.number = number
                yield [line]
            line = _COMMENT.split(line, maxsplit=1)[0]
            words = line.translate(_SPACES).replace(",", " ").split()
            if not words or (words[0][0] in "cC" and (not started or not words[0][1:2].isalnum())):
                continue
            started = started or _is_data(words)
            if not started:
                self.titles[number] = words
            else:
                self.number = number
                if "," in line and _DECIMAL_COMMA.search(line):
                    raise self.error(f"the comma in {line[:40]!r} is ambiguous; write numbers like 1234.5")
                yield words


def _is_data(words: list[str]) -> bool:
    """Anything above the first such line is a title."""
    if words[0].lower() == "p":
        return len(words) > 1 and words[1].lower() in ("cnf", "wcnf", "qubo", "edge", "edges", "col")
    # A first clause of WCNF with a slip in it must not pass for a title.
    is_clause = words[-1] == "0" and (is_number(words[0]) or words[0].lower() == "h")
    return is_clause or all(map(is_number, words))
