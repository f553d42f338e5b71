"""The sections that compare algorithms across problems: the overview, and the anytime measures."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.measures import outcomes
from gomea_bench.analysis.measures.cells import CELL, at_largest_size, is_apart, is_real
from gomea_bench.analysis.measures.names import in_natural_order
from gomea_bench.analysis.plots import suites
from gomea_bench.analysis.plots.style import Styles
from gomea_bench.analysis.report import formats
from gomea_bench.analysis.report.sections import Report
from gomea_bench.analysis.statistics import anytime, ranking

_RUNS_AT_ONCE = 5000  # traces are bulky
_WINNERS_SHOWN = 3
_QUALITY = "Quality goes from 0, the worst first value on an instance, to 1, its target or else the best value found."


def add_overview(report: Report, standing: pd.DataFrame) -> None:
    """The grid of who wins where, and the mean ranks with their test."""
    if standing.algorithm.nunique() < 2:
        return
    text = (
        "Best on the left, and blue for the best of each problem, at its largest size. 2.5× is expected evaluations "
        "over the winner's. #7 is the rank by final fitness, where no run was solved or there is no target."
    )
    if standing.algorithm.nunique() > suites.MAX_COLUMNS:
        text += f" These are the best {suites.MAX_COLUMNS} algorithms."
    report.figure("overview", "Who wins where", text, suites.overview, standing, panels=len(standing))

    text = (
        f"The mean of those ranks, over the {len(ranking.shared_ranks(standing))} of {standing.problem.nunique()} "
        "problems that all algorithms finished. Ties share a rank, and a first place."
    )
    test = None if ranking.rests_on_one_bisection(standing) else ranking.friedman(standing, alpha=report.alpha)
    if test:
        text += (
            f" Friedman's test gives χ² = {test.statistic:.1f}, p = {test.p:.2g}. A black bar spans algorithms that "
            f"Nemenyi's test cannot tell apart at α = {report.alpha or ranking.ALPHA:g}."
        )
    report.table("mean-ranks", "Mean ranks", text, ranking.mean_ranks(standing))
    if test:
        stem = "critical-difference"
        report.sections[-1].images[stem] = report.write_figure(stem, partial(suites.critical_difference, test))


def add_anytime(report: Report, study: Study, standing: pd.DataFrame, styles: Styles) -> None:
    """The measures that follow a run from its start, and need no optimum."""
    runs = at_largest_size(study.runs[is_real(study.runs) & ~is_apart(study.runs)])
    runs = runs[outcomes.has_curve(runs)]
    if runs.empty:
        return
    parts = [
        (
            anytime.ecdf(traced),
            anytime.aocc(traced),
            anytime.fixed_budgets(traced),
            anytime.running_times(traced),
            anytime.level_ratios(traced[traced.target.isna()]),
        )
        for traced in _traced_in_parts(study, runs)
    ]
    ecdf, aocc, budgets, times, ratios = (pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True))
    _add_ratios(report, ratios)

    ecdf_text = f"The share of {len(anytime.LEVELS)} evenly spaced quality targets that runs have reached. {_QUALITY}"
    if (runs.format == 1).any():
        ecdf_text += " Traces of more than 200 improvements are thinned in format 1."
    if (problems := runs.problem.nunique()) > 1:
        pooled = partial(suites.pooled_ecdf, styles=styles)
        report.figure("levels-pooled", "Targets reached, on all problems", ecdf_text, pooled, ecdf, panels=problems)
    _add_by_problem(report, standing, aocc)
    draw = partial(suites.curves, x="evaluations", y="share", styles=styles)
    report.figure("levels", "Targets reached", ecdf_text, draw, ecdf)
    text = "All evaluations spent on a quality target, over the runs that reached it."
    draw = partial(suites.curves, x="quality", y="expected_evaluations", styles=styles)
    report.figure("running-times", "Expected running time", text, draw, times)
    report.table("budgets", "Fitness at fixed budgets", "A run that has ended keeps its last value.", budgets)


def _traced_in_parts(study: Study, runs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The runs with their traces, a few whole problems at a time."""
    counts = runs.groupby("problem").size()
    for _, together in counts.groupby(counts.cumsum() // _RUNS_AT_ONCE):
        yield study.with_traces(runs[runs.problem.isin(together.index)])


def _add_by_problem(report: Report, standing: pd.DataFrame, aocc: pd.DataFrame) -> None:
    table = in_natural_order(standing.merge(aocc.drop(columns="budget"), on=CELL).sort_values("rank", kind="stable"))
    text = "AOCC is the area over the convergence curve: the mean quality over the budget, on a linear or a log axis."
    report.table("by-problem", "By problem", text, table)
    shown = ["algorithm", "rank", "solved", "runs", "expected_evaluations", "median_fitness", "aocc", "log_aocc"]
    for (problem, size), rows in table.groupby(["problem", "size"], sort=False):
        winners = ", ".join(rows.algorithm[rows["rank"] == rows["rank"].min()].head(_WINNERS_SHOWN))
        report.sections[-1].parts[f"{problem}, ℓ = {size}: {winners}"] = formats.plain_grid(rows[shown])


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
    grid = formats.plain_grid(means.sort_values("geometric_mean").reset_index())
    report.table("ratios", "Evaluations to the rivals' level", text, ratios, grid)
