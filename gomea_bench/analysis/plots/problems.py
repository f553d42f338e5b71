"""Figures with one panel a problem, each a function from runs to a matplotlib figure.

`styles` says which algorithms are drawn, and how; by default the best by average rank. With the runs of one problem,
`ax` can be your own axes to draw on.
"""

import math

import numpy as np
import pandas as pd
from matplotlib import rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import at_largest_size, is_untimed
from gomea_bench.analysis.measures.names import natural
from gomea_bench.analysis.plots.style import (
    Styles,
    add_legend,
    figure_function,
    log_axis,
    panels,
    panels_by_problem,
    styles_for,
)
from gomea_bench.analysis.statistics import curves
from gomea_bench.analysis.statistics.design import design_effects
from gomea_bench.analysis.statistics.samples import with_costs
from gomea_bench.analysis.statistics.summaries import average_ranks, is_always_solved, summary
from gomea_bench.errors import InputError

_SOME_UNSOLVED = Line2D([], [], color="0.3", marker="o", mfc="white", ls="", label="some runs unsolved")
_NO_MEDIAN = Line2D([], [], color="0.3", marker="x", ls="", label="no median: half unsolved")
_MARGIN = 1.2  # a factor, on a log axis
_MOST_TICKS = 7


def default_styles(runs: pd.DataFrame) -> Styles:
    """Styles for the best algorithms by average rank."""
    return styles_for(average_ranks(runs).algorithm)


def _drawn(runs: pd.DataFrame, styles: Styles | None) -> tuple[pd.DataFrame, Styles]:
    styles = styles or default_styles(runs)
    return runs[runs.algorithm.isin(styles)], styles


def _explain_empty_panel(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color="0.4")


@figure_function
def scaling(
    runs: pd.DataFrame, measure: str = "evaluations", styles: Styles | None = None, *, ax: Axes | None = None
) -> Figure:
    """The median against the size, with bars between order statistics.

    Args:
        runs: From `load_study`.
        measure: "evaluations" or "seconds".
        styles: The algorithms to draw.
        ax: Your own axes to draw on, if there is one problem.

    Raises:
        InputError: If seconds of full and of incremental evaluation are mixed.
    """
    runs, styles = _drawn(runs[~is_untimed(runs)] if measure == "seconds" else runs, styles)
    if measure == "seconds" and runs.evaluation.nunique() > 1:
        raise InputError("times of full and incremental evaluation do not belong in one plot; select one mode")
    cells = summary(runs)
    cells = cells.assign(middle=cells[f"median_{measure}"], low=cells[f"{measure}_low"], high=cells[f"{measure}_high"])
    groups = sorted(cells.groupby("problem"), key=lambda group: natural(group[0]))
    label = measure if measure == "evaluations" else f"seconds ({runs.evaluation.iloc[0]} evaluation)"
    figure, grid = panels([problem for problem, _ in groups], "variables", label, ax=ax)
    for axes, (_, table) in zip(grid, groups, strict=True):
        _draw_scaling(axes, table, styles)
    has_median = np.isfinite(cells.middle)
    marks = []
    if (has_median & ~is_always_solved(cells)).any():
        marks.append(_SOME_UNSOLVED)
    if not has_median.all():
        marks.append(_NO_MEDIAN)
    add_legend(figure, styles, runs.algorithm.unique(), marks, ax=ax)
    return figure


def _draw_scaling(axes: Axes, table: pd.DataFrame, styles: Styles) -> None:
    # The lines are moved apart a little, so that their bars do not hide each other.
    shift = max(2, table["size"].max() / table["size"].min()) ** 0.01
    middle_line = (table.algorithm.nunique() - 1) / 2
    ring_size = 1.4 * rcParams["lines.markersize"]
    open_ended = []  # bars whose upper end is an unsolved run
    for place, (name, line) in enumerate(table.groupby("algorithm")):
        color, marker = styles[name]
        x = line["size"] * shift ** (place - middle_line)
        has_median = np.isfinite(line.middle)
        some_unsolved = has_median & ~is_always_solved(line)
        bar_top = line.high.where(np.isfinite(line.high), line.middle)
        axes.plot(x, line.middle.where(has_median), color=color, marker=marker)
        axes.vlines(x[has_median], line.low[has_median], bar_top[has_median], color, lw=0.8)
        axes.plot(x[some_unsolved], line.middle[some_unsolved], marker, mec=color, mfc="white", ms=ring_size)
        near_top = np.full((~has_median).sum(), 0.97)
        axes.plot(x[~has_median], near_top, "x", color=color, transform=axes.get_xaxis_transform())
        is_open = has_median & np.isinf(line.high)
        open_ended.append((x[is_open], line.middle[is_open], color))

    if np.isfinite(table.middle).any():
        log_axis(axes, "y")
        bottom, top = axes.get_ylim()
        if np.isinf(table.middle).any():
            top *= (top / bottom) ** 0.15  # room for the crosses
        axes.set_ylim(bottom, top)
        for x, y, color in open_ended:
            axes.vlines(x, y, top, color, ":", lw=0.8)
    else:
        axes.set_yticks([])
        _explain_empty_panel(axes, "too few runs solved")
    sizes = sorted(table["size"].unique())
    axes.set(xscale="log", xlim=(sizes[0] / _MARGIN, sizes[-1] * _MARGIN))
    ticks = sizes[:: math.ceil(len(sizes) / _MOST_TICKS)]
    axes.set_xticks(ticks, [str(size) for size in ticks])
    axes.xaxis.set_minor_locator(ticker.NullLocator())


@figure_function
def ecdf(runs: pd.DataFrame, styles: Styles | None = None, *, ax: Axes | None = None) -> Figure:
    """The share of runs solved within a number of evaluations, at the largest size."""
    runs, styles = _drawn(at_largest_size(runs), styles)
    figure, grid = panels_by_problem(
        curves.with_solved_shares(with_costs(runs)), "evaluations", "share of runs solved", ax=ax
    )
    for axes, rows in grid:
        axes.set_ylim(-0.03, 1.03)
        if not rows.solved.any():
            axes.set_xticks([])
            _explain_empty_panel(axes, "no run solved")
            continue
        start = rows.cost.min() / _MARGIN
        end = rows.evaluations.max() * _MARGIN
        for name, cell in rows.sort_values("cost").groupby("algorithm"):
            shares = [0, *cell.share_by_cost[cell.solved]]
            x = [start, *cell.cost[cell.solved], end]
            axes.step(x, [*shares, shares[-1]], where="post", markevery=0.25, **styles[name]._asdict())
        log_axis(axes, "x")
    add_legend(figure, styles, runs.algorithm.unique(), ax=ax)
    return figure


@figure_function
def convergence(runs: pd.DataFrame, styles: Styles | None = None, *, ax: Axes | None = None) -> Figure:
    """Median best fitness against evaluations at the largest size, with quartiles. Needs `Study.with_traces`."""
    runs, styles = _drawn(outcomes.judged(at_largest_size(runs[outcomes.has_curve(runs)])), styles)
    figure, grid = panels_by_problem(runs, "evaluations", "best fitness", ax=ax)
    for axes, rows in grid:
        for name, cell in rows.groupby("algorithm"):
            curve = curves.fitness_quartiles(cell)
            look = styles[name]._asdict()
            axes.plot(curve.evaluations, curve["median"], markevery=[len(curve) - 1], **look)
            axes.fill_between(curve.evaluations, curve.low, curve.high, color=look["color"], alpha=0.12, lw=0)
        if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
            log_axis(axes, "x")
        else:
            _explain_empty_panel(axes, "too few runs have a solution")
    add_legend(figure, styles, runs.algorithm.unique(), ax=ax)
    return figure


@figure_function
def design_choices(runs: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Box plots of the variants' medians under each option of each design choice."""
    effects = design_effects(runs)
    options = effects[["choice", "option"]].drop_duplicates().sort_values(["choice", "option"], ignore_index=True)
    starts_a_choice = options.choice != options.choice.shift()
    places = options.index + 0.6 * starts_a_choice.cumsum()
    figure, grid = panels_by_problem(effects, "median evaluations", "", height=0.8 + 0.2 * len(options), ax=ax)
    for axes, rows in grid:
        for place, (choice, option) in zip(places, options.to_numpy(), strict=True):
            variants = rows[(rows.choice == choice) & (rows.option == option)]
            passed = variants.median_evaluations[is_always_solved(variants)]
            if len(passed):
                look = {"medianprops": {"color": "#0072B2", "lw": 2}, "flierprops": {"ms": 2}}
                axes.boxplot(passed, orientation="horizontal", positions=[place], widths=0.7, **look)
            if failed := len(variants) - len(passed):
                where = axes.get_yaxis_transform()
                axes.text(1, place, f" {failed}×", transform=where, va="center", size="small", color="#D55E00")
        if axes.lines:
            log_axis(axes, "x")
        is_first_column = ax is not None or axes.get_subplotspec().is_first_col()
        axes.set_yticks(places, options.choice + " = " + options.option.str.lower() if is_first_column else [])
        axes.set_ylim(places.max() + 0.8, places.min() - 0.8)
    if ax is None:
        figure.supxlabel("n×: variants left out of a box because they did not solve every run", size="small")
    return figure
