"""The sections that compare algorithms across problems: the overview, and the anytime measures."""

from functools import partial

import numpy as np
import pandas as pd

from gomea_bench.analysis import anytime, formats, outcomes, ranking, suite_figures, tables
from gomea_bench.analysis.sections import Report, in_natural_order
from gomea_bench.analysis.study import CELL, Study
from gomea_bench.analysis.style import Styles

_RUNS_AT_ONCE = 5000
_QUALITY = "Quality goes from 0, the worst first value on an instance, to 1, its target or else the best value found."


def add_overview(report: Report, standing: pd.DataFrame) -> None:
    if standing.algorithm.nunique() < 2:
        return
    text = (
        "Best on the left, and blue for the best of each problem, at its largest size. 2.5× is expected evaluations "
        "over the winner's. #7 is the rank by final fitness, where no run was solved or there is no target."
    )
    if standing.algorithm.nunique() > suite_figures.MAX_COLUMNS:
        text += f" These are the best {suite_figures.MAX_COLUMNS} algorithms."
    report.figure("overview", "Who wins where", text, suite_figures.overview, standing, len(standing))
    text = (
        f"The mean of those ranks, over the {len(ranking.shared_ranks(standing))} of {standing.problem.nunique()} "
        "problems that all algorithms finished. Ties share a rank, and a first place."
    )
    if test := ranking.friedman(standing):
        text += (
            f" Friedman's test gives χ² = {test.statistic:.1f}, p = {test.p:.2g}. A black bar spans algorithms that "
            f"Nemenyi's test cannot tell apart at α = {ranking.ALPHA}."
        )
    report.table("mean-ranks", "Mean ranks", text, ranking.mean_ranks(standing))
    if test:
        figure = suite_figures.critical_difference(test)
        report.figure("critical-difference", "", "", lambda _: figure, standing, len(standing))
        images = report.sections.pop().images
        report.sections[-1].images = images


def add_anytime(report: Report, study: Study, standing: pd.DataFrame, styles: Styles) -> None:
    runs = tables.at_largest_size(study.runs[(study.runs.status != "no_population") & ~tables.is_apart(study.runs)])
    if not len(runs := runs[outcomes.has_curve(runs)]):
        return
    counts, parts = runs.groupby("problem").size(), []
    for _, together in counts.groupby(counts.cumsum() // _RUNS_AT_ONCE):  # traces are bulky
        traced = study.with_traces(runs[runs.problem.isin(together.index)])
        parts.append([f(traced) for f in (anytime.ecdf, anytime.aocc, anytime.fixed_budgets, anytime.running_times)])
        parts[-1].append(anytime.level_ratios(traced[traced.target.isna()]))
    ecdf, aocc, budgets, times, ratios = (pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True))
    _add_ratios(report, ratios)

    quality = _QUALITY + " Traces of more than 200 improvements are thinned in format 1." * bool(
        (runs.format == 1).any()
    )
    text = f"The share of {len(anytime.LEVELS)} evenly spaced levels of quality that runs have reached. {quality}"
    if len(counts) > 1:
        pooled = partial(suite_figures.pooled_ecdf, styles=styles)
        report.figure("levels-pooled", "Levels reached, on all problems", text, pooled, ecdf, len(counts))
    table = in_natural_order(standing.merge(aocc.drop(columns="budget"), on=CELL).sort_values("rank", kind="stable"))
    area = "AOCC is the area over the convergence curve: the mean quality over the budget, on a linear or a log axis."
    report.table("by-problem", "By problem", area, table)
    shown = ["algorithm", "rank", "solved", "runs", "expected_evaluations", "median_fitness", "aocc", "log_aocc"]
    for (problem, size), own in table.groupby(["problem", "size"], sort=False):
        winners = ", ".join(own.algorithm[own["rank"] == own["rank"].min()].head(3))
        report.sections[-1].parts[f"{problem}, ℓ = {size}: {winners}"] = formats.plain_grid(own[shown])
    draw = partial(suite_figures.curves, styles=styles)
    report.figure("levels", "Levels reached", text, partial(draw, x="evaluations", y="share"), ecdf)
    text = "All evaluations spent on a level of quality, over the runs that reached it."
    report.figure(
        "running-times", "Expected running time", text, partial(draw, x="quality", y="expected_evaluations"), times
    )
    report.table("budgets", "Fitness at fixed budgets", "A run that has ended keeps its last value.", budgets)


def _add_ratios(report: Report, ratios: pd.DataFrame) -> None:
    if ratios.empty:
        return
    text = (
        "For problems without a target. At each budget, the level is the highest of the other algorithms' median "
        "fitnesses. The ratio is an algorithm's median evaluations to reach it, over those of the quickest other. "
        "A run that never reaches it counts as its limit, which caps the ratio. The CSV has each problem."
    )
    logs = np.log(ratios.ratio.astype(float))
    means = np.exp(logs.groupby([ratios.algorithm, ratios.budget]).mean().unstack())
    means = means.rename(columns=lambda budget: f"at {budget:,.0f}").assign(
        geometric_mean=np.exp(logs.groupby(ratios.algorithm).mean()),
        worst=ratios.ratio.astype(float).groupby(ratios.algorithm).max(),
    )
    report.table(
        "ratios",
        "Evaluations to the rivals' level",
        text,
        ratios,
        formats.plain_grid(means.sort_values("geometric_mean").reset_index()),
    )
