"""The sections that look at each problem by itself: medians, figures, tests and the detailed tables."""

from dataclasses import replace
from functools import partial

import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.measures.cells import CELL, at_largest_size, is_bisected, is_untimed
from gomea_bench.analysis.measures.names import in_natural_order
from gomea_bench.analysis.plots import problems as figures
from gomea_bench.analysis.plots.style import Styles
from gomea_bench.analysis.report import formats
from gomea_bench.analysis.report.sections import Report
from gomea_bench.analysis.report.web.views import Lines, Pair
from gomea_bench.analysis.statistics import design, pairs, significance, summaries

SUITE_ABOVE = 12  # problems; with one size each, they get no scaling figure


def add_medians(report: Report, runs: pd.DataFrame, best_first: list[str]) -> None:
    """The paper's main table, and its table of thresholds."""
    medians = summaries.medians(runs)
    text = (
        "Median evaluations (runs solved / runs), coloured by their rank. An unsolved "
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


def add_scaling(report: Report, runs: pd.DataFrame, styles: Styles) -> None:
    """Evaluations and seconds against the size. The page draws them from the table "cells"."""
    runs = runs.dropna(subset="target")
    is_suite = runs.problem.nunique() > SUITE_ABOVE and runs.groupby("problem")["size"].nunique().max() == 1
    if runs.empty or is_suite:
        return
    text = (
        "Medians to the target at all sizes, with bars from the 3rd to the 48th of 50 ordered runs, or as far in for "
        "other counts. An open marker has unsolved runs, a dotted bar ends in one, and a cross at the top has no "
        "median. Seconds leave out compilation."
    )
    if is_bisected(runs).any():
        text += (
            " Of several bisections, the bars span their medians. Of one, they leave out the luck in choosing "
            "the population."
        )
    drawn = runs[runs.algorithm.isin(styles)]
    downloads = report.write_figures(
        "scaling-evaluations", partial(figures.scaling, styles=styles), drawn, "Evaluations"
    )
    timed = drawn[~is_untimed(drawn)]
    if timed.seconds.notna().any():
        draw = partial(figures.scaling, measure="seconds", styles=styles)
        for mode, rows in timed.groupby("evaluation"):
            name = "scaling-time" if timed.evaluation.nunique() == 1 else f"scaling-time-{mode}"
            downloads += report.write_figures(name, draw, rows, f"Wall time, {mode} evaluation")

    counts = [("solved", "solved"), ("runs", "runs")]
    in_seconds = Lines(
        table="cells",
        where={"measure": "evaluations"},
        x="size",
        x_title="variables",
        value="median_seconds",
        value_title="median seconds",
        interval=("bar", "seconds_low", "seconds_high"),
        details=counts,
        cost_axis="y",
        split_by="evaluation",
    )
    view = replace(
        in_seconds,
        value="median_evaluations",
        value_title="median evaluations",
        interval=("bar", "evaluations_low", "evaluations_high"),
        details=[("95% interval of the median", "median_ci_low", "median_ci_high"), *counts],
        split_by=None,
        in_seconds=in_seconds,
    )
    report.plot("scaling", "Scaling", text, [view], downloads)


def add_run_times(report: Report, runs: pd.DataFrame, styles: Styles) -> None:
    """The distributions of the time to the target. The page draws them from the table "runs"."""
    if runs.target.isna().all():
        return
    largest = at_largest_size(runs[runs.algorithm.isin(styles)])
    downloads = report.write_figures("ecdf", partial(figures.ecdf, styles=styles), largest.dropna(subset="target"))
    view = Lines(
        table="runs",
        where={"has_target": 1},
        value="share_by_cost",
        value_title="share of runs solved",
        details=[("runs", "runs")],
        shape="shares",
        cost_axis="x",
    )
    in_seconds = replace(view, x="seconds", x_title="seconds", value="share_by_time", split_by="evaluation")
    text = "The share of all runs, solved or not, that reached the target."
    report.plot("ecdf", "Run-time distributions", text, [replace(view, in_seconds=in_seconds)], downloads)


def add_pairs(report: Report, runs: pd.DataFrame, tests: pd.DataFrame) -> None:
    """The view of two algorithms that the reader chooses, with the `tests` from `pairwise_tests`."""
    leaders = report.data.algorithms[: significance.ALL_PAIRS_UP_TO]
    ratios = pairs.median_ratios(runs, among=leaders)
    if ratios.empty:
        return
    table = pairs.with_findings(ratios, tests)
    left_out = ""
    if len(leaders) < len(report.data.algorithms):
        left_out = (
            f"To keep the page small, it has the pairs among the first {len(leaders)} algorithms, and the first "
            "against every other. Only pairs with a problem's best are tested. tables.median_ratios gives any pair."
        )
    report.data.add("pairs", table, left_out)
    in_seconds = Pair(
        table="pairs",
        value="seconds_ratio",
        value_title="ratio of median seconds",
        interval=("95% interval", "seconds_ratio_low", "seconds_ratio_high"),
        details=[("runs or bisections", "values"), ("those of the other", "other_values")],
        cost_axis="x",
    )
    view = replace(
        in_seconds,
        value="ratio",
        value_title="ratio of median evaluations",
        interval=("95% interval", "ratio_low", "ratio_high"),
        in_seconds=in_seconds,
    )
    text = (
        "The first algorithm's median over the second's: under 1, the first is quicker. Each 95% interval stands by "
        "itself, and needs several runs or bisections. The test is the corrected one under Significance: of "
        "evaluations, or without a target of final fitness. Unfinished and gray-box cells are not compared."
    )
    report.plot("pairs", "Two algorithms", text, [view], [report.write_csv("pairs", table)])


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


def add_details(report: Report, study: Study, summary: pd.DataFrame) -> None:
    """Exponents, the paper's medians, populations, solutions, problems, and the `summary` of every cell."""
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
