"""Figures of what algorithms learn and spend as they run, from `statistics.diagnostics`."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gomea_bench.analysis.plots.style import (
    Styles,
    add_legend,
    figure_function,
    log_axis,
    panels_by_problem,
    styles_for,
)
from gomea_bench.errors import InputError, unknown
from gomea_bench.methods.watching.diagnostics import PHASES

AXIS_LABELS = {
    "blocks_found": "share of blocks found",
    "pair_auc": "pair AUC",
    **{phase: f"share spent on {phase.replace('_', ' ')}" for phase in PHASES},
}
_MARKER_SPACING = 6  # points of a curve


@figure_function
def diagnostics(
    table: pd.DataFrame, measure: str = "blocks_found", styles: Styles | None = None, *, ax: Axes | None = None
) -> Figure:
    """One diagnostic against evaluations, as medians with quartiles, in a panel for each problem.

    Args:
        table: From `tables.diagnostics`.
        measure: A value of its column `measure`.
        styles: The algorithms to draw.
        ax: Your own axes to draw on, if there is one problem.

    Raises:
        InputError: If the table does not have the measure.
    """
    if measure not in set(table.measure):
        raise InputError(unknown("measure", measure, table.measure.unique()))
    styles = styles or styles_for(table.algorithm.unique())
    table = table[(table.measure == measure) & table.algorithm.isin(styles)]
    figure, grid = panels_by_problem(table, "evaluations", AXIS_LABELS.get(measure, measure), ax=ax)
    for axes, rows in grid:
        for place, (name, line) in enumerate(rows.groupby("algorithm")):
            look = styles[name]._asdict()
            markers = (place % _MARKER_SPACING, _MARKER_SPACING)  # staggered, since the lines often coincide
            axes.plot(line.evaluations, line["median"], markevery=markers, **look)
            axes.fill_between(line.evaluations, line.low, line.high, color=look["color"], alpha=0.12, lw=0)
        log_axis(axes, "x")
        if measure in AXIS_LABELS:
            axes.set_ylim(-0.03, 1.03)
    add_legend(figure, styles, table.algorithm.unique(), ax=ax)
    return figure
