"""Figures for many problems and algorithms, each from a table of `ranking` or `anytime`.

`ax` can be your own axes to draw on; for `curves`, with a table of one problem.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from gomea_bench.analysis.measures.names import natural
from gomea_bench.analysis.plots.style import (
    Styles,
    add_legend,
    figure_function,
    log_axis,
    one_panel,
    panels,
    panels_by_problem,
    rank_color,
)
from gomea_bench.analysis.statistics import ranking
from gomea_bench.analysis.statistics.curves import pooled_shares

MAX_COLUMNS = 30
_LONGEST_LABEL = 50
_RANK_COLORS = LinearSegmentedColormap.from_list("ranks", [f"#{rank_color(share)}" for share in (0, 0.5, 1)])


def _ratio_text(ratio: float) -> str:
    if ratio < 9.95:
        return f"{ratio:.1f}×"
    return f"{ratio:.0f}×" if ratio < 9999.5 else f"{ratio / 1000:.0f}k×"


def _shortened(label: str) -> str:
    half = _LONGEST_LABEL // 2 - 1
    return label if len(label) <= _LONGEST_LABEL else f"{label[:half]}…{label[-half:]}"


@figure_function
def overview(standing: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """A grid of problems and algorithms, coloured by rank, from `ranking.standings`.

    A number is the expected evaluations over the winner's. Where no run was solved, the rank stands instead.
    """
    algorithms = ranking.order(standing)[:MAX_COLUMNS]
    problems = sorted(standing.problem.unique(), key=natural)
    longest_algorithm = max(len(_shortened(label)) for label in algorithms)
    longest_problem = max(len(_shortened(label)) for label in problems)
    figure, axes = one_panel(
        width=max(4.0, 0.6 + 0.075 * longest_problem + 0.48 * len(algorithms) + 0.04 * longest_algorithm),
        height=0.5 + 0.05 * longest_algorithm + 0.24 * len(problems),
        ax=ax,
    )
    shares = np.full((len(problems), len(algorithms)), np.nan)
    counts = standing.groupby("problem").size()
    for row in standing[standing.algorithm.isin(algorithms)].itertuples():
        x = algorithms.index(row.algorithm)
        y = problems.index(row.problem)
        count = counts[row.problem]
        shares[y, x] = (row.rank - 1) / (count - 1) if count > 1 else 0.5
        text = f"#{row.rank:g}" if np.isinf(row.ratio) else _ratio_text(row.ratio)
        look = {"weight": "bold" if row.rank == 1 else "normal", "color": "0.35" if np.isinf(row.ratio) else "black"}
        axes.text(x, y, text, look, ha="center", va="center", size="small")
    axes.imshow(shares, _RANK_COLORS, vmin=0, vmax=1, aspect="auto")
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    slanted: dict[str, Any] = {"rotation": 40, "ha": "left", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(algorithms)), map(_shortened, algorithms), parse_math=False, **slanted)
    axes.set_yticks(range(len(problems)), map(_shortened, problems), parse_math=False)
    axes.spines[:].set_visible(False)
    axes.grid(visible=False)
    return figure


@figure_function
def critical_difference(test: ranking.Friedman, *, ax: Axes | None = None) -> Figure:
    """Mean ranks, with a bar beside each group that Nemenyi's test cannot tell apart."""
    ranks = test.mean_ranks.head(MAX_COLUMNS)
    figure, axes = one_panel(width=7.5, height=1 + 0.22 * len(ranks), ax=ax)
    rows = np.arange(len(ranks))
    axes.hlines(rows, 0.5, ranks, "0.85", lw=0.8)
    axes.plot(ranks, rows, "o", color="#0072B2")
    # For each algorithm, the last that is within the critical difference. A group inside an earlier one is left out.
    lasts = ranks.searchsorted(ranks + test.critical_difference, "right") - 1
    groups = [(first, last) for first, last in enumerate(lasts) if last > max([first, *lasts[:first]])]
    right = ranks.max() + 0.5
    for i, (first, last) in enumerate(groups, 1):
        axes.vlines(right * (1 + 0.02 * i), first - 0.3, last + 0.3, "black", lw=2.5)
    axes.set_yticks(rows, map(_shortened, ranks.index), parse_math=False)
    axes.set(xlim=(0.5, right * (1.04 + 0.02 * len(groups))), ylim=(len(ranks) - 0.4, -0.6))
    axes.set_xticks([tick for tick in axes.get_xticks() if 1 <= tick <= right])
    axes.set_xlabel(f"mean rank on {test.problems} problems; critical difference {test.critical_difference:.2f}")
    axes.grid(visible=False)
    return figure


@figure_function
def pooled_ecdf(table: pd.DataFrame, styles: Styles, *, ax: Axes | None = None) -> Figure:
    """The mean of `anytime.ecdf` over the problems that all these algorithms ran on."""
    pooled = pooled_shares(table[table.algorithm.isin(styles)])
    title = f"{pooled.problems.max()} problems"
    figure, (axes,) = panels([title], "evaluations", "share of targets reached", height=3.6, ax=ax)
    for name, line in pooled.groupby("algorithm"):
        axes.plot(line.evaluations, line.share, markevery=0.25, **styles[name]._asdict())
    log_axis(axes, "x")
    add_legend(figure, styles, table.algorithm.unique(), ax=ax)
    return figure


@figure_function
def curves(table: pd.DataFrame, x: str, y: str, styles: Styles, *, ax: Axes | None = None) -> Figure:
    """The column `y` against the column `x` of `anytime.ecdf` or `anytime.running_times`, with a panel a problem."""
    table = table[table.algorithm.isin(styles)]
    figure, grid = panels_by_problem(table, x.replace("_", " "), y.replace("_", " "), ax=ax)
    for axes, rows in grid:
        for name, line in rows[np.isfinite(rows[y])].groupby("algorithm"):
            axes.plot(line[x], line[y], markevery=[len(line) - 1], **styles[name]._asdict())
        if axes.lines:
            log_axis(axes, "x" if x == "evaluations" else "y")
    add_legend(figure, styles, table.algorithm.unique(), ax=ax)
    return figure
