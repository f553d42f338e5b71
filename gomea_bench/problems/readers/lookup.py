"""A CSV table of measured solutions: a column for each variable, and one of values."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from gomea_bench.alphabet import MAX_CHOICES, Alphabet
from gomea_bench.errors import InputError, unknown
from gomea_bench.problems.lookup import Lookup
from gomea_bench.problems.problem import Problem
from gomea_bench.problems.readers.lines import is_number
from gomea_bench.sheets import FAILED, Sheet, read_sheet, tidy
from gomea_bench.variables import Variables

MAX_ROWS, MAX_CELLS, MAX_BYTES = 2_000_000, 20_000_000, 100 << 20
_SUMS = ("total", "grand total", "sum", "average")
_VALUES, _MISSING = ("value", "fitness"), (*FAILED, "na", "n/a", "#n/a", "null")


def _labels(cells: list[str]) -> list[Any]:
    """Whole numbers, or true and false, if each cell is written just so; else text, so that 01 stays apart from 1."""
    if all(re.fullmatch(r"0|-?[1-9]\d{0,17}", cell) for cell in cells):
        return [int(cell) for cell in cells]
    if all(cell.lower() in ("true", "false") for cell in cells) and len({cell.lower() for cell in cells}) == len(cells):
        return [cell.lower() == "true" for cell in cells]
    return cells


def _value_column(sheet: Sheet, name: str | None) -> int:
    if name is None:
        return next((found for each in _VALUES if (found := sheet.column(each)) is not None), len(sheet.names) - 1)
    if (found := sheet.column(name)) is None:
        raise InputError(f"{sheet.path}: {unknown('column', name, sheet.names)}")
    return found


def read_lookup(path: Path, column: str | None = None) -> Problem:
    sheet = read_sheet(
        path, lambda names: sum(map(bool, names)) > 1, "a name for each variable, and one for the values", MAX_BYTES
    )
    if len(sheet.rows) > MAX_ROWS or len(sheet.rows) * len(sheet.names) > MAX_CELLS:
        raise InputError(
            f"{path} is past the limit of a table, {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; make it a function"
        )
    last = _value_column(sheet, column)
    if is_number(sheet.names[last].replace(",", ".")):
        raise InputError(f"{path} starts with values; add a first row that names the columns")
    numbers = sheet.numbers(last, _MISSING)
    kept = [i for i, value in enumerate(numbers) if value is not None and math.isfinite(value)]
    if not kept:
        raise InputError(
            f"{path} has no row with a number under {sheet.names[last]!r}; name the column of values with column"
        )
    labels, codes, notes = dict[str, list[Any]](), [], list[str]()
    for place, name in enumerate(sheet.names):
        cells = [sheet.rows[i][1][place] for i in kept]
        texts = list(dict.fromkeys(cells))
        if place == last or (len(texts) == len(cells) > MAX_CHOICES and len(sheet.names) > 2):
            notes += [f"the column {name!r} differs in every row, so it is no variable, and is left out"] * (
                place != last
            )
            continue
        if "" in texts:
            raise sheet.error(
                sheet.rows[kept[cells.index("")]][0], f"the cell under {name!r} is empty; give it a label, such as none"
            )
        for text in texts:
            if "\ufffd" in text:  # labels that differ only there would merge
                raise sheet.error(
                    sheet.rows[kept[cells.index(text)]][0], "a label is not in UTF-8; save it as CSV UTF-8"
                )
        if place == 0 and cells[-1].lower() in _SUMS and cells.count(cells[-1]) == 1:
            raise sheet.error(sheet.rows[kept[-1]][0], f"{cells[-1]!r} looks like a sum; remove the row, or move it up")
        if len(texts) > MAX_CHOICES or name in labels or tidy(name) == "value":
            raise InputError(f"{path}: the column {name!r} is there twice, or has over {MAX_CHOICES} labels; remove it")
        pairs = sorted(zip(_labels(texts), texts, strict=True))  # so that the order of the rows does not matter
        labels[name], code_of = [label for label, _ in pairs], {text: i for i, (_, text) in enumerate(pairs)}
        codes.append([code_of[cell] for cell in cells])
    if not labels:
        raise InputError(
            f"{path} has no column of labels; give each variable, such as each site of a sequence, its own"
        )
    rows, group, counts = np.unique(np.array(codes, np.uint8).T, axis=0, return_inverse=True, return_counts=True)
    values = np.bincount(group.ravel(), np.array([numbers[i] for i in kept], float)) / counts
    variables = Variables(labels)
    if repeated := int((counts > 1).sum()):
        notes.append(f"{repeated:,} solutions have several rows, and get their mean")
    if missing := math.prod(variables.choices) - len(rows):
        share = f"{100 * missing // math.prod(variables.choices)}%"
        count = share if missing > 10**9 else f"{missing:,} ({share})"
        notes.append(f"{count} of the solutions have no value, and get the table's worst")
    alphabet = Alphabet(np.array(variables.choices))
    table = Lookup(len(labels), alphabet if alphabet.width > 1 else None, rows, values)
    said = tuple(f"{path.name}: {text}" for text in notes)
    return Problem(
        path.name.partition(".")[0],
        table,
        table.best,
        "proven",
        path.name,
        format="lookup",
        warnings=said,
        labels=variables,
    )
