"""How labels and numbers are written in a cell, and recognised again after a spreadsheet has saved them."""

import math
import re
import unicodedata
from collections import defaultdict
from typing import Any

from gomea_bench.sheets.workbooks import UncomputedFormula
from gomea_bench.text import as_cell
from gomea_bench.variables import storable

NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf|infinity)", re.ASCII)
ERROR_CELL = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)|\bErr:\d{3}")
_FULL_WIDTH_TO_ASCII = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u2060"))  # a soft hyphen, and spaces without width
_PLAIN_CHARACTERS = _FULL_WIDTH_TO_ASCII | _INVISIBLE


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


def why_no_label(cell: str) -> str | None:
    """What keeps a cell from being a label, as the rest of a sentence about it; None if nothing does."""
    if not cell:
        return "is empty"
    if "\ufffd" in cell:  # labels that differ only there would merge
        return "is not in UTF-8; save the file as CSV UTF-8"
    if isinstance(cell, UncomputedFormula):
        return "is a formula without a result; open the file in a spreadsheet, and save it"
    if ERROR_CELL.fullmatch(cell):
        return f"is the spreadsheet's error {cell}; correct it, or remove the row"
    return None


def with_one_spelling(cells: list[str]) -> list[str]:
    """The cells, with those made equal that differ only in how their characters and spaces are encoded."""
    spellings: dict[str, list[str]] = defaultdict(list)
    for cell in dict.fromkeys(cells):
        plain = unicodedata.normalize("NFC", cell).translate(_PLAIN_CHARACTERS)
        spellings[" ".join(plain.split())].append(cell)
    replacement = {cell: plain for plain, group in spellings.items() if len(group) > 1 for cell in group}
    return [replacement.get(cell, cell) for cell in cells] if replacement else cells


def lookalikes(labels: list[str]) -> tuple[str, str] | None:
    """Two of these distinct labels that may be one, typed in two ways: "NaCl" and "nacl", or "1" and "1.0"."""
    seen: dict[str | float, str] = {}
    for label in labels:
        number = as_number(label)
        is_code = re.match(r"0\d", label)  # such as 01 beside 1, or a string of bits
        # One letter in both cases is usually meant, as with alleles.
        text = label if len(label) == 1 else unicodedata.normalize("NFKC", tidy(label)).rstrip(".")
        first = seen.setdefault(text if number is None or is_code else number, label)
        if first != label:
            return first, label
    return None
