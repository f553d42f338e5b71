"""A report while it is being written: its sections, with each figure and table also in a file of its own."""

import base64
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from gomea_bench.analysis.measures.names import in_natural_order, natural
from gomea_bench.analysis.plots.style import figure_style
from gomea_bench.analysis.report import formats
from gomea_bench.analysis.report.formats import Grid
from gomea_bench.results.ioh_logs.files import REPORT_MANIFEST

_PANELS_PER_FIGURE = 12
_DPI = 130


@dataclass
class Section:
    """A heading of the page, with its explanation, figures and table."""

    name: str  # the anchor, and the stem of its files
    title: str
    text: str
    images: dict[str, str] = field(default_factory=dict)  # by file stem: the PNG in base 64
    grid: Grid | None = None
    parts: dict[str, Grid] = field(default_factory=dict)  # shown folded, instead of the grid


class Report:
    """Collects the sections of the page, and writes their files.

    Attributes:
        alpha: The significance level, or None for each test's default.
        every_size: Whether tests are at all sizes, and not only at the largest.
    """

    def __init__(self, folder: Path, alpha: float | None = None, every_size: bool = False) -> None:
        self.folder = folder
        self.alpha = alpha
        self.every_size = every_size
        self.sections: list[Section] = []
        self._files = ["index.html"]

    def _new_file(self, name: str) -> Path:
        self._files.append(name)
        return self.folder / name

    def write_table(self, name: str, table: pd.DataFrame, grid: Grid | None = None) -> Grid:
        """Write the table as CSV, and its `grid`, by default all its columns, as LaTeX. Returns the grid."""
        table = in_natural_order(table)
        grid = grid or formats.plain_grid(table)
        formats.write_csv(table, self._new_file(f"{name}.csv"))
        self._new_file(f"{name}.tex").write_text(formats.latex_table(grid), encoding="utf-8")
        return grid

    def write_figure(self, stem: str, draw: Callable[[], Figure]) -> str:
        """Write a figure as PNG and PDF. Returns the PNG in base 64."""
        png = self._new_file(f"{stem}.png")
        with figure_style(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script that the font lacks
            figure = draw()
            figure.savefig(png, dpi=_DPI)
            figure.set_layout_engine("none")  # laying out is half the work, and is done
            figure.savefig(self._new_file(f"{stem}.pdf"), metadata={"CreationDate": None})
        return base64.b64encode(png.read_bytes()).decode()

    def table(self, name: str, title: str, text: str, table: pd.DataFrame, grid: Grid | None = None) -> None:
        """Add a section with a table, unless that is empty."""
        if len(table):
            self.sections.append(Section(name, title, text, grid=self.write_table(name, table, grid)))

    def figure(
        self,
        name: str,
        title: str,
        text: str,
        draw: Callable[[pd.DataFrame], Figure],
        rows: pd.DataFrame,
        panels: int = _PANELS_PER_FIGURE,
    ) -> None:
        """Add a section with a figure for each `panels` problems of the rows, unless there are none."""
        section = Section(name, title, text)
        problems = sorted(rows.problem.unique(), key=natural)
        for page, start in enumerate(range(0, len(problems), panels), 1):
            stem = name if page == 1 else f"{name}-{page}"
            shown = rows[rows.problem.isin(problems[start : start + panels])]
            section.images[stem] = self.write_figure(stem, partial(draw, shown))
        if section.images:
            self.sections.append(section)

    def remove_stale_files(self) -> None:
        """Remove the files of an earlier report. Anything else in the folder is the user's."""
        manifest = self.folder / REPORT_MANIFEST
        earlier = manifest.read_text().split() if manifest.exists() else []
        for name in set(earlier) - set(self._files):
            (self.folder / Path(name).name).unlink(missing_ok=True)
        manifest.write_text("\n".join(self._files))
