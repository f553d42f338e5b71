"""How labels and numbers are written in a cell, and recognised again after a spreadsheet has saved them."""

import math
import re
from typing import Any

from gomea_bench.text import as_cell
from gomea_bench.variables import storable

NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf|infinity)", re.ASCII)


def tidy(cell: str) -> str:
    """The form in which names and labels are compared: without case, extra spaces or a leading apostrophe."""
    return " ".join(cell.strip().removeprefix("'").split()).casefold()


def cell_of(label: Any) -> str:
    """A label as it is written in a CSV file."""
    return as_cell(label) if isinstance(label, str) else str(storable(label))


def as_number(cell: str) -> float | None:
    """The number in a cell, which may have a decimal comma; None if it holds anything else."""
    text = tidy(cell).replace("−", "-")
    return float(text.replace(",", ".")) if NUMBER.fullmatch(text) else None


def could_be(cell: str, labels: list[Any]) -> list[int]:
    """The indices of the labels that a spreadsheet may have made this cell from: it saves "01" as 1, True as TRUE."""
    text = tidy(cell)
    number = as_number(cell)

    def matches(label: Any) -> bool:
        written = cell_of(label)
        if tidy(written) == text or (label is None and not text):
            return True
        label_number = as_number(written)
        return number is not None and label_number is not None and math.isclose(label_number, number)

    return [index for index, label in enumerate(labels) if matches(label)]
