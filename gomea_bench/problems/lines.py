"""An instance file as numbered lines of words, with errors that name the line."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from gomea_bench.errors import InputError
from gomea_bench.problems.problem import MAX_SIZE
from gomea_bench.text import read_text

MAX_FILE_BYTES = 256 << 20
_COMMENT = re.compile(r"#|%|//")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACES = str.maketrans({";": " ", '"': " ", "“": " ", "”": " ", "'": " ", "−": "-"})
# "1 2 0,5": a comma inside a number, on a line whose fields are set apart by something else.
_DECIMAL_COMMA = re.compile(r"[\d\"][\s;]+[\"+-]*\d+,\d|\d,\d+\"?[\s;]+[\"+\d-]")


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


class Lines:
    """Iterates once over the lines that hold data, from the header on; `number` is the current one's."""

    def __init__(self, path: Path) -> None:
        self.path, self.number = path, 0
        self._text = read_text(path, MAX_FILE_BYTES)
        self._rows = self._read()

    def __iter__(self) -> Iterator[list[str]]:
        return self._rows

    @property
    def quoted(self) -> bool:
        """Whether some line is a quoted bit and a bare value, as in a table of one variable."""
        return re.search(r'(?m)^\s*"[01]"[\s,;]+[^"\s]', self._text) is not None

    def first(self, count: int) -> list[list[str]]:
        rows = [row for _, row in zip(range(count), self._read(), strict=False)]
        self.number = 0
        return rows

    def next(self, expected: str) -> list[str]:
        row = next(self._rows, None)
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

    def _read(self) -> Iterator[list[str]]:
        started = False
        for number, match in enumerate(re.finditer(r"(?m)^.*", self._text), 1):
            line = match[0].strip()
            if line == "%" and started:  # SATLIB's end mark; the clause reader knows it
                self.number = number
                yield [line]
            line = _COMMENT.split(line, maxsplit=1)[0]
            words = line.translate(_SPACES).replace(",", " ").split()
            if not words or (words[0][0] in "cC" and (not started or not words[0][1:2].isalnum())):
                continue
            started = started or _is_data(words)
            if started:
                self.number = number
                if "," in line and _DECIMAL_COMMA.search(line):
                    raise self.error(f"the comma in {line[:40]!r} is ambiguous; write numbers like 1234.5")
                yield words


def _is_data(words: list[str]) -> bool:
    """Anything above the first such line is a title."""
    if words[0].lower() == "p":
        return len(words) > 1 and words[1].lower() in ("cnf", "wcnf")
    # A first clause of WCNF with a slip in it must not pass for a title.
    is_clause = words[-1] == "0" and (is_number(words[0]) or words[0].lower() == "h")
    return is_clause or all(map(is_number, words))
