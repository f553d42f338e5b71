"""A checkpoint's file: CSV, under one comment line that says which run it belongs to.

The cells are for people, and each row's `check` holds its whole record (see `words.py`). Rows that are no counted
evaluations start with #. Format 3 added question ids, corrections, notes and options to format 2. In format 1, `check`
was only a checksum. Rows of today's format are appended to older files, whose first line stays as it is.
"""

import csv
import io
import json
import zlib
from base64 import urlsafe_b64encode
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gomea_bench.checkpoints import words
from gomea_bench.checkpoints.records import TOLD, Kind, Record
from gomea_bench.text import as_cell
from gomea_bench.variables import Variables

VERSION = 3
MARK = "# gomea-bench checkpoint "


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """The form in which a file was last saved. Rows are appended in the same."""

    encoding: str = "utf-8"
    newline: str = "\n"
    delimiter: str = ","
    has_notes: bool = True

    def row(self, record: Record, word: str, variables: Variables | None) -> str:
        """A record's line, with its end. Named variables are shown by their labels."""
        solution = record.solution
        is_plain = True
        if record.kind != Kind.ANSWER:
            solution = f"# {record.kind.name.lower()} {solution}".rstrip()
        elif variables:
            solution = variables.as_json(codes_in(solution, len(variables.labels)))
            is_plain = False
        values, violation, failure = record.evaluation
        cells = [solution, " ".join([repr(float(each)) for each in values]), repr(float(violation)), word]
        if self.has_notes:
            cells.append(_note_cell(record) if failure or record.note else "")
        if is_plain and not (failure or record.note):
            return self.delimiter.join(cells) + self.newline
        line = io.StringIO()
        csv.writer(line, delimiter=self.delimiter, lineterminator="").writerow(cells)
        return line.getvalue() + self.newline


def _note_cell(record: Record) -> str:
    notes = [words.short_failure(record)]
    if record.note and record.kind in {*TOLD, Kind.CORRECTION}:
        notes += [f"{name}: {text}" for name, text in json.loads(record.note).items()]
    elif record.kind == Kind.RESTART:
        notes.append(record.note)
    text = " ".join("; ".join(filter(None, notes)).replace("\0", " ").split())
    return as_cell(text.replace("#", "no. "))  # readers that skip comments would cut the row at a #


@dataclass(kw_only=True)
class Contents:
    """What a file holds.

    Attributes:
        version: The format that its first line states.
        identity: The run that it belongs to; None in a new file.
        records: In the order of their numbers.
        whole_bytes: The length of the file, less a last row that a crash has torn.
        dialect: How it was last saved.
        is_open_ended: Whether its last whole row lacks a line end.
    """

    version: int = VERSION
    identity: dict[str, Any] | None = None
    records: list[Record] = field(default_factory=list)
    whole_bytes: int = 0
    dialect: Dialect = Dialect()
    is_open_ended: bool = False

    @property
    def next_number(self) -> int:
        return self.records[-1].number + 1 if self.records else 0


def heading(identity: dict[str, Any], version: int = VERSION) -> str:
    """The first two lines of a file."""
    stated = json.dumps(identity)
    if version > 1:
        stated = urlsafe_b64encode(zlib.compress(stated.encode())).decode()
    return f"{MARK}{version} {stated}\nsolution,value,violation,check,note\n"


def variables_in(identity: dict[str, Any] | None) -> Variables | None:
    pairs = (identity or {}).get("variables")
    return Variables(dict(pairs)) if pairs else None


def codes_in(solution: str, size: int) -> NDArray[np.int64]:
    """A record's solution as an array."""
    return np.array(solution.split() if " " in solution or size == 1 else list(solution), np.int64)
