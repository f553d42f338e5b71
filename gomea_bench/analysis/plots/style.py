"""How figures look: an algorithm's colour and marker, axes and grids of panels."""

import contextlib
import functools
import math
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, ParamSpec, cast

import pandas as pd
from matplotlib import rc_context, rcParams, rcParamsDefault, ticker
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gomea_bench.analysis.measures.names import natural
from gomea_bench.errors import InputError

_Arguments = ParamSpec("_Arguments")

# Labels are users' text, never mathematics; TrueType fonts are what publishers ask for.
_ALWAYS: Any = {"text.parse_math": False, "pdf.fonttype": 42}
_OUR_LOOK: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # or else matplotlib measures the whole panel again at every drawing
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.9",
    "lines.linewidth": 1.2,
    "lines.markersize": 5,
}
_SIGNS_OF_A_USERS_LOOK = ("font.size", "axes.titlesize", "figure.figsize")


class Style(NamedTuple):
    """How one algorithm is drawn."""

    color: str
    marker: str


# The colour-blind-safe palettes of Okabe and Ito and of Paul Tol. Presets keep theirs in every report.
_STYLES = {
    "cgomea-p3": Style("#0072B2", "o"),
    "gomea-p3": Style("#E69F00", "s"),
    "p3": Style("#009E73", "^"),
    "cgomea-model": Style("#000000", "*"),
    "auto": Style("#AA3377", "X"),
    "dsmga2-ims": Style("#CC79A7", "D"),
    "gomea-ims": Style("#D55E00", "v"),
    "gomea-p3mi": Style("#56B4E9", "P"),
    "cgomea-best": Style("#332288", "h"),
    "gomea-best": Style("#999933", "<"),
    "dsmga2": Style("#882255", "d"),
    "gomea": Style("#777777", ">"),
}
PALETTE = tuple(_STYLES.values())
MAX_SERIES = 11
Styles = dict[str, Style]

# Blue for the best rank through to orange for the worst: told apart with any colour vision.
_BEST_RGB = (146, 197, 222)
_MIDDLE_RGB = (247, 247, 247)
_WORST_RGB = (244, 165, 130)

_PANEL_WIDTH = 3.4  # inches
_LEAST_WIDTH = 6.0
_LEGEND_ROW_HEIGHT = 0.2
_TITLE_CHARACTERS = 36
_CHARACTERS_PER_INCH_AT_1_PT = 126


def _is_changed(key: Any) -> bool:
    return rcParams[key] != rcParamsDefault[key]


@contextlib.contextmanager
def figure_style() -> Iterator[None]:
    """Our fonts and grid, unless the user has set a font size or a figure size: then their settings all hold."""
    settings = dict(_ALWAYS)
    if not any(map(_is_changed, _SIGNS_OF_A_USERS_LOOK)):
        settings |= {key: value for key, value in _OUR_LOOK.items() if not _is_changed(key)}
    with rc_context(settings):
        yield


def figure_function(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, Figure]:
    """Make a function draw in `figure_style`. On a user's own `ax`, nothing of our look applies."""

    @functools.wraps(draw)
    def styled(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Figure:
        with figure_style() if keywords.get("ax") is None else rc_context(_ALWAYS):
            return draw(*arguments, **keywords)

    return styled


def one_panel(width: float, height: float, ax: Axes | None) -> tuple[Figure, Axes]:
    """The user's axes with their figure, or else a new figure with one panel."""
    if ax is not None:
        return cast(Figure, ax.get_figure(root=True)), ax
    figure = new_figure(width, height)
    return figure, figure.add_subplot()


def new_figure(width: float, height: float) -> Figure:
    """A figure of this size in inches, unless the user has set `figure.figsize`."""
    return Figure(figsize=None if _is_changed("figure.figsize") else (width, height), layout="constrained")


def styles_for(algorithms: Iterable[str]) -> Styles:
    """Styles for the first MAX_SERIES algorithms, in the colours of the user's `axes.prop_cycle` if that is set."""
    styles = palette_styles(algorithms)
    colors = rcParams["axes.prop_cycle"].by_key().get("color")
    if not (colors and _is_changed("axes.prop_cycle")):
        return styles
    return {name: Style(to_hex(colors[i % len(colors)]), styles[name].marker) for i, name in enumerate(styles)}


def palette_styles(algorithms: Iterable[str]) -> Styles:
    """Our own styles for the first MAX_SERIES algorithms; more could not be told apart."""
    names = list(dict.fromkeys(algorithms))[:MAX_SERIES]
    free = (style for preset, style in _STYLES.items() if preset not in names)
    return dict(sorted((name, _STYLES.get(name) or next(free)) for name in names))


def rank_color(share: float) -> str:
    """The hexadecimal colour of a rank, from 0 for the best to 1 for the worst."""
    end = _BEST_RGB if share < 0.5 else _WORST_RGB
    weight = abs(2 * share - 1)
    return "".join(f"{round(a + (b - a) * weight):02X}" for a, b in zip(_MIDDLE_RGB, end, strict=True))


def _tick_label(value: float, _position: object = None) -> str:
    for factor, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= factor:
            return f"{value / factor:g}{suffix}"
    return f"{value:g}"


def log_axis(axes: Axes, which: str) -> None:
    """Make the "x" or "y" axis logarithmic. Call after plotting: a narrow range gets ticks between powers of ten."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    if high / low < 3:
        axis.set_major_locator(ticker.MaxNLocator(4))
    elif high / low < 30:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5), numticks=7))
    elif high / low < 300:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 3), numticks=7))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1,), numticks=7))
    axis.set_major_formatter(ticker.FuncFormatter(_tick_label))
    axis.set_minor_locator(ticker.NullLocator())


def panels(
    titles: Sequence[str], x: str, y: str, height: float = 2.6, *, ax: Axes | None = None
) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each title, in up to three columns. Only the outer panels have axis labels.

    Raises:
        InputError: If a user's `ax` is to be the panel, and there is not exactly one title.
    """
    columns = 2 if len(titles) == 4 else max(1, min(3, len(titles)))
    rows = max(1, math.ceil(len(titles) / columns))
    if ax is None:
        figure = new_figure(max(_LEAST_WIDTH, _PANEL_WIDTH * columns), height * rows + 1)
        grid = [figure.add_subplot(rows, columns, i + 1) for i in range(len(titles))]
    elif len(titles) == 1:
        figure, grid = cast(Figure, ax.get_figure(root=True)), [ax]
    else:
        raise InputError(
            f"ax= takes the plot of one problem, and these rows have {len(titles)}; "
            "select one, as in runs[runs.problem == name]"
        )
    for i, (axes, title) in enumerate(zip(grid, titles, strict=True)):
        axes.set_title(textwrap.fill(title, _TITLE_CHARACTERS, max_lines=3), parse_math=False)
        axes.set_xlabel(x if i >= len(grid) - columns else "", parse_math=False)
        axes.set_ylabel(y if i % columns == 0 else "", parse_math=False)
    return figure, grid


def panels_by_problem(
    table: pd.DataFrame, x: str, y: str, height: float = 2.6, *, ax: Axes | None = None
) -> tuple[Figure, list]:
    """A figure, and a panel with its rows for each problem, of a table with one size a problem."""
    groups = sorted(table.groupby(["problem", "size"]), key=lambda group: natural(group[0][0]))
    figure, grid = panels([f"{problem}, ℓ = {size}" for (problem, size), _ in groups], x, y, height, ax=ax)
    return figure, [(axes, rows) for axes, (_, rows) in zip(grid, groups, strict=True)]


def add_legend(
    figure: Figure, styles: Styles, shown: Iterable[str], extra: Sequence[Line2D] = (), *, ax: Axes | None = None
) -> None:
    """A legend of the algorithms that are `shown` and any `extra` marks: below the panels, or in a user's `ax`."""
    names = [name for name in styles if name in set(shown)]
    handles = [Line2D([], [], color=styles[name].color, marker=styles[name].marker) for name in names]
    width = int(figure.get_figwidth() * _CHARACTERS_PER_INCH_AT_1_PT / rcParams["font.size"])
    labels = [textwrap.fill(name, width, max_lines=3) for name in names] + [str(each.get_label()) for each in extra]
    if ax is not None:
        ax.legend([*handles, *extra], labels)
        return
    column_width = max(map(len, labels), default=0) + 8  # the handle takes about 8 characters
    columns = max(1, min(6, width // column_width))
    if not _is_changed("figure.figsize"):
        figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_HEIGHT * (math.ceil(len(labels) / columns) - 1))
    figure.legend([*handles, *extra], labels, loc="outside lower center", ncols=columns, frameon=False)
