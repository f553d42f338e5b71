"""From a report's sections to one HTML file that holds its style sheet, its scripts, plotly.js and its data."""

from dataclasses import asdict
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from gomea_bench.analysis.measures.names import natural
from gomea_bench.analysis.plots.style import MAX_SERIES, PALETTE, Style, palette_styles, rank_color
from gomea_bench.analysis.report import outline
from gomea_bench.analysis.report.formats import Grid, Subject
from gomea_bench.analysis.report.sections import Report

_HERE = Path(__file__).parent
_SCRIPTS = ("text", "data", "choice", "tables", "plots", "lines", "dots", "board", "pair", "runs", "controls", "main")
_ROWS_SHOWN = 1000  # of a table; its CSV has all
_FOLDED_FROM = 20  # rows
_RANK_COLORS = 21
# For each of matplotlib's markers: Plotly's name for it, and a character like it for legends.
_MARKERS = {
    "o": ("circle", "●"),
    "s": ("square", "■"),
    "^": ("triangle-up", "▲"),
    "*": ("star", "★"),
    "X": ("x", "✖\ufe0e"),
    "D": ("diamond", "◆"),
    "v": ("triangle-down", "▼"),
    "P": ("cross", "✚"),
    "h": ("hexagon", "⬢"),
    "<": ("triangle-left", "◀\ufe0e"),
    "d": ("diamond-tall", "⧫"),
    ">": ("triangle-right", "▶\ufe0e"),
}
_DASHES = ("dash", "dot", "dashdot", "longdash", "longdashdot")


def render_page(
    report: Report, runs: pd.DataFrame, *, title: str, opening: list[str], facts: dict[str, str], notes: list[str]
) -> str:
    """The page's HTML.

    Args:
        report: With all its sections.
        runs: The study's.
        title: The page's.
        opening: The paragraphs of the verdict.
        facts: Short facts on the runs, by name.
        notes: What a reader must know.
    """
    algorithms = report.data.algorithms
    problems = sorted(runs.problem.unique(), key=natural)
    views = {section.name: list(map(asdict, section.views)) for section in report.sections if section.views}
    content = {
        "algorithms": algorithms,
        "shownAtFirst": MAX_SERIES,
        "looks": _looks(algorithms),
        "problems": problems,
        "sizes": sorted(map(int, runs["size"].unique())),
        "hasSeconds": bool(runs.seconds.notna().any()),
        "rankColors": [f"#{rank_color(step / (_RANK_COLORS - 1))}" for step in range(_RANK_COLORS)],
        "views": views,
        "tables": report.data.tables,
    }
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(_HERE), autoescape=True)
    return environment.get_template("page.html").render(
        title=title,
        opening=opening,
        facts=facts,
        notes=notes,
        chapters=outline.chapters(report.sections),
        among_all_algorithms=outline.AMONG_ALL_ALGORITHMS,
        over_all_problems=outline.OVER_ALL_PROBLEMS,
        always_open=outline.ALWAYS_OPEN,
        rows_shown=partial(_rows_shown, algorithms=algorithms),
        folded_from=_FOLDED_FROM,
        subject_attributes=_SubjectAttributes(problems, algorithms),
        columns_that_open=_columns_that_open,
        content=content,
        style_sheet=Markup((_HERE / "page.css").read_text("utf-8")),
        plotly=Markup((resources.files("plotly") / "package_data/plotly.min.js").read_text("utf-8") if views else ""),
        scripts=[Markup((_HERE / f"scripts/{name}.js").read_text("utf-8")) for name in _SCRIPTS],
    )


def _looks(algorithms: list[str]) -> list[dict[str, str]]:
    """The first algorithms look as in print. The others get dashed lines, and further pairs of colour and marker."""
    in_print = palette_styles(algorithms)
    looks = []
    for place, name in enumerate(algorithms):
        turn, step = divmod(place, len(PALETTE))
        further = Style(color=PALETTE[step].color, marker=PALETTE[(step + turn + 1) % len(PALETTE)].marker)
        style = in_print.get(name, further)
        symbol, character = _MARKERS[style.marker]
        dash = "solid" if name in in_print else _DASHES[turn % len(_DASHES)]
        looks.append({"color": style.color, "symbol": symbol, "character": character, "dash": dash})
    return looks


class _SubjectAttributes:
    """Writes what a row or column is about as HTML attributes. A name is given by its place in its list."""

    def __init__(self, problems: list[str], algorithms: list[str]) -> None:
        self._problems: dict[Any, int] = {name: place for place, name in enumerate(problems)}
        self._algorithms: dict[Any, int] = {name: place for place, name in enumerate(algorithms)}

    def __call__(self, subject: Subject) -> Markup:
        numbers = {
            "problem": self._problems.get(subject.problem),
            "size": None if pd.isna(subject.size) else subject.size,
            "algorithm": self._algorithms.get(subject.algorithm),
            "other": self._algorithms.get(subject.other),
        }
        return Markup("".join(f' data-{key}="{int(number)}"' for key, number in numbers.items() if number is not None))


def _rows_shown(grid: Grid, algorithms: list[str]) -> list[int]:
    """The places of the rows that the page has. Of a long table, those are the rows of the first algorithms."""
    rows = list(range(len(grid.rows)))
    if len(rows) > _ROWS_SHOWN and grid.row_subjects:
        places: dict[Any, int] = {name: place for place, name in enumerate(algorithms)}
        subjects = grid.row_subjects
        rows.sort(key=lambda row: places.get(subjects[row].other or subjects[row].algorithm, len(places)))
    return sorted(rows[:_ROWS_SHOWN])


def _columns_that_open(grid: Grid) -> list[bool]:
    """For each column, whether its entries stand for a cell, and so open its runs."""
    if grid.column_subjects:
        return [subject != Subject() for subject in grid.column_subjects]
    has_cells = bool(grid.row_subjects) and {"problem", "size"} <= set(grid.header)
    return [has_cells and name == "algorithm" for name in grid.header]
