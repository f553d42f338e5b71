"""Saving a figure for print, in a user's matplotlib style if there is one."""

import contextlib
import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib import rc_context, rc_params_from_file, rcParams
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from gomea_bench.analysis.plots.style import figure_style
from gomea_bench.errors import InputError

FORMATS = {"pdf": "PDF", "svg": "SVG", "png": "PNG"}  # by extension
StyleSource = str | os.PathLike[str]

_DPI = 130  # unless the user has set `savefig.dpi`
# TeX would take users' labels for code. With a fixed salt, the same figure gives the same SVG.
_WHATEVER_THE_STYLE: Any = {"text.usetex": False, "svg.hashsalt": "gomea_bench"}


def read_style(style: StyleSource | None) -> dict[Any, Any]:
    """The settings of a matplotlib style.

    Args:
        style: The path of a style file, or the name of a style that comes with matplotlib. None has no settings.

    Raises:
        InputError: If it is neither, or the file has no settings or a value that matplotlib refuses.
    """
    if style is None:
        return {}
    path = Path(style)
    if not path.is_file():
        if str(style) in matplotlib.style.library:
            return dict(matplotlib.style.library[str(style)])
        raise InputError(f"there is no style file {style}; give a .mplstyle file, or a matplotlib style such as ggplot")
    try:
        settings = dict(rc_params_from_file(path, fail_on_error=True, use_default_template=False))
    except (OSError, ValueError) as error:
        raise InputError(f"{style} cannot be read as a matplotlib style: {error}") from None
    if not settings:
        raise InputError(f"{style} has no matplotlib settings; write one a line, such as 'font.size: 8'")
    return settings


@contextlib.contextmanager
def print_style(settings: dict[Any, Any]) -> Iterator[None]:
    """Our look, with the settings from `read_style` over it."""
    with figure_style(), matplotlib.style.context(settings), rc_context(_WHATEVER_THE_STYLE):
        yield


def save_figure(draw: Callable[[], Figure], paths: dict[str, Path]) -> None:
    """Draw a figure, and save it at the path for each of the `FORMATS`."""
    with figure_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script that the font lacks
        figure = draw()
        figure.set_dpi(_DPI if rcParams["savefig.dpi"] == "figure" else rcParams["savefig.dpi"])
        _avoid_ligatures(figure)
        _lay_out_once(figure)
        figure.savefig(paths["png"], dpi=figure.dpi)
        _fix_ticks_and_labels(figure)
        figure.savefig(paths["pdf"], metadata={"CreationDate": None})
        figure.savefig(paths["svg"], metadata={"Date": None})


def _avoid_ligatures(figure: Figure) -> None:
    """For the "fi" of "fitness", a PDF would embed its font a second time, which takes as long as the drawing."""
    if hasattr(Text, "set_fontfeatures"):  # before 3.11, matplotlib makes no ligatures
        for text in figure.findobj(Text):
            text.set_fontfeatures(["-liga"])


def _lay_out_once(figure: Figure) -> None:
    """While a figure has any layout engine, even the one called "none", matplotlib draws it twice for each file."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)


def _fix_ticks_and_labels(figure: Figure) -> None:
    """Keep them where they were just drawn. Or else they are chosen and measured again for each further format."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(FixedLocator(list(axis.get_majorticklocs())))
            in_pixels = axis.label.get_transform().transform(axis.label.get_position())
            axis.set_label_coords(*axes.transAxes.inverted().transform(in_pixels))
