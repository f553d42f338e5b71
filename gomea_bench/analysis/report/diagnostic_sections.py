"""The report's section on linkage quality, diversity, where evaluations go, and the values that users log."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.plots.diagnostics import AXIS_LABELS
from gomea_bench.analysis.plots.diagnostics import diagnostics as draw_diagnostic
from gomea_bench.analysis.plots.style import Styles
from gomea_bench.analysis.report.sections import Report
from gomea_bench.analysis.report.web.views import Lines
from gomea_bench.analysis.statistics.diagnostics import diagnostics
from gomea_bench.methods.watching.diagnostics import PHASES

_METHOD = "Lines are medians and bands are quartiles, at the largest size. A run that has ended keeps its last value."
_OVER_LEVELS = "With several levels or populations, each is the mean over their latest models, weighted by their sizes."
_OF_A_MODEL = {
    "blocks_found": (
        "Linkage quality: blocks found",
        "Blocks found is the share of the problem's subfunctions whose variables are exactly one subset of the "
        "linkage model.",
    ),
    "pair_auc": (
        "Linkage quality: pair AUC",
        "Pair AUC is the probability that two variables that interact are more similar than two that do not; chance "
        "gives 0.5.",
    ),
    "diversity": ("Diversity", "Diversity goes from 0 if the solutions are all equal to 1 if they are random."),
}
_OF_A_PHASE = {
    "climbing": "creating and hill-climbing solutions",
    "learning": "learning linkage",
    "mixing": "mixing",
    "forced_improvement": "forced improvement",
}
_MOST_LOGGED_FIGURES = 12  # diagnostics.csv has all


def add_diagnostics(report: Report, study: Study, styles: Styles) -> None:
    """A plot for each diagnostic that the runs have recorded, and their numbers in diagnostics.csv."""
    table = diagnostics(study)
    if table.empty:
        return
    report.data.add("diagnostics", table)
    downloads = [report.write_table("diagnostics", table)]
    views = []
    drawn = table[table.algorithm.isin(styles)]
    for measure, stem, title in _plots(table):
        draw = partial(draw_diagnostic, measure=measure, styles=styles)
        downloads += report.write_figures(stem, draw, drawn[drawn.measure == measure], title)
        view = Lines(
            label=title,
            table="diagnostics",
            where={"measure": measure},
            value="median",
            value_title=AXIS_LABELS.get(measure, measure),
            interval=("quartiles", "low", "high"),
            details=[("runs", "runs")],
            cost_axis="x",
        )
        views.append(view)
    recorded = set(table.measure.unique())
    meanings = [meaning for measure, (_, meaning) in _OF_A_MODEL.items() if measure in recorded]
    if meanings:
        meanings.append(_OVER_LEVELS)
    report.plot("diagnostics", "Diagnostics", " ".join([_METHOD, *meanings]), views, downloads)


def _plots(table: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """For each measure worth a plot: its name, the stem of its files, and its title."""
    recorded = list(table.measure.unique())
    for measure, (title, _) in _OF_A_MODEL.items():
        if measure in recorded:
            yield measure, measure.replace("_", "-"), title
    for phase, activity in _OF_A_PHASE.items():
        if (table.high[table.measure == phase] > 0).any():
            yield phase, f"spent-on-{phase.replace('_', '-')}", f"Evaluations so far spent on {activity}"
    logged = [name for name in recorded if name not in (*_OF_A_MODEL, *PHASES)]
    # A logged name can be any text, so its files are numbered.
    for number, name in enumerate(logged[:_MOST_LOGGED_FIGURES], 1):
        yield name, f"logged{number}", f"Logged: {name}"
