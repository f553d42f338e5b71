"""Tables as text for people, as CSV and as LaTeX. A user's label stays text in each."""

import math
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from gomea_bench.analysis.measures.names import natural
from gomea_bench.analysis.plots.style import rank_color
from gomea_bench.text import FORMULA

_LONG_TABLE = 45  # rows, beyond which LaTeX must break it across pages
_MOST_ALGORITHM_COLUMNS = 6
_REMARKS = {
    "no_population": "without a population",
    "missing": "missing",
    "failed": "failed",
    "infeasible": "infeasible",
    "timed_out": "timed out",
}
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "ℓ": r"$\ell$",
    "∞": r"$\infty$",
    "×": r"$\times$",
    "–": "--",
}
_LATEX |= {
    unicodedata.lookup(f"greek small letter {name.replace('lambda', 'lamda')}"): f"$\\{name}$"
    for name in ("alpha", "beta", "gamma", "delta", "epsilon", "theta", "lambda", "mu", "rho", "sigma", "tau")
}


class Entry(NamedTuple):
    """One field of a table as it is shown."""

    text: str
    color: str | None = None  # hexadecimal


class Subject(NamedTuple):
    """What a row or a column is about, so that the page can hide it, or open its runs."""

    problem: str | None = None
    size: int | None = None
    algorithm: str | None = None
    other: str | None = None  # the second algorithm of a pair


class Grid(NamedTuple):
    """A table as it is shown, on the page and in LaTeX. A numeric column is aligned right."""

    header: list[str]
    rows: list[list[Entry]]
    numeric: list[bool]
    row_subjects: Sequence[Subject] = ()
    column_subjects: Sequence[Subject] = ()


def number(value: Any, column: str = "") -> str:
    """A value as text, with as many digits as suit its column."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if pd.isna(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if "hypervolume" in column:  # short of the whole front is never shown as 1
        return f"{min(value, 0.99999) if value < 1 else value:.5g}"
    if "fitness" in column or "cost" in column:
        return f"{value:,.10g}"
    if abs(value) >= 1000 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.4g}" if abs(value) > 100 else f"{value:.3g}"


def plain_grid(table: pd.DataFrame) -> Grid:
    """Every column of a table, without colours."""
    columns = [[Entry(number(value, name)) for value in table[name].tolist()] for name in table]
    numeric = [pd.api.types.is_numeric_dtype(table[name]) for name in table]
    keys = [table[key].tolist() if key in table else [None] * len(table) for key in Subject._fields]
    return Grid(
        header=[name.replace("_", " ") for name in table],
        rows=_transposed(columns),
        numeric=numeric,
        row_subjects=list(map(Subject, *keys)),
    )


def _transposed(rows: list[list[Entry]]) -> list[list[Entry]]:
    return [list(column) for column in zip(*rows, strict=True)]


def fitness_text(row: Any) -> str:
    """The median fitness of a row of `tables.medians`, which is a hypervolume for several objectives."""
    if pd.isna(getattr(row, "median_front_size", None)):
        return f"fitness {number(row.median_fitness, 'fitness')}"
    return f"hypervolume {number(row.median_fitness, 'hypervolume')}"


def median_text(row: Any) -> str:
    """A median never stands without its count of solved runs."""
    if not row.runs:
        return "no population works"
    remarks = ""
    if row.bisections > 1:
        remarks += f", {row.bisections} bisections"
    for column, words in _REMARKS.items():
        if count := getattr(row, column):
            remarks += f", {count} {words}"
    if row.measure == "fitness":
        return f"{fitness_text(row)} ({row.runs} runs{remarks})"
    return f"{number(row.median_evaluations)} ({row.solved}/{row.runs}{remarks})"


def ranked_grid(medians: pd.DataFrame, algorithms: dict[str, str]) -> Grid:
    """A table of medians, coloured by rank, with a column for each algorithm, or a row if they are many.

    Args:
        medians: From `tables.medians`.
        algorithms: The header for each algorithm, in the order to show.
    """
    problems = []
    of_problems = []
    of_algorithms = [Subject(algorithm=name) for name in algorithms]
    body = []
    for (problem, size), cells in sorted(medians.groupby(["problem", "size"]), key=lambda each: natural(each[0][0])):
        entries = {cell.algorithm: Entry(median_text(cell), _color(cell, len(cells))) for cell in cells.itertuples()}
        problems.append(f"{problem}, ℓ\xa0=\xa0{size}")
        of_problems.append(Subject(problem=problem, size=size))
        body.append([entries.get(name, Entry("–")) for name in algorithms])
    if len(algorithms) > max(_MOST_ALGORITHM_COLUMNS, len(problems)):
        header = ["algorithm", *problems]
        rows = zip(algorithms.values(), _transposed(body), strict=True)
        of_rows, of_columns = of_algorithms, of_problems
    else:
        header = ["problem", *algorithms.values()]
        rows = zip(problems, body, strict=True)
        of_rows, of_columns = of_problems, of_algorithms
    return Grid(
        header=header,
        rows=[[Entry(name), *row] for name, row in rows],
        numeric=[place > 0 for place in range(len(header))],
        row_subjects=of_rows,
        column_subjects=[Subject(), *of_columns],
    )


def _color(cell: Any, algorithms: int) -> str | None:
    if math.isnan(cell.rank):
        return None
    if cell.measure == "evaluations" and math.isinf(cell.median_evaluations):
        return rank_color(1.0)
    return rank_color((cell.rank - 1) / (algorithms - 1) if algorithms > 1 else 0.5)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    safe = {name: _without_formulas(table[name]) for name in text}
    table.assign(**safe).to_csv(path, index=False, lineterminator="\n")


def _without_formulas(column: pd.Series) -> pd.Series:
    distinct = column.drop_duplicates()  # far fewer to search than all rows
    if distinct.replace(FORMULA, r"'\1", regex=True).equals(distinct):
        return column
    return column.replace(FORMULA, r"'\1", regex=True)


@lru_cache(4096)  # labels recur on many rows
def latex_text(text: str) -> str:
    """Any text, escaped so that pdflatex prints it."""

    def escaped(character: str) -> str:
        if character in _LATEX:
            return _LATEX[character]
        if character.isspace():
            return " "
        known = character.isprintable() and (character.isascii() or "À" <= character <= "ÿ")
        return character if known else f"{{[}}U+{ord(character):04X}{{]}}"  # pdflatex stops at the others

    return "".join(map(escaped, text))


def latex_table(grid: Grid) -> str:
    """A booktabs table, which breaks across pages if it is long."""

    def line(entries: list[Entry]) -> str:
        cells = [(rf"\cellcolor[HTML]{{{color}}}" if color else "") + latex_text(text) for text, color in entries]
        return " & ".join(cells) + r" \\"

    kind = "longtable" if len(grid.rows) > _LONG_TABLE else "tabular"
    lines = [
        r"% Needs \usepackage[T1]{fontenc}, \usepackage[table]{xcolor} and \usepackage{booktabs,longtable}",
        rf"\begin{{{kind}}}{{{''.join('r' if numeric else 'l' for numeric in grid.numeric)}}}",
        r"\toprule",
        line([Entry(name) for name in grid.header]),
        r"\midrule\endhead" if kind == "longtable" else r"\midrule",
        *map(line, grid.rows),
        r"\bottomrule",
        rf"\end{{{kind}}}",
    ]
    return "\n".join(lines) + "\n"
