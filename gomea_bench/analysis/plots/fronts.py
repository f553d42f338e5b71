"""Figures of problems with several objectives, each from a table of `statistics.fronts`.

With a table of one problem, `ax` can be your own axes to draw on.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gomea_bench.analysis.plots.style import Styles, add_legend, figure_function, log_axis, panels_by_problem

_BEST_FRONT = Line2D([], [], color="0.55", marker=".", ls="", label="the known or best front")
AXIS_LABELS = {"hypervolume": "share of the hypervolume", "igd_plus": "IGD+"}


@figure_function
def draw_attainment(table: pd.DataFrame, styles: Styles, *, ax: Axes | None = None) -> Figure:
    """The median attainment surfaces that `attainment` gives, beside the best front."""
    figure, grid = panels_by_problem(table, "objective 1", "objective 2", height=3.0, ax=ax)
    for axes, rows in grid:
        best = rows[rows.algorithm.isna()]
        axes.plot(best.value1, best.value2, ".", color=_BEST_FRONT.get_color(), ms=3, zorder=3)
        for place, (name, line) in enumerate(rows[rows.algorithm.isin(styles)].groupby("algorithm")):
            line = line.iloc[np.argsort(line.value1 * line.sign1)]
            every = (0.05 * place, 0.3) if len(line) > 2 else None  # staggered, since the lines often coincide
            axes.step(line.value1, line.value2, where="post", markevery=every, **styles[name]._asdict())
    add_legend(figure, styles, table.algorithm.dropna().unique(), [_BEST_FRONT], ax=ax)
    return figure


@figure_function
def draw_over_time(table: pd.DataFrame, measure: str, styles: Styles, *, ax: Axes | None = None) -> Figure:
    """The median of "hypervolume" or "igd_plus" against evaluations, from `quartiles`."""
    table = table[table.algorithm.isin(styles)].replace([np.inf, -np.inf], np.nan)
    figure, grid = panels_by_problem(table, "evaluations", AXIS_LABELS[measure], ax=ax)
    for axes, rows in grid:
        for place, (name, line) in enumerate(rows.groupby("algorithm")):
            x = line.evaluations
            look = styles[name]._asdict()
            axes.plot(x, line[f"median_{measure}"], markevery=(place % 4, 4), **look)
            axes.fill_between(x, line[f"{measure}_low"], line[f"{measure}_high"], color=look["color"], alpha=0.12, lw=0)
        log_axis(axes, "x")
        if measure == "igd_plus":  # it reaches 0, which a log axis cannot show
            axes.set_yscale("symlog", linthresh=1e-3, linscale=0.5)
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set_ylim(bottom=-2e-4)
    add_legend(figure, styles, table.algorithm.unique(), ax=ax)
    return figure
