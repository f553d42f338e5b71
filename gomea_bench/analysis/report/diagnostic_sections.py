"""The report's sections on linkage quality, diversity, where evaluations go, and the values that users log."""

from functools import partial

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.plots.diagnostics import diagnostics as draw_diagnostic
from gomea_bench.analysis.plots.style import Styles
from gomea_bench.analysis.report.sections import Report
from gomea_bench.analysis.statistics.diagnostics import diagnostics
from gomea_bench.methods.watching.diagnostics import PHASES

_METHOD = "Lines are medians and bands are quartiles, at the largest size. A run that has ended keeps its last value."
_OVER_LEVELS = "With several levels or populations, it is the mean over their latest models, weighted by their sizes."
_OF_A_MODEL = {
    "blocks_found": (
        "Linkage quality: blocks found",
        "The share of the problem's subfunctions whose variables are exactly one subset of the linkage model.",
    ),
    "pair_auc": (
        "Linkage quality: pair AUC",
        "The probability that two variables that interact are more similar than two that do not. Chance gives 0.5.",
    ),
    "diversity": ("Diversity", "How much the solutions differ, from 0 if they are all equal to 1 if they are random."),
}
_OF_A_PHASE = {
    "climbing": "creating and hill-climbing solutions",
    "learning": "learning linkage",
    "mixing": "mixing",
    "forced_improvement": "forced improvement",
}
_MOST_LOGGED_FIGURES = 12  # diagnostics.csv has all


def add_diagnostics(report: Report, study: Study, styles: Styles) -> None:
    """A figure for each diagnostic that the runs have recorded, and their numbers in diagnostics.csv."""
    table = diagnostics(study)
    if table.empty:
        return
    report.write_table("diagnostics", table)
    table = table[table.algorithm.isin(styles)]

    def add_figure(measure: str, name: str, title: str, text: str) -> None:
        draw = partial(draw_diagnostic, measure=measure, styles=styles)
        report.figure(name, title, f"{text} {_METHOD}", draw, table[table.measure == measure])

    for measure, (title, text) in _OF_A_MODEL.items():
        add_figure(measure, measure.replace("_", "-"), title, f"{text} {_OVER_LEVELS}")
    for phase, activity in _OF_A_PHASE.items():
        if (table.high[table.measure == phase] > 0).any():
            text = f"The share of the evaluations so far that went to {activity}."
            add_figure(phase, f"spent-on-{phase.replace('_', '-')}", f"Evaluations spent on {activity}", text)
    logged = [name for name in table.measure.unique() if name not in (*_OF_A_MODEL, *PHASES)]
    # A logged name can be any text, so its files are numbered.
    for number, name in enumerate(logged[:_MOST_LOGGED_FIGURES], 1):
        add_figure(name, f"logged{number}", f"Logged: {name}", "A value from objective.log.")
