"""A report while it is being written: its sections, with each figure and table also in a file of its own."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from gomea_bench.analysis.measures.names import in_natural_order, natural
from gomea_bench.analysis.report import figure_files, formats
from gomea_bench.analysis.report.formats import Grid
from gomea_bench.analysis.report.web.data import PageData
from gomea_bench.analysis.report.web.views import View
from gomea_bench.results.ioh_logs.files import REPORT_MANIFEST

_PANELS_PER_FIGURE = 12


class Download(NamedTuple):
    """One figure or table, in files that differ only in their extension."""

    label: str
    stem: str
    formats: dict[str, str]  # the name of each, by extension


@dataclass(kw_only=True)
class Section:
    """A heading of the page, with its explanation, plots, table and files."""

    name: str  # the anchor, and the key to its place in `outline`
    title: str
    text: str
    views: Sequence[View] = ()  # of several, the reader chooses one
    grid: Grid | None = None
    downloads: Sequence[Download] = ()
    images: Sequence[str] = ()  # PNGs in base 64, for figures that have no view


class Report:
    """Collects the sections of the page, and writes their files.

    Attributes:
        alpha: The significance level, or None for each test's default.
        every_size: Whether tests are at all sizes, and not only at the largest.
        data: The tables that the sections' views draw from.
    """

    def __init__(self, folder: Path, alpha: float | None = None, every_size: bool = False) -> None:
        self.folder = folder
        self.alpha = alpha
        self.every_size = every_size
        self.sections: list[Section] = []
        self.data = PageData()
        self._files = ["index.html"]

    def _new_file(self, name: str) -> Path:
        self._files.append(name)
        return self.folder / name

    def write_csv(self, name: str, table: pd.DataFrame, label: str = "Numbers") -> Download:
        """Write a table that is too long for print."""
        formats.write_csv(in_natural_order(table), self._new_file(f"{name}.csv"))
        return Download(label=label, stem=name, formats={"csv": "CSV"})

    def write_table(self, name: str, table: pd.DataFrame, grid: Grid | None = None, label: str = "Table") -> Download:
        """Write a table as CSV, and its `grid`, by default all its columns, as LaTeX."""
        self.write_csv(name, table)
        latex = formats.latex_table(grid or formats.plain_grid(in_natural_order(table)))
        self._new_file(f"{name}.tex").write_text(latex, encoding="utf-8")
        return Download(label=label, stem=name, formats={"csv": "CSV", "tex": "LaTeX"})

    def write_figure(self, stem: str, draw: Callable[[], Figure], label: str = "Figure") -> Download:
        """Write a figure for print, in every format."""
        paths = {extension: self._new_file(f"{stem}.{extension}") for extension in figure_files.FORMATS}
        figure_files.save_figure(draw, paths)
        return Download(label=label, stem=stem, formats=figure_files.FORMATS)

    def write_figures(
        self,
        name: str,
        draw: Callable[[pd.DataFrame], Figure],
        rows: pd.DataFrame,
        label: str = "Figure",
        panels: int = _PANELS_PER_FIGURE,
    ) -> list[Download]:
        """Write a figure for each `panels` problems of the rows."""
        problems = sorted(rows.problem.unique(), key=natural)
        written = []
        for part, start in enumerate(range(0, len(problems), panels), 1):
            shown = partial(draw, rows[rows.problem.isin(problems[start : start + panels])])
            if part == 1:
                written.append(self.write_figure(name, shown, label))
            else:
                written.append(self.write_figure(f"{name}-{part}", shown, f"{label}, part {part}"))
        return written

    def table(
        self,
        name: str,
        title: str,
        text: str,
        table: pd.DataFrame,
        grid: Grid | None = None,
        *,
        views: Sequence[View] = (),
        downloads: Sequence[Download] = (),
    ) -> None:
        """Add a section with a table, and any views and further files, unless the table is empty."""
        if len(table):
            grid = grid or formats.plain_grid(in_natural_order(table))
            downloads = [self.write_table(name, table, grid), *downloads]
            self.sections.append(
                Section(name=name, title=title, text=text, views=views, grid=grid, downloads=downloads)
            )

    def plot(self, name: str, title: str, text: str, views: Sequence[View], downloads: Sequence[Download]) -> None:
        """Add a section with plots that follow the page's controls, and links to their files."""
        self.sections.append(Section(name=name, title=title, text=text, views=views, downloads=downloads))

    def figure(
        self,
        name: str,
        title: str,
        text: str,
        draw: Callable[[pd.DataFrame], Figure],
        rows: pd.DataFrame,
        panels: int = _PANELS_PER_FIGURE,
    ) -> None:
        """Add a section with a fixed image for each `panels` problems of the rows, unless there are none."""
        if downloads := self.write_figures(name, draw, rows, panels=panels):
            images = [base64.b64encode((self.folder / f"{each.stem}.png").read_bytes()).decode() for each in downloads]
            self.sections.append(Section(name=name, title=title, text=text, downloads=downloads, images=images))

    def remove_stale_files(self) -> None:
        """Remove the files of an earlier report. Anything else in the folder is the user's."""
        manifest = self.folder / REPORT_MANIFEST
        earlier = manifest.read_text().split() if manifest.exists() else []
        for name in set(earlier) - set(self._files):
            (self.folder / Path(name).name).unlink(missing_ok=True)
        manifest.write_text("\n".join(self._files))
