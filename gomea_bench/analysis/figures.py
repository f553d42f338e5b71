"""The report's figures, each a function from runs to a matplotlib figure, one panel a problem.

`styles` says which algorithms are drawn, and how; by default the best by average rank.
"""

import numpy as np
import pandas as pd
from matplotlib import rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gomea_bench.analysis import outcomes, tables
from gomea_bench.analysis.style import RC, Styles, add_legend, by_problem, log_axis, natural, panels, styles_for
from gomea_bench.errors import InputError

_MARKS = {
    "some": Line2D([], [], color="0.3", marker="o", mfc="white", ls="", label="some runs unsolved"),
    "most": Line2D([], [], color="0.3", marker="x", ls="", label="no median: half unsolved"),
}


def default_styles(runs: pd.DataFrame) -> Styles:
    return styles_for(tables.average_ranks(runs).algorithm)


def _drawn(runs: pd.DataFrame, styles: Styles | None) -> tuple[pd.DataFrame, Styles]:
    styles = styles or default_styles(runs)
    return runs[runs.algorithm.isin(styles)], styles


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color="0.4")


@rc_context(RC)
def scaling(runs: pd.DataFrame, measure: str = "evaluations", styles: Styles | None = None) -> Figure:
    """Median evaluations or seconds against size, with bars between order statistics."""
    runs, styles = _drawn(runs[~tables.is_untimed(runs)] if measure == "seconds" else runs, styles)
    if measure == "seconds" and runs.evaluation.nunique() > 1:
        raise InputError("times of full and incremental evaluation do not belong in one plot; select one mode")
    groups, marks = sorted(tables.summary(runs).groupby("problem"), key=lambda group: natural(group[0])), set()
    label = measure if measure == "evaluations" else f"seconds ({runs.evaluation.iloc[0]} evaluation)"
    figure, grid = panels([problem for problem, _ in groups], "variables", label)
    for axes, (_, table) in zip(grid, groups, strict=True):
        unbounded, nudge = [], max(2, table["size"].max() / table["size"].min()) ** 0.01
        for turn, (name, line) in enumerate(table.groupby("algorithm")):
            # Nudged apart, so that bars do not hide each other.
            (color, marker), size = (
                styles[name],
                line["size"] * nudge ** (turn - (table.algorithm.nunique() - 1) / 2),
            )
            median, low, high = line[f"median_{measure}"], line[f"{measure}_low"], line[f"{measure}_high"]
            known, partly = np.isfinite(median), line.solved < line.runs
            axes.plot(size, median.where(known), color=color, marker=marker, ms=5, lw=1.2)
            axes.vlines(size[known], low[known], high.where(np.isfinite(high), median)[known], color, lw=0.8)
            axes.plot(size[known & partly], median[known & partly], marker, mec=color, mfc="white", ms=7)
            top = np.full((~known).sum(), 0.97)
            axes.plot(size[~known], top, "x", color=color, transform=axes.get_xaxis_transform())
            unbounded += [(x, y, color) for x, y in zip(size, median.where(np.isinf(high)), strict=True)]
            marks |= {mark for mark, rows in (("some", known & partly), ("most", ~known)) if rows.any()}
        if np.isfinite(table[f"median_{measure}"]).any():
            log_axis(axes, "y")
            low, high = axes.get_ylim()
            axes.set_ylim(low, high * (high / low) ** (0.15 * np.isinf(table[f"median_{measure}"]).any()))
            for x, y, color in unbounded:  # the bar's upper end is an unsolved run
                if np.isfinite(y):
                    axes.vlines(x, y, axes.get_ylim()[1], color, ":", lw=0.8)
        else:
            axes.set_yticks([])
            _say(axes, "too few runs solved")
        sizes = sorted(table["size"].unique())
        axes.set(xscale="log", xlim=(sizes[0] / 1.2, sizes[-1] * 1.2))
        ticks = sizes[:: -(-len(sizes) // 7)]
        axes.set_xticks(ticks, [str(size) for size in ticks])
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    add_legend(figure, styles, runs.algorithm.unique(), [_MARKS[mark] for mark in _MARKS if mark in marks])
    return figure


@rc_context(RC)
def ecdf(runs: pd.DataFrame, styles: Styles | None = None) -> Figure:
    """The share of runs solved within a number of evaluations, at the largest size."""
    runs, styles = _drawn(tables.at_largest_size(runs), styles)
    figure, grid = by_problem(tables.with_costs(runs), "evaluations", "share of runs solved")
    for axes, rows in grid:
        axes.set_ylim(-0.03, 1.03)
        if not rows.solved.any():
            axes.set_xticks([])
            _say(axes, "no run solved")
            continue
        start, end = rows.cost.min() / 1.2, rows.evaluations.max() * 1.2
        for name, own in rows.groupby("algorithm"):
            costs = np.sort(own.cost[own.solved])
            shares = np.arange(len(costs) + 1) / len(own)
            x, y = [start, *costs, end], [*shares, shares[-1]]
            axes.step(x, y, where="post", markevery=0.25, ms=5, lw=1.2, **styles[name]._asdict())
        log_axis(axes, "x")
    add_legend(figure, styles, runs.algorithm.unique())
    return figure


@rc_context(RC)
def convergence(runs: pd.DataFrame, styles: Styles | None = None) -> Figure:
    """Median best fitness against evaluations at the largest size, with quartiles. Needs the traces."""
    runs, styles = _drawn(outcomes.judged(tables.at_largest_size(runs[outcomes.has_curve(runs)])), styles)
    figure, grid = by_problem(runs, "evaluations", "best fitness")
    for axes, rows in grid:
        for name, own in rows.groupby("algorithm"):
            x = np.geomspace(1, max(1, own.evaluations.max()), 150).round()
            best = np.tile(outcomes.worst(own).to_numpy()[:, None], len(x))
            for row, counts, fitness in zip(best, own.trace_evaluations, own.trace_fitness, strict=True):
                if np.ndim(fitness):
                    row[:] = np.append(row[0], fitness)[np.searchsorted(counts, x, "right")]
            # A quantile that a run without a solution has any part in is not drawn.
            quantiles = np.quantile(np.clip(best, -1e300, 1e300), [0.25, 0.5, 0.75], axis=0)
            low, median, high = np.where(np.abs(quantiles) < 1e298, quantiles, np.nan)
            axes.plot(x, median, markevery=[len(x) - 1], ms=5, lw=1.2, **styles[name]._asdict())
            axes.fill_between(x, low, high, color=styles[name].color, alpha=0.12, lw=0)
        if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
            log_axis(axes, "x")
        else:
            _say(axes, "too few runs have a solution")
    add_legend(figure, styles, runs.algorithm.unique())
    return figure


@rc_context(RC)
def design_choices(runs: pd.DataFrame) -> Figure:
    """Box plots of the variants' medians under each option of each design choice."""
    effects = tables.design_effects(runs)
    options = effects[["choice", "option"]].drop_duplicates().sort_values(["choice", "option"], ignore_index=True)
    places = options.index + 0.6 * options.choice.ne(options.choice.shift()).cumsum()
    figure, grid = by_problem(effects, "median evaluations", "", height=0.8 + 0.2 * len(options))
    for axes, rows in grid:
        for place, (choice, option) in zip(places, options.to_numpy(), strict=True):
            own = rows[(rows.choice == choice) & (rows.option == option)]
            passed = own.median_evaluations[(own.solved == own.runs) & (own.runs > 0)]
            if len(passed):
                look = {"medianprops": {"color": "#0072B2", "lw": 2}, "flierprops": {"ms": 2}}
                axes.boxplot(passed, orientation="horizontal", positions=[place], widths=0.7, **look)
            if failed := len(own) - len(passed):
                where = axes.get_yaxis_transform()
                axes.text(1, place, f" {failed}×", transform=where, va="center", size=7, color="#D55E00")
        if axes.lines:
            log_axis(axes, "x")
        first_column = axes.get_subplotspec().is_first_col()
        axes.set_yticks(places, options.choice + " = " + options.option.str.lower() if first_column else [])
        axes.set_ylim(places.max() + 0.8, places.min() - 0.8)
    figure.supxlabel("n×: variants left out of a box because they did not solve every run", size=8)
    return figure
