"""The sections that look at each problem by itself: medians, figures, tests and the detailed tables."""

from functools import partial

import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import CELL, at_largest_size, is_bisected, is_untimed
from gomea_bench.analysis.measures.names import in_natural_order
from gomea_bench.analysis.plots import problems as figures
from gomea_bench.analysis.plots.style import Styles
from gomea_bench.analysis.report import formats
from gomea_bench.analysis.report.sections import Report
from gomea_bench.analysis.statistics import design, significance, summaries

SUITE_ABOVE = 12  # problems; with one size each, they get no scaling figure


def add_medians(report: Report, runs: pd.DataFrame, best_first: list[str]) -> None:
    """The paper's main table, and its table of thresholds."""
    medians = summaries.medians(runs)
    text = (
        "Median evaluations (runs solved / runs), from blue for the best to orange for the worst. An unsolved "
        "run counts as ∞. Without a target, the median final fitness."
    )
    if (medians.bisections > 1).any():
        text += " Of several bisections, the median of their medians."
    grid = formats.ranked_grid(medians, {name: name for name in best_first})
    report.table("medians", "Medians at the largest size", text, medians, grid)

    table = design.thresholds(runs)
    if len(table):
        variants = table.sort_values("threshold", na_position="first").drop_duplicates("algorithm")
        headers = variants.algorithm
        if variants.threshold.is_unique:
            headers = variants.threshold.map(lambda value: "no threshold" if pd.isna(value) else f"λ = {value:g}")
        grid = formats.ranked_grid(table, dict(zip(variants.algorithm, headers, strict=True)))
        report.table("thresholds", "CGOM's threshold λ", "Median evaluations at the largest size.", table, grid)


def add_figures(report: Report, study: Study, styles: Styles) -> None:
    """Scaling, design choices, run-time distributions and convergence."""
    runs = study.runs
    drawn = runs[runs.algorithm.isin(styles)]
    largest = at_largest_size(drawn)
    traced = study.with_traces(largest[outcomes.has_curve(largest)])
    curves_text = "Median over runs at the largest size, with quartiles. A run that has ended keeps its last value."
    convergence = partial(figures.convergence, styles=styles)
    report.figure("fitness", "Best fitness, without a target", curves_text, convergence, traced[traced.target.isna()])
    _add_scaling(report, drawn.dropna(subset="target"), styles)
    if len(effects := design.design_effects(runs)):
        text = "Each box holds the medians of all variants with that option, at the largest size."
        with_effects = runs[runs.problem.isin(effects.problem)]
        report.figure("design-choices", "Design choices", text, figures.design_choices, with_effects)
    text = "The share of all runs, solved or not, that reached the target, at the largest size."
    ecdf = partial(figures.ecdf, styles=styles)
    report.figure("ecdf", "Run-time distributions", text, ecdf, largest.dropna(subset="target"))
    report.figure("convergence", "Best fitness", curves_text, convergence, traced.dropna(subset="target"))


def _add_scaling(report: Report, runs: pd.DataFrame, styles: Styles) -> None:
    if runs.problem.nunique() > SUITE_ABOVE and runs.groupby("problem")["size"].nunique().max() == 1:
        return
    text = (
        "Medians, with bars from the 3rd to the 48th of 50 ordered runs, or as far in for other counts. "
        "A dotted bar ends in an unsolved run."
    )
    if is_bisected(runs).any():
        text += (
            " Of several bisections, the bars span their medians. Of one, they leave out the luck in choosing "
            "the population."
        )
    report.figure("scaling-evaluations", "Evaluations", text, partial(figures.scaling, styles=styles), runs)
    timed = runs[~is_untimed(runs)]
    if timed.seconds.isna().all():
        return
    draw = partial(figures.scaling, measure="seconds", styles=styles)
    for mode, rows in timed.groupby("evaluation"):
        name = "scaling-time" if timed.evaluation.nunique() == 1 else f"scaling-time-{mode}"
        report.figure(name, f"Wall time, {mode} evaluation", "Seconds to the target, without compilation.", draw, rows)


def add_tests(report: Report, runs: pd.DataFrame, tests: pd.DataFrame) -> None:
    """The `tests` from `pairwise_tests`, and for bisected cells the paper's own."""
    where = "at every size" if report.every_size else "at the largest size"
    text = (
        f"One-sided Mann-Whitney U tests that the algorithm beats the other, {where}; unsolved runs rank last. "
        f"Significant means below α = {significance.checked_alpha(report.alpha):g} after Holm's correction over all of "
        "a problem's tests. The effect size is Vargha and Delaney's A: the chance that a value of the algorithm beats "
        "one of the other."
    )
    has_bisections = is_bisected(runs).any()
    if has_bisections:
        text += " Each bisection gives one value, its median. A cell with one bisection is not tested."
    if (tests.test == significance.BISECTIONS_AGAINST_RUNS).any():
        text += " Bisections spread unlike single runs, so between the two, sign tests compare the medians instead."
    if runs.algorithm.nunique() > significance.ALL_PAIRS_UP_TO:
        text += " With this many algorithms, each problem's best is tested against the rest."
    report.table("tests", "Significance", text, tests)
    if has_bisections:
        text = (
            "Mann-Whitney U tests on the single runs of each cell's first bisection, as in the paper. They compare "
            "the two populations that happened to be chosen, and not the algorithms: even copies of one algorithm get "
            "tiny p-values here. Use them only to compare with the paper's tables."
        )
        table = significance.conditional_tests(runs, every_size=report.every_size)
        report.table("conditional-tests", "The paper's test, conditional on the chosen populations", text, table)


def add_details(report: Report, study: Study) -> None:
    """Exponents, the paper's medians, populations, solutions, problems, and every cell."""
    runs = study.runs
    text = (
        "The slope of log median evaluations against log size, over the sizes where all runs were solved. The 95% "
        "interval combines those of the medians, and needs several runs, or several bisections, at every size."
    )
    report.table("exponents", "Scaling exponents", text, summaries.scaling_exponents(runs))
    text = "Our medians, with 95% intervals, beside those of Dushatskiy et al. The instances may differ."
    report.table("paper", "Beside the paper", text, summaries.against_paper(runs))
    if len(study.bisections):
        text = (
            "Each bisection's successful size with the lowest median. Picking it flatters that median; --confirm "
            "reruns it with fresh seeds."
        )
        report.table("populations", "Population sizes", text, summaries.populations(study.bisections))
    report.table("solutions", "Best solutions", "The best run of each cell.", summaries.best_solutions(runs))
    report.table("problems", "Problems", "The format is that of a problem's files.", summaries.problems(runs))

    summary = summaries.summary(runs)
    columns = [*CELL, "solved", "runs", "success_rate", "median_evaluations", "expected_evaluations"]
    columns += ["median_seconds", "evaluation", "median_fitness"]
    for name in ("median_standard_error", "median_failures", "median_cost", "feasible_share"):
        if summary[name].notna().any():
            columns.append(name)
    for name in ("failed", "infeasible", "timed_out", "missing", "bisections", "no_population"):
        if summary[name].any():
            columns.append(name)
    text = "Expected evaluations are those of all runs over the number solved. The CSV has the intervals too."
    report.table("summary", "All cells", text, summary, formats.plain_grid(in_natural_order(summary)[columns]))
