"""An instance file as numbered lines of words, with errors that name the line."""

import copy
import math
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from itertools import islice
from pathlib import Path

from gomea_bench.errors import InputError
from gomea_bench.problems.precision import MAX_EXACT_INTEGER
from gomea_bench.problems.problem import MAX_SIZE
from gomea_bench.problems.readers.bulk import Triplets, numeric_tail, parse_triplets
from gomea_bench.sheets.cells import ERROR_CELL
from gomea_bench.sheets.workbooks import is_workbook
from gomea_bench.text import decode, read_bytes

MAX_FILE_BYTES = 256 << 20
MAX_MAGNITUDE = 1e290  # leaves room for sums
END_MARK = ["%"]  # the row that closes SATLIB's files

_HEAD_ROWS = 40
_MAX_DIGITS = 100
_PENALTIES_FROM = 2**70  # weights this large stand for "forbidden", and `precision.py` deals with them
_COMPRESSED_ENDINGS = (".gz", ".bz2", ".xz")
_P_LINE_KINDS = ("cnf", "wcnf", "qubo", "edge", "edges", "col")
_COMMENT_START = re.compile(r"#|%|//")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_PLAIN_PUNCTUATION = str.maketrans({";": " ", '"': " ", "“": " ", "”": " ", "'": " ", "−": "-"})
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
    """Refuse weights whose magnitudes add up to more than a float holds exactly."""
    if MAX_EXACT_INTEGER < total < _PENALTIES_FROM:
        raise InputError("the weights add up to more than 2⁵³, so fitness could not be exact; scale them down")


def quoted(row: list[str]) -> str:
    """The start of a row, for a message."""
    return repr(" ".join(row)[:40])


class Lines:
    """A cursor over the rows of a file. A row is the words of a line that holds data.

    Comments and empty lines are skipped, and so is any text above the first row. The methods that parse or check
    something raise an `InputError` that names the file and the current line.

    Attributes:
        path: The file.
        stem: Its name without the ending, and without that of its compression.
        ending: That ending, in lower case.
        text: Its whole text.
        number: The number of the current line, from 1.
        titles: The words of each line above the first row, by its number.
        warnings: What the user must be told about the file's content.
    """

    def __init__(self, path: Path) -> None:
        data = read_bytes(path, MAX_FILE_BYTES)
        if is_workbook(data):
            raise InputError(
                f"{path} is a workbook or a zip, not a text file. For a table of measurements, give format lookup; "
                "otherwise save it as CSV, or unpack it"
            )
        uncompressed = Path(path.stem if path.suffix.lower() in _COMPRESSED_ENDINGS else path.name)
        self.path = path
        self.stem = uncompressed.stem
        self.ending = uncompressed.suffix.lower()
        self.text = decode(data, path)
        self.number = 0
        self.titles: dict[int, list[str]] = {}
        self.warnings: list[str] = []
        self._rows = self._read_rows()

    # Moving through the file

    def __iter__(self) -> Iterator[list[str]]:
        """The remaining rows, with any `END_MARK`."""
        return self._rows

    def rows(self) -> Iterator[list[str]]:
        """The remaining rows, for formats in which a lone % is only a comment."""
        return (row for row in self._rows if row != END_MARK)

    def next(self, expected: str) -> list[str]:
        """The next row. `expected` says what it should hold, in case the file ends here."""
        row = next(self.rows(), None)
        if row is None:
            raise self.error(f"the file ends where {expected} should follow; is it truncated?")
        return row

    def restarted(self, text: str | None = None) -> "Lines":
        """A new cursor at the start of the file, or of a rewritten text that has the same line numbers."""
        other = copy.copy(self)
        if text is not None:
            other.text = text
            vars(other).pop("head", None)
            vars(other).pop("_numeric_from", None)
        other.number = 0
        other.titles = {}
        other._rows = other._read_rows()
        return other

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, by which most formats are recognised."""
        return list(islice(self.restarted().rows(), _HEAD_ROWS))

    def search(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Search for a pattern that holds words. The numbers that fill most of a large file are skipped."""
        return pattern.search(self.text, 0, self._numeric_from)

    def point_at(self, position: int) -> None:
        """Make errors name the line of this position in the text."""
        self.number = self.text.count("\n", 0, position) + 1

    def triplets(self) -> Triplets | None:
        """The rows after the current line, parsed in bulk. None unless they are many, and all a plain `i j value`.

        A reader that gets None, or finds a fault in them, reads them one by one, so that it can name the line.
        """
        return parse_triplets(self.text, skipped_lines=self.number, numeric_from=self._numeric_from)

    @cached_property
    def _numeric_from(self) -> int:
        return numeric_tail(self.text)

    def _read_rows(self) -> Iterator[list[str]]:
        started = False
        for number, match in enumerate(re.finditer(r"(?m)^.*", self.text), 1):
            line = match[0].strip()
            if started and line == "%":
                self.number = number
                yield END_MARK
            line = _COMMENT_START.split(line, maxsplit=1)[0]
            words = line.translate(_PLAIN_PUNCTUATION).replace(",", " ").split()
            if not words:
                continue
            if words[0][0] in "cC" and (not started or not words[0][1:2].isalnum()):  # a DIMACS comment
                continue
            started = started or _is_data(words)
            if not started:
                self.titles[number] = words
                continue
            self.number = number
            if "," in line and _DECIMAL_COMMA.search(line):
                raise self.error(f"the comma in {line[:40]!r} is ambiguous; write numbers like 1234.5")
            yield words

    # Parsing words. `what` names the word in the message.

    def integer(self, word: str, what: str) -> int:
        if word.removeprefix("-").isdecimal() and len(word) < _MAX_DIGITS:
            return int(word)
        if not is_whole(word):
            raise self.error(f"{what} must be a whole number, not {word[:40]!r}")
        return int(float(word))

    def real(self, word: str, what: str) -> float:
        value = float(word) if is_number(word) else math.inf
        if abs(value) > MAX_MAGNITUDE:
            raise self.error(f"{what} must be a finite number, not {word[:40]!r}")
        return value

    def size(self, word: str) -> int:
        size = self.integer(word, "the number of variables")
        if not 1 <= size <= MAX_SIZE:
            raise self.error(f"{size:,} variables is outside the limits of 1 to {MAX_SIZE:,}")
        return size

    def in_range(self, word: str, what: str, low: int, high: int) -> int:
        """A whole number from `low` to `high`, both included."""
        value = self.integer(word, f"a {what}")
        if not low <= value <= high:
            raise self.error(f"{what} {value} is out of range, which is {low} to {high:,}")
        return value

    def index(self, word: str, what: str, first: int, size: int) -> int:
        """The index, from 0, of one of `size` things that the file numbers from `first`."""
        return self.in_range(word, what, first, first + size - 1) - first

    def header(self, what: str) -> tuple[int, int]:
        """The next row as two counts: of the variables, and of `what`."""
        row = self.next("the header")
        if len(row) != 2:
            raise self.error(f"expected a header of two numbers, the counts of variables and {what}")
        return self.size(row[0]), self.integer(row[1], f"the number of {what}")

    # Checks

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {max(1, self.number)}: {message}")

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def expect_count(self, found: int, declared: int, what: str) -> None:
        if found != declared:
            fix = "is the file truncated?" if found < declared else "correct the header"
            raise self.error(f"the header promises {declared:,} {what}, but there are {found:,}; {fix}")

    def expect_shape(self, row: list[str], shape: str) -> None:
        """The row must have as many words as `shape`, which is like "i j weight"."""
        if len(row) != len(shape.split()):
            raise self.error(f"expected '{shape}', found {quoted(row)}")

    def expect_no_lost_row(self) -> None:
        """For formats without a header, where a first row with a typing error would pass for a title."""
        for number, words in self.titles.items():
            if is_number(words[0]) or (len(words) <= 3 and any(map(is_number, words[1:]))):
                self.number = number
                raise self.error(f"{quoted(words)} is no row of numbers; correct it, or start it with #")

    def expect_no_error_cell(self) -> None:
        """For formats without a count of rows, where a spreadsheet's #N/A would pass for a comment."""
        if cell := self.search(ERROR_CELL):
            self.point_at(cell.start())
            raise self.error(f"{cell[0]} is a spreadsheet's error; correct that cell, or remove the row")

    def expect_exact(self, total: float) -> None:
        try:
            check_exact(total)
        except InputError as error:
            raise self.error(str(error)) from None


def _is_data(words: list[str]) -> bool:
    """Whether a line can be the first row. Anything above that is a title."""
    if words[0].lower() == "p":
        return len(words) > 1 and words[1].lower() in _P_LINE_KINDS
    # A first clause of WCNF with a typing error must not pass for a title.
    is_clause = words[-1] == "0" and (is_number(words[0]) or words[0].lower() == "h")
    return is_clause or all(map(is_number, words))
