"""Figures for many problems and algorithms, each from a table of `ranking` or `anytime`."""

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from gomea_bench.analysis import formats, ranking
from gomea_bench.analysis.style import RC, Styles, add_legend, by_problem, log_axis, natural, panels

MAX_COLUMNS = 30
_SHADES = LinearSegmentedColormap.from_list("ranks", [f"#{formats.shade(share)}" for share in (0, 0.5, 1)])


def _times(ratio: float) -> str:
    return f"{ratio:.{int(ratio < 9.95)}f}×" if ratio < 9999.5 else f"{ratio / 1000:.0f}k×"


def _cut(label: str) -> str:
    return label if len(label) <= 50 else f"{label[:24]}…{label[-24:]}"


@rc_context(RC)
def overview(standing: pd.DataFrame) -> Figure:
    """Coloured by rank. A number is expected evaluations over the winner's; without one, no run was solved."""
    names, problems = ranking.order(standing)[:MAX_COLUMNS], sorted(standing.problem.unique(), key=natural)
    top, side = (max(len(_cut(label)) for label in labels) for labels in (names, problems))
    size = max(4.0, 0.6 + 0.075 * side + 0.48 * len(names) + 0.04 * top), 0.5 + 0.05 * top + 0.24 * len(problems)
    figure = Figure(size, layout="constrained")
    axes, shares = figure.add_subplot(), np.full((len(problems), len(names)), np.nan)
    counts = standing.groupby("problem").size()
    for row in standing[standing.algorithm.isin(names)].itertuples():
        y, x, count = problems.index(row.problem), names.index(row.algorithm), counts[row.problem]
        shares[y, x] = (row.rank - 1) / (count - 1) if count > 1 else 0.5
        text = f"#{row.rank:g}" if np.isinf(row.ratio) else _times(row.ratio)
        look = {"weight": "bold" if row.rank == 1 else "normal", "color": "0.35" if np.isinf(row.ratio) else "black"}
        axes.text(x, y, text, look, ha="center", va="center", size=7.5)
    axes.imshow(shares, _SHADES, vmin=0, vmax=1, aspect="auto")
    axes.set_xticks(range(len(names)), map(_cut, names), rotation=40, ha="left", rotation_mode="anchor")
    axes.set_yticks(range(len(problems)), map(_cut, problems))
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    return figure


@rc_context(RC)
def critical_difference(test: ranking.Friedman) -> Figure:
    """Mean ranks, with a bar beside each group that Nemenyi's test cannot tell apart."""
    ranks = test.mean_ranks.head(MAX_COLUMNS)
    figure = Figure((7.5, 1 + 0.22 * len(ranks)), layout="constrained")
    axes, rows = figure.add_subplot(), np.arange(len(ranks))
    axes.hlines(rows, 0.5, ranks, "0.85", lw=0.8)
    axes.plot(ranks, rows, "o", color="#0072B2", ms=5)
    lasts = ranks.searchsorted(ranks + test.critical_difference, "right") - 1
    groups = [(first, last) for first, last in enumerate(lasts) if last > max([first, *lasts[:first]])]
    right = ranks.max() + 0.5
    for i, (first, last) in enumerate(groups, 1):
        axes.vlines(right * (1 + 0.02 * i), first - 0.3, last + 0.3, "black", lw=2.5)
    axes.set_yticks(rows, map(_cut, ranks.index))
    axes.set(xlim=(0.5, right * (1.04 + 0.02 * len(groups))), ylim=(len(ranks) - 0.4, -0.6))
    axes.set_xticks([tick for tick in axes.get_xticks() if 1 <= tick <= right])
    axes.set_xlabel(f"mean rank on {test.problems} problems; critical difference {test.critical_difference:.2f}")
    axes.spines[["top", "right"]].set_visible(False)
    return figure


@rc_context(RC)
def pooled_ecdf(table: pd.DataFrame, styles: Styles) -> Figure:
    """The mean over the problems that all these algorithms ran on."""
    shares = table[table.algorithm.isin(styles)].pivot(
        index="evaluations", columns=["algorithm", "problem"], values="share"
    )
    counts = shares.columns.get_level_values("problem").value_counts()
    shares = shares.drop(columns=counts.index[counts < counts.max()], level="problem").ffill().fillna(0)
    title = f"{(counts == counts.max()).sum()} problems"
    figure, (axes,) = panels([title], "evaluations", "share of levels reached", height=3.6)
    for name, line in shares.T.groupby("algorithm").mean().iterrows():
        axes.plot(line.index, line, markevery=0.25, ms=5, lw=1.2, **styles[name]._asdict())
    log_axis(axes, "x")
    add_legend(figure, styles, table.algorithm.unique())
    return figure


@rc_context(RC)
def curves(table: pd.DataFrame, x: str, y: str, styles: Styles) -> Figure:
    """A panel a problem, of `anytime.ecdf` or `anytime.running_times`."""
    table = table[table.algorithm.isin(styles)]
    figure, grid = by_problem(table, x.replace("_", " "), y.replace("_", " "))
    for axes, rows in grid:
        for name, line in rows[np.isfinite(rows[y])].groupby("algorithm"):
            axes.plot(line[x], line[y], markevery=[len(line) - 1], ms=5, lw=1.2, **styles[name]._asdict())
        if axes.lines:
            log_axis(axes, "x" if x == "evaluations" else "y")
    add_legend(figure, styles, table.algorithm.unique())
    return figure
