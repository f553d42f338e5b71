"""The report's sections on problems with several objectives."""

from functools import partial

import numpy as np

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.measures import indicators, outcomes
from gomea_bench.analysis.measures.cells import CELL, at_largest_size, is_real
from gomea_bench.analysis.measures.names import in_natural_order
from gomea_bench.analysis.plots.fronts import draw_attainment, draw_over_time
from gomea_bench.analysis.plots.style import Styles
from gomea_bench.analysis.report import formats
from gomea_bench.analysis.report.sections import Report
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

    curves = quartiles(study.over_time(runs))
    curves_text = (
        "Medians and quartiles at 1, 2, 3 and 5 times each power of ten. A run that has ended keeps its front."
    )
    for measure, title in (("hypervolume", "Hypervolume over time"), ("igd_plus", "IGD+ over time")):
        draw = partial(draw_over_time, measure=measure, styles=styles)
        report.figure(measure.replace("_", "-"), title, curves_text, draw, curves)
    text = (
        "What half of an algorithm's runs attain by their end, on each problem's most used instance. "
        "Of more than two objectives, the first two."
    )
    report.figure("attainment", "Attainment", text, partial(draw_attainment, styles=styles), attainment(study, runs))
    shown = in_natural_order(curves)[[*CELL, "evaluations", "median_hypervolume", "median_igd_plus"]]
    report.table("front-budgets", "Fronts at fixed budgets", curves_text, curves, formats.plain_grid(shown))

    tested = with_fronts if report.every_size else at_largest_size(with_fronts)
    tested = tested[tested.target.notna() & ~tested.solved.groupby([tested.problem, tested["size"]]).transform("all")]
    if len(tested):
        text = "The tests under Significance, but of the final hypervolume, where not every run found the known front."
        tests = pairwise_tests(tested.assign(target=np.nan), alpha=report.alpha, every_size=True)
        report.table("hypervolume-tests", "Significance of hypervolumes", text, tests)
