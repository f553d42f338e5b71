"""The report's sections, with each figure and table also in a file of its own."""

import base64
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from gomea_bench.analysis import formats
from gomea_bench.analysis.formats import Grid
from gomea_bench.analysis.style import RC, natural
from gomea_bench.results.ioh_logs.files import REPORT_MANIFEST

_PANELS = 12


@dataclass
class Section:
    name: str
    title: str
    text: str
    images: dict[str, str] = field(default_factory=dict)  # file stem: PNG in base 64
    grid: Grid | None = None
    parts: dict[str, Grid] = field(default_factory=dict)  # shown folded, instead of the grid


class Report:
    def __init__(self, folder: Path) -> None:
        self.folder, self.sections, self.files = folder, list[Section](), ["index.html"]

    def _path(self, name: str) -> Path:
        self.files.append(name)
        return self.folder / name

    def write_table(self, name: str, table: pd.DataFrame, grid: Grid | None = None) -> Grid:
        table = in_natural_order(table)
        grid = grid or formats.plain_grid(table)
        formats.write_csv(table, self._path(f"{name}.csv"))
        self._path(f"{name}.tex").write_text(formats.latex_table(grid), encoding="utf-8")
        return grid

    def table(self, name: str, title: str, text: str, table: pd.DataFrame, grid: Grid | None = None) -> None:
        if len(table):
            self.sections.append(Section(name, title, text, grid=self.write_table(name, table, grid)))

    def figure(
        self,
        name: str,
        title: str,
        text: str,
        draw: Callable[[pd.DataFrame], Figure],
        rows: pd.DataFrame,
        panels: int = _PANELS,
    ) -> None:
        """A figure for each `panels` problems."""
        section, problems = Section(name, title, text), sorted(rows.problem.unique(), key=natural)
        for page, start in enumerate(range(0, len(problems), panels), 1):
            stem = name if page == 1 else f"{name}-{page}"
            with rc_context(RC), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script that the font lacks
                figure = draw(rows[rows.problem.isin(problems[start : start + panels])])
                figure.savefig(png := self._path(f"{stem}.png"), dpi=130)
                figure.set_layout_engine("none")  # laying out is half the work, and is done
                figure.savefig(self._path(f"{stem}.pdf"), metadata={"CreationDate": None})
            section.images[stem] = base64.b64encode(png.read_bytes()).decode()
        if section.images:
            self.sections.append(section)

    def remove_stale_files(self) -> None:
        """Those of an earlier report only; anything else in the folder is the user's."""
        manifest = self.folder / REPORT_MANIFEST
        for name in set(manifest.read_text().split() if manifest.exists() else ()) - set(self.files):
            (self.folder / Path(name).name).unlink(missing_ok=True)
        manifest.write_text("\n".join(self.files))


def in_natural_order(table: pd.DataFrame) -> pd.DataFrame:
    if "problem" not in table:
        return table
    places = {name: i for i, name in enumerate(sorted(table.problem.unique(), key=natural))}
    return table.sort_values("problem", key=lambda names: names.map(places), kind="stable")
