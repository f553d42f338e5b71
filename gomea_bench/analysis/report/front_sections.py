"""The report's sections on problems with several objectives."""

from functools import partial

import numpy as np
import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.measures import indicators, outcomes
from gomea_bench.analysis.measures.cells import CELL, at_largest_size, is_real
from gomea_bench.analysis.measures.names import in_natural_order
from gomea_bench.analysis.plots.fronts import AXIS_LABELS, draw_attainment, draw_over_time
from gomea_bench.analysis.plots.style import Styles
from gomea_bench.analysis.report import formats
from gomea_bench.analysis.report.sections import Report
from gomea_bench.analysis.report.web.views import Lines
from gomea_bench.analysis.statistics.fronts import attainment, quartiles, scales
from gomea_bench.analysis.statistics.significance import pairwise_tests
from gomea_bench.analysis.statistics.summaries import summary


def add_fronts(report: Report, study: Study, styles: Styles) -> None:
    """Hypervolume, IGD+ and attainment surfaces, if any problem has several objectives."""
    with_fronts = study.runs[outcomes.has_front(study.runs)]
    runs = at_largest_size(with_fronts[is_real(with_fronts)])
    if runs.empty:
        return
    table = summary(with_fronts.merge(runs[CELL].drop_duplicates()))
    table = table.rename(columns={"median_fitness": "median_hypervolume"})
    medians = ["median_evaluations", "median_hypervolume", "median_igd_plus", "median_front_size"]
    text = (
        "At the largest size. A run is solved when it has matched or beaten every point of the known front. The "
        "hypervolume is a share of that front's, and IGD+ is the distance to it. Wherever else this page says fitness "
        "of these problems, it means that share."
    )
    if max((len(scale.best) for scale in study.scales.values()), default=0) > indicators.EXACT_UP_TO:
        text += (
            f" Past {indicators.EXACT_UP_TO} objectives it is estimated, from {indicators.SAMPLES:,} fixed directions."
        )
    report.table("fronts", "Fronts", text, table[[*CELL, "solved", "runs", *medians]])
    text = (
        "All algorithms on an instance share these. The best and worst are over the known front and the final fronts "
        "of all these runs, so other runs can give other figures. The reference point is a tenth past the worst."
    )
    report.table("scales", "Reference points and scales", text, scales(study))

    _add_over_time(report, study, runs, styles)
    _add_attainment(report, study, runs, styles)

    tested = with_fronts if report.every_size else at_largest_size(with_fronts)
    tested = tested[tested.target.notna() & ~tested.solved.groupby([tested.problem, tested["size"]]).transform("all")]
    if len(tested):
        text = "The tests under Significance, but of the final hypervolume, where not every run found the known front."
        tests = pairwise_tests(tested.assign(target=np.nan), alpha=report.alpha, every_size=True)
        report.table("hypervolume-tests", "Significance of hypervolumes", text, tests)


def _add_over_time(report: Report, study: Study, runs: pd.DataFrame, styles: Styles) -> None:
    curves = quartiles(study.over_time(runs))
    report.data.add("indicators", curves.merge(runs.groupby(CELL).size().rename("runs").reset_index()))
    views = []
    downloads = []
    for measure, title in (("hypervolume", "Hypervolume"), ("igd_plus", "IGD+")):
        draw = partial(draw_over_time, measure=measure, styles=styles)
        downloads += report.write_figures(measure.replace("_", "-"), draw, curves, title)
        view = Lines(
            label=title,
            table="indicators",
            value=f"median_{measure}",
            value_title=AXIS_LABELS[measure],
            interval=("quartiles", f"{measure}_low", f"{measure}_high"),
            details=[("runs", "runs")],
            cost_axis="x",
        )
        views.append(view)
    shown = in_natural_order(curves)[[*CELL, "evaluations", "median_hypervolume", "median_igd_plus"]]
    downloads.append(report.write_table("front-budgets", curves, formats.plain_grid(shown)))
    text = (
        "Medians and quartiles at 1, 2, 3 and 5 times each power of ten, at the largest size. A run that has ended "
        "keeps its front."
    )
    report.plot("hypervolume", "Fronts over time", text, views, downloads)


def _add_attainment(report: Report, study: Study, runs: pd.DataFrame, styles: Styles) -> None:
    corners = attainment(study, runs)
    if corners.empty:
        return
    best_in_the_first = (corners.value1 * corners.sign1).sort_values(kind="stable").index
    report.data.add("attainment", corners.loc[best_in_the_first, [*CELL, "value1", "value2"]])
    view = Lines(
        table="attainment", x="value1", x_title="objective 1", value="value2", value_title="objective 2", shape="front"
    )
    text = (
        "What half of an algorithm's runs attain by their end, on each problem's most used instance at the largest "
        "size. Grey dots are the known or best front. Of more than two objectives, the first two."
    )
    downloads = report.write_figures("attainment", partial(draw_attainment, styles=styles), corners)
    report.plot("attainment", "Attainment", text, [view], downloads)
